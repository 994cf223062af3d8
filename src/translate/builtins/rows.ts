import { type Expr, FALSE, literal, TRUE } from '../ir/expr.js'
import { jsonLength } from '../ir/json.js'
import { and, not, or } from '../ir/logic.js'
import { coalesce } from '../ir/nulls.js'
import { aggregate, count, exists, first } from '../ir/subqueries.js'
import { type Machine, type Methods, methods } from '../machine.js'
import { unsupported } from '../refusal.js'
import { toNumber, toPosition, truthy } from '../values/coercion.js'
import { sameValueZero, strictlyEqual } from '../values/operators.js'
import {
  always,
  type Collection,
  choose,
  constant,
  nullable,
  type Pass,
  scalar,
  UNDEFINED,
  type Value,
} from '../values/value.js'
import { caller, type Step, step, visit } from './callbacks.js'
import { arrayOfParts, flattened, partsOrItself } from './combining.js'
import { loopOver } from './loops.js'
import { minOrMax } from './numbers.js'
import { GIVE_ORDER, joinRows, ordered, pick, reversed, rowAt, sliceRows } from './ordered-rows.js'
import { reduceRows } from './reducing.js'
import { sortedRows } from './sorting.js'
import { aggregateParts } from './totals.js'

// The methods of a relation or a stored array, as subqueries over its rows.

/** The rows that pass a test. A search stops at the first, so in an ordered pass a later row that would throw does not. */
function search(pass: Pass, machine: Machine, test: Step): Pass {
  const { row, filter, order } = pass
  const { value, throws } = step(pass, machine, test)
  const passes = truthy(value)
  if (throws !== FALSE)
    machine.raise(
      order
        ? coalesce(first(row, and(filter, or(throws, passes)), throws, order), FALSE)
        : exists(row, and(filter, throws)),
    )
  return { ...pass, filter: and(filter, passes), index: undefined }
}

function anyRow(collection: Collection, machine: Machine, test: Step): Expr {
  const { row, filter } = search(collection.open(), machine, test)
  return exists(row, filter)
}

function indexWhere(collection: Collection, machine: Machine, test: Step): Value {
  const pass = ordered(collection, 'a position')
  const { index = unsupported('the position of a row in a relation or a filtered array') } = pass
  const { row, filter, order = [] } = search(pass, machine, test)
  return scalar(coalesce(first(row, filter, index, order), literal(-1)))
}

function stage(
  collection: Collection,
  callback: Value,
  machine: Machine,
  apply: (pass: Pass, result: Value) => Pass,
): Value {
  const call = caller(callback, machine)
  machine.raise(visit(collection.open(), machine, call).throws)
  const open = (): Pass => {
    const pass = collection.open()
    return apply(pass, visit(pass, machine, call).value)
  }
  return always({ kind: 'collection', open })
}

export function countRows(collection: Collection): Expr {
  if (collection.array) return jsonLength(collection.array)
  const { row, filter } = collection.open()
  return count(row, filter)
}

/** `Math.min(...rows)` and `Math.max(...rows)` */
export function extremeOfRows(fn: typeof Math.min, collection: Collection, machine: Machine): Value {
  const pass = collection.open()
  const ofFinite = (filter: Expr, n: Expr): Value =>
    nullable(aggregate(fn === Math.min ? 'min' : 'max', pass.row, filter, n), constant(fn()))
  return minOrMax(fn, aggregateParts(pass, visit(pass, machine, toNumber).value, ofFinite, fn()))
}

export const COLLECTION_METHODS: Methods<Collection> = methods<Collection>({
  some: (rows, [callback = UNDEFINED], machine) => scalar(anyRow(rows, machine, caller(callback, machine))),
  every(rows, [callback = UNDEFINED], machine) {
    const call = caller(callback, machine)
    return scalar(not(anyRow(rows, machine, (element, pass) => scalar(not(truthy(call(element, pass)))))))
  },
  includes(rows, [wanted = UNDEFINED, from], machine) {
    if (from) unsupported('includes() with a start position')
    return scalar(anyRow(rows, machine, (element) => scalar(sameValueZero(element, wanted))))
  },
  filter: (rows, [callback = UNDEFINED], machine) =>
    stage(rows, callback, machine, (pass, result) => ({
      ...pass,
      filter: and(pass.filter, truthy(result)),
      index: undefined,
    })),
  map: (rows, [callback = UNDEFINED], machine) =>
    stage(rows, callback, machine, (pass, element) => ({ ...pass, element, isOfRows: false })),
  find(rows, [callback = UNDEFINED], machine) {
    const call = caller(callback, machine)
    const { order, isOfRows } = rows.open()
    if (order || !isOfRows) return pick(search(ordered(rows, 'find()'), machine, call), machine)
    const found = always({
      kind: 'unread',
      what: 'what find() gives in a relation, whose rows have no order,',
      fix: GIVE_ORDER,
    })
    return choose(anyRow(rows, machine, call), found, UNDEFINED)
  },
  findIndex: (rows, [callback = UNDEFINED], machine) => indexWhere(rows, machine, caller(callback, machine)),
  indexOf(rows, [wanted = UNDEFINED, from], machine) {
    if (from) unsupported('indexOf() with a start position')
    return indexWhere(rows, machine, (element) => scalar(strictlyEqual(element, wanted)))
  },
  slice: (rows, args) => (args.length === 0 ? always(rows) : sliceRows(rows, args[0], args[1])),
  findLast: (rows, [callback = UNDEFINED], machine) =>
    pick(search(reversed(ordered(rows, 'findLast()')), machine, caller(callback, machine)), machine),
  at: (rows, [index], machine) => rowAt(rows, toPosition(index), machine, true),
  join: (rows, [separator = UNDEFINED]) => scalar(joinRows(ordered(rows, 'join()'), separator)),
  reduce: (rows, [callback = UNDEFINED, initial], machine) => reduceRows(rows, callback, initial, machine),
  forEach(rows, [callback = UNDEFINED], machine) {
    loopOver(rows, caller(callback, machine), machine)
    return UNDEFINED
  },
  toSorted: (rows, [comparator = UNDEFINED], machine) => sortedRows(rows, comparator, machine),
  toReversed: (rows) => always({ kind: 'collection', open: () => reversed(rows.open()) }),
  concat: (rows, others, machine) =>
    arrayOfParts([{ when: TRUE, rows }, ...others.flatMap((other) => partsOrItself(other, machine))], machine),
  flatMap: (rows, [callback = UNDEFINED], machine) =>
    stage(rows, callback, machine, (pass, array) => flattened(pass, array, machine)),
  flat(rows, [depth], machine) {
    if (depth) unsupported('flat() with a depth', 'Call flat() once for each level.')
    const open = (): Pass => {
      const pass = rows.open()
      return flattened(pass, pass.element, machine)
    }
    return always({ kind: 'collection', open })
  },
})
