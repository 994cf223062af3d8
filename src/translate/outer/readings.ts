import { readClock } from '../../context/context.js'
import { refuse } from '../refusal.js'
import { isStandard } from './globals.js'
import { endLoan } from './loans.js'
import { type Clock, held, make, type Recipe } from './recipes.js'

// A translation is a function of what it has read from the running program. Each reading is noted as a step, and the
// translation serves another query only if the same steps, taken from the start in that query's request, give the same.

/** It must be a function of its inputs alone, so that a step keeps no object of a request alive. */
export type Action = (...inputs: never[]) => unknown

/** What the application's code has given, or that it has thrown. */
export type Result = { readonly value: unknown } | 'thrown'

export function resultOf(run: () => unknown): Result {
  try {
    return { value: run() }
  } catch {
    return 'thrown'
  }
}

interface Step {
  readonly action: Action
  readonly inputs: readonly Recipe[]
  /** The slots among the inputs. */
  readonly needs: readonly number[]
  /** The action gives a list, and each element counts. */
  readonly isList: boolean
  /** Each a primitive, or a `Seen` object. `undefined` if it threw. */
  readonly expected: readonly unknown[] | undefined
}

/** All that is kept of an object. What the code reads of it is a step of its own. */
class Seen {
  constructor(
    readonly slot: number,
    readonly kind: string | number,
  ) {}
}

const isObject = (value: unknown): value is object =>
  typeof value === 'function' || (typeof value === 'object' && value !== null)

const ids = new WeakMap<object, number>()
let lastId = 0

export function idOf(object: object): number {
  const id = ids.get(object) ?? ++lastId
  if (id === lastId) ids.set(object, id)
  return id
}

/** What the translator tells from an object without reading a member. */
function kindOf(object: object): string | number {
  if (typeof object === 'function' || isStandard(object) || object === console) return idOf(object)
  if (Array.isArray(object)) return 'array'
  if (object instanceof Date) return `${idOf(Object.getPrototypeOf(object))} ${object.getTime()}`
  if (object instanceof RegExp) return `/${object.source}/${object.flags}`
  return object instanceof Map ? 'map' : object instanceof Set ? 'set' : object instanceof Promise ? 'promise' : ''
}

function matches(value: unknown, expected: unknown, slots: unknown[]): boolean {
  if (!(expected instanceof Seen)) return Object.is(value, expected)
  if (!isObject(value) || kindOf(value) !== expected.kind) return false
  slots[expected.slot] ??= value
  return slots[expected.slot] === value
}

function repeats({ action, inputs, isList, expected }: Step, clock: Clock, slots: unknown[]): boolean {
  const args = inputs.map((input) => make(input, clock, slots))
  let value: unknown
  try {
    value = Reflect.apply(action, undefined, args)
  } catch {
    return expected === undefined
  }
  if (!expected || !isList) return !!expected && matches(value, expected[0], slots)
  const values = value as readonly unknown[]
  return values.length === expected.length && values.every((each, i) => matches(each, expected[i], slots))
}

const applying = (action: Action, inputs: readonly unknown[]) => (): unknown => Reflect.apply(action, undefined, inputs)

function clockAt(time?: number): Clock {
  let now = time
  return () => {
    now ??= readClock().getTime()
    return now
  }
}

/** What a translation has read of the running program. Its fields only grow, so that the machine can take them back. */
export class Readings {
  /** The texts that the functions' source spells out. */
  readonly written = new Set<unknown>()
  /** How many of the results are likely to differ in the next request. */
  changing = 0
  /** It makes a call for the sake of what that may throw. */
  isGuarded = false
  /** The context's clock, read once. */
  readonly clock: Clock = clockAt()

  private readonly steps: Step[] = []
  private readonly numbers = new Set<unknown>()
  private readonly slots = new Map<unknown, number>()
  /** A reading is made once, until a call may have changed something. */
  private readonly earlier = new Map<string, Result>()
  private era = 0
  /** The steps of each branch that has made a call. */
  private readonly branches: (readonly [from: number, to: number])[] = []

  /** `isForQuery`: the values are not those of start-up. */
  constructor(private readonly isForQuery = false) {}

  /** Its values are parameters, and not literals. */
  get isBound(): boolean {
    return this.isForQuery || this.changing > 0
  }

  get mayChange(): boolean {
    return this.steps.length > 0
  }

  binds(value: string | number | boolean): boolean {
    return typeof value === 'string' ? !this.written.has(value) : this.numbers.has(value)
  }

  /** Reads something that has no effect. `run` may be a quicker way to what the action gives now. */
  read(action: Action, inputs: readonly unknown[], isList = false, run = applying(action, inputs)): Result {
    const key = `${this.era} ${[action, ...inputs].map((part) => (isObject(part) ? idOf(part) : `:${String(part)}`))}`
    const earlier = inputs.some((input) => typeof input === 'symbol') ? undefined : this.earlier.get(key)
    const result = earlier ?? this.take(action, inputs.map(held), run, isList)
    if (!earlier) this.earlier.set(key, result)
    return result
  }

  /** Runs code that may have an effect. `values` are what the recipes make now. */
  call(action: Action, recipes: readonly Recipe[], values: readonly unknown[], isList = false): Result {
    endLoan()
    this.era++
    return this.take(action, recipes, applying(action, values), isList)
  }

  /** Adds a step that is known to hold now. */
  check(holds: () => boolean): void {
    this.steps.push({ action: holds, inputs: [], needs: [], isList: false, expected: [true] })
  }

  private take(action: Action, recipes: readonly Recipe[], run: () => unknown, isList: boolean): Result {
    const needs: number[] = []
    const detach = (recipe: Recipe): Recipe => {
      if ('parts' in recipe) return { ...recipe, parts: recipe.parts.map(detach) }
      const slot = recipe.kind === 'held' ? this.slots.get(recipe.value) : undefined
      if (slot === undefined) return recipe
      needs.push(slot)
      return { kind: 'slot', slot }
    }
    const inputs = recipes.map(detach)
    const result = resultOf(run)
    const given = result === 'thrown' ? undefined : isList ? (result.value as unknown[]) : [result.value]
    this.steps.push({ action, inputs, needs, isList, expected: given?.map((value) => this.note(value)) })
    return result
  }

  private note(value: unknown): unknown {
    if (typeof value === 'number' || value instanceof Date) this.numbers.add(Number(value))
    if (!isObject(value)) return value
    if (!this.slots.has(value)) this.slots.set(value, this.slots.size)
    return new Seen(this.slots.get(value) as number, kindOf(value))
  }

  /** Runs code that the getter runs for some rows only. */
  inBranch<T>(run: () => T): T {
    const [from, era] = [this.steps.length, this.era]
    const result = run()
    if (this.era !== era) {
      this.era++
      if (this.branches.at(-1)?.[0] !== from || this.branches.at(-1)?.[1] !== this.steps.length)
        this.branches.push([from, this.steps.length])
    }
    return result
  }

  /** Lets go of the request's objects, and checks that no call which only some rows make has changed what others read. */
  close(): void {
    this.slots.clear()
    this.earlier.clear()
    for (const branch of this.branches.filter(([, to]) => to < this.steps.length)) {
      const differs = (): boolean => !this.replay(this.clock, branch)
      // Steps that read the real clock can differ by themselves.
      if (differs() && this.replay(this.clock) && differs())
        refuse(
          'unsupported-operation',
          'a call that is made for some rows only changes an object that is read afterwards',
          'Make each version in a function of its own that is given no column, and choose between their results.',
        )
    }
  }

  /** Whether all steps give the same in the running request. `time` stands in for the context's clock. */
  hold(time?: number): boolean {
    return this.steps.length === 0 || this.replay(clockAt(time))
  }

  private replay(clock: Clock, leftOut?: readonly [from: number, to: number]): boolean {
    const slots: unknown[] = []
    const isLeftOut = (i: number, { needs }: Step): boolean =>
      !!leftOut && ((i >= leftOut[0] && i < leftOut[1]) || needs.some((slot) => !slots[slot]))
    try {
      return this.steps.every((step, i) => isLeftOut(i, step) || repeats(step, clock, slots))
    } catch {
      return false
    }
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

function observed(action: Action, inputs: readonly unknown[], isList: boolean): unknown {
  const result = (active as Readings).read(action, inputs, isList)
  return result === 'thrown'
    ? refuse('unsupported-operation', 'an outer object throws when it is examined')
    : result.value
}

/** Asks something of outer objects, as a step of the running translation. */
export function observe<Inputs extends unknown[], T>(action: (...inputs: Inputs) => T, ...inputs: Inputs): T {
  return observed(action, inputs, false) as T
}

/** The same for a list, such as an object's keys or a collection's elements. */
export function observeAll<Subject, T>(action: (subject: Subject) => readonly T[], subject: Subject): readonly T[] {
  return observed(action, [subject], true) as T[]
}
