import { type Expr, isLiteral, literal, operation, same } from '../ir/expr.js'
import { holds } from '../ir/logic.js'
import { hasValue, ifThenElse } from '../ir/nulls.js'
import { hasTrait } from '../ir/operations.js'
import { freeRows, rowsOf } from '../ir/subqueries.js'
import type { Pass } from '../values/value.js'

// A comparator says what to sort by only through what it does. So its keys are found, it is tried on every way in which
// two elements can differ in them, and an order is accepted only if it explains every answer.

/** For each key, whether each of the two elements has its lower or its higher value. */
interface Trial {
  readonly a: readonly number[]
  readonly b: readonly number[]
}
type Answer = (trial: Trial) => number

/** The trials are four times as many for each. */
const MAX_KEYS = 8

export interface Ordering {
  readonly keys: readonly Expr[]
  /** The sign of the answer for two elements that differ in no key. */
  readonly tie: number
}

class Unreadable extends Error {}

function unreadable(): never {
  throw new Unreadable()
}

class Comparator {
  readonly keys: Expr[] = []
  readonly #freeRows = freeRows()

  constructor(readonly passes: readonly [a: Pass, b: Pass]) {}

  #sideOf(expr: Expr): keyof Trial | undefined {
    const [a, b] = this.passes.map(({ row, filter }) =>
      rowsOf(row, filter).some((each) => this.#freeRows(expr).includes(each)),
    )
    return a === b ? undefined : a ? 'a' : 'b'
  }

  #indexOf(key: Expr): number {
    const known = this.keys.findIndex((other) => same(other, key))
    return known < 0 ? this.keys.push(key) - 1 : known
  }

  /** `mirror` is the same code with the elements exchanged, which shows what a key of `b` is for `a`. */
  read(expr: Expr, mirror: Expr): Answer {
    const { op, args } = expr
    if (mirror.op !== op || mirror.args.length !== args.length || expr.size > 2000) unreadable()
    if (isLiteral(expr)) return () => Number(expr.data)
    const parts = (): Answer[] => args.map((arg, i) => this.read(arg, mirror.args[i] as Expr))
    switch (op) {
      case 'and':
      case 'or': {
        const terms = parts()
        return (trial) => Number(terms[op === 'and' ? 'every' : 'some']((term) => term(trial)))
      }
      case 'not': {
        const [term] = parts() as [Answer]
        return (trial) => Number(!term(trial))
      }
      case 'coalesce':
      case 'case': {
        const asCase = (choice: Expr): readonly Expr[] =>
          op === 'case'
            ? choice.args
            : choice.args.flatMap((arg, i) => (i < args.length - 1 ? [hasValue(arg), arg] : arg))
        const mirrored = asCase(mirror)
        const branches = asCase(expr).map((arg, i) => this.read(arg, mirrored[i] as Expr))
        return (trial) => {
          const taken = branches.findIndex((when, i) => i % 2 === 0 && i < branches.length - 1 && when(trial))
          return (branches.at(taken < 0 ? -1 : taken + 1) as Answer)(trial)
        }
      }
    }
    const side = this.#sideOf(expr)
    if (side && expr.type === 'boolean') return this.#flag(side === 'a' ? expr : mirror, side)

    const difference = this.#difference(expr, mirror)
    if (op === 'subtract' && difference) return difference
    // Only the sign of a difference is known, so nothing may depend on its size.
    const [first, second] = args
    if (hasTrait(op, 'isComparison')) {
      if (difference) return (trial) => Number(holds(op, difference(trial), 0))
      if (first?.type !== 'boolean' && second?.data !== 0) unreadable()
      const [left, right] = parts() as [Answer, Answer]
      return (trial) => Number(holds(op, left(trial), right(trial)))
    }
    if (
      op !== 'negate' &&
      op !== 'sign' &&
      (op !== 'multiply' || !args.some((arg) => arg.min >= 1 || arg.max <= -1 || arg.op === 'case'))
    )
      unreadable()
    const factors = parts()
    return (trial) => factors.reduce((product, factor) => product * factor(trial), op === 'negate' ? -1 : 1)
  }

  /** A test and its opposite are one key. */
  #flag(test: Expr, side: keyof Trial): Answer {
    const opposite = test.negation && this.keys.findIndex((key) => same(key, test.negation as Expr))
    if (opposite !== undefined && opposite >= 0) return (trial) => 1 - (trial[side][opposite] as number)
    const index = this.#indexOf(test)
    return (trial) => trial[side][index] as number
  }

  /** Where the two operands are one key, of each element. */
  #difference({ args }: Expr, mirror: Expr): Answer | undefined {
    const sides = args.map((arg) => this.#sideOf(arg))
    const [left, right] = sides
    if (args.length !== 2 || !left || !right || left === right || args[0]?.type === 'boolean') return undefined
    const [key, other] = args.map((arg, i) => (sides[i] === 'a' ? arg : mirror.args[i])) as [Expr, Expr]
    if (!same(key, other)) return undefined
    const index = this.#indexOf(key)
    return (trial) => (trial[left][index] as number) - (trial[right][index] as number)
  }

  /** All the trials that can happen. Two elements cannot differ in a key that is NULL. */
  trials(): Trial[] {
    const { keys } = this
    if (keys.length > MAX_KEYS) unreadable()
    const nullFlags = keys.map((key) =>
      keys.findIndex((flag) => hasValue(key).op === 'not' && same(flag, hasValue(key).args[0] as Expr)),
    )
    const elements = Array.from({ length: 2 ** keys.length }, (_, bits) => keys.map((_, i) => (bits >> i) & 1)).filter(
      (values) => values.every((value, i) => !value || !values[nullFlags[i] as number]),
    )
    return elements.flatMap((a) => elements.map((b) => ({ a, b })))
  }
}

function asSortKey(key: Expr, descends: boolean): Expr {
  let sorted = key
  if (key.type === 'text') sorted = operation('byCodeUnit', 'text', [key])
  else if (key.type === 'boolean') sorted = ifThenElse(key, literal(1), literal(0))
  return descends ? operation('descending', sorted.type, [sorted]) : sorted
}

/**
 * The order in which `a` comes first exactly where `answer` is negative, if there is one. `mirror` is the answer for the
 * two elements exchanged.
 */
export function orderingOf(answer: Expr, mirror: Expr, a: Pass, b: Pass): Ordering | undefined {
  try {
    const comparator = new Comparator([a, b])
    const read = comparator.read(answer, mirror)
    let tied = comparator.trials().map((trial) => ({ ...trial, sign: Math.sign(read(trial)) || 0 }))
    const keys: Expr[] = []
    while (tied.some(({ sign }) => sign !== tied[0]?.sign)) {
      const directions = comparator.keys.map((_, i) => {
        const differing = tied.filter(({ a, b }) => a[i] !== b[i])
        const signs = new Set(differing.map(({ a, b, sign }) => sign * ((a[i] as number) - (b[i] as number))))
        return signs.size === 1 ? ([...signs][0] as number) : 0
      })
      const next = directions.findIndex((direction) => direction !== 0)
      if (next < 0) return undefined
      keys.push(asSortKey(comparator.keys[next] as Expr, directions[next] === -1))
      tied = tied.filter(({ a, b }) => a[next] === b[next])
    }
    return { keys, tie: tied[0]?.sign ?? 0 }
  } catch (error) {
    if (error instanceof Unreadable) return undefined
    throw error
  }
}
