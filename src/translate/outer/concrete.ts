import { constantOf } from '../ir/constants.js'
import type { Expr } from '../ir/expr.js'
import { TRUE } from '../ir/expr.js'
import type { Outcome } from '../machine.js'
import { type Atom, INVALID_DATE, POSITION, type Value } from '../values/value.js'
import { isSameResult, type Result, resultOf } from './readings.js'

type Clock = () => number
type Concrete = { readonly value: unknown } | undefined

const evaluated = (expr: Expr, clock: Clock): unknown => constantOf(expr, { clock, args: [] })

/** The JavaScript value of one that has no column in it. */
export function concreteOf(value: Value, clock: Clock): Concrete {
  for (const { when, atom } of value) {
    const holds = when === TRUE || evaluated(when, clock)
    if (holds !== false) return holds ? ofAtom(atom, clock) : undefined
  }
  return undefined
}

export function allConcrete(values: readonly Value[], clock: Clock): unknown[] | undefined {
  const all: unknown[] = []
  for (const value of values) {
    const concrete = concreteOf(value, clock)
    if (!concrete) return undefined
    all.push(concrete.value)
  }
  return all
}

function ofAtom(atom: Atom, clock: Clock): Concrete {
  switch (atom.kind) {
    case 'constant':
      return atom.value === POSITION ? undefined : atom.value === INVALID_DATE ? { value: new Date(Number.NaN) } : atom
    case 'scalar': {
      const value = evaluated(atom.expr, clock)
      return value === undefined
        ? undefined
        : { value: atom.expr.type === 'timestamp' ? new Date(Number(value)) : value }
    }
    case 'list': {
      const value =
        atom.items.every(({ when }) => when === TRUE) &&
        allConcrete(
          atom.items.map((item) => item.value),
          clock,
        )
      return value ? { value } : undefined
    }
    case 'fields': {
      const values = allConcrete([...atom.fields.values()], clock)
      return values && { value: Object.fromEntries([...atom.fields.keys()].map((name, i) => [name, values[i]])) }
    }
  }
  return undefined
}

/** What inlined code gives at an instant, if that can be told. */
export function resultAt({ value, throws }: Outcome, time: number): Result | undefined {
  const hasThrown = evaluated(throws, () => time)
  return hasThrown === undefined ? undefined : hasThrown ? 'thrown' : concreteOf(value, () => time)
}

/** Whether the real code gives what the inlined one does. Time passes meanwhile, so any instant of the call will do. */
export function agreesWithReal(inlined: Outcome, run: () => unknown): boolean {
  const start = Date.now()
  const real = resultOf(run)
  const end = Date.now()
  const ends = (start === end ? [start] : [start, end]).map((time) => resultAt(inlined, time))
  const [a = 0, b = a, actual = 0] = [ends[0], ends.at(-1), real].map((result) => {
    const value = result === 'thrown' ? undefined : result?.value
    return typeof value === 'number' || value instanceof Date ? Number(value) : Number.NaN
  })
  const isBetween = a !== b && Math.min(a, b) <= actual && actual <= Math.max(a, b)
  return isBetween || ends.some((result) => result && isSameResult(result, real))
}
