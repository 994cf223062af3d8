import { isEqual } from '../../model/values.js'
import { FALSE, isLiteral, TRUE } from '../ir/expr.js'
import { not } from '../ir/logic.js'
import type { Outcome } from '../machine.js'
import { type Atom, INVALID_DATE, POSITION, type Value } from '../values/value.js'
import { realTime } from './globals.js'
import { type Result, resultOf } from './readings.js'
import { type Clock, evaluated, held, type Recipe } from './recipes.js'

/** How to make the JavaScript value of one that has no column in it. */
export function recipeOf(value: Value, clock: Clock): Recipe | undefined {
  for (const { when, atom } of value) {
    const holds = when === TRUE || evaluated(when, clock)
    if (holds === false) continue
    const recipe = holds ? ofAtom(atom, clock) : undefined
    return recipe && when !== TRUE ? { kind: 'while', holds: when, parts: [recipe] } : recipe
  }
  return undefined
}

export function recipesOf(values: readonly Value[], clock: Clock): Recipe[] | undefined {
  const all: Recipe[] = []
  for (const value of values) {
    const recipe = recipeOf(value, clock)
    if (!recipe) return undefined
    all.push(recipe)
  }
  return all
}

function ofAtom(atom: Atom, clock: Clock): Recipe | undefined {
  switch (atom.kind) {
    case 'constant':
      return atom.value === POSITION ? undefined : held(atom.value === INVALID_DATE ? new Date(Number.NaN) : atom.value)
    case 'scalar': {
      const { expr, origin } = atom
      if (origin) return held(origin)
      if (evaluated(expr, clock) === undefined) return undefined
      return isLiteral(expr) ? held(expr.data) : { kind: 'computed', expr }
    }
    case 'list': {
      const values = atom.items.map(({ value }) => value)
      const parts = atom.items.every(({ when }) => when === TRUE) && recipesOf(values, clock)
      return parts ? { kind: 'list', parts } : undefined
    }
    case 'fields': {
      const parts = !atom.prototype && !atom.optional?.size && recipesOf([...atom.fields.values()], clock)
      return !parts ? undefined : { kind: 'fields', parts, names: [...atom.fields.keys()] }
    }
  }
  return undefined
}

/** The inputs of `agreeAtSomeInstant`, if it can be told what the inlined code gives. `call` is the function, its `this` and its arguments. */
export function comparisonOf(call: readonly Recipe[], { value, throws }: Outcome, clock: Clock): Recipe[] | undefined {
  const hasThrown = evaluated(throws, clock)
  const result = hasThrown ? held(undefined) : recipeOf(value, clock)
  if (hasThrown === undefined || !result) return undefined
  const inlined: Recipe = { kind: 'while', holds: hasThrown ? FALSE : not(throws), parts: [result] }
  return [{ kind: 'list', parts: call } as const, inlined].map((part) => ({ kind: 'atTime', parts: [part] }))
}

function isSameResult(a: Result, b: Result): boolean {
  return a === 'thrown' || b === 'thrown' ? a === b : isEqual(a.value, b.value)
}

/** Whether the real code gives what the inlined one does. Time passes meanwhile, so any instant of the call will do. */
export function agreeAtSomeInstant(callAt: (time: number) => unknown[], inlinedAt: (time: number) => unknown): boolean {
  const start = realTime()
  const [fn, self, ...args] = callAt(start)
  const real = resultOf(() => Reflect.apply(fn as () => unknown, self, args))
  const first = resultOf(() => inlinedAt(start))
  if (isSameResult(first, real)) return true
  const last = resultOf(() => inlinedAt(realTime()))
  const [a = 0, b = 0, actual = 0] = [first, last, real].map((result) => {
    const value = result === 'thrown' ? undefined : result.value
    return typeof value === 'number' || value instanceof Date ? Number(value) : Number.NaN
  })
  return isSameResult(last, real) || (Math.min(a, b) <= actual && actual <= Math.max(a, b))
}
