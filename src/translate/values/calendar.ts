import { constantOf } from '../ir/constants.js'
import { type Expr, type Facts, isLiteral, literal, operation, tag } from '../ir/expr.js'
import type { Op } from '../ir/operations.js'
import { type Conversion, CYCLE, DAY, HOUR, MINUTE, SECOND, shiftsOf, startOfMonth } from '../ir/zones.js'
import type { Machine } from '../machine.js'
import { evaluated, held } from '../outer/recipes.js'
import { add, multiply, remainder, subtract } from './arithmetic.js'
import { DATE_RANGE } from './value.js'

// Calendar arithmetic on milliseconds. It mentions its operand once wherever it can, since SQL repeats each mention.

export type Range = Pick<Facts, 'min' | 'max'>

/** The operations here are right this far beyond the years 1 to 9999, so that a step near an end needs no check. */
export const WIDE_RANGE: Range = { min: DATE_RANGE.min - CYCLE, max: DATE_RANGE.max + CYCLE }
/** Whole weeks that make any time in that range positive, since SQL divides towards zero. */
const LIFT = 10 * CYCLE

function integer(op: Op, args: readonly Expr[], range: Range): Expr {
  const expr = operation(op, 'integer', args, range)
  const value = args.every(isLiteral) ? constantOf(expr, { clock: Date.now, args: [] }) : undefined
  return value === undefined ? expr : literal(value)
}

export const plus = (a: Expr, n: number): Expr => (n < 0 ? subtract(a, literal(-n)) : add(a, literal(n)))
export const times = (a: Expr, n: number): Expr => (n === 1 ? a : multiply(a, literal(n)))

/** For a number that is not negative. */
export function modulo(a: Expr, n: number): Expr {
  return isLiteral(a)
    ? literal(Number(a.data) % n)
    : operation('remainder', 'integer', remainder(a, literal(n)).args, { min: 0, max: n - 1 })
}

/** Whole units of a number that is not negative. */
export function quotient(a: Expr, n: number): Expr {
  return n === 1 ? a : integer('quotient', [a, literal(n)], { min: Math.floor(a.min / n), max: Math.floor(a.max / n) })
}

/** The start of the day, hour, minute or second. */
export const startOf = (time: Expr, unit: number): Expr => plus(times(quotient(plus(time, LIFT), unit), unit), -LIFT)
/** The milliseconds since then. */
export const within = (time: Expr, unit: number): Expr => (unit === 1 ? literal(0) : modulo(plus(time, LIFT), unit))

const yearAt = (time: number): number => new Date(time).getUTCFullYear()

/** The fields of a wall time, as JavaScript's getters name and count them. */
export const FIELDS = {
  FullYear: (wall) => integer('wallYear', [wall], { min: yearAt(wall.min), max: yearAt(wall.max) }),
  Month: (wall) => integer('wallMonth', [wall], { min: 0, max: 11 }),
  Date: (wall) => integer('wallDay', [wall], { min: 1, max: 31 }),
  // 1970 began on a Thursday.
  Day: (wall) => modulo(quotient(plus(wall, LIFT + 4 * DAY), DAY), 7),
  Hours: (wall) => quotient(within(wall, DAY), HOUR),
  Minutes: (wall) => quotient(within(wall, HOUR), MINUTE),
  Seconds: (wall) => quotient(within(wall, MINUTE), SECOND),
  Milliseconds: (wall) => within(wall, SECOND),
} satisfies Record<string, (wall: Expr) => Expr>

export type Field = keyof typeof FIELDS

export function monthStart(months: Expr): Expr {
  return integer('monthStart', [months], { min: startOfMonth(months.min), max: startOfMonth(months.max) })
}

const shiftOf = (op: Conversion, zone: string, time: number): number => shiftsOf(op, zone)(time)

/** An instant's wall time in a zone, or a wall time's instant. */
export function converted(op: Conversion, time: Expr, zone: string, { readings, reads }: Machine): Expr {
  if (zone === 'UTC') return time
  const known = evaluated(time, readings.clock)
  if (typeof known !== 'number') {
    reads.zones.add(zone)
    return operation(op, 'integer', [time, tag(zone)], { min: time.min - DAY, max: time.max + DAY })
  }
  // A time that follows from the clock keeps its offset for months, so SQL needs only that.
  if (!isLiteral(time))
    readings.call(shiftOf, [held(op), held(zone), { kind: 'computed', expr: time }], [op, zone, known])
  return plus(time, shiftOf(op, zone, known))
}

/** A date that may lie a little outside the years 1 to 9999. It is checked only where SQL needs it as a timestamp. */
export function looseDate(milliseconds: Expr): Expr {
  const isInRange = milliseconds.min >= DATE_RANGE.min && milliseconds.max <= DATE_RANGE.max
  return operation(
    'fromEpoch',
    'timestamp',
    [milliseconds],
    isInRange && isLiteral(milliseconds) ? {} : { data: 'loose' },
  )
}
