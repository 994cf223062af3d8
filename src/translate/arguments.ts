import { ComputedError } from '../errors.js'
import { dateAt } from './builtins/dates.js'
import { type Expr, type ExprType, operation } from './ir/expr.js'
import { constant, DATE_RANGE, listOf, scalar, type Value } from './values/value.js'

export type Bindable = string | number | boolean

/** An expression's arguments, split into what a translation may depend on and what is bound to it. */
export interface Arguments {
  /** Equal for arguments that can share a translation. */
  readonly shape: string
  readonly bound: readonly Bindable[]
  readonly symbolic: () => Value[]
}

export function splitArguments(args: readonly unknown[]): Arguments {
  const bound: Bindable[] = []
  const shape: string[] = []

  const bind = (
    type: ExprType,
    value: Bindable,
    facts?: Partial<Pick<Expr, 'min' | 'max' | 'hasPairs'>>,
  ): (() => Expr) => {
    const position = bound.push(value) - 1
    return () => operation('argument', type, [], { data: position, ...facts })
  }
  const split = (value: unknown, isElement: boolean): (() => Value) => {
    if (Array.isArray(value) && !isElement) {
      shape.push('[')
      const elements = Array.from(value, (element) => split(element, true))
      shape.push(']')
      return () => listOf(elements.map((element) => element()))
    }
    if (value instanceof Date && value.getTime() >= DATE_RANGE.min && value.getTime() <= DATE_RANGE.max) {
      const time = bind('integer', value.getTime(), DATE_RANGE)
      shape.push('date')
      return () => dateAt(time())
    }
    const type = typeOf(value)
    const hasPairs = typeof value === 'string' && /[\u{10000}-\u{10ffff}]/u.test(value)
    shape.push(hasPairs ? 'pairs' : (type ?? String(value)))
    if (!type) return () => constant(value)
    const argument = bind(type, value as Bindable, { hasPairs })
    return () => scalar(argument())
  }
  const values = args.map((arg) => split(arg, false))
  return { shape: shape.join(), bound, symbolic: () => values.map((value) => value()) }
}

/** `undefined` for what has no SQL value: null, undefined, NaN and the infinities. */
function typeOf(value: unknown): ExprType | undefined {
  if (value === null || value === undefined) return undefined
  if (typeof value === 'string') return 'text'
  if (typeof value === 'boolean') return 'boolean'
  if (typeof value === 'number')
    return Number.isSafeInteger(value) ? 'integer' : Number.isFinite(value) ? 'number' : undefined
  throw new ComputedError(
    'invalid-argument',
    `An expression was given ${value instanceof Date ? 'a date that SQL cannot hold' : `an argument of type ${typeof value}`}. ` +
      'Pass text, numbers, booleans, valid dates, null, or flat arrays of these.',
  )
}
