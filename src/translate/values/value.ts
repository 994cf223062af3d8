import type { Function as FunctionNode } from 'acorn'
import type { Column, JsonShape } from '../../model/columns/column-type.js'
import type { AnyFunction, Uses } from '../../model/model.js'
import { DATE_RANGE, type Expr, FALSE, isLiteral, isNumeric, literal, operation, type Row, TRUE } from '../ir/expr.js'
import { and, anyOf, not } from '../ir/logic.js'
import { hasValue, ifThenElse } from '../ir/nulls.js'
import { LIMITS, tooComplex } from '../limits.js'
import { refuseUntyped, unsupported } from '../refusal.js'

/**
 * What a JavaScript expression can be, each with the condition under which it is that. Exactly one condition holds.
 * A nullable column is two alternatives; a quotient is a number, an infinity or NaN. No alternative: it has thrown.
 */
export type Value = readonly Alternative[]

export interface Alternative {
  readonly when: Expr
  readonly atom: Atom
}

export type Atom = Scalar | Constant | Instance | List | Fields | Closure | Collection | Distinct | Json | Unread

/** A string, finite number, boolean or valid date. */
export interface Scalar {
  readonly kind: 'scalar'
  readonly expr: Expr
  /** For an outer date of a subclass, whose methods may be its own. */
  readonly origin?: Date | undefined
  /** For a date that the code may have made itself. */
  readonly origins?: Origins | undefined
}

/** A date that `new Date` has made. */
export interface DateCell {
  readonly time: Binding
  changes: number
  /** It has a holder that cannot be followed, so it must not change. */
  isFixed: boolean
}

export interface Origins {
  /** The dates that it can be, each with how many of its changes it has seen. */
  readonly cells: ReadonlyMap<DateCell, number>
  /** It is the same one in all rows. */
  readonly isSole: boolean
}

/** Null, undefined, NaN, an infinity, or an outer object or function. */
export interface Constant {
  readonly kind: 'constant'
  readonly value: unknown
}

export interface Instance {
  readonly kind: 'instance'
  readonly row: Row
  readonly prototype: object
}

/** An array of known elements. After a `filter`, each is there only `when` it passed. */
export interface List {
  readonly kind: 'list'
  readonly items: readonly { readonly when: Expr; readonly value: Value }[]
  /** For a long argument: the same elements as rows. It is given the machine. */
  readonly asRows?: ((machine: object) => Collection) | undefined
  /** By `push`. Its versions from two branches become one list. */
  readonly isGrown?: boolean
}

export interface Fields {
  readonly kind: 'fields'
  readonly fields: ReadonlyMap<string, Value>
  /** For the keys that it has only in some rows: in which. Elsewhere their fields are undefined. */
  readonly optional?: ReadonlyMap<string, Expr> | undefined
  /** Of its class, if it is no plain object. */
  readonly prototype?: object | undefined
  /** By assignment. Its versions from two branches become one object. */
  readonly isGrown?: boolean
}

/** A `Set`, by the array that it was made of. */
export interface Distinct {
  readonly kind: 'set'
  readonly of: Value
}

export interface Closure {
  readonly kind: 'closure'
  readonly node: FunctionNode
  readonly scope: Scope
}

/** The rows of a `many` relation or the elements of a stored array, filtered and mapped. `open` starts a pass over them. */
export interface Collection {
  readonly kind: 'collection'
  readonly open: () => Pass
  /** The stored array, while it is neither filtered nor mapped. */
  readonly array?: Json | undefined
}

export interface Pass {
  readonly row: Row
  readonly filter: Expr
  readonly element: Value
  /** The keys to sort by, if there is an order. */
  readonly order?: readonly Expr[] | undefined
  /** Where there is none: the keys by which a result lists the rows. */
  readonly fallbackOrder?: (() => readonly Expr[]) | undefined
  /** How many levels of nesting its rows take. Left out, one. */
  readonly depth?: number
  /** The element's position, if that is known. */
  readonly index?: Expr | undefined
  /** Each element is the object of its row. */
  readonly isOfRows?: boolean
}

/** A place in a stored JSON document. As an atom it is an object, or without a shape any value but null. */
export interface Json {
  readonly kind: 'json'
  readonly document: Expr
  readonly path: readonly (string | number)[]
  readonly shape: JsonShape | undefined
}

/** An object of which only the existence is known. */
export interface Unread {
  readonly kind: 'unread'
  readonly what: string
  readonly fix: string
  /** It need not be an object, and so may be falsy or equal to a constant. */
  readonly isAnything?: boolean
  /** The column that it is read from, if a result can carry it. */
  readonly stored?: { readonly expr: Expr; readonly column: Column } | undefined
}

export interface Binding {
  /** Missing before a `let` or `const` has run. */
  value: Value | undefined
  readonly id: number
  readonly constant: boolean
  /** The places that have read an array, object or date from it so far. */
  mentions?: Set<object> | undefined
}

export interface Frame {
  readonly fn: AnyFunction
  readonly node: FunctionNode
  /** The outer names that were matched with `uses`. */
  readonly spelled: Set<string>
  readonly source: string
  readonly self: Value | undefined
  /** In a constructor, what `this` is so far. */
  readonly constructing?: Binding | undefined
  readonly home: object | undefined
  readonly uses: Uses | undefined
}

export interface Scope {
  readonly bindings: Map<string, Binding>
  readonly parent: Scope | undefined
  readonly frame: Frame
}

export const THROWN: Value = []

export function always(atom: Atom): Value {
  return [{ when: TRUE, atom }]
}

export function scalar(expr: Expr): Value {
  return always({ kind: 'scalar', expr })
}

export { DATE_RANGE }

/** What `new Date(NaN)` gives. */
export const INVALID_DATE: Date = new Date(Number.NaN)

/** Stands in for the index that a built-in function is given. No operation accepts it. */
export const POSITION: unique symbol = Symbol('position')

export function constant(value: unknown): Value {
  if (typeof value === 'string' && value.length > LIMITS.text) tooComplex('a constant text is too long')
  if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) {
    return scalar(literal(value as string | number | boolean))
  }
  if (!(value instanceof Date)) return always({ kind: 'constant', value })
  const time = value.getTime()
  if (!(time >= DATE_RANGE.min && time <= DATE_RANGE.max)) unsupported('a date outside the years 1 to 9999')
  const origin = Object.getPrototypeOf(value) === Date.prototype ? undefined : value
  return always({ kind: 'scalar', expr: operation('fromEpoch', 'timestamp', [literal(time)]), origin })
}

export const UNDEFINED: Value = constant(undefined)
export const NULL: Value = constant(null)
export const NOT_A_NUMBER: Value = constant(Number.NaN)

/** An SQL value whose NULL stands for `missing`. */
export function nullable(expr: Expr, missing: Value = NULL): Value {
  return choose(hasValue(expr), scalar(expr), missing)
}

export function listOf(values: readonly Value[]): Value {
  return always({ kind: 'list', items: values.map((value) => ({ when: TRUE, value })) })
}

/** The atom's JavaScript value, where it is the same for every row. */
export function knownAtom(atom: Atom): { readonly value: unknown } | undefined {
  if (atom.kind === 'constant') return atom
  return atom.kind === 'scalar' && isLiteral(atom.expr) ? { value: atom.expr.data } : undefined
}

export function known(value: Value): { readonly value: unknown } | undefined {
  return value.length === 1 ? knownAtom((value[0] as Alternative).atom) : undefined
}

export function isPrimitive(value: unknown): boolean {
  return value === null || ['undefined', 'string', 'number', 'boolean'].includes(typeof value)
}

export function isPlainObject(object: object): boolean {
  return [Object.prototype, null].includes(Object.getPrototypeOf(object))
}

export function isUndefined(atom: Atom): boolean {
  return atom.kind === 'constant' && atom.value === undefined
}

export function isNullish(atom: Atom): boolean {
  return atom.kind === 'constant' && (atom.value === null || atom.value === undefined)
}

export function whenAny(value: Value, matches: (atom: Atom) => boolean): Expr {
  const matching = value.filter(({ atom }) => matches(atom))
  if (matching.length === value.length) return TRUE
  const rest = value.filter(({ atom }) => !matches(atom))
  const any = (alternatives: Value): Expr => anyOf(alternatives.map(({ when }) => when))
  return rest.length < matching.length ? not(any(rest)) : any(matching)
}

/** The value, given that it is one of the matching alternatives. */
export function only(value: Value, matches: (alternative: Alternative) => boolean): Value {
  const kept = value.filter(matches)
  return kept.length === 1 ? always((kept[0] as Alternative).atom) : kept
}

function mergeable(a: Atom, b: Atom): boolean {
  if (a.kind === 'scalar' && b.kind === 'scalar') {
    return a.expr.type === b.expr.type || (isNumeric(a.expr.type) && isNumeric(b.expr.type))
  }
  if (a.kind === 'constant' && b.kind === 'constant') return Object.is(a.value, b.value)
  if (a.kind === 'instance' && b.kind === 'instance') return a.row === b.row && a.prototype === b.prototype
  return a === b || (a.kind === b.kind && isGrown(a, b))
}

function isGrown(a: Atom, b: Atom): boolean {
  if (a.kind === 'fields' && b.kind === 'fields' && a.prototype !== b.prototype) return false
  return a.kind === 'set' || [a, b].some((atom) => 'isGrown' in atom && atom.isGrown)
}

/** Under which condition an object has a key. */
export function hasField({ fields, optional }: Fields, name: string): Expr {
  return fields.has(name) ? (optional?.get(name) ?? TRUE) : FALSE
}

/** One object with the keys of two, each under its condition. */
export function eitherObject(condition: Expr, a: Fields, b: Fields): Fields {
  const [fields, optional] = [new Map<string, Value>(), new Map<string, Expr>()]
  for (const name of new Set([...a.fields.keys(), ...b.fields.keys()])) {
    fields.set(name, choose(condition, a.fields.get(name) ?? UNDEFINED, b.fields.get(name) ?? UNDEFINED))
    const isThere = ifThenElse(condition, hasField(a, name), hasField(b, name))
    if (isThere !== TRUE) optional.set(name, isThere)
  }
  return { kind: 'fields', fields, optional, prototype: a.prototype, isGrown: true }
}

/** What two lists start with, and then the rest of each under its condition. */
function eitherList(condition: Expr, a: List, b: List): List {
  const differsAt = a.items.findIndex((item, i) => item !== b.items[i])
  const shared = differsAt < 0 ? a.items : a.items.slice(0, differsAt)
  const rest = ({ items }: List, holds: Expr): List['items'] =>
    items.slice(shared.length).map(({ when, value }) => ({ when: and(holds, when), value }))
  return { kind: 'list', items: [...shared, ...rest(a, condition), ...rest(b, not(condition))], isGrown: true }
}

function eitherOrigin(a: Origins | undefined, b: Origins | undefined): Origins | undefined {
  if (!a && !b) return undefined
  const cells = new Map(a?.cells)
  for (const [cell, seen] of b?.cells ?? []) cells.set(cell, Math.min(seen, cells.get(cell) ?? seen))
  return { cells, isSole: !!a?.isSole && !!b?.isSole && cells.size === 1 }
}

/** `condition ? then : otherwise`, with one alternative for each type. */
export function choose(condition: Expr, then: Value, otherwise: Value): Value {
  if (condition === TRUE) return then
  if (condition === FALSE || then.length === 0 || then === otherwise) return otherwise
  if (otherwise.length === 0) return then

  const unpaired = new Set(otherwise)
  const merged = then.map(({ when, atom }): Alternative => {
    const other = otherwise.find((candidate) => unpaired.has(candidate) && mergeable(atom, candidate.atom))
    if (other) unpaired.delete(other)
    const either = ifThenElse(condition, when, other?.when ?? FALSE)
    if (atom.kind === 'list' && other?.atom.kind === 'list' && atom !== other.atom)
      return { when: either, atom: eitherList(condition, atom, other.atom) }
    if (atom.kind === 'fields' && other?.atom.kind === 'fields' && atom !== other.atom)
      return { when: either, atom: eitherObject(condition, atom, other.atom) }
    if (atom.kind === 'set' && other?.atom.kind === 'set')
      return { when: either, atom: { kind: 'set', of: choose(condition, atom.of, other.atom.of) } }
    if (atom.kind !== 'scalar' || other?.atom.kind !== 'scalar') return { when: either, atom }
    return {
      when: either,
      atom: {
        kind: 'scalar',
        expr: ifThenElse(condition, atom.expr, other.atom.expr),
        origins: eitherOrigin(atom.origins, other.atom.origins),
      },
    }
  })
  for (const { when, atom } of unpaired) merged.push({ when: ifThenElse(condition, FALSE, when), atom })
  // Scalars go first, so that the SQL tests for the ordinary case.
  return only(merged, ({ when }) => when !== FALSE).toSorted(
    (a, b) => Number(b.atom.kind === 'scalar') - Number(a.atom.kind === 'scalar'),
  )
}

/** Applies a function without effects to each alternative. */
export function mapAtoms(value: Value, fn: (atom: Atom) => Value): Value {
  return value.reduceRight((rest, { when, atom }) => choose(when, fn(atom), rest), THROWN)
}

/** Like `mapAtoms`, where every result is an SQL value of one type. */
export function mapToExpr(value: Value, ifThrown: Expr, fn: (atom: Atom) => Expr): Expr {
  const last = value.at(-1)
  if (!last) return ifThrown
  return value.slice(0, -1).reduceRight((rest, { when, atom }) => ifThenElse(when, fn(atom), rest), fn(last.atom))
}

/** Of an opaque value, only a test for null is sure. */
export function checkKnown(atom: Atom): void {
  if (atom.kind === 'unread' && atom.isAnything) refuseReading(atom)
}

export function refuseReading({ what, fix, isAnything, stored }: Unread): never {
  return isAnything && !stored
    ? refuseUntyped(`${what}, so translations cannot read it`, fix)
    : unsupported(`reading ${what}`, fix)
}

const SCALAR_NAMES = {
  text: 'a string',
  integer: 'a number',
  number: 'a number',
  boolean: 'a boolean',
  timestamp: 'a date',
  json: 'a JSON value',
  opaque: 'an opaque value',
}

export function describe(atom: Atom): string {
  if (atom.kind === 'scalar') return SCALAR_NAMES[atom.expr.type]
  if (atom.kind === 'unread') return atom.what
  if (atom.kind === 'instance') return `an object of ${atom.row.entity.name}`
  if (atom.kind === 'constant' && isPrimitive(atom.value)) return String(atom.value)
  if (atom.kind === 'constant' && !Array.isArray(atom.value)) return `a constant ${typeof atom.value}`
  return {
    constant: 'an array',
    list: 'an array',
    fields: 'an object',
    closure: 'a function',
    set: 'a Set',
    collection: 'a relation or stored array',
    json: 'a JSON value',
  }[atom.kind]
}
