import type { ExprType } from '../ir/expr.js'
import type { Machine } from '../machine.js'
import { Refused, refuse } from '../refusal.js'
import { constant, type Frame, knownAtom, type Value } from '../values/value.js'
import { concreteOf, resultAt, runBeside } from './concrete.js'

// `uses` matches by spelling, and another module may give the same name to another value.

type Pools = Readonly<Partial<Record<ExprType, readonly unknown[]>>>

/** Minified names clash the most. */
const SAMPLES = { minified: 48, other: 12 }
const DATES = [0, 1.7e12, 4e12].map((time) => new Date(time))

/** Values that are likely to tell one constant from another: those that the list holds, and their neighbours. */
function poolsFor({ uses }: Pick<Frame, 'uses'>): Pools {
  const found = new Set<unknown>()
  const visit = (value: unknown, depth: number): void => {
    if (typeof value !== 'object' || value === null) found.add(value)
    else if (depth < 3) {
      const entries = value instanceof Map || value instanceof Set ? [...value.entries()] : Object.entries(value)
      for (const each of entries.slice(0, 8).flat()) visit(each, depth + 1)
    }
  }
  for (const value of uses?.() ?? []) visit(value, 1)
  const numbers = [...found].flatMap((n) => (typeof n === 'number' && Number.isFinite(n) ? [n, n - 1, n + 1] : []))
  return {
    text: [...[...found].filter((text) => typeof text === 'string'), ' Sample text', ''],
    integer: [100, ...numbers.map(Math.round), 0, 1e6, -7],
    number: [100, ...numbers, 0.25, 1e6, -7],
    boolean: [true, false],
    timestamp: DATES,
  }
}

/** Stand-ins for a call's values, or `undefined` if one of them has none. */
function sampleOf(values: readonly Value[], round: number, pools: Pools): unknown[] | undefined {
  let position = 0
  const pick = (type: ExprType): unknown => {
    const pool = pools[type] ?? [null]
    return pool[(round + Math.floor(round / 4) * position++) % pool.length]
  }
  const samples = values.map((value) => {
    const atom = value[0]?.atom
    if (atom?.kind === 'scalar' && !knownAtom(atom)) return { value: pick(atom.expr.type) }
    if (atom?.kind !== 'instance') return concreteOf(value, Date.now)
    const { entity } = atom.row
    const fields = [
      ...[...entity.columns].map(([name, { type }]) => [name, pick(type)]),
      ...[...entity.relations.values()].map(({ name, kind }) => [name, kind === 'many' ? [] : null]),
    ]
    return { value: Object.create(atom.prototype, Object.getOwnPropertyDescriptors(Object.fromEntries(fields))) }
  })
  return samples.every((sample) => sample !== undefined) ? samples.map(({ value }) => value) : undefined
}

/** Runs a function on sample values beside its inlined form, and refuses a disagreement. `values` start with its `this`. */
export function checkSpelling(
  frame: Pick<Frame, 'fn' | 'uses' | 'spelled'>,
  values: readonly Value[],
  machine: Machine,
  inline: (values: Value[]) => Value,
): void {
  const { fn, spelled } = frame
  const [pools, forget] = [poolsFor(frame), machine.checkpoint()]
  const rounds = [...spelled].some((name) => /^[\w$]{1,3}(\.|$)/.test(name)) ? SAMPLES.minified : SAMPLES.other
  for (let round = 0; round < rounds; round++) {
    const sample = sampleOf(values, round, pools)
    if (!sample) return
    const inlined = machine.tentatively(() => inline(sample.map(constant)), true)
    forget()
    if (inlined instanceof Refused || !resultAt(inlined, 0)) continue
    if (runBeside(inlined, () => Reflect.apply(fn, sample[0], sample.slice(1))).agrees) continue
    refuse(
      'unknown-name',
      `${fn.name || 'a helper'} does not give what it would with the ${[...spelled].map((name) => `'${name}'`).join(' and ')} of \`uses\`, so its module has another value of that name`,
      'Move it into the module of the `uses` list, or pass the value to it as an argument.',
    )
  }
}
