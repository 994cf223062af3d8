import type { Template } from '../engine.js'
import { joined, type Operand, q, quoted, type Sql, word } from '../sql.js'
import { type Calendar, reusing, selectList, type ZoneOperations, zoneOperations } from '../zones.js'
import { cast, toFloat } from './casts.js'
import { utc } from './dates.js'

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

/** A field of a timestamp's own wall time needs no detour through milliseconds. */
function direct(otherwise: Template, read: (timestamp: Sql) => Sql): Template {
  return (wall) => {
    const [time, zone] = wall.operands
    const name = wall.expr.op === 'wallTime' && time?.expr.op === 'epoch' && serverName(zone as Operand)
    return name ? read(q`${inUtc(utc(time.operands[0] as Operand, true))} at time zone ${name}`) : otherwise(wall)
  }
}

export const ZONE_OPERATIONS: ZoneOperations = {
  ...SHARED,
  wallTime(time, zone) {
    const name = serverName(zone)
    return name ? milliseconds(q`${instant(time)} at time zone ${name}`) : SHARED.wallTime(time, zone)
  },
  instantAt(given, zone) {
    const name = serverName(zone)
    if (!name) return SHARED.instantAt(given, zone)
    // Of a repeated time the server takes the second, and JavaScript the first, which has the offset of two days before.
    return reusing(CALENDAR, given, (time) => {
      const wall = inUtc(instant(time))
      const early = q`(${wall} - interval '48 hours') at time zone ${name} + interval '48 hours'`
      return milliseconds(
        q`case when ${early} at time zone ${name} = ${wall} then ${early} else ${wall} at time zone ${name} end`,
      )
    })
  },
  // The server has no year 0.
  wallYear: direct(
    SHARED.wallYear,
    (timestamp) => q`${partOf('year', q`${timestamp} + interval '146097 days'`)} - 400`,
  ),
  wallMonth: direct(SHARED.wallMonth, (timestamp) => q`${partOf('month', timestamp)} - 1`),
  wallDay: direct(SHARED.wallDay, (timestamp) => partOf('day', timestamp)),
  monthStart: (months) => milliseconds(q`timestamp '2000-01-01' + (${months} - 24000) * interval '1 month'`),
  storedInstant: (text) => milliseconds(cast(text.stored, 'timestamp')),
}
