import { HOUR, MINUTE, SECOND } from '../../translate/ir/zones.js'
import { joined, list, q, quoted, type Sql, word } from '../sql.js'
import { type Calendar, type Named, reusing, type ZoneOperations, zoneOperations } from '../zones.js'

// A server may have no zone tables, and CONVERT_TZ then gives NULL. It also stops at 2038. So it is not used.

const EPOCH = word("timestamp '1970-01-01 00:00:00'")
const PARTS = { year: 'year', month: 'month', day: 'dayofmonth' }

/** JSON_TABLE is the only table that can read the query's row on MariaDB. */
function tableOf(values: readonly Named[], level: number): Sql {
  const array = list(values.map(({ value, type }) => (type === 'boolean' ? q`${value} + 0` : value)))
  const columns = values.map(
    ({ name, type }, i) => q`${name} ${word(type === 'number' ? 'double' : 'bigint')} path ${quoted(`$[${i}]`)}`,
  )
  return q`json_table(json_array(${array}), '$' columns (${list(columns)})) as ${word(`kyselycomputedlevel${level}`)}`
}

const CALENDAR: Calendar = {
  naming: (levels, body) => q`(select ${body} from ${joined(levels.map(tableOf), ', ', true)})`,
  quotient: (a, b) => q`${a} div ${b}`,
  part(name, time) {
    const date = q`timestampadd(microsecond, ${time} * 1000, ${EPOCH})`
    return q`cast(${name === 'monthDay' ? q`date_format(${date}, '%m%d')` : q`${word(PARTS[name])}(${date})`} as signed)`
  },
  steps(time, starts, offsets) {
    const distinct = [...new Set(offsets)]
    // A letter for each step, from A on, keeps the list short.
    const letters = quoted(offsets.map((offset) => String.fromCharCode(65 + distinct.indexOf(offset))).join(''))
    const unit = [HOUR, MINUTE].find((each) => starts.every((start) => start % each === 0)) ?? SECOND
    const inUnits = joined(
      starts.map((start) => word(start / unit)),
      ',',
      true,
    )
    // Dividing by an integer would round the quotient to four places.
    const step = q`interval(floor(${time} / ${word(`${unit}e0`)}), ${inUnits})`
    return q`cast(elt(ascii(substr(${letters}, ${step} + 1, 1)) - 64, ${list(distinct.map(word))}) as signed)`
  },
  maxRepeated: 300,
}

const SHARED = zoneOperations(CALENDAR)

export const ZONE_OPERATIONS: ZoneOperations = {
  ...SHARED,
  // A stored number may be unsigned, and its wall time before 1970.
  wallTime: (time, zone) =>
    SHARED.wallTime(time.expr.op === 'stored' ? { ...time, ...q`cast(${time} as signed)` } : time, zone),
  // 4,800 months are 400 years, and the lift keeps the remainder positive.
  monthStart: (months) =>
    reusing(
      CALENDAR,
      months,
      (n) =>
        q`(datediff(timestampadd(month, (${n} + 4800) % 4800, date '2000-01-01'), date '1970-01-01') + ((${n} + 4800) div 4800 - 6) * 146097) * 86400000`,
    ),
  storedInstant: (text) =>
    q`timestampdiff(microsecond, ${EPOCH}, cast(replace(left(${text.stored}, 23), 'T', ' ') as datetime(3))) div 1000`,
}
