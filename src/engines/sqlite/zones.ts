import { joined, q, quoted, type Sql, word } from '../sql.js'
import { type Calendar, reusing, selectList, type ZoneOperations, zoneOperations } from '../zones.js'

const FORMATS = { year: '%Y', month: '%m', day: '%d', monthDay: '%m%d' }

const CALENDAR: Calendar = {
  naming(levels, body) {
    // An offset keeps SQLite from writing the values out again.
    const source = levels.reduce<Sql | undefined>(
      (inner, values) =>
        inner ? q`(select *, ${selectList(values)} from ${inner} limit 1 offset 0)` : q`(select ${selectList(values)})`,
      undefined,
    )
    return q`(select ${body} from ${source as Sql})`
  },
  quotient: (a, b) => q`cast(${a} as integer) / ${b}`,
  part: (name, time) => q`cast(strftime(${quoted(FORMATS[name])}, ${time} / 1000.0, 'unixepoch') as integer)`,
  steps(time, starts, offsets) {
    const branches = starts.map((start, i) => q`when ${time} >= ${word(start)} then ${word(offsets[i + 1] as number)}`)
    return q`case ${joined(branches.toReversed(), ' ', true)} else ${word(offsets[0] as number)} end`
  },
  maxRepeated: 20,
}

const { wallTime, instantAt } = zoneOperations(CALENDAR)

/** For builds without our functions. */
export const ZONES_IN_PLAIN_SQL: Pick<ZoneOperations, 'wallTime' | 'instantAt'> = { wallTime, instantAt }

/** Repeating a short operand is quicker than a subquery. */
const REPEATING: Calendar = { ...CALENDAR, maxRepeated: 400 }

export const ZONE_OPERATIONS: ZoneOperations = {
  ...zoneOperations(REPEATING),
  inYears: (time) =>
    q`nullif(nullif(max(min(${time}, 253402300800000), -62135596800001), 253402300800000), -62135596800001)`,
  // 4,800 months are 400 years, and the lift keeps the remainder positive.
  monthStart: (months) =>
    reusing(
      REPEATING,
      months,
      (n) =>
        q`(cast(julianday('2000-01-01', ((${n} + 4800) % 4800) || ' months') - 2440587.5 as integer) + (cast(${n} + 4800 as integer) / 4800 - 6) * 146097) * 86400000`,
    ),
  storedInstant: (text) => q`cast(round((julianday(${text.stored}) - 2440587.5) * 86400000) as integer)`,
}
