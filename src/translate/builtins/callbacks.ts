import type { Pattern } from 'acorn'
import type { AnyFunction } from '../../model/model.js'
import { and } from '../ir/logic.js'
import { exists } from '../ir/subqueries.js'
import type { Machine, Outcome } from '../machine.js'
import { unsupported } from '../refusal.js'
import { isNative, parseFunction } from '../syntax/source.js'
import { type Atom, constant, type Pass, POSITION, scalar, type Value } from '../values/value.js'

// Running a callback once for all rows of a pass.

export type Step = (element: Value, pass: Pass) => Value

/** What a callback gives for a row, and under which condition it throws for that row. */
export function step(pass: Pass, machine: Machine, fn: Step): Outcome {
  return machine.forEachRow(pass, () => fn(machine.narrow(pass.element), pass))
}

/** The same, with the condition that it throws for any row. */
export function visit(pass: Pass, machine: Machine, fn: Step): Outcome {
  const { value, throws } = step(pass, machine, fn)
  return { value, throws: exists(pass.row, and(pass.filter, throws)) }
}

function parametersOf(callback: Atom): readonly Pattern[] {
  if (callback.kind === 'closure') return callback.node.params
  const fn = callback.kind === 'constant' && typeof callback.value === 'function' && (callback.value as AnyFunction)
  return fn && !isNative(fn) ? parseFunction(fn).node.params : []
}

export function caller(callback: Value, machine: Machine, before: readonly Value[] = []): Step {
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
