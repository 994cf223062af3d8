import { bounds, type Interval } from '../../../engines/conditions.js'
import { columnSlot, quoted } from '../../../engines/sql.js'
import type { Known } from '../../../translate/ir/constants.js'
import { type Expr, isLiteral, same } from '../../../translate/ir/expr.js'
import { type Sum, sumOf } from '../../../translate/ir/field-sums.js'
import { TRAITS } from '../../../translate/ir/operations.js'
import { contains } from '../../../translate/ir/subqueries.js'
import { DAY, type Offsets, shiftsOf, startOfMonth } from '../../../translate/ir/zones.js'
import { partsOfText } from '../../../translate/values/date-texts.js'
import { DATE_RANGE } from '../../../translate/values/value.js'
import { ANYTHING, both, eitherOf, helpful, type Implied, uncovered } from './implied.js'
import { wholeIn } from './inverses.js'
import type { Numbers, Wanted } from './wanted.js'

// From a year, month or day back to the instants that have it.

interface Deriver {
  readonly around: Known
  of(expr: Expr, wanted: Wanted): Implied
}

/** Far beyond any time that a translation has. */
const FAR = 1e15

/** The whole numbers up to `limit` in size for which a function that never falls is in an interval. */
function whereIn({ low, high }: Interval, rising: (n: number) => number, limit: number): Interval {
  const firstWhere = (holds: (value: number) => boolean): number => {
    let [from, to] = [-limit, limit]
    while (from < to) {
      const middle = Math.floor((from + to) / 2)
      if (holds(rising(middle))) to = middle
      else from = middle + 1
    }
    return from
  }
  return {
    low: low === -Infinity ? low : firstWhere((value) => value >= low),
    high: high === Infinity ? high : firstWhere((value) => value > high) - 1,
  }
}

const inUnits = ({ low, high }: Interval, unit: number): Interval => ({ low: low * unit, high: (high + 1) * unit - 1 })

const isInYears = ({ low, high }: Interval): boolean => low >= DATE_RANGE.min && high <= DATE_RANGE.max

/** The first time with a new shift, within two days of this one. No zone changes twice in so few. */
function changeNear(time: number, shiftAt: Offsets): number[] {
  if (Math.abs(time) >= FAR) return []
  const first = shiftAt(time - 2 * DAY)
  if (shiftAt(time + 2 * DAY) === first) return []
  const hasChanged = (by: number): number => Number(shiftAt(time + by) !== first)
  return [time + whereIn({ low: 1, high: Infinity }, hasChanged, 2 * DAY).low]
}

/** The times that their shifts take into an interval. Where clocks go back across one of its ends, they lie apart. */
function beforeShift({ low, high }: Interval, shiftAt: Offsets): Interval[] {
  const edges = [-Infinity, ...new Set([low, high].flatMap((end) => changeNear(end, shiftAt))), Infinity]
  const found: Interval[] = []
  for (let i = 1; i < edges.length; i++) {
    const [from, to] = [edges[i - 1] as number, (edges[i] as number) - 1]
    const back = (end: number): number => (Math.abs(end) < FAR ? end - shiftAt(Math.min(Math.max(end, from), to)) : end)
    const part = { low: Math.max(back(low), from), high: Math.min(back(high), to) }
    if (part.low > part.high) continue
    const joinsLast = found.at(-1)?.high === part.low - 1
    found.push(joinsLast ? { ...part, low: (found.pop() as Interval).low } : part)
  }
  return found
}

function inNumbers(expr: Expr, wanted: Numbers, deriver: Deriver): Implied | undefined {
  const [a, b] = expr.args as [Expr, Expr]
  const intervals = wanted.intervals.map(wholeIn).filter(({ low, high }) => low <= high)
  const through = (of: Expr, inverse: (interval: Interval) => Interval, isExact = true): Implied =>
    uncovered(deriver.of(of, { ...wanted, intervals: intervals.map(inverse), isExact: wanted.isExact && isExact }))

  switch (expr.op) {
    case 'wallTime':
    case 'instantAt': {
      const shiftAt = shiftsOf(expr.op, String(b.data))
      const before = intervals.flatMap((interval) => beforeShift(interval, shiftAt))
      return uncovered(deriver.of(a, { ...wanted, intervals: before }))
    }
    case 'quotient':
      return through(a, (interval) => inUnits(interval, Number(b.data)))
    case 'monthStart':
      return through(a, (interval) => whereIn(interval, startOfMonth, 300_000))
    case 'inYears':
      return through(a, (interval) => interval, intervals.every(isInYears))
    case 'storedInstant': {
      const text = (time: number) =>
        time >= DATE_RANGE.min && time <= DATE_RANGE.max ? quoted(new Date(time).toISOString()) : undefined
      if (a.op !== 'column') return ANYTHING
      return eitherOf(
        intervals.map((each) =>
          helpful({
            sql: bounds(columnSlot(a), text(each.low), text(each.high)),
            isWhole: wanted.isExact && isInYears(each),
          }),
        ),
      )
    }
  }
  // A start of a month, and a time of day beside it.
  if (expr.op === 'add' && b.op === 'remainder' && a.usesCalendar)
    return through(a, ({ low, high }) => ({ low: low - b.max, high: high - b.min }), false)

  const { time, weights: [year, month, day, constant] = [0, 0, 0, 0] } = sumOf(expr, deriver.around) ?? {}
  const rises = year > 0 && day >= 0 && month >= 30 * day && year >= 11 * month + 30 * day
  if (!time || !rises || (month === 0 && time.op === 'epoch')) return undefined
  const onDay = (days: number): number => {
    const date = new Date(days * DAY)
    return year * date.getUTCFullYear() + month * date.getUTCMonth() + day * date.getUTCDate() + constant
  }
  return through(time, (interval) => inUnits(whereIn(interval, onDay, 10_000_000), DAY))
}

/** That a sum has a value. */
type Equation = readonly [sum: Sum | undefined, value: number]

/** Where equations fix a year and a month of one time, and perhaps a day: that period, and the equations that it stands for. */
function periodOf(
  equations: readonly Equation[],
  deriver: Deriver,
): { implied: Implied; used: Equation[] } | undefined {
  const about = (field: number, time?: Expr): Equation | undefined =>
    equations.find(
      ([sum]) =>
        sum?.time &&
        (!time || same(time, sum.time)) &&
        [0, 1, 2].every((i) => sum.weights[i] === (i === field ? 1 : 0)),
    )
  const time = about(0)?.[0]?.time
  if (!time || !about(1, time)) return undefined
  const used = [0, 1, 2].flatMap((field) => [about(field, time)].filter((equation) => equation !== undefined))
  const [year = 0, month = 0, day] = used.map(([sum, value]) => value - (sum as Sum).weights[3])
  if (![year, month, day ?? 1].every(Number.isInteger) || year < 2 || year > 9999 || month < 0 || month > 11)
    return undefined
  const [start, end] = [startOfMonth(year * 12 + month), startOfMonth(year * 12 + month + 1)]
  const low = start + ((day ?? 1) - 1) * DAY
  if (low < start || low >= end) return undefined
  const intervals = [{ low, high: (day === undefined ? end : low + DAY) - 1 }]
  return { implied: uncovered(deriver.of(time, { kind: 'numbers', intervals, isExact: true })), used }
}

/** For a conjunction such as `year === 2024 && month === 2`. */
function inConjunction({ args }: Expr, deriver: Deriver): Implied | undefined {
  const equations = args.map(({ op, args: sides }): Equation => {
    const [a, b] = op === '=' ? sides.map((side) => sumOf(side, deriver.around)) : []
    const [sum, other] = a?.time ? [a, b] : [b, a]
    return other && !other.time ? [sum, other.weights[3]] : [undefined, 0]
  })
  const period = periodOf(equations, deriver)
  if (!period) return undefined
  const rest = args.filter((_, i) => !period.used.includes(equations[i] as Equation))
  return both([period.implied, ...rest.map((term) => deriver.of(term, { kind: 'truth', value: true }))])
}

/** The text and the number of characters, where only its start is kept. */
function uncut(expr: Expr): readonly [whole: Expr, kept?: number] {
  const [whole, start, count] = expr.args as [Expr, Expr, Expr?]
  return expr.op === 'characters' && start.data === 0 && count && isLiteral(count)
    ? [whole, Number(count.data)]
    : [expr]
}

/** For a text of numbers with marks between them, such as '2024-03-10'. */
function inText(expr: Expr, text: string, deriver: Deriver): Implied {
  const tokens = text.match(/\d+|\D+/g) ?? []
  const [whole, kept] = uncut(expr)
  const parts = partsOfText(whole)
  const args = kept === text.length ? parts.slice(0, tokens.length) : parts
  const equations: Equation[] = []
  if (tokens.length !== args.length || (kept !== undefined && kept !== text.length)) return ANYTHING
  for (const [i, part] of args.entries()) {
    const token = tokens[i] as string
    if (isLiteral(part) && part.data === token) continue
    // A padded number is printed with a leading 1, which is then cut off.
    const isPadded = part.op === 'characters' && part.args.length === 2 && part.args[1]?.data === 1
    const [printed, digits] = isPadded ? [part.args[0] as Expr, `1${token}`] : [part, token]
    const number = printed.op === 'integerText' && /^[1-9]\d*$/.test(digits) ? printed.args[0] : undefined
    if (!number || (isPadded && !(number.min >= 100 && number.max < 200))) return ANYTHING
    // The cut may go through a last number, unless that has both its digits.
    if (kept !== undefined && i === args.length - 1 && !(isPadded && token.length === 2)) return ANYTHING
    // A format prints the year 0 as 1, and no period is derived for either.
    const isYear =
      number.op === 'greatest' &&
      number.args.length === 2 &&
      number.args[1]?.data === 1 &&
      number.args[0]?.op === 'wallYear'
    equations.push([sumOf(isYear ? (number.args[0] as Expr) : number, deriver.around), Number(digits)])
  }
  const period = periodOf(equations, deriver)
  return period ? uncovered(period.implied, period.used.length === equations.length) : ANYTHING
}

/** Whether a text is put together from a date's fields, so that `inCalendar` may know its rows. */
export function isDateText(expr: Expr): boolean {
  return uncut(expr)[0].op === 'concat' && contains(({ op }) => !!(TRAITS[op].isCalendar ?? TRAITS[op].readsDate))(expr)
}

/** `undefined` if the calendar says nothing about this expression. */
export function inCalendar(expr: Expr, wanted: Wanted, deriver: Deriver): Implied | undefined {
  if (wanted.kind === 'numbers') return inNumbers(expr, wanted, deriver)
  if (wanted.kind === 'truth') return wanted.value && expr.op === 'and' ? inConjunction(expr, deriver) : undefined
  if (wanted.kind !== 'texts' || !isDateText(expr)) return undefined
  return eitherOf(wanted.texts.map(({ value }) => inText(expr, value, deriver)))
}
