import { type Expr, FALSE, isNumeric, literal, nullOf, operation, TRUE } from '../ir/expr.js'
import { compare } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import type { Op } from '../ir/operations.js'
import { type Builtin, type Methods, methods } from '../machine.js'
import { LANGUAGE } from '../outer/globals.js'
import { unsupported } from '../refusal.js'
import { absolute, arithmetic, exponential, isWhole, mapNumber } from '../values/arithmetic.js'
import { atomToText, concat, extreme, toNumber, toText, truthy, ZERO } from '../values/coercion.js'
import { numberIn } from '../values/numerals.js'
import {
  always,
  choose,
  constant,
  describe,
  isPrimitive,
  known,
  knownAtom,
  mapAtoms,
  mapToExpr,
  NOT_A_NUMBER,
  scalar,
  UNDEFINED,
  type Value,
  whenAny,
} from '../values/value.js'

/** How far the engines can round a double's exact value. */
const MAX_DIGITS = 12
/** From here on, toFixed() gives exponent notation. */
const FIXED_LIMIT = literal(1e21)

function ofOneNumber(fn: (n: number) => number, inSql: (n: Expr) => Value): [unknown, Builtin] {
  return [fn, ([value = UNDEFINED]) => mapNumber(value, fn, inSql)]
}

function rounding(op: 'floor' | 'ceil' | 'round' | 'trunc'): [unknown, Builtin] {
  const fn = Math[op]
  return ofOneNumber(fn, (n) =>
    scalar(n.type === 'integer' ? n : operation(op, 'number', [n], { min: fn(n.min), max: fn(n.max) })),
  )
}

function logarithm(fn: (n: number) => number, op: Op): [unknown, Builtin] {
  return ofOneNumber(fn, (n) => {
    const isPositive = compare('>', n, ZERO, false)
    // Databases raise an error for any other.
    const finite = scalar(operation(op, 'number', [ifThenElse(isPositive, n, nullOf(n.type))]))
    return choose(isPositive, finite, choose(compare('=', n, ZERO), constant(-Infinity), NOT_A_NUMBER))
  })
}

export function minOrMax(fn: typeof Math.min, values: readonly Value[]): Value {
  return values.map(toNumber).reduce(
    (best, next) =>
      mapAtoms(best, (a) =>
        mapAtoms(next, (b) => {
          if (a.kind === 'scalar' && b.kind === 'scalar')
            return scalar(extreme(fn === Math.min ? 'least' : 'greatest', a.expr, b.expr))
          const winner = fn(...[a, b].map((atom) => (atom.kind === 'constant' ? (atom.value as number) : 0)))
          return Number.isFinite(winner) ? always(a.kind === 'scalar' ? a : b) : constant(winner)
        }),
      ),
    constant(fn()),
  )
}

function predicate(fn: (value: unknown) => boolean, ofFinite: (n: Expr) => Expr): [unknown, Builtin] {
  const test: Builtin = ([value = UNDEFINED]) =>
    scalar(
      mapToExpr(value, FALSE, (atom) => {
        const fixed = knownAtom(atom)
        if (fixed) return literal(fn(fixed.value))
        return atom.kind === 'scalar' && isNumeric(atom.expr.type) ? ofFinite(atom.expr) : FALSE
      }),
    )
  return [fn, test]
}

function parser(fn: (text: string) => number): [unknown, Builtin] {
  const parse: Builtin = ([value = UNDEFINED, radix = UNDEFINED]) => {
    const base = known(radix)
    if (fn === Number.parseInt && (!base || (base.value ?? 10) !== 10))
      unsupported('parseInt() with a radix other than 10')
    return mapAtoms(value, (atom) => {
      const fixed = knownAtom(atom)
      if (fixed && isPrimitive(fixed.value)) return constant(Reflect.apply(fn, undefined, [fixed.value, base?.value]))
      const expr = atom.kind === 'scalar' ? atom.expr : unsupported(`${fn.name}() of ${describe(atom)}`)
      if (expr.type === 'text') return numberIn(expr, fn)
      if (expr.type === 'integer' || (expr.type === 'number' && fn === Number.parseFloat)) return scalar(expr)
      return unsupported(`${fn.name}() of ${describe(atom)}, which reads its text,`, 'Use Math.trunc() or Number().')
    })
  }
  return [fn, parse]
}

export const NUMBER_FUNCTIONS: readonly [unknown, Builtin][] = [
  rounding('floor'),
  rounding('ceil'),
  rounding('round'),
  rounding('trunc'),
  ofOneNumber(Math.abs, (n) => scalar(absolute(n))),
  ofOneNumber(Math.sign, (n) => scalar(operation('sign', 'integer', [n], { min: -1, max: 1 }))),
  ofOneNumber(Math.sqrt, (n) =>
    choose(compare('>=', n, ZERO), scalar(operation('sqrt', 'number', [absolute(n)], { min: 0 })), NOT_A_NUMBER),
  ),
  logarithm(Math.log, 'ln'),
  logarithm(Math.log10, 'log10'),
  ofOneNumber(Math.exp, exponential),
  [
    LANGUAGE.isNaN,
    ([value = UNDEFINED]) => scalar(whenAny(toNumber(value), (atom) => Number.isNaN(knownAtom(atom)?.value))),
  ],
  [LANGUAGE.isFinite, ([value = UNDEFINED]) => scalar(whenAny(toNumber(value), ({ kind }) => kind === 'scalar'))],
  [Math.pow, ([base = UNDEFINED, exponent = UNDEFINED]) => arithmetic('**', base, exponent)],
  [Math.min, (values) => minOrMax(Math.min, values)],
  [Math.max, (values) => minOrMax(Math.max, values)],
  [Number, ([value]) => (value ? toNumber(value) : constant(0))],
  [Boolean, ([value = UNDEFINED]) => scalar(truthy(value))],
  parser(Number.parseFloat),
  parser(Number.parseInt),
  predicate(Number.isFinite, () => TRUE),
  predicate(Number.isNaN, () => FALSE),
  predicate(Number.isInteger, isWhole),
]

function toFixed(number: Expr, digits: number): Expr {
  const asText = atomToText({ kind: 'scalar', expr: number })
  if (number.type === 'integer') return concat(asText, literal((0).toFixed(digits).slice(1)))
  const isSmall = compare('<', absolute(number), FIXED_LIMIT)
  const fixed = operation('fixed', 'text', [number, literal(digits)], { narrow: true })
  return ifThenElse(isSmall, fixed, operation('exponentText', 'text', [number], { narrow: true }))
}

/** The receiver is a value because NaN and the infinities have these methods too. */
export const NUMBER_METHODS: Methods<Value> = methods<Value>({
  toString(self: Value, [radix = UNDEFINED]: readonly Value[]) {
    const base = known(radix)
    if (!base || (base.value ?? 10) !== 10 || base.value === null) unsupported('toString() with a radix')
    return scalar(toText(self))
  },
  valueOf: (self: Value) => self,
  toFixed(self, [count = UNDEFINED]) {
    const fixed = known(count)
    const digits = fixed ? (fixed.value ?? 0) : undefined
    if (typeof digits !== 'number' || !Number.isInteger(digits) || digits < 0 || digits > MAX_DIGITS) {
      return unsupported(`toFixed() without a constant from 0 to ${MAX_DIGITS}`)
    }
    return mapNumber(
      self,
      (n) => n.toFixed(digits),
      (n) => scalar(toFixed(n, digits)),
    )
  },
})
