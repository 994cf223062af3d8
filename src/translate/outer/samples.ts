import type { Uses } from '../../model/model.js'
import type { ExprType } from '../ir/expr.js'
import { knownAtom, type Value } from '../values/value.js'
import { recipeOf } from './concrete.js'
import { make } from './recipes.js'

type Pools = Readonly<Partial<Record<ExprType, readonly unknown[]>>>

const DATES = [0, 1.7e12, 4e12].map((time) => new Date(time))

/** Values that are likely to tell one constant from another: those that the list holds, and their neighbours. */
function poolsFor(uses: Uses | undefined): Pools {
  const found = new Set<unknown>()
  const visit = (value: unknown, depth: number): void => {
    if (typeof value !== 'object' || value === null) found.add(value)
    else if (depth < 3) {
      // No getter is run for this.
      const fields = () => Object.entries(Object.getOwnPropertyDescriptors(value)).filter(([, own]) => own.enumerable)
      const entries =
        value instanceof Map || value instanceof Set
          ? [...value.entries()]
          : fields().map(([name, own]) => [name, own.value])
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
    if (atom?.kind !== 'instance') {
      const recipe = recipeOf(value, Date.now)
      return recipe && { value: make(recipe, Date.now) }
    }
    const { entity } = atom.row
    const fields = [
      ...[...entity.columns].map(([name, { type }]) => [name, pick(type)]),
      ...[...entity.relations.values()].map(({ name, kind }) => [name, kind === 'many' ? [] : null]),
    ]
    return { value: Object.create(atom.prototype, Object.getOwnPropertyDescriptors(Object.fromEntries(fields))) }
  })
  return samples.every((sample) => sample !== undefined) ? samples.map(({ value }) => value) : undefined
}

export function* samplesOf(values: readonly Value[], uses: Uses | undefined, rounds: number): Generator<unknown[]> {
  const pools = poolsFor(uses)
  for (let round = 0; round < rounds; round++) {
    const sample = sampleOf(values, round, pools)
    if (sample) yield sample
  }
}
