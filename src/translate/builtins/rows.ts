import type { Pattern } from 'acorn'
import type { AnyFunction } from '../../model/model.js'
import { type Expr, FALSE, isNumeric, literal, operation } from '../ir/expr.js'
import { jsonLength } from '../ir/json.js'
import { and, not, or } from '../ir/logic.js'
import { caseOf, coalesce } from '../ir/nulls.js'
import { aggregate, contains, count, exists, first } from '../ir/subqueries.js'
import { type Machine, type Methods, methods, type Outcome } from '../machine.js'
import { unsupported } from '../refusal.js'
import { isNative, parseFunction } from '../syntax/source.js'
import { add, arithmetic, negate, subtract } from '../values/arithmetic.js'
import { toNumber, toPosition, truthy, ZERO } from '../values/coercion.js'
import { sameValueZero, strictlyEqual } from '../values/operators.js'
import {
  type Atom,
  always,
  type Collection,
  choose,
  constant,
  isNullish,
  nullable,
  type Pass,
  POSITION,
  scalar,
  UNDEFINED,
  type Value,
} from '../values/value.js'
import { minOrMax } from './numbers.js'
import { GIVE_ORDER, joinRows, ordered, pick, reversed, rowAt, sliceRows } from './ordered-rows.js'

// The methods of a relation or a stored array, as subqueries over its rows.

type Step = (element: Value, pass: Pass) => Value

/** What a callback gives for a row, and under which condition it throws for that row. */
function step(pass: Pass, machine: Machine, fn: Step): Outcome {
  return machine.forEachRow(pass.filter, () => fn(machine.narrow(pass.element), pass))
}

/** The same, with the condition that it throws for any row. */
function visit(pass: Pass, machine: Machine, fn: Step): Outcome {
  const { value, throws } = step(pass, machine, fn)
  return { value, throws: exists(pass.row, and(pass.filter, throws)) }
}

function parametersOf(callback: Atom): readonly Pattern[] {
  if (callback.kind === 'closure') return callback.node.params
  const fn = callback.kind === 'constant' && typeof callback.value === 'function' && (callback.value as AnyFunction)
  return fn && !isNative(fn) ? parseFunction(fn).node.params : []
}

function caller(callback: Value, machine: Machine, before: readonly Value[] = []): Step {
  const readsPosition = callback.some(({ atom }) => {
    const params = parametersOf(atom)
    return params.length > before.length + 1 || params.at(-1)?.type === 'RestElement'
  })
  return (element, { index, order }) => {
    if (readsPosition && !index)
      unsupported(
        order
          ? 'a position in a relation or a filtered array'
          : 'the position of a related row, since rows have no order,',
      )
    return machine.call(callback, [...before, element, index ? scalar(index) : constant(POSITION), constant(POSITION)])
  }
}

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

/** Splits a number for each row into the aggregate of the finite ones, and NaN or an infinity where a row has one. */
function aggregateParts(
  pass: Pass,
  numbers: Value,
  ofFinite: (filter: Expr, n: Expr) => Value,
  neutral: number,
): Value[] {
  return numbers.map(({ when, atom }) => {
    const filter = and(pass.filter, when)
    return atom.kind === 'scalar'
      ? ofFinite(filter, atom.expr)
      : choose(exists(pass.row, filter), always(atom), constant(neutral))
  })
}

const NOT_A_SUM = [
  'a reduce() over a relation that is not a sum',
  'Write it as reduce((sum, row) => sum + …, 0). For the largest or smallest, use Math.max(...) or Math.min(...) over map().',
] as const

/** What one step adds to the running total. */
function termOf(step: Expr, total: Expr, readsTotal: (expr: Expr) => boolean): Expr {
  if (step === total) return ZERO
  const [a, b] = step.args as [Expr, Expr]
  const term = (expr: Expr): Expr => termOf(expr, total, readsTotal)
  if (step.op === 'add' && readsTotal(a) !== readsTotal(b)) return readsTotal(a) ? add(term(a), b) : add(a, term(b))
  if (step.op === 'subtract' && !readsTotal(b)) return a === total ? negate(b) : subtract(term(a), b)
  const isResult = (i: number): boolean => i % 2 === 1 || i === step.args.length - 1
  if (step.op === 'case' && step.size < 1000 && step.args.every((arg, i) => isResult(i) || !readsTotal(arg))) {
    return caseOf(step.args.map((arg, i) => (isResult(i) ? term(arg) : arg)))
  }
  return unsupported(...NOT_A_SUM)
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
  slice: (rows, [start, end]) => sliceRows(rows, start, end),
  findLast: (rows, [callback = UNDEFINED], machine) =>
    pick(search(reversed(ordered(rows, 'findLast()')), machine, caller(callback, machine)), machine),
  at: (rows, [index], machine) => rowAt(rows, toPosition(index), machine, true),
  join: (rows, [separator = UNDEFINED]) => scalar(joinRows(ordered(rows, 'join()'), separator)),

  reduce(rows, [callback = UNDEFINED, initial], machine) {
    const isNumber = ({ atom }: Value[number]): boolean =>
      atom.kind === 'scalar' ? isNumeric(atom.expr.type) : atom.kind === 'constant' && typeof atom.value === 'number'
    if (!initial) return unsupported('reduce() without an initial value', 'Add one.')
    if (!initial.every((start) => isNumber(start) || isNullish(start.atom))) return unsupported(...NOT_A_SUM)

    const pass = rows.open()
    const total = operation('argument', 'number', [], { data: `total${machine.nesting}` })
    const readsTotal = contains((expr) => expr === total)
    const { value, throws } = visit(pass, machine, caller(callback, machine, [scalar(total)]))
    if (readsTotal(throws) || !value.every((step) => isNumber(step) && !readsTotal(step.when)))
      unsupported(...NOT_A_SUM)
    machine.raise(throws)

    const sum = (filter: Expr, step: Expr): Value =>
      scalar(filter === FALSE ? ZERO : aggregate('sum', pass.row, filter, termOf(step, total, readsTotal)))
    const result = aggregateParts(pass, value, sum, 0).reduce((a, b) => arithmetic('+', a, b), initial)
    // Without rows, null and undefined are never converted.
    return initial.every(isNumber) ? result : choose(exists(pass.row, pass.filter), result, initial)
  },
})
