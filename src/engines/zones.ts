import type { OpWith } from '../translate/ir/operations.js'
import { CYCLE, WEEK } from '../translate/ir/zones.js'
import type { Operations, Template } from './engine.js'
import { list, type Operand, parenthesized, q, type Sql, word } from './sql.js'
import { rulesOf, type Yearly } from './zone-rules.js'

export type ZoneOperations = Pick<
  Operations,
  OpWith<'isCalendar'> | 'storedInstant' | 'sharedLevel' | 'sharedValue' | 'withShared'
>

export interface Named {
  readonly name: Sql
  readonly value: Sql
  readonly type: Operand['expr']['type']
}

/** What an engine's calendar SQL is made of. Times are milliseconds. */
export interface Calendar {
  /** `body`, which can read the values by their names. So can each level those of the levels before it. */
  readonly naming: (levels: readonly (readonly Named[])[], body: Sql) => Sql
  /** Of integers, towards zero. */
  readonly quotient: (a: Sql, b: Sql) => Sql
  /** Of a time within 400 years of 1970. Months count from 1, and `monthDay` is 308 for 8 March. */
  readonly part: (name: 'year' | 'month' | 'day' | 'monthDay', time: Sql) => Sql
  /** `offsets[n]`, where n of the rising `starts` are not after `time`. */
  readonly steps: (time: Sql, starts: readonly number[], offsets: readonly number[]) => Sql
  /** An operand with more characters than this is named, where it is needed several times. */
  readonly maxRepeated: number
}

const nameOf = (suffix: unknown): Sql => word(`kyselycomputed${suffix}`)

/** `use(time)`, without repeating much SQL. */
export function reusing({ naming, maxRepeated }: Calendar, time: Sql, use: (time: Sql) => Sql): Sql {
  if (time.size <= maxRepeated) return use(time)
  const name = nameOf('time')
  return naming([[{ name, value: time, type: 'integer' }]], use(name))
}

function offsetAt(time: Sql, zone: string, of: 'instants' | 'wall times', calendar: Calendar): Sql {
  const { starts, offsets, yearly } = rulesOf(zone, of)
  if (starts.length === 0) return word(offsets[0] as number)
  const history = calendar.steps(time, starts, offsets)
  if (!yearly) return history
  // The day on which it was last the change's time of the week.
  const latest = ({ timeOfWeek }: Yearly): Sql => {
    const weeks = calendar.quotient(q`${time} - ${word(timeOfWeek)}`, word(WEEK))
    return calendar.part('monthDay', q`(${weeks} * ${word(WEEK)} + ${word(timeOfWeek)}) % ${word(CYCLE)}`)
  }
  const [first, second] = yearly
  // Around New Year the two days can lie in different years, so the end of December is left out.
  const isBetween = q`${latest(first)} between ${word(first.earliest)} and 1220 and ${latest(second)} < ${word(second.earliest)}`
  return q`case when ${time} < ${word(starts.at(-1) as number)} then ${history} when ${isBetween} then ${word(first.after)} else ${word(second.after)} end`
}

/** The rows that all engines make in the same way. Offsets come from the runtime's data. */
export function zoneOperations(calendar: Calendar): Omit<ZoneOperations, 'monthStart' | 'storedInstant'> {
  const { naming, quotient, part } = calendar
  const inCycle = (time: Sql): Sql => q`${time} % ${word(CYCLE)}`
  const shifted =
    (sign: string, of: 'instants' | 'wall times'): Template =>
    (given, zone) =>
      reusing(
        calendar,
        given,
        (time) => q`${time} ${word(sign)} ${offsetAt(time, String(zone.expr.data), of, calendar)}`,
      )
  return {
    wallTime: shifted('+', 'instants'),
    instantAt: shifted('-', 'wall times'),
    wallYear: (wall) =>
      reusing(calendar, wall, (time) => q`${part('year', inCycle(time))} + ${quotient(time, word(CYCLE))} * 400`),
    wallMonth: (wall) => q`${part('month', inCycle(wall))} - 1`,
    wallDay: (wall) => part('day', inCycle(wall)),
    quotient,
    inYears: (time) =>
      q`nullif(nullif(greatest(least(${time}, 253402300800000), -62135596800001), 253402300800000), -62135596800001)`,
    sharedValue: (name) => nameOf(name.expr.data),
    sharedLevel: (...values) => list(values),
    withShared: (body, ...levels) =>
      naming(
        levels.map(({ operands }, level) =>
          operands.map((value, i) => ({ name: nameOf(`${level + 1}_${i + 1}`), value, type: value.expr.type })),
        ),
        parenthesized(body),
      ),
  }
}

export const selectList = (values: readonly Named[]): Sql =>
  list(values.map(({ name, value }) => q`${value} as ${name}`))
