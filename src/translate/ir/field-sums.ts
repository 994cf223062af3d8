import { constantOf, type Known } from './constants.js'
import { type Expr, epochOf, same } from './expr.js'

/** A sum of multiples of one time's year, month from 0 and day, and a constant. */
export interface Sum {
  readonly time: Expr | undefined
  readonly weights: readonly [year: number, month: number, day: number, constant: number]
}

const FIELDS: Readonly<Record<string, Sum['weights']>> = {
  wallYear: [1, 0, 0, 0],
  wallMonth: [0, 1, 0, 0],
  wallDay: [0, 0, 1, 0],
  year: [1, 0, 0, 0],
  month: [0, 1, 0, 1],
  day: [0, 0, 1, 0],
}

/** Without `known`, only literals count as constants. */
export function sumOf(expr: Expr, known?: Known): Sum | undefined {
  const { op, args, type } = expr
  if (type !== 'integer') return undefined
  const constant = known ? constantOf(expr, known) : op === 'literal' && expr.data
  if (typeof constant === 'number') return { time: undefined, weights: [0, 0, 0, constant] }
  const [first] = args as [Expr]
  if (FIELDS[op]) return { time: first.type === 'timestamp' ? epochOf(first) : first, weights: FIELDS[op] }
  if (op !== 'add' && op !== 'subtract' && op !== 'multiply') return undefined
  const [a, b] = args.map((arg) => sumOf(arg, known))
  if (!a || !b || (a.time && b.time && (op === 'multiply' || !same(a.time, b.time)))) return undefined
  const [varying, factor] = a.time ? [a, b] : [b, a]
  const weights =
    op === 'multiply'
      ? varying.weights.map((weight) => weight * factor.weights[3])
      : a.weights.map((weight, i) => weight + (op === 'add' ? 1 : -1) * (b.weights[i] as number))
  return { time: varying.time, weights: weights as unknown as Sum['weights'] }
}
