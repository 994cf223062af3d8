import { isEqual } from '../../model/values.js'

/** What a translation has read of the application's state. It holds for as long as all of that stays the same. */
export class Readings {
  /** Each says whether one reading would be the same now. They run in the order in which they were made. */
  readonly checks: (() => boolean)[] = []
  /** The texts that the functions' source spells out. */
  readonly written = new Set<unknown>()
  /** The numbers that came from outside. */
  readonly numbers = new Set<unknown>()
  /** The objects that were read, and those that a call which was left out would have changed. */
  readonly read = new Set<unknown>()
  readonly skipped = new Set<unknown>()
  /** It has computed with the time of one query, or made an object, so it serves no other query. */
  isFleeting = false
  /** How many calls were made and not inlined, and how many variables were read that may be a `let`. */
  calls = 0
  variables = 0

  /** `isBound`: its values are not those of start-up, or are likely to change, so they are parameters. */
  constructor(public isBound = false) {}

  get mayChange(): boolean {
    return this.isBound || this.checks.length > 0
  }

  hold(): boolean {
    try {
      return this.checks.every((check) => check())
    } catch {
      return false
    }
  }

  binds(value: string | number | boolean): boolean {
    return typeof value === 'string' ? !this.written.has(value) : this.numbers.has(value)
  }
}

let active: Readings | undefined

export function recording<T>(readings: Readings, run: () => T): T {
  const outer = active
  active = readings
  try {
    return run()
  } finally {
    active = outer
  }
}

function contentsOf(value: object): unknown[] {
  if (value instanceof Date) return [value.getTime()]
  if (value instanceof Map) return [...value].flat()
  return Array.isArray(value) || value instanceof Set ? [...value] : Object.getOwnPropertyNames(value)
}

/** Notes that the running translation depends on a date's time, a collection's elements or an object's keys. */
export function noteContents(value: object): void {
  active?.read.add(value)
  if (Object.isFrozen(value) && ![Date, Map, Set].some((type) => value instanceof type)) return
  const before = contentsOf(value)
  active?.checks.push(() => {
    const now = contentsOf(value)
    return now.length === before.length && now.every((item, i) => Object.is(item, before[i]))
  })
}

/** What the application's code has given, or that it has thrown. */
export type Result = { readonly value: unknown } | 'thrown'

export function resultOf(run: () => unknown): Result {
  try {
    return { value: run() }
  } catch {
    return 'thrown'
  }
}

export function isSameResult(a: Result, b: Result): boolean {
  if (a === 'thrown' || b === 'thrown') return a === b
  // Comparing runs their getters.
  const compared = resultOf(() => isEqual(a.value, b.value))
  return compared !== 'thrown' && compared.value === true
}
