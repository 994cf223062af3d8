import { type Expr, literal, TRUE } from '../ir/expr.js'
import { not } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import { contains, exists } from '../ir/subqueries.js'
import type { Machine, Outcome } from '../machine.js'
import { Refused } from '../refusal.js'
import { arithmetic } from '../values/arithmetic.js'
import {
  type Atom,
  type Collection,
  constant,
  isNullish,
  type Pass,
  UNDEFINED,
  type Value,
  whenAny,
} from '../values/value.js'
import { caller, visit } from './callbacks.js'
import { orderingOf } from './comparators.js'
import { orderOf, pick, reversed } from './ordered-rows.js'
import { pairsIn, throwsForAPair } from './sorting.js'
import { areSame, extremeOf, refuseTotal, sumOf, totalLike, totalOf } from './totals.js'

const isObject = ({ kind }: Atom): boolean => kind === 'instance' || kind === 'fields' || kind === 'json'

/** `rows.reduce(callback, initial)` */
export function reduceRows(rows: Collection, callback: Value, initial: Value | undefined, machine: Machine): Value {
  const pass = rows.open()
  const hasRows = exists(pass.row, pass.filter)
  if (!initial) machine.raise(not(hasRows))
  const isMissing = !initial || initial.every(({ atom }) => isNullish(atom))
  const mayPick =
    pass.element.some(({ atom }) => isObject(atom)) && (isMissing || initial.some(({ atom }) => isObject(atom)))
  const picked = mayPick && machine.tentatively(() => pickBest(rows, callback, initial, machine))
  if (picked && !(picked instanceof Refused)) return machine.adopt(picked)
  if (picked && (!initial || !isMissing)) refuseTotal()

  const after = (total: Value): Outcome => visit(pass, machine, caller(callback, machine, [total]))
  const first = initial && isMissing ? after(initial).value : pass.element
  const example = isMissing ? first : initial
  // A missing start is a sum's 0, unless a date takes its place.
  const isDate = example.some(({ atom }) => atom.kind === 'scalar' && atom.expr.type === 'timestamp')
  const total = totalLike(isMissing && !isDate ? UNDEFINED : example, `total${machine.nesting}`)
  const reads = contains((expr) => expr === total.standIn)
  const { value: step, throws } = after(total.value)
  if (reads(throws)) refuseTotal()
  machine.raise(throws)
  const round = { pass, total, step, reads }
  if (initial) return totalOf(initial, round, (rival) => areSame(rival, first))
  // The first element is not given to the callback, so that must treat all as they are.
  const isPlainSum = areSame(step, arithmetic('+', total.value, pass.element))
  return (
    (isPlainSum && sumOf(constant(0), round)) ||
    extremeOf(UNDEFINED, round, (rival) => areSame(rival, first)) ||
    refuseTotal()
  )
}

/** A callback that keeps the better of two elements orders them, as a comparator does. */
function pickBest(rows: Collection, callback: Value, initial: Value | undefined, machine: Machine): Value {
  const pairs = pairsIn(rows, machine)
  const { a, b, call } = pairs
  const takesSecond = (kept: Pass, next: Pass): Expr => {
    const { value } = call(callback, kept, next)
    if (!value.every(({ atom }) => isElementOf(kept, atom) || isElementOf(next, atom))) refuseTotal()
    return ifThenElse(
      whenAny(value, (atom) => isElementOf(next, atom)),
      literal(1),
      literal(-1),
    )
  }
  if (a.element.some(({ atom }) => !isObject(atom) || isElementOf(b, atom))) refuseTotal()
  const { keys, tie } = orderingOf(takesSecond(a, b), takesSecond(b, a), a, b) ?? refuseTotal()
  machine.raise(throwsForAPair(pairs, callback))
  const best = pick({ ...a, order: [...keys, ...orderOf(tie > 0 ? reversed(a) : a)] }, machine)
  if (!initial) return best

  const { value: first, throws } = visit(a, machine, caller(callback, machine, [initial]))
  machine.raise(throws)
  // A missing start must give way to any element. Another takes part like an element before the first.
  const isMissing = whenAny(initial, isNullish)
  if (isMissing === TRUE) {
    if (!first.every(({ atom }) => isElementOf(a, atom))) refuseTotal()
    return machine.each(best, (atom) => (isNullish(atom) ? initial : [{ when: TRUE, atom }]))
  }
  const withInitial = (atom: Atom): Value =>
    isNullish(atom) ? initial : machine.call(callback, [initial, [{ when: TRUE, atom }]])
  return machine.each(best, withInitial)
}

function isElementOf({ element }: Pass, atom: Atom): boolean {
  return element.some(
    ({ atom: own }) => own === atom || (own.kind === 'instance' && atom.kind === 'instance' && own.row === atom.row),
  )
}
