import type { Expr } from './expr.js'
import { holds } from './logic.js'
import { hasTrait, type Op } from './operations.js'
import { shiftsOf, startOfMonth } from './zones.js'

export type Constant = string | number | boolean

/** What a query knows, and a translation does not. */
export interface Known {
  readonly clock: () => number
  readonly args: readonly Constant[]
}

const OF_NUMBERS: Readonly<Partial<Record<Op, (a: number, b: number) => number>>> = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  divide: (a, b) => a / b,
  negate: (a) => -a,
  floor: Math.floor,
  ceil: Math.ceil,
  toInteger: Math.trunc,
  fromEpoch: (milliseconds) => milliseconds,
  epoch: (milliseconds) => milliseconds,
  year: (milliseconds) => new Date(milliseconds).getUTCFullYear(),
  month: (milliseconds) => new Date(milliseconds).getUTCMonth() + 1,
  day: (milliseconds) => new Date(milliseconds).getUTCDate(),
  weekday: (milliseconds) => new Date(milliseconds).getUTCDay(),
  wallYear: (wall) => new Date(wall).getUTCFullYear(),
  wallMonth: (wall) => new Date(wall).getUTCMonth(),
  wallDay: (wall) => new Date(wall).getUTCDate(),
  monthStart: startOfMonth,
  quotient: (a, b) => Math.trunc(a / b),
  remainder: (a, b) => (a % b) + 0,
}

/** Shared parts are worked out at each mention. */
const MAX_SIZE = 20_000

/** The value of an expression that is the same for all rows, where that is easily told. An instant is its milliseconds. */
export function constantOf(expr: Expr, known: Known): Constant | undefined {
  const { op, args, data } = expr
  if (op === 'literal' || op === 'tag') return data ?? undefined
  if (op === 'clock') return known.clock()
  if (op === 'argument') return known.args[Number(data)]
  if (expr.row || expr.size > MAX_SIZE) return undefined
  if (op === 'case') return chosen(args, known)
  const values: Constant[] = []
  for (const arg of args) {
    const value = constantOf(arg, known)
    if (value === undefined) return undefined
    values.push(value)
  }
  const [a, b] = values
  if (op === 'wallTime' || op === 'instantAt') return Number(a) + shiftsOf(op, String(b))(Number(a))
  if (op === 'greatest' || op === 'least') return Math[op === 'least' ? 'min' : 'max'](...values.map(Number))
  if (op === 'concat') return values.join('')
  if (op === 'and' || op === 'or') return op === 'and' ? values.every(Boolean) : values.some(Boolean)
  if (op === 'not') return !a
  if (op === '=' || op === '<>' || (hasTrait(op, 'isComparison') && typeof a === 'number')) return holds(op, a, b)
  const result = OF_NUMBERS[op]?.(Number(a), Number(b))
  return result !== undefined && Math.abs(result) <= Number.MAX_SAFE_INTEGER ? result : undefined
}

function chosen([first, then, ...rest]: readonly Expr[], known: Known): Constant | undefined {
  const value = constantOf(first as Expr, known)
  if (!then || value === undefined) return value
  return value ? constantOf(then, known) : chosen(rest, known)
}
