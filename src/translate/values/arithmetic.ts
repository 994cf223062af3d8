import { type Expr, FALSE, isLiteral, literal, nullOf, operation, TRUE } from '../ir/expr.js'
import { and, compare, not, or } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import type { Op } from '../ir/operations.js'
import { toNumber, ZERO } from './coercion.js'
import { type Atom, choose, constant, knownAtom, mapAtoms, NOT_A_NUMBER, scalar, THROWN, type Value } from './value.js'

export type ArithmeticOperator = '+' | '-' | '*' | '/' | '%' | '**'

const IN_JAVASCRIPT: Readonly<Record<ArithmeticOperator, (a: number, b: number) => number>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
  '**': (a, b) => a ** b,
}

/** Integer arithmetic stays in 64 bits while its range provably does. */
const INTEGER_LIMIT = 2 ** 62
const ONE = literal(1)

function ranged(op: Op, a: Expr, b: Expr, fn: (a: number, b: number) => number): Expr {
  if (isLiteral(a) && isLiteral(b)) return literal(fn(a.data as number, b.data as number))
  const corners = [fn(a.min, b.min), fn(a.min, b.max), fn(a.max, b.min), fn(a.max, b.max)]
  const range = corners.some(Number.isNaN) ? {} : { min: Math.min(...corners), max: Math.max(...corners) }
  const exact = a.type === 'integer' && b.type === 'integer' && corners.every((n) => Math.abs(n) <= INTEGER_LIMIT)
  return operation(op, exact ? 'integer' : 'number', [a, b], range)
}

export function add(a: Expr, b: Expr): Expr {
  if (isLiteral(a) && a.data === 0) return b
  return isLiteral(b) && b.data === 0 ? a : ranged('add', a, b, IN_JAVASCRIPT['+'])
}

export function subtract(a: Expr, b: Expr): Expr {
  return isLiteral(b) && b.data === 0 ? a : ranged('subtract', a, b, IN_JAVASCRIPT['-'])
}

export function multiply(a: Expr, b: Expr): Expr {
  return ranged('multiply', a, b, IN_JAVASCRIPT['*'])
}

export function negate(a: Expr): Expr {
  return isLiteral(a) ? literal(-(a.data as number)) : operation('negate', a.type, [a], { min: -a.max, max: -a.min })
}

export function absolute(a: Expr): Expr {
  if (a.min >= 0) return a
  return isLiteral(a) ? negate(a) : operation('abs', a.type, [a], { min: 0, max: Math.max(-a.min, a.max) })
}

export function remainder(a: Expr, b: Expr): Expr {
  const type = a.type === 'integer' && b.type === 'integer' ? 'integer' : 'number'
  const max = absolute(b).max
  return operation('remainder', type, [a, b], { min: a.min >= 0 ? 0 : -max, max })
}

export function isWhole(a: Expr): Expr {
  if (isLiteral(a)) return literal(Number.isInteger(a.data))
  return a.type === 'integer' ? TRUE : compare('=', a, operation('floor', 'number', [a]))
}

function isOdd(a: Expr): Expr {
  if (isLiteral(a)) return literal(Math.abs((a.data as number) % 2) === 1)
  return and(isWhole(a), not(isWhole(multiply(a, literal(0.5)))))
}

/** Conditions that split the finite numbers into classes, each with one of its members. */
type Samples = (a: Expr) => readonly (readonly [Expr, number])[]

const ANY_NUMBER: Samples = () => [[TRUE, 1]]
const BY_SIGN: Samples = (a) => [
  [compare('>', a, ZERO), 1],
  [compare('<', a, ZERO), -1],
  [TRUE, 0],
]
const AS_BASE: Samples = (a) => [
  [compare('>', absolute(a), ONE), 2],
  [compare('<', absolute(a), ONE), 0.5],
  [TRUE, 1],
]
const AS_EXPONENT: Samples = (a) => [
  [and(compare('>', a, ZERO), isOdd(a)), 1],
  ...BY_SIGN(a).map(([when, n]) => [when, 2 * n] as const),
]

/** Where the result depends only on the class of a number, JavaScript itself says what it is. */
function sampled(a: Expr, samples: Samples, fn: (sample: number) => number): Value {
  // SQL has no negative zero.
  return samples(a).reduceRight((rest, [when, sample]) => choose(when, constant(fn(sample) + 0), rest), THROWN)
}

const LN_LARGEST = literal(709.78)
const LN_SMALLEST = literal(-745.13)

function power(base: Expr, exponent: Expr): Value {
  if (isLiteral(exponent) && exponent.data === 0) return constant(1)
  const magnitude = absolute(base)
  const isZero = compare('=', base, ZERO)
  const isNegative = compare('<', base, ZERO)
  const logarithm = isLiteral(base)
    ? literal(Math.log((magnitude.data as number) || 1))
    : operation('ln', 'number', [ifThenElse(isZero, ONE, magnitude)])
  const scale = multiply(exponent, logarithm)
  const staysInRange = base.type === 'integer' && isLiteral(exponent) && Math.abs(exponent.data as number) <= 16
  const overflows = staysInRange ? FALSE : compare('>', scale, LN_LARGEST)
  const underflows = staysInRange ? FALSE : compare('<', scale, LN_SMALLEST)
  const isComplex = and(isNegative, not(isWhole(exponent)))
  const isInfinite = or(overflows, and(isZero, compare('<', exponent, ZERO)))

  // Databases raise errors in all of these cases, so the base is withheld from them.
  const safeBase = ifThenElse(or(isComplex, isInfinite, underflows), nullOf(base.type), base)
  const finite = choose(underflows, constant(0), scalar(operation('power', 'number', [safeBase, exponent])))
  const infinite = choose(and(isNegative, isOdd(exponent)), constant(-Infinity), constant(Infinity))
  return choose(isComplex, NOT_A_NUMBER, choose(isInfinite, infinite, finite))
}

export function exponential(n: Expr): Value {
  const [overflows, underflows] = [compare('>', n, LN_LARGEST), compare('<', n, LN_SMALLEST)]
  const finite = operation('exp', 'number', [ifThenElse(or(overflows, underflows), nullOf(n.type), n)], { min: 0 })
  return choose(overflows, constant(Infinity), choose(underflows, constant(0), scalar(finite)))
}

const OF_FINITE: Readonly<Record<ArithmeticOperator, (a: Expr, b: Expr) => Value>> = {
  '+': (a, b) => scalar(add(a, b)),
  '-': (a, b) => scalar(subtract(a, b)),
  '*': (a, b) => scalar(multiply(a, b)),
  '/': (a, b) =>
    choose(
      compare('<>', b, ZERO),
      scalar(operation('divide', 'number', [a, b])),
      sampled(a, BY_SIGN, (n) => n / 0),
    ),
  '%': (a, b) => choose(compare('<>', b, ZERO), scalar(remainder(a, b)), NOT_A_NUMBER),
  '**': power,
}

function apply(operator: ArithmeticOperator, left: Atom, right: Atom): Value {
  const fn = IN_JAVASCRIPT[operator]
  const [a, b] = [knownAtom(left)?.value as number | undefined, knownAtom(right)?.value as number | undefined]
  if (a !== undefined && b !== undefined) return constant(fn(a, b))
  if (left.kind === 'scalar' && right.kind === 'scalar') return OF_FINITE[operator](left.expr, right.expr)

  const samples = operator === '+' || operator === '-' ? ANY_NUMBER : BY_SIGN
  if (right.kind === 'scalar')
    return sampled(right.expr, operator === '**' ? AS_EXPONENT : samples, (n) => fn(a as number, n))
  const { expr } = left as { expr: Expr }
  if (operator === '%' && !Number.isNaN(b)) return scalar(expr)
  return sampled(expr, operator === '**' ? AS_BASE : samples, (n) => fn(n, b as number))
}

export function arithmetic(operator: ArithmeticOperator, left: Value, right: Value): Value {
  const second = toNumber(right)
  return mapAtoms(toNumber(left), (a) => mapAtoms(second, (b) => apply(operator, a, b)))
}

/** Applies a function of one number: `inJavaScript` to constants, NaN and infinities, `inSql` to the rest. */
export function mapNumber(value: Value, inJavaScript: (n: number) => unknown, inSql: (n: Expr) => Value): Value {
  return mapAtoms(toNumber(value), (atom) => {
    const fixed = knownAtom(atom)
    return fixed ? constant(inJavaScript(fixed.value as number)) : inSql((atom as { expr: Expr }).expr)
  })
}
