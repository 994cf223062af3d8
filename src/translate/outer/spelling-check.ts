import type { Machine } from '../machine.js'
import { Refused, refuse } from '../refusal.js'
import { constant, type Frame, type Value } from '../values/value.js'
import { agreeAtSomeInstant, comparisonOf } from './concrete.js'
import { endLoan } from './loans.js'
import { resultOf } from './readings.js'
import { held, make } from './recipes.js'
import { samplesOf } from './samples.js'

// `uses` matches by spelling, and another module may give the same name to another value.

/** Minified names clash the most. */
const SAMPLES = { minified: 48, other: 12 }

/** Runs a function on sample values beside its inlined form, and refuses a disagreement. `values` start with its `this`. */
export function checkSpelling(
  frame: Pick<Frame, 'fn' | 'uses' | 'spelled'>,
  values: readonly Value[],
  machine: Machine,
  inline: (values: Value[]) => Value,
): void {
  const { fn, spelled } = frame
  endLoan()
  const forget = machine.checkpoint()
  const rounds = [...spelled].some((name) => /^[\w$]{1,3}(\.|$)/.test(name)) ? SAMPLES.minified : SAMPLES.other
  for (const sample of samplesOf(values, frame.uses, rounds)) {
    const inlined = machine.tentatively(() => inline(sample.map(constant)), true)
    forget()
    const comparison =
      inlined instanceof Refused ? undefined : comparisonOf([fn, ...sample].map(held), inlined, Date.now)
    if (!comparison) continue
    const inputs = comparison.map((recipe) => make(recipe, Date.now))
    const agreement = resultOf(() => Reflect.apply(agreeAtSomeInstant, undefined, inputs))
    if (agreement !== 'thrown' && agreement.value) continue
    refuse(
      'unknown-name',
      `${fn.name || 'a helper'} does not give what it would with the ${[...spelled].map((name) => `'${name}'`).join(' and ')} of \`uses\`, so its module has another value of that name`,
      'Move it into the module of the `uses` list, or pass the value to it as an argument.',
    )
  }
}
