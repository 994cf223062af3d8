import { type Expr, FALSE, isLiteral, literal, nullOf, operation, type Row, TRUE } from '../ir/expr.js'
import { jsonLength } from '../ir/json.js'
import { allOf, and, compare } from '../ir/logic.js'
import { hasValue, ifThenElse, present } from '../ir/nulls.js'
import { among, count, first, identityOf, innermostRowIn, joinedText } from '../ir/subqueries.js'
import type { Machine } from '../machine.js'
import { unsupported } from '../refusal.js'
import { add, subtract } from '../values/arithmetic.js'
import { atomToText, concat, EMPTY, extreme, MAX_POSITION, toPosition, toTextOr, ZERO } from '../values/coercion.js'
import { instanceOf } from '../values/instances.js'
import { elementAt, jsonAt } from '../values/json.js'
import {
  always,
  type Collection,
  choose,
  describe,
  isNullish,
  isUndefined,
  mapToExpr,
  nullable,
  type Pass,
  UNDEFINED,
  type Value,
} from '../values/value.js'
import { dropCharacters } from './text.js'

// What needs an order: positions, `find` and `join`.

export const GIVE_ORDER = "Give the relation an `orderBy`, such as orderBy: 'id'."

export function ordered(collection: Collection, what: string): Pass {
  const pass = collection.open()
  return pass.order ? pass : unsupported(`${what} of a relation, whose rows have no order,`, GIVE_ORDER)
}

/** The order in which a result lists the rows. */
export function orderOf({ order, fallbackOrder }: Pass): readonly Expr[] {
  return order ?? fallbackOrder?.() ?? []
}

export function reversed(pass: Pass): Pass {
  const flip = (key: Expr): Expr =>
    key.op === 'descending' ? (key.args[0] as Expr) : operation('descending', key.type, [key])
  return { ...pass, order: pass.order?.map(flip), fallbackOrder: () => orderOf(pass).map(flip), index: undefined }
}

/** A row whose key a subquery gives is like the far end of a `one` relation. */
function rowWith(keys: readonly Expr[], { entity }: Row, machine: Machine): Row {
  const from = innermostRowIn(keys[0] as Expr) ?? machine.root
  return machine.newRow((id) => ({ id, entity, hop: { from, on: hasKeys(keys) } }))
}

/** A row keeps this, so it is made where it cannot hold on to the machine. */
function hasKeys(keys: readonly Expr[]): (row: Row) => Expr {
  return (row) => allOf(identityOf(row).map((key, i) => operation('links', 'boolean', [key, keys[i] as Expr])))
}

/** The element that comes first, after skipping `offset`, or undefined. */
export function pick({ row, filter, element, order = [], isOfRows }: Pass, machine: Machine, offset = 0): Value {
  if (filter === FALSE) return UNDEFINED
  const take = (when: Expr, value: Expr): Expr =>
    first(row, filter, ifThenElse(when, value, nullOf(value.type)), order, offset)
  const takeRow = (when: Expr, own: Row): Row =>
    rowWith(
      identityOf(own).map((key) => take(when, operation('stored', key.type, [key]))),
      own,
      machine,
    )
  const [{ atom: object } = { atom: undefined }] = element
  if (isOfRows && object?.kind === 'instance') {
    const picked = takeRow(TRUE, object.row)
    return choose(present(picked), instanceOf(picked, machine), UNDEFINED)
  }
  const takeAll = (value: Value, around: Expr): Value =>
    value.reduceRight((rest, { when: own, atom }) => {
      const when = and(around, own)
      const isTaken = (): Expr => hasValue(take(when, TRUE))
      if (isUndefined(atom)) return rest
      if (atom.kind === 'scalar') return nullable(take(when, atom.expr), rest)
      if (atom.kind === 'constant') return choose(isTaken(), always(atom), rest)
      if (atom.kind === 'instance') {
        const picked = takeRow(when, atom.row)
        return choose(present(picked), always({ ...atom, row: picked }), rest)
      }
      if (atom.kind === 'fields' && !atom.optional?.size) {
        const fields = new Map([...atom.fields].map(([name, field]) => [name, takeAll(field, when)]))
        return choose(isTaken(), always({ ...atom, fields }), rest)
      }
      const json = atom.kind === 'json' ? atom : atom.kind === 'collection' ? atom.array : undefined
      if (!json)
        return unsupported(
          `picking ${describe(atom)} out of an array`,
          'Pick the element first, and build on it afterwards.',
        )
      return jsonAt({ ...json, document: take(when, json.document) }, machine, rest)
    }, UNDEFINED)
  return machine.narrow(takeAll(element, TRUE))
}

/** `rows[position]`, or `rows.at(position)` if a negative one counts from the end. */
export function rowAt(collection: Collection, position: Expr, machine: Machine, fromEnd: boolean): Value {
  if (isLiteral(position)) {
    const n = Number(position.data)
    if (!Number.isInteger(n) || (n < 0 && !fromEnd) || Math.abs(n) >= MAX_POSITION) return UNDEFINED
    if (n >= 0 && collection.array) return elementAt(collection.array, n, machine)
    const pass = ordered(collection, `\`${n}\``)
    return n < 0 ? pick(reversed(pass), machine, -n - 1) : pick(pass, machine, n)
  }
  const pass = ordered(collection, 'a position')
  if (!pass.index) return unsupported('a position that is not constant, in a relation or a filtered array,')
  const length = collection.array ? jsonLength(collection.array) : count(pass.row, pass.filter)
  const wanted = fromEnd ? ifThenElse(compare('<', position, ZERO), add(length, position), position) : position
  return pick({ ...pass, filter: and(pass.filter, compare('=', pass.index, wanted)) }, machine)
}

export function sliceRows(collection: Collection, start: Value | undefined, end: Value | undefined): Value {
  const open = (): Pass => {
    const pass = ordered(collection, 'slice()')
    const { index } = pass
    if (!index) return { ...pass, filter: and(pass.filter, isInSlice(pass, start, end)) }
    const length = collection.array ? jsonLength(collection.array) : count(pass.row, pass.filter)
    const [from, to] = [toPosition(start), toPosition(end, literal(MAX_POSITION))].map((position) =>
      ifThenElse(compare('<', position, ZERO), extreme('greatest', add(length, position), ZERO), position),
    ) as [Expr, Expr]
    const isBeforeEnd = to.min >= MAX_POSITION ? TRUE : compare('<', index, to)
    return { ...pass, filter: and(pass.filter, compare('>=', index, from), isBeforeEnd), index: subtract(index, from) }
  }
  open()
  return always({ kind: 'collection', open })
}

/** A negative bound counts from the end, which is the start of the opposite order. */
function isInSlice(pass: Pass, start: Value | undefined, end: Value | undefined): Expr {
  const [from, to] = [toPosition(start), toPosition(end, literal(MAX_POSITION))].map((bound) =>
    isLiteral(bound) ? Number(bound.data) : unsupported('slicing a relation at a position that is not constant'),
  ) as [number, number]
  const between = (rows: Pass, low: number, high: number): Expr =>
    low === 0 && high === MAX_POSITION ? TRUE : among(rows.row, rows.filter, orderOf(rows), low, high)
  return and(
    between(pass, Math.max(from, 0), to < 0 ? MAX_POSITION : to),
    between(reversed(pass), Math.max(-to, 0), from < 0 ? -from : MAX_POSITION),
  )
}

export function joinRows({ row, filter, element, order = [] }: Pass, separator: Value): Expr {
  const glue = toTextOr(separator, ',')
  const text = mapToExpr(element, EMPTY, (atom) => (isNullish(atom) ? EMPTY : atomToText(atom)))
  // Every element brings its separator, and the first one is cut off.
  const all = joinedText(row, filter, concat(glue, text), order)
  if (isLiteral(glue)) return dropCharacters(all, [...String(glue.data)].length)
  return operation('characters', 'text', [all, operation('characterCount', 'integer', [glue])], { narrow: all.narrow })
}
