import { CYCLE, DAY } from '../../translate/ir/zones.js'
import { type Letter, YEAR_LIFT } from '../../translate/values/date-texts.js'
import type { ExpressionRules, Operations, Template } from '../engine.js'
import { joined, type Operand, q, quoted, type Sql, word } from '../sql.js'
import { type Calendar, reusing, selectList, type ZoneOperations, zoneOperations } from '../zones.js'
import { cast, toFloat } from './casts.js'
import { fromEpoch, utc } from './dates.js'

/** Runtimes still report these old names, which some systems no longer install. */
const RENAMED: Readonly<Record<string, string>> = {
  'Africa/Asmera': 'Africa/Asmara',
  'America/Buenos_Aires': 'America/Argentina/Buenos_Aires',
  'America/Catamarca': 'America/Argentina/Catamarca',
  'America/Coral_Harbour': 'America/Atikokan',
  'America/Cordoba': 'America/Argentina/Cordoba',
  'America/Godthab': 'America/Nuuk',
  'America/Indianapolis': 'America/Indiana/Indianapolis',
  'America/Jujuy': 'America/Argentina/Jujuy',
  'America/Louisville': 'America/Kentucky/Louisville',
  'America/Mendoza': 'America/Argentina/Mendoza',
  'Asia/Calcutta': 'Asia/Kolkata',
  'Asia/Katmandu': 'Asia/Kathmandu',
  'Asia/Rangoon': 'Asia/Yangon',
  'Asia/Saigon': 'Asia/Ho_Chi_Minh',
  'Atlantic/Faeroe': 'Atlantic/Faroe',
  'Europe/Kiev': 'Europe/Kyiv',
  'Pacific/Enderbury': 'Pacific/Kanton',
  'Pacific/Ponape': 'Pacific/Pohnpei',
  'Pacific/Truk': 'Pacific/Chuuk',
}

/** `undefined` for a zone that is no place. The server takes 'CET' for a fixed offset, and '+05:30' for one west of UTC. */
function serverName(zone: Operand): Sql | undefined {
  const name = String(zone.expr.data)
  return /^(?!SystemV|Etc)\w+\//.test(name) ? quoted(RENAMED[name] ?? name) : undefined
}

/** A stored `-infinity` is before all timestamps, and becomes NULL. Unlike greatest(), int8larger() keeps a NULL. */
const instant = (time: Sql): Sql =>
  q`to_timestamp(${toFloat(q`nullif(int8larger(${time}, -200000000000000), -200000000000000)`)} / 1000)`
const inUtc = (value: Sql): Sql => q`${value} at time zone interval '0'`
const milliseconds = (timestamp: Sql): Sql => cast(q`date_part('epoch', ${timestamp}) * 1000`, 'integer')
const partOf = (name: string, timestamp: Sql): Sql => q`cast(date_part(${quoted(name)}, ${timestamp}) as integer)`

const CALENDAR: Calendar = {
  naming(levels, body) {
    // An offset keeps the planner from writing the values out again.
    const tables = levels.map(
      (values, i) => q`lateral (select ${selectList(values)} offset 0) as ${word(`kyselycomputedlevel${i}`)}`,
    )
    return q`(select ${body} from ${joined(tables, ', ', true)})`
  },
  quotient: (a, b) => q`${cast(a, 'integer')} / ${b}`,
  part(name, time) {
    const timestamp = inUtc(q`to_timestamp(${toFloat(time)} / 1000)`)
    return name === 'monthDay' ? q`cast(to_char(${timestamp}, 'MMDD') as integer)` : partOf(name, timestamp)
  },
  steps: (time, starts, offsets) =>
    q`(cast(${quoted(`{${offsets}}`)} as bigint[]))[width_bucket(${cast(time, 'integer')}, cast(${quoted(`{${starts}}`)} as bigint[])) + 1]`,
  maxRepeated: 100,
}

const SHARED = zoneOperations(CALENDAR)

/** A timestamptz, timestamp or date as a timestamptz. NULL for an infinity. */
function asInstant(date: Operand): Sql {
  if (date.expr.op !== 'column') return inUtc(utc(date, true))
  // No index holds this, so it may ask for the type, which is quicker than the immutable way.
  const hasZone = q`pg_typeof(coalesce(${date}, cast(null as timestamp))) = cast('timestamptz' as regtype)`
  return q`case when not isfinite(${date}) then null when ${hasZone} then ${date} else ${inUtc(q`cast(${date} as timestamp)`)} end`
}

/** A `wallTime` as a timestamp, without a detour through milliseconds. `undefined` unless the server knows the zone. */
function wallStamp({ expr, operands }: Operand): Sql | undefined {
  const [time, zone] = operands as [Operand, Operand]
  const name = expr.op === 'wallTime' ? serverName(zone) : undefined
  return (
    name && q`${time.expr.op === 'epoch' ? asInstant(time.operands[0] as Operand) : instant(time)} at time zone ${name}`
  )
}

function direct(otherwise: Template, read: (timestamp: Sql) => Sql): Template {
  return (wall) => {
    const timestamp = wallStamp(wall)
    return timestamp ? read(timestamp) : otherwise(wall)
  }
}

/** The server has no year 0, so years are read some whole cycles of the calendar later. */
const lifted = (timestamp: Sql): Sql =>
  q`${timestamp} + interval ${quoted(`${(YEAR_LIFT / 400) * (CYCLE / DAY)} days`)}`

const FORMATS: Readonly<Record<Exclude<Letter, 'Y'>, string>> = {
  ...{ E: 'FMYYYY', L: 'FMYYYY', m: 'MM', c: 'FMMM', d: 'DD', e: 'FMDD' },
  ...{ H: 'HH24', k: 'FMHH24', i: 'MI', s: 'SS' },
}

const yearOf = (timestamp: Sql): Sql => q`${partOf('year', lifted(timestamp))} - ${word(YEAR_LIFT)}`

export const printWall: ExpressionRules['printWall'] = (wall, pattern) => {
  const timestamp = wallStamp(wall)
  if (!timestamp) return undefined
  const print = (piece: string): Sql => {
    // to_char() prints only years of an era.
    if (piece === '%Y') return cast(yearOf(timestamp), 'text')
    // Empty quotes keep a day and a day from being read as DDD.
    const format = piece
      .replace('%e%d', '%e""%d')
      .replace(/%(.)/g, (_, letter: keyof typeof FORMATS) => FORMATS[letter])
    return q`to_char(${piece.includes('%L') ? lifted(timestamp) : timestamp}, ${quoted(format)})`
  }
  const pieces = pattern.split(/(%Y)/).filter(Boolean).map(print)
  return joined(pieces, ' || ', pieces.length === 1)
}

export const ZONE_OPERATIONS: ZoneOperations & Pick<Operations, 'fromEpoch'> = {
  ...SHARED,
  // Only where no index can hold it, since that takes a subquery.
  fromEpoch: (time) => (time.expr.usesZone ? reusing(CALENDAR, time, fromEpoch) : fromEpoch(time)),
  wallTime(time, zone) {
    const name = serverName(zone)
    return name ? milliseconds(q`${instant(time)} at time zone ${name}`) : SHARED.wallTime(time, zone)
  },
  instantAt(given, zone) {
    const name = serverName(zone)
    if (!name) return SHARED.instantAt(given, zone)
    // Of a repeated time the server takes the second, and JavaScript the first, which has the offset of two days before.
    return reusing(CALENDAR, inUtc(instant(given)), (wall) => {
      const early = q`(${wall} - interval '48 hours') at time zone ${name} + interval '48 hours'`
      return milliseconds(
        q`case when ${early} at time zone ${name} = ${wall} then ${early} else ${wall} at time zone ${name} end`,
      )
    })
  },
  wallYear: direct(SHARED.wallYear, yearOf),
  wallMonth: direct(SHARED.wallMonth, (timestamp) => q`${partOf('month', timestamp)} - 1`),
  wallDay: direct(SHARED.wallDay, (timestamp) => partOf('day', timestamp)),
  monthStart: (months) => milliseconds(q`timestamp '2000-01-01' + (${months} - 24000) * interval '1 month'`),
  storedInstant: (text) => milliseconds(cast(text.stored, 'timestamp')),
}
