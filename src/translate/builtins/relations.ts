import type { Pattern } from 'acorn'
import type { AnyFunction, Relation } from '../../model/model.js'
import { linkOf } from '../../model/relation.js'
import { column, type Expr, FALSE, isNumeric, operation, type Row } from '../ir/expr.js'
import { allOf, and, not } from '../ir/logic.js'
import { caseOf, present } from '../ir/nulls.js'
import { aggregate, contains, count, exists } from '../ir/subqueries.js'
import { type Machine, type Methods, methods } from '../machine.js'
import { unsupported } from '../refusal.js'
import { isNative, parseFunction } from '../syntax/source.js'
import { add, arithmetic, negate, subtract } from '../values/arithmetic.js'
import { toNumber, truthy, ZERO } from '../values/coercion.js'
import { instanceOf } from '../values/instances.js'
import { sameValueZero } from '../values/operators.js'
import {
  type Atom,
  always,
  type Collection,
  choose,
  constant,
  isNullish,
  NULL,
  nullable,
  scalar,
  UNDEFINED,
  type Value,
} from '../values/value.js'
import { minOrMax } from './numbers.js'

type Pass = ReturnType<Collection['open']>

/** Stands in for the index that a built-in function is given. No operation accepts it. */
const POSITION = Symbol('position')

export function readRelation(owner: Row, relation: Relation, machine: Machine): Value {
  const { target, pairs } = linkOf(owner.entity, relation, machine.findEntities)
  if (owner === machine.root) {
    machine.reads.relations.add(relation.name)
    for (const { own } of pairs) machine.reads.columns.add(own)
  }
  const on = (row: Row): Expr =>
    allOf(pairs.map(({ own, other }) => operation('links', 'boolean', [column(row, other), column(owner, own)])))
  const path = `${owner.id}.${relation.name}`

  if (relation.kind === 'one') {
    const row = machine.row(path, (id) => ({ id, entity: target, hop: { from: owner, on } }))
    return machine.narrow(choose(present(row), instanceOf(row, machine), NULL))
  }
  const open = (): Pass => {
    // A pass inside another over the same relation needs a row of its own.
    const row = machine.row(`${path}.${machine.nesting}`, (id) => ({ id, entity: target }))
    return { row, filter: on(row), element: instanceOf(row, machine) }
  }
  return always({ kind: 'collection', open })
}

/** Rows have no order, so a callback that throws for any of them counts as thrown. */
function visit(pass: Pass, machine: Machine, fn: (element: Value) => Value): { value: Value; throws: Expr } {
  const { value, throws } = machine.forEachRow(pass.filter, () => fn(machine.narrow(pass.element)))
  return { value, throws: exists(pass.row, and(pass.filter, throws)) }
}

function parametersOf(callback: Atom): readonly Pattern[] {
  if (callback.kind === 'closure') return callback.node.params
  const fn = callback.kind === 'constant' && typeof callback.value === 'function' && (callback.value as AnyFunction)
  return fn && !isNative(fn) ? parseFunction(fn).node.params : []
}

function caller(callback: Value, machine: Machine, before: readonly Value[] = []): (element: Value) => Value {
  const readsPosition = callback.some(({ atom }) => {
    const params = parametersOf(atom)
    return params.length > before.length + 1 || params.at(-1)?.type === 'RestElement'
  })
  if (readsPosition) unsupported('the position of a related row, since rows have no order,')
  return (element) => machine.call(callback, [...before, element, constant(POSITION), constant(POSITION)])
}

function anyRow(collection: Collection, machine: Machine, test: (element: Value) => Value): Expr {
  const pass = collection.open()
  const { value, throws } = visit(pass, machine, test)
  machine.raise(throws)
  return exists(pass.row, and(pass.filter, truthy(value)))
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
    return scalar(not(anyRow(rows, machine, (element) => scalar(not(truthy(call(element)))))))
  },
  includes(rows, [wanted = UNDEFINED, from], machine) {
    if (from) unsupported('includes() with a start position')
    return scalar(anyRow(rows, machine, (element) => scalar(sameValueZero(element, wanted))))
  },
  filter: (rows, [callback = UNDEFINED], machine) =>
    stage(rows, callback, machine, (pass, result) => ({ ...pass, filter: and(pass.filter, truthy(result)) })),
  map: (rows, [callback = UNDEFINED], machine) =>
    stage(rows, callback, machine, (pass, element) => ({ ...pass, element })),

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
