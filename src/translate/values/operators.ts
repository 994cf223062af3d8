import { descendsFrom, isOwnClass } from '../../model/declared.js'
import type { EntityModel } from '../../model/model.js'
import { type Expr, FALSE, isNumeric, literal, TRUE } from '../ir/expr.js'
import { type Comparison, compare, holds, not } from '../ir/logic.js'
import { observe } from '../outer/readings.js'
import { refuse, unsupported } from '../refusal.js'
import { type ArithmeticOperator, arithmetic, mapNumber, negate } from './arithmetic.js'
import { atomToNumber, concat, toNumber, toText, truthy } from './coercion.js'
import { refuseUnshaped } from './json.js'
import { numeralOf } from './numerals.js'
import {
  type Atom,
  always,
  checkKnown,
  constant,
  describe,
  INVALID_DATE,
  isNullish,
  isPrimitive,
  knownAtom,
  mapAtoms,
  mapToExpr,
  scalar,
  UNDEFINED,
  type Value,
} from './value.js'

const isText = (atom: Atom): boolean => atom.kind === 'scalar' && atom.expr.type === 'text'
const isDate = (atom: Atom): boolean => atom.kind === 'scalar' && atom.expr.type === 'timestamp'

function typeOf(atom: Atom): string {
  if (atom.kind === 'constant') return typeof atom.value
  if (atom.kind === 'json' && atom.shape === undefined) refuseUnshaped('the type')
  checkKnown(atom)
  if (atom.kind !== 'scalar') return atom.kind === 'closure' ? 'function' : 'object'
  const { type } = atom.expr
  return isNumeric(type) ? 'number' : type === 'text' ? 'string' : type === 'boolean' ? type : 'object'
}

const isObject = (atom: Atom): boolean => !isNullish(atom) && ['object', 'function'].includes(typeOf(atom))

function pairwise(left: Value, right: Value, test: (a: Atom, b: Atom) => Expr): Expr {
  return mapToExpr(left, FALSE, (a) => mapToExpr(right, FALSE, (b) => test(a, b)))
}

/** Two outer objects that differ now may be one in another request. */
function isSame(a: unknown, b: unknown): boolean {
  return isPrimitive(a) || isPrimitive(b) ? Object.is(a, b) : observe(Object.is, a, b)
}

function atomsEqual(a: Atom, b: Atom): Expr {
  if (a.kind === 'constant' && b.kind === 'constant') return literal(isSame(a.value, b.value) && !Number.isNaN(a.value))
  if (isNullish(a) || isNullish(b) || typeOf(a) !== typeOf(b)) return FALSE
  if (isObject(a)) {
    unsupported(`comparing ${describe(a)} by identity`, 'Compare getTime() of dates, and the keys of objects.')
  }
  return a.kind === 'scalar' && b.kind === 'scalar' ? compare('=', a.expr, b.expr, false) : FALSE
}

/** The pieces of a `split` are JSON too, but always text. */
function isFromJson(atom: Atom): boolean {
  if (atom.kind === 'collection') return atom.array !== undefined && atom.array.document.op !== 'split'
  if (atom.kind !== 'scalar') return atom.kind === 'json'
  return atom.expr.op === 'jsonValue' && atom.expr.args[0]?.op !== 'split'
}

/** A member of another type than its shape counts as missing, so a test for such a value would never hold in SQL. */
function checkShapeAllows(left: Value, right: Value): void {
  if (![left, right].some((value) => value.some(({ atom }) => isFromJson(atom)))) return
  if ([left, right].some((value) => value.every(({ atom }) => isNullish(atom)))) return
  const [a, b] = [left, right].map((value) => value.flatMap(({ atom }) => (isNullish(atom) ? [] : typeOf(atom)))) as [
    string[],
    string[],
  ]
  if (!a.some((type) => b.includes(type)))
    unsupported(
      `comparing a JSON member with a value that its shape rules out (${a[0]} and ${b[0]})`,
      "Correct the column's `shape`. If the member has several types, use the `sql` option.",
    )
}

export function strictlyEqual(left: Value, right: Value): Expr {
  checkShapeAllows(left, right)
  return pairwise(left, right, atomsEqual)
}

/** The equality of `includes` and `has`, under which NaN is itself. */
export function sameValueZero(left: Value, right: Value): Expr {
  checkShapeAllows(left, right)
  return pairwise(left, right, (a, b) =>
    a.kind === 'constant' && b.kind === 'constant' ? literal(isSame(a.value, b.value)) : atomsEqual(a, b),
  )
}

function looselyEqual(left: Value, right: Value): Expr {
  if ([...left, ...right].some(({ atom }) => atom.kind === 'json')) checkShapeAllows(left, right)
  return pairwise(left, right, (a, b) => {
    if (isNullish(a) || isNullish(b)) return literal(isNullish(a) && isNullish(b))
    if (typeOf(a) === typeOf(b)) return atomsEqual(a, b)
    if (isDate(a) || isDate(b)) unsupported('`==` on a date', 'Compare getTime() with `===`.')
    return strictlyEqual(atomToNumber(a), atomToNumber(b))
  })
}

export function ordered(op: Comparison, left: Value, right: Value): Expr {
  return pairwise(left, right, (a, b) => {
    if (a.kind === 'scalar' && b.kind === 'scalar' && isText(a) && isText(b)) return compare(op, a.expr, b.expr)
    if ([a, b].some((atom) => atom.kind === 'constant' && (atom.value === undefined || Number.isNaN(atom.value))))
      return FALSE
    if (
      [a, b].some(isNullish) &&
      [a, b].some((atom) => atom.kind === 'scalar' && isText(atom) && !knownAtom(atom) && !numeralOf(atom.expr))
    ) {
      unsupported(
        'ordering a string against null, which reads both as numbers,',
        "Give the nullable side a fallback: `?? ''`.",
      )
    }
    return pairwise(atomToNumber(a), atomToNumber(b), (x, y) => {
      if (x.kind === 'scalar' && y.kind === 'scalar') return compare(op, x.expr, y.expr, false)
      // Beside NaN or an infinity, every finite number compares alike.
      return literal(holds(op, knownAtom(x)?.value ?? 0, knownAtom(y)?.value ?? 0))
    })
  })
}

function plus(left: Value, right: Value): Value {
  const atoms = [...left, ...right].map(({ atom }) => atom)
  const odd = atoms.find(isObject)
  if (odd) unsupported(`\`+\` on ${describe(odd)}`, isDate(odd) ? 'Use getTime() or toISOString().' : undefined)
  if (!atoms.some(isText)) return arithmetic('+', left, right)
  const isAlwaysText = (value: Value): boolean => value.every(({ atom }) => isText(atom))
  if (isAlwaysText(left) || isAlwaysText(right)) return scalar(concat(toText(left), toText(right)))
  return mapAtoms(left, (a) => mapAtoms(right, (b) => plus(always(a), always(b))))
}

/** A value of the same class. */
function exampleOf(atom: Atom): { readonly value: unknown } | undefined {
  switch (atom.kind) {
    case 'constant':
      return atom
    case 'instance':
      return { value: Object.create(atom.prototype) }
    case 'scalar':
      return { value: isDate(atom) ? INVALID_DATE : 0 }
    case 'list':
    case 'collection':
      return { value: [] }
    case 'fields':
      return { value: Object.create(atom.prototype ?? Object.prototype) }
    case 'set':
      return { value: new Set() }
  }
  return undefined
}

const isInstance = (value: unknown, type: object): boolean => value instanceof (type as typeof Object)

function instanceOf(left: Value, right: Value): Expr {
  return pairwise(left, right, (object, type) => {
    if (isNullish(object)) return FALSE
    const example = exampleOf(object)
    if (!example || type.kind !== 'constant' || typeof type.value !== 'function')
      return unsupported(`\`instanceof\` on ${describe(object)}`)
    const { value: test } = type
    // A test of its own may look at more than the class.
    const isPlain =
      test.prototype &&
      (object.kind !== 'scalar' || test[Symbol.hasInstance] === Function.prototype[Symbol.hasInstance])
    if (!isPlain) unsupported('`instanceof` with anything but a plain class')
    if (object.kind === 'constant' ? observe(isInstance, example.value, test) : isInstance(example.value, test))
      return TRUE
    if (object.kind === 'instance') refuseTwinClass(test.prototype, object.row.entity)
    return FALSE
  })
}

/** The plugin has the classes of one loading of their module, and no object is an instance of both. */
function refuseTwinClass(prototype: object, entity: EntityModel): void {
  if (isOwnClass(prototype, entity) || !descendsFrom(prototype, entity)) return
  unsupported(
    '`instanceof` with a class whose module was loaded twice',
    "Compare the discriminator's column, or keep only the pool on `globalThis` and make a Kysely in each module.",
  )
}

export function binary(operator: string, left: Value, right: Value): Value {
  switch (operator) {
    case '+':
      return plus(left, right)
    case '-':
    case '*':
    case '/':
    case '%':
    case '**':
      return arithmetic(operator satisfies ArithmeticOperator, left, right)
    case '<':
    case '<=':
    case '>':
    case '>=':
      return scalar(ordered(operator, left, right))
    case '===':
      return scalar(strictlyEqual(left, right))
    case '!==':
      return scalar(not(strictlyEqual(left, right)))
    case '==':
      return scalar(looselyEqual(left, right))
    case '!=':
      return scalar(not(looselyEqual(left, right)))
    case 'instanceof':
      return scalar(instanceOf(left, right))
  }
  return refuse('unsupported-syntax', `the operator \`${operator}\` does not translate`)
}

export function unary(operator: string, operand: Value): Value {
  switch (operator) {
    case '!':
      return scalar(not(truthy(operand)))
    case '+':
      return toNumber(operand)
    case '-':
      return mapNumber(
        operand,
        (n) => -n,
        (n) => scalar(negate(n)),
      )
    case 'void':
      return UNDEFINED
    case 'typeof':
      return mapAtoms(operand, (atom) => constant(typeOf(atom)))
  }
  return refuse('unsupported-syntax', `the operator \`${operator}\` does not translate`)
}
