import { choice, type Expr, epochOf, FALSE, isLiteral, isNumeric, literal, operation, TRUE } from '../ir/expr.js'
import { compare } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import { LIMITS, tooComplex } from '../limits.js'
import { unsupported } from '../refusal.js'
import { isJsonTruthy } from './json.js'
import { numberIn } from './numerals.js'
import {
  type Atom,
  checkKnown,
  constant,
  describe,
  INVALID_DATE,
  isPrimitive,
  isUndefined,
  knownAtom,
  mapAtoms,
  mapToExpr,
  scalar,
  type Value,
} from './value.js'

export { epochOf }

export const ZERO: Expr = literal(0)
export const EMPTY: Expr = literal('')
/** No JavaScript string is this long, and twice as much still fits SQL's 32-bit positions. */
export const MAX_POSITION: number = 2 ** 29

export function truthy(value: Value): Expr {
  return mapToExpr(value, FALSE, (atom) => {
    if (atom.kind === 'constant') return literal(Boolean(atom.value))
    if (atom.kind === 'json') return isJsonTruthy(atom)
    checkKnown(atom)
    if (atom.kind !== 'scalar' || atom.expr.type === 'timestamp') return TRUE
    const { expr } = atom
    return expr.type === 'boolean' ? expr : compare('<>', expr, expr.type === 'text' ? EMPTY : ZERO, false)
  })
}

export function atomToNumber(atom: Atom): Value {
  const fixed = knownAtom(atom)
  if (fixed && (isPrimitive(fixed.value) || fixed.value === INVALID_DATE)) return constant(Number(fixed.value))
  checkKnown(atom)
  if (atom.kind !== 'scalar') return unsupported(`reading ${describe(atom)} as a number`)
  const { expr } = atom
  if (expr.type === 'text') return numberIn(expr)
  if (expr.type === 'boolean') return scalar(ifThenElse(expr, literal(1), ZERO))
  return scalar(expr.type === 'timestamp' ? epochOf(expr) : expr)
}

/** Its alternatives are a finite number, NaN and the infinities. */
export function toNumber(value: Value): Value {
  return mapAtoms(value, atomToNumber)
}

export function atomToText(atom: Atom): Expr {
  const fixed = knownAtom(atom)
  if (fixed && isPrimitive(fixed.value)) return literal(String(fixed.value))
  checkKnown(atom)
  if (atom.kind !== 'scalar') return unsupported(`reading ${describe(atom)} as text`)
  const { expr } = atom
  if (expr.type === 'timestamp') unsupported('a date as text, which depends on the time zone,', 'Use toISOString().')
  if (expr.type === 'boolean') return ifThenElse(expr, literal('true'), literal('false'))
  if (!isNumeric(expr.type)) return expr
  return operation(expr.type === 'integer' ? 'integerText' : 'numberText', 'text', [expr], { narrow: true })
}

export function toText(value: Value): Expr {
  return mapToExpr(value, EMPTY, atomToText)
}

/** An optional text argument. */
export function toTextOr(value: Value, ifUndefined: string): Expr {
  return mapToExpr(value, EMPTY, (atom) => (isUndefined(atom) ? literal(ifUndefined) : atomToText(atom)))
}

export function concat(...texts: readonly Expr[]): Expr {
  const parts: Expr[] = []
  // Long chains stay nested: flattening a text that doubles itself would take exponential memory.
  for (const part of texts.flatMap((text) => (text.op === 'concat' && text.size < 100 ? text.args : text))) {
    const last = parts.at(-1)
    if (last && isLiteral(last) && isLiteral(part)) {
      const joined = `${last.data}${part.data}`
      if (joined.length > LIMITS.text) tooComplex('a constant text is too long')
      parts[parts.length - 1] = literal(joined)
    } else if (!isLiteral(part) || part.data !== '') parts.push(part)
  }
  if (parts.length < 2) return parts[0] ?? EMPTY
  return operation('concat', 'text', parts, { narrow: parts.every((part) => part.narrow) })
}

export function extreme(op: 'greatest' | 'least', a: Expr, b: Expr): Expr {
  const [low, high] = a.max <= b.min ? [a, b] : b.max <= a.min ? [b, a] : []
  if (low && high) return op === 'greatest' ? high : low
  const pick = op === 'greatest' ? Math.max : Math.min
  const args = [a, b].flatMap((arg) => (arg.op === op && arg.args.length < 50 ? arg.args : arg))
  return operation(op, choice(op, args, args).type, args, { min: pick(a.min, b.min), max: pick(a.max, b.max) })
}

/** A position or count, as string methods read one: truncated, with NaN as 0. */
export function toPosition(value: Value | undefined, ifUndefined: Expr = ZERO): Expr {
  return mapToExpr(value ?? [], ifUndefined, (atom) => {
    if (isUndefined(atom)) return ifUndefined
    return mapToExpr(atomToNumber(atom), ZERO, (number) => {
      const fixed = knownAtom(number)
      if (fixed) return literal(Math.max(-MAX_POSITION, Math.min(MAX_POSITION, Math.trunc(fixed.value as number))) || 0)
      const expr = (number as { expr: Expr }).expr
      const clamped = extreme('least', extreme('greatest', expr, literal(-MAX_POSITION)), literal(MAX_POSITION))
      return toInteger(clamped)
    })
  })
}

/** Truncates a number that is known to be a safe integer then. */
export function toInteger(number: Expr): Expr {
  if (number.type === 'integer') return number
  const [min, max] = [number.min, number.max].map((bound) => Math.trunc(Math.max(-(2 ** 53), Math.min(2 ** 53, bound))))
  return operation('toInteger', 'integer', [number], { min, max })
}
