import { type Expr, type ExprType, FALSE, isNumeric, nullOf, operation, same, TRUE } from '../ir/expr.js'
import { allOf, and, anyOf, not, or } from '../ir/logic.js'
import { caseOf, ifThenElse, mapChoices } from '../ir/nulls.js'
import { aggregate, contains, exists, joinedText, termsOf } from '../ir/subqueries.js'
import { unsupported } from '../refusal.js'
import { add, arithmetic, negate, subtract } from '../values/arithmetic.js'
import { concat, EMPTY, epochOf, ZERO } from '../values/coercion.js'
import {
  type Atom,
  always,
  choose,
  constant,
  DATE_RANGE,
  isNullish,
  mapAtoms,
  nullable,
  type Pass,
  scalar,
  type Value,
} from '../values/value.js'
import { dateAt } from './dates.js'
import { minOrMax } from './numbers.js'
import { GIVE_ORDER } from './ordered-rows.js'

// What `reduce` or a loop makes of a value, row after row. One round is run on a stand-in for the value so far, and what
// it does to that tells the aggregate.

export interface Total {
  readonly standIn: Expr
  /** What the round is given. */
  readonly value: Value
}

export function refuseTotal(): never {
  return unsupported(
    'a reduce() or loop over a relation that is not a sum, a least or a greatest value',
    'Write it as reduce((sum, row) => sum + …, 0), or as Math.max(...) or Math.min(...) over map().',
  )
}

/** No caller's argument has a text for its position. */
export const readsStandIn = (): ((expr: Expr) => boolean) =>
  contains(({ op, data }) => op === 'argument' && typeof data === 'string')

/** `example` is a value that it can have. `name` tells it from the other totals around it. */
export function totalLike(example: Value, name: string): Total {
  if (example.some(({ atom }) => atom.kind !== 'scalar' && atom.kind !== 'constant')) refuseTotal()
  const type: ExprType = example.flatMap(({ atom }) => (atom.kind === 'scalar' ? atom.expr.type : []))[0] ?? 'number'
  if (type === 'timestamp') {
    const standIn = operation('argument', 'integer', [], { data: name, ...DATE_RANGE })
    return { standIn, value: dateAt(standIn) }
  }
  const standIn = operation('argument', isNumeric(type) ? 'number' : type, [], { data: name })
  return { standIn, value: scalar(standIn) }
}

/** Splits a number for each row into the aggregate of the finite ones, and NaN or an infinity where a row has one. */
export function aggregateParts(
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

type Reads = (expr: Expr) => boolean

/** Applies `fn` to what each branch gives, where the total has no say in the branch. */
function inBranches(step: Expr, reads: Reads, fn: (result: Expr) => Expr | undefined): Expr | undefined {
  const isResult = (i: number): boolean => i % 2 === 1 || i === step.args.length - 1
  if (step.op !== 'case' || step.size >= 1000 || step.args.some((arg, i) => !isResult(i) && reads(arg)))
    return undefined
  const args = step.args.map((arg, i) => (isResult(i) ? fn(arg) : arg))
  return args.every((arg) => arg !== undefined) ? caseOf(args) : undefined
}

/** What one round adds to a number. */
function termOf(step: Expr, total: Expr, reads: Reads): Expr | undefined {
  if (step === total) return ZERO
  const [a, b] = step.args as [Expr, Expr]
  const term = (expr: Expr): Expr | undefined => termOf(expr, total, reads)
  if (step.op === 'add' && reads(a) !== reads(b)) {
    const inner = term(reads(a) ? a : b)
    return inner && (reads(a) ? add(inner, b) : add(a, inner))
  }
  if (step.op !== 'subtract' || reads(b)) return inBranches(step, reads, term)
  const inner = term(a)
  return a === total ? negate(b) : inner && subtract(inner, b)
}

/** What one round appends to a text. */
function suffixOf(step: Expr, total: Expr, reads: Reads): Expr | undefined {
  if (step === total) return EMPTY
  const [start, ...rest] = step.args
  if (step.op !== 'concat' || !start) return inBranches(step, reads, (result) => suffixOf(result, total, reads))
  const inner = rest.some(reads) ? undefined : suffixOf(start, total, reads)
  return inner && concat(inner, ...rest)
}

/** The number that one round puts in the total's place if it is greater, or less. NULL where it offers none. */
function rivalOf(step: Expr, total: Expr, reads: Reads, fn: typeof Math.min): Expr | undefined {
  if (step === total) return nullOf('number')
  const { op, args } = step
  if (op === (fn === Math.max ? 'greatest' : 'least')) {
    const others = args.filter((arg) => arg !== total)
    const [only] = minOrMax(fn, others.map(scalar))
    return others.length < args.length && !others.some(reads) && only?.atom.kind === 'scalar'
      ? only.atom.expr
      : undefined
  }
  const [condition, then, otherwise] = args as [Expr, Expr, Expr]
  if (op !== 'case' || args.length < 3) return undefined
  const rest = args.length === 3 ? otherwise : caseOf(args.slice(2))
  if (!reads(condition)) {
    const [a, b] = [then, rest].map((result) => rivalOf(result, total, reads, fn))
    return a && b && ifThenElse(condition, a, b)
  }
  const [takes, rival] = rest === total ? [condition, then] : then === total ? [not(condition), rest] : []
  if (!takes || !rival || reads(rival)) return undefined
  const [test, ...more] = termsOf(takes).filter(reads)
  const [left, right] = test?.args ?? []
  const wins = (fn === Math.max) === (right === total) ? ['>', '>='] : ['<', '<=']
  const isContest = test && more.length === 0 && wins.includes(test.op) && [left, right].includes(total)
  if (!isContest || !same((right === total ? left : right) as Expr, rival)) return undefined
  return ifThenElse(allOf(termsOf(takes).filter((term) => term !== test)), rival, nullOf(rival.type))
}

const isNumber = (atom: Atom): boolean =>
  atom.kind === 'scalar' ? isNumeric(atom.expr.type) : atom.kind === 'constant' && typeof atom.value === 'number'

export interface Round {
  readonly pass: Pass
  readonly total: Total
  /** What one round makes of the total. */
  readonly step: Value
  /** Whether an expression reads this or another total of the same loop. */
  readonly reads: Reads
}

export function sumOf(initial: Value, { pass, total, step, reads }: Round): Value | undefined {
  const isSummable = initial.every(({ atom }) => isNumber(atom) || isNullish(atom))
  if (!isSummable || !step.every(({ when, atom }) => isNumber(atom) && !reads(when))) return undefined
  const termIn = (number: Expr): Expr | undefined => termOf(number, total.standIn, reads)
  if (step.some(({ atom }) => atom.kind === 'scalar' && !termIn(atom.expr))) return undefined
  const sum = (filter: Expr, number: Expr): Value =>
    scalar(filter === FALSE ? ZERO : aggregate('sum', pass.row, filter, termIn(number) as Expr))
  const result = aggregateParts(pass, step, sum, 0).reduce((a, b) => arithmetic('+', a, b), initial)
  // Without rows, null and undefined are never converted.
  return initial.every(({ atom }) => isNumber(atom)) ? result : choose(exists(pass.row, pass.filter), result, initial)
}

/** `isFirst` checks that a round takes this value where the total is still missing. */
export function extremeOf(
  initial: Value,
  { pass, total, step, reads }: Round,
  isFirst: (rival: Value) => boolean,
): Value | undefined {
  const [only] = step
  if (step.length > 1 || only?.atom.kind !== 'scalar') return undefined
  const isDate = only.atom.expr.type === 'timestamp'
  const number = isDate ? mapChoices(only.atom.expr, 'integer', epochOf) : only.atom.expr
  const fn = number && [Math.max, Math.min].find((each) => rivalOf(number, total.standIn, reads, each))
  if (!number || !fn || !isNumeric(number.type)) return undefined
  const rival = rivalOf(number, total.standIn, reads, fn) as Expr
  const asResult = (value: Value): Value =>
    mapAtoms(value, (atom) => (isDate && atom.kind === 'scalar' ? dateAt(atom.expr) : always(atom)))
  const best = aggregate(fn === Math.max ? 'max' : 'min', pass.row, pass.filter, rival)
  if (initial.every(({ atom }) => isNullish(atom)))
    return isFirst(asResult(nullable(rival, initial))) ? asResult(nullable(best, initial)) : undefined
  const fits = initial.every(({ atom }) =>
    isDate ? atom.kind === 'scalar' && atom.expr.type === 'timestamp' : isNumber(atom),
  )
  return fits ? asResult(minOrMax(fn, [initial, nullable(best, constant(fn()))])) : undefined
}

/** A text that grows, or a flag that is only ever set, or only ever cleared. */
export function textOrFlagOf(initial: Value, { pass, total, step, reads }: Round): Value | undefined {
  const [start, after] = [initial, step].map(([only, other]) =>
    !other && only?.atom.kind === 'scalar' ? only.atom.expr : undefined,
  )
  const { standIn } = total
  if (!start || after?.type !== start.type || start.type !== standIn.type) return undefined
  const { row, filter, order } = pass
  if (after.type === 'text') {
    const suffix = suffixOf(after, standIn, reads)
    if (suffix && !order) unsupported('joining the texts of a relation, whose rows have no order,', GIVE_ORDER)
    return suffix && scalar(concat(start, joinedText(row, filter, suffix, order ?? [])))
  }
  if (after.type !== 'boolean') return undefined
  const others = after.op === 'and' || after.op === 'or' ? after.args.filter((term) => term !== standIn) : []
  if (after === TRUE || after === FALSE) return scalar(ifThenElse(exists(row, filter), after, start))
  if (others.length !== after.args.length - 1 || others.some(reads)) return undefined
  return after.op === 'or'
    ? scalar(or(start, exists(row, and(filter, anyOf(others)))))
    : scalar(and(start, not(exists(row, and(filter, not(allOf(others)))))))
}

/** The value after all rounds. */
export function totalOf(initial: Value, round: Round, isFirst: (rival: Value) => boolean): Value {
  return sumOf(initial, round) ?? extremeOf(initial, round, isFirst) ?? textOrFlagOf(initial, round) ?? refuseTotal()
}

/** Whether two values without objects in them are the same for every row. */
export function areSame(a: Value, b: Value): boolean {
  const isSame = (x: Atom, y: Atom): boolean => {
    if (x.kind === 'constant' && y.kind === 'constant') return Object.is(x.value, y.value)
    if (x.kind !== 'scalar' || y.kind !== 'scalar') return false
    const [first, second] = [x.expr, y.expr].map((expr) => (expr.type === 'timestamp' ? epochOf(expr) : expr))
    return same(first as Expr, second as Expr)
  }
  return (
    a.length === b.length &&
    a.every((each) => b.some(({ when, atom }) => same(when, each.when) && isSame(atom, each.atom)))
  )
}
