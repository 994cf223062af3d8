import type { Interval } from '../../../engines/conditions.js'
import { constantOf, type Known } from '../../../translate/ir/constants.js'
import type { Expr } from '../../../translate/ir/expr.js'

/** Wider by this share of its ends, and of `scale`. */
export function widened({ low, high }: Interval, share: number, scale = 0): Interval {
  const slack = (bound: number): number => (Math.abs(bound) + Math.abs(scale)) * share + 1e-30
  return { low: Number.isFinite(low) ? low - slack(low) : low, high: Number.isFinite(high) ? high + slack(high) : high }
}

/** Far more than the rounding of one operation on doubles. */
const ROUNDING = 1e-14

export function wholeIn({ low, high }: Interval): Interval {
  return { low: Math.ceil(low), high: Math.floor(high) }
}

function scaled({ low, high }: Interval, by: (bound: number) => number): Interval {
  return by(1) > 0 ? { low: by(low), high: by(high) } : { low: by(high), high: by(low) }
}

function startOfYear(year: number): number {
  return new Date(0).setUTCFullYear(Math.max(1, Math.min(year, 10_000)))
}

interface Inverse {
  /** The one argument that depends on the row. */
  readonly of: Expr
  readonly interval: (result: Interval) => Interval
  /** It maps whole numbers to just those that give them. */
  readonly isExact: boolean
}

/** For an operation that is monotonic in its one argument that depends on the row: which of its values give a result. */
export function inverseOf({ op, args, type }: Expr, known: Known): Inverse | undefined {
  const [a, b] = args
  if (!a) return undefined
  const [left, right] = [constantOf(a, known), b && constantOf(b, known)]
  const of = typeof left === 'number' && b ? b : a
  const k = Number(of === a ? right : left)
  const isExact = type === 'integer'
  // A double's rounding is relative to its operands too.
  const arithmetic = (interval: Inverse['interval'], scale = 0): Inverse | undefined =>
    Number.isFinite(k)
      ? { of, isExact, interval: isExact ? interval : (result) => interval(widened(result, ROUNDING, scale)) }
      : undefined
  const rounding = (below: number, above: number): Inverse => ({
    of: a,
    isExact: false,
    interval: (result) => ({ low: wholeIn(result).low - below, high: wholeIn(result).high + above }),
  })

  switch (op) {
    case 'add':
      return arithmetic(({ low, high }) => ({ low: low - k, high: high - k }), k)
    case 'subtract':
      return arithmetic(
        ({ low, high }) => (of === a ? { low: low + k, high: high + k } : { low: k - high, high: k - low }),
        k,
      )
    case 'multiply':
      return k === 0 ? undefined : arithmetic((result) => scaled(result, (bound) => bound / k))
    case 'divide':
      return of === a && k !== 0 ? arithmetic((result) => scaled(result, (bound) => bound * k)) : undefined
    case 'negate':
      return { of: a, isExact: true, interval: (result) => scaled(result, (bound) => -bound) }
    case 'abs':
      return { of: a, isExact: false, interval: ({ high }) => ({ low: -high, high }) }
    case 'floor':
      return rounding(0, 1)
    case 'ceil':
      return rounding(1, 0)
    case 'round':
      return rounding(0.5, 0.5)
    case 'trunc':
    case 'toInteger':
      return rounding(1, 1)
    case 'epoch':
    case 'fromEpoch':
      return { of: a, isExact: true, interval: (result) => result }
    case 'year':
      return {
        of: a,
        isExact: true,
        interval: ({ low, high }) => ({ low: startOfYear(low), high: startOfYear(high + 1) - 1 }),
      }
  }
  return undefined
}
