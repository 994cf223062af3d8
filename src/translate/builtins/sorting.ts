import { type Expr, FALSE, literal, operation } from '../ir/expr.js'
import { and, not } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import { exists } from '../ir/subqueries.js'
import type { Machine, Outcome } from '../machine.js'
import { unsupported } from '../refusal.js'
import { atomToText, EMPTY, toNumber, ZERO } from '../values/coercion.js'
import {
  always,
  type Collection,
  isUndefined,
  known,
  type List,
  listOf,
  mapToExpr,
  type Pass,
  type Value,
  whenAny,
} from '../values/value.js'
import { collectionOf } from './combining.js'
import { orderingOf } from './comparators.js'
import { orderOf } from './ordered-rows.js'
import { isSameRow } from './sets.js'

/** Two passes over one collection, and a way to run a callback on an element of each. */
export function pairsIn(
  rows: Collection,
  machine: Machine,
): { a: Pass; b: Pass; call: (fn: Value, x: Pass, y: Pass) => Outcome } {
  const a = rows.open()
  const { depth = 1 } = a
  const b = machine.beside(depth, rows.open)
  const both = { filter: and(a.filter, b.filter), depth: 2 * depth }
  const call = (fn: Value, x: Pass, y: Pass): Outcome =>
    machine.forEachRow(both, () => machine.call(fn, [machine.narrow(x.element), machine.narrow(y.element)]))
  return { a, b, call }
}

/** The comparator is called only where there are two elements. One that fails it fails beside itself too, which is quickly ruled out. */
export function throwsForAPair({ a, b, call }: ReturnType<typeof pairsIn>, fn: Value): Expr {
  const { throws } = call(fn, a, b)
  if (throws === FALSE) return FALSE
  const withOther = exists(b.row, and(b.filter, not(isSameRow(a, b)), throws))
  return exists(a.row, and(a.filter, call(fn, a, a).throws, withOther))
}

function signOf({ value }: Outcome): Expr {
  return mapToExpr(toNumber(value), ZERO, (atom) =>
    atom.kind === 'scalar' ? atom.expr : literal(Math.sign(Number(known(always(atom))?.value)) || 0),
  )
}

function keysOf(rows: Collection, comparator: Value, machine: Machine): { pass: Pass; keys: readonly Expr[] } {
  const pairs = pairsIn(rows, machine)
  const { a, b, call } = pairs
  const isLast = whenAny(a.element, isUndefined)
  if (comparator.every(({ atom }) => isUndefined(atom))) {
    const text = mapToExpr(a.element, EMPTY, atomToText)
    const last = isLast === FALSE ? [] : [ifThenElse(isLast, literal(1), ZERO)]
    return { pass: a, keys: [...last, operation('byCodeUnit', 'text', [text])] }
  }
  if (isLast !== FALSE) unsupported('sorting an array that may hold undefined', 'Filter those elements out first.')
  const ordering = orderingOf(signOf(call(comparator, a, b)), signOf(call(comparator, b, a)), a, b)
  if (ordering?.tie !== 0)
    unsupported(
      'a comparator that does not order by keys',
      'Compare the same value of both elements, and return 0 for a tie: (a, b) => a.x - b.x || b.y - a.y. Give a value that may be missing a fallback, with `??`.',
    )
  return { pass: a, keys: ordering.keys }
}

/** The sort is stable, so the earlier order breaks ties. */
export function sortedRows(rows: Collection, comparator: Value, machine: Machine): Value {
  const open = (): Pass => {
    const { pass, keys } = keysOf(rows, comparator, machine)
    // SQL would take a constant for the position of a column.
    return { ...pass, order: [...keys.filter(({ op }) => op !== 'literal'), ...orderOf(pass)], index: undefined }
  }
  open()
  if (!comparator.every(({ atom }) => isUndefined(atom)))
    machine.raise(throwsForAPair(pairsIn(rows, machine), comparator))
  return always({ kind: 'collection', open })
}

export function sortedList(list: List, comparator: Value, machine: Machine): Value {
  const values = list.items.map(({ value }) => value)
  if (values.length < 2) return always(list)
  const isConstant = list.items.every(({ when, value }) => when.data === true && known(value))
  if (!isConstant) return sortedRows(collectionOf(list.items, machine), comparator, machine)
  const compare = (a: Value, b: Value): number =>
    Number((known(machine.call(comparator, [a, b])) ?? unsupported('sorting constants by a column')).value)
  return comparator.every(({ atom }) => isUndefined(atom))
    ? unsupported('sort() of constants')
    : listOf(values.toSorted(compare))
}
