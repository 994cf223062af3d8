import type { Expr } from './expr.js'
import { holds } from './logic.js'
import { hasTrait, type Op } from './operations.js'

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
}

/** The value of an expression that is the same for all rows, where that is easily told. An instant is its milliseconds. */
export function constantOf(expr: Expr, known: Known): Constant | undefined {
  const { op, args, data } = expr
  if (op === 'literal') return data ?? undefined
  if (op === 'clock') return known.clock()
  if (op === 'argument') return known.args[Number(data)]
  if (expr.row) return undefined
  const values: Constant[] = []
  for (const arg of op === 'case' ? args.slice(0, 2) : args) {
    const value = constantOf(arg, known)
    if (value === undefined) return undefined
    values.push(value)
  }
  const [a, b] = values
  if (op === 'case') return a ? b : undefined
  if (op === 'concat') return values.join('')
  if (op === 'and' || op === 'or') return op === 'and' ? values.every(Boolean) : values.some(Boolean)
  if (op === 'not') return !a
  if (op === '=' || op === '<>' || (hasTrait(op, 'isComparison') && typeof a === 'number')) return holds(op, a, b)
  const result = OF_NUMBERS[op]?.(Number(a), Number(b))
  return result !== undefined && Math.abs(result) <= Number.MAX_SAFE_INTEGER ? result : undefined
}
