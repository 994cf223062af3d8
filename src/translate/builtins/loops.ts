import { FALSE, TRUE } from '../ir/expr.js'
import { and } from '../ir/logic.js'
import { contains, exists } from '../ir/subqueries.js'
import { type Machine, type Outcome, SharedVariable } from '../machine.js'
import {
  type Atom,
  always,
  type Binding,
  type Collection,
  isNullish,
  type Pass,
  THROWN,
  type Value,
} from '../values/value.js'
import type { Step } from './callbacks.js'
import { arrayOfParts, flattened, type Part, partsOf } from './combining.js'
import { areSame, refuseTotal, type Total, totalLike, totalOf } from './totals.js'

// `for…of` and `forEach` over a relation. The body runs once for all rows, and may only add to variables from outside it.

const NOTHING_YET = always({ kind: 'list', items: [], isGrown: true })

const isArray = ({ kind }: Atom): boolean => kind === 'list' || kind === 'collection' || kind === 'set'

/** An array or a set with more elements. */
export function appended(array: Value, parts: readonly Part[], machine: Machine): Value {
  return machine.each(array, (atom) => {
    if (atom.kind === 'set') return always({ kind: 'set', of: appended(atom.of, parts, machine) })
    const [longer] = arrayOfParts([...partsOf(always(atom), machine), ...parts], machine)
    return always(longer?.atom.kind === 'list' ? { ...longer.atom, isGrown: true } : (longer?.atom ?? atom))
  })
}

export function loopOver(rows: Collection, body: Step, machine: Machine): void {
  /** What each variable is at the start of a round. An array has no total. */
  const totals = new Map<Binding, Total | undefined>()
  const run = (pass: Pass, start = (binding: Binding): Value => totals.get(binding)?.value ?? NOTHING_YET): Outcome => {
    const kinds = new Map([...totals].map(([binding, total]) => [binding, total ? 'value' : 'array'] as const))
    const round = (): Value => {
      for (const binding of totals.keys()) machine.assign(binding, start(binding))
      return body(machine.narrow(pass.element), pass)
    }
    // The body may be run again later, when an array has been handed on that was still its own here.
    const mentions = [...totals.keys()].map((binding) => [binding, binding.mentions] as const)
    for (const [binding] of mentions) binding.mentions = undefined
    const outcome = machine.forEachRow(pass, round, kinds)
    for (const [binding, earlier] of mentions) binding.mentions = earlier
    return outcome
  }
  const pass = rows.open()
  // Each attempt stops at one more variable that the body changes.
  for (;;) {
    const forget = machine.checkpoint()
    try {
      run(pass)
      break
    } catch (error) {
      if (!(error instanceof SharedVariable) || totals.has(error.binding)) throw error
      forget()
      const { value = THROWN } = error.binding
      const example = value.every(({ atom }) => isNullish(atom)) ? error.value : value
      const isList = value.every(({ atom }) => isArray(atom))
      totals.set(error.binding, isList ? undefined : totalLike(example, `total${machine.nesting}.${totals.size}`))
    }
  }

  const standIns = [...totals.values()].map((total) => total?.standIn)
  const reads = contains((expr) => standIns.includes(expr))
  const { throws, writes } = run(pass)
  if (reads(throws)) refuseTotal()
  if (throws !== FALSE) machine.raise(exists(pass.row, and(pass.filter, throws)))
  const results = [...totals].map(([binding, total]): [Binding, Value] => {
    const initial = binding.value ?? THROWN
    const after = (outcome: Outcome): Value => outcome.writes?.get(binding) ?? THROWN
    if (total) {
      const first = (): Value =>
        after(run(pass, (each) => (each === binding ? initial : (totals.get(each)?.value ?? NOTHING_YET))))
      const round = { pass, total, step: after({ value: THROWN, throws, writes }), reads }
      return [binding, totalOf(initial, round, (rival) => areSame(rival, first()))]
    }
    const open = (): Pass => {
      const own = rows.open()
      return flattened(own, after(run(own)), machine)
    }
    return [binding, appended(initial, [{ when: TRUE, rows: { kind: 'collection', open } }], machine)]
  })
  for (const [binding, value] of results) machine.overwrite(binding, value)
}
