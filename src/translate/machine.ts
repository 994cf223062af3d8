import type { Excerpt } from '../errors.js'
import type { AnyFunction, EntityModel, Substitutes, Uses } from '../model/model.js'
import type { EntityFinder } from '../model/relation.js'
import { checkpoint } from './checkpoint.js'
import { type Expr, FALSE, type Row, TRUE } from './ir/expr.js'
import { implies, not, or } from './ir/logic.js'
import { ifThenElse } from './ir/nulls.js'
import { LIMITS, tooComplex } from './limits.js'
import type { SqlSetting } from './outer/own-sql.js'
import { idOf, Readings } from './outer/readings.js'
import { Refused, refuse, unsupported } from './refusal.js'
import { fixDatesIn, ownDatesIn } from './values/held-dates.js'
import { type Atom, type Binding, choose, isPrimitive, only, type Pass, THROWN, type Value } from './values/value.js'

/** What a translation reads. Columns, properties and relations are those of the row itself. */
export class Dependencies {
  readonly columns = new Set<string>()
  readonly properties = new Set<string>()
  readonly relations = new Set<string>()
  readonly locales = new Set<string>()
  /** Those whose rules the SQL applies. */
  readonly zones = new Set<string>()
  clock = false
  ownSql = false
  /** Of any row. */
  timestamps = false
  elements = false

  constructor(readonly outer: Readings) {}
}

export interface Setting extends SqlSetting {
  readonly entity: EntityModel
  /** The language tags to try, best first. */
  readonly locale: readonly string[]
  readonly findEntities: EntityFinder
  /** Outer names are read from closures, where that is possible. */
  readonly closures: boolean
  /** It is for one query, whose outer values are not those of start-up. */
  readonly isBound: boolean
}

export interface Inlined {
  readonly fn: unknown
  readonly name: string
  readonly uses: Uses | undefined
  /** Where it was called. */
  readonly site: Site | undefined
}

export interface Site extends Excerpt {
  /** As the source spells it. A library's own name for a function may be minified. */
  readonly callee: string | undefined
}

export interface Outcome {
  readonly value: Value
  readonly throws: Expr
  /** What it has assigned to variables from outside it. */
  readonly writes?: ReadonlyMap<Binding, Value | undefined>
}

export interface Invocation {
  /** The method's or getter's `this`, and the prototype that declares it. */
  readonly self?: Value | undefined
  readonly home?: object | undefined
  readonly uses?: Uses | undefined
  readonly name?: string
  /** It is written beside the `uses` list. */
  readonly isDeclared?: boolean
  /** Its result is not used. */
  readonly isUnused?: boolean
}

export type Call = (machine: Machine, callee: Atom, args: readonly Value[], invocation?: Invocation) => Value

/** A loop over a relation catches this, and so learns which variables it adds to. */
export class SharedVariable extends Refused {
  constructor(
    readonly binding: Binding,
    readonly value: Value,
  ) {
    super(
      'unsupported-syntax',
      'a variable shared with a callback over a relation is reassigned',
      'Use a new `const`, and `reduce` for sums.',
    )
  }
}

/** Only the innermost conditions are worth consulting. */
const MAX_FACTS = 16

/**
 * The state of one symbolic evaluation. It runs both sides of every branch, and merges what they did.
 * No field is `#private`, since `checkpoint` has to see them all.
 */
export class Machine {
  readonly reads: Dependencies
  readonly readings: Readings
  readonly locale: readonly string[]
  readonly findEntities: EntityFinder
  /** Those of the expression, and of the entities met so far. */
  readonly substitutes = new Map<unknown, AnyFunction>()
  /** The latest call in the source. */
  site: Site | undefined
  /** A call is being inlined only to see whether it can be. */
  isOnTrial = false
  readonly root: Row
  /** The functions being inlined, outermost first. */
  readonly stack: Inlined[] = []
  /** Under which condition the code run so far has thrown. */
  throws: Expr = FALSE
  /** How many callbacks over relations are running. */
  nesting = 0

  /** How many times a variable has been given a new value. */
  overwrites = 0
  hasChangedDate = false

  private readonly rows = new Map<string, Row>()
  private readonly outcomes = new Map<string, Outcome & { readonly changing: number }>()
  private facts: Expr[] = []
  private steps = 0
  private bindings = 0
  /** The values to restore after the running branch, for bindings from outside it. */
  private undo = { below: 0, values: new Map<Binding, Value | undefined>() }
  private sealedBelow = 0
  /** The bindings that a callback over a relation has read. It will be evaluated again. */
  private readonly captured = new Set<Binding>()
  private isPastThrow = false
  /** The variables from outside that the running loop over a relation adds to. */
  private accumulators: ReadonlyMap<Binding, 'value' | 'array'> = new Map()

  constructor(
    readonly setting: Setting,
    private readonly callAtom: Call,
  ) {
    this.root = { id: 1, entity: setting.entity }
    this.locale = setting.locale
    this.findEntities = setting.findEntities
    this.readings = new Readings(setting.isBound)
    this.reads = new Dependencies(this.readings)
  }

  step(): void {
    if (++this.steps > LIMITS.steps) tooComplex(`it takes more than ${LIMITS.steps} steps to inline`)
  }

  call(callee: Value, args: readonly Value[], invocation?: Invocation): Value {
    if (args.some((arg) => arg.length === 0)) return THROWN
    return this.each(callee, (atom) => this.callAtom(this, atom, args, invocation))
  }

  /** The getter has thrown before it got here, for every row. Its source is still checked, but nothing more is run. */
  get hasThrown(): boolean {
    return this.isPastThrow || this.throws === TRUE
  }

  addSubstitutes(substitutes: Substitutes): void {
    for (const [foreign, equivalent] of substitutes)
      if (!this.substitutes.has(foreign)) this.substitutes.set(foreign, equivalent)
  }

  /** A row like no other. */
  newRow(create: (id: number) => Row): Row {
    return this.row(`#${this.rows.size}`, create)
  }

  noteColumn(row: Row, name: string): void {
    if (row === this.root) this.reads.columns.add(name)
  }

  /** The same path gives the same row, so that its mentions can share a subquery. */
  row(path: string, create: (id: number) => Row): Row {
    const row = this.rows.get(path) ?? create(this.rows.size + 2)
    this.rows.set(path, row)
    return row
  }

  raise(condition: Expr = TRUE): Value {
    this.throws = or(this.throws, condition)
    return THROWN
  }

  /** Drops the alternatives that the enclosing branches rule out. */
  narrow(value: Value): Value {
    return value.length < 2 ? value : only(value, ({ when }) => !this.knows(not(when)))
  }

  knows(condition: Expr): boolean {
    return condition === TRUE || this.facts.slice(-MAX_FACTS).some((fact) => implies(fact, condition))
  }

  branch<T>(condition: Expr, then: () => T, otherwise: () => T, merge: (condition: Expr, a: T, b: T) => T): T {
    this.step()
    if (this.knows(condition)) return then()
    if (this.knows(not(condition))) return otherwise()
    const first = this.attempt(condition, then)
    const second = this.attempt(not(condition), otherwise)
    for (const binding of new Set([...first.writes.keys(), ...second.writes.keys()])) {
      const before = binding.value ?? THROWN
      this.assign(binding, choose(condition, first.writes.get(binding) ?? before, second.writes.get(binding) ?? before))
    }
    this.raise(ifThenElse(condition, first.throws, second.throws))
    return merge(condition, first.result, second.result)
  }

  fork(condition: Expr, then: () => Value, otherwise: () => Value): Value {
    return this.branch(condition, then, otherwise, choose)
  }

  /** Runs `fn` for each alternative, under that alternative's condition. */
  each(value: Value, fn: (atom: Atom) => Value, from = 0): Value {
    const alternative = value[from]
    if (!alternative) return THROWN
    if (from === value.length - 1) return fn(alternative.atom)
    return this.fork(
      alternative.when,
      () => fn(alternative.atom),
      () => this.each(value, fn, from + 1),
    )
  }

  private attempt<T>(fact: Expr, run: () => T): { result: T; throws: Expr; writes: Map<Binding, Value | undefined> } {
    const { throws, undo, isPastThrow } = this
    const writes = new Map<Binding, Value | undefined>()
    this.isPastThrow = this.hasThrown
    this.throws = FALSE
    this.undo = { below: this.bindings, values: writes }
    const { facts } = this
    facts.push(fact)
    try {
      return { result: fact === TRUE ? run() : this.readings.inBranch(run), throws: this.throws, writes }
    } finally {
      for (const [binding, before] of writes) {
        writes.set(binding, binding.value)
        binding.value = before
      }
      facts.pop()
      this.throws = throws
      this.undo = undo
      this.isPastThrow = isPastThrow
    }
  }

  /** Runs code that only describes a value, for the rows where a condition holds. */
  assuming(condition: Expr, run: () => void): void {
    this.attempt(condition, run)
  }

  /** Runs code free of what is known here. What it throws and assigns is the caller's to adopt. */
  isolate(run: () => Value): Outcome {
    const { facts } = this
    this.facts = []
    const { result, throws, writes } = this.attempt(TRUE, run)
    this.facts = facts
    return { value: result, throws, writes }
  }

  /** Like `isolate`, but a refusal is given back, and leaves no trace. */
  tentatively(run: () => Value, isTrial = this.isOnTrial): Outcome | Refused {
    const { isOnTrial, site } = this
    const forget = this.checkpoint()
    this.isOnTrial = isTrial
    try {
      const outcome = this.isolate(run)
      Object.assign(this, { isOnTrial, site })
      return outcome
    } catch (error) {
      if (!(error instanceof Refused)) throw error
      forget()
      return error
    }
  }

  /** Gives a function that undoes all that is done from now on. */
  checkpoint(): () => void {
    return checkpoint(this, this.reads, this.readings)
  }

  adopt({ value, throws, writes }: Outcome): Value {
    for (const [binding, written] of writes ?? []) this.assign(binding, written ?? THROWN)
    this.raise(throws)
    return this.narrow(value)
  }

  /** Evaluates a getter once for each object, however often it is read. */
  remember(identity: readonly object[], run: () => Value): Value {
    const { readings, hasThrown } = this
    const key = identity.map(idOf).join()
    const earlier = this.outcomes.get(key)
    if (earlier) {
      readings.changing += earlier.changing
      return this.adopt(earlier)
    }
    const before = readings.changing
    const outcome = this.isolate(run)
    // It may make a new outer object or date each time.
    const givesObject = outcome.value.some(({ atom }) => atom.kind === 'constant' && !isPrimitive(atom.value))
    if (!hasThrown && !givesObject && ownDatesIn(outcome.value).length === 0)
      this.outcomes.set(key, { ...outcome, changing: readings.changing - before })
    return this.adopt(outcome)
  }

  /** Runs the body of a getter, method or helper. After a refusal, the stack stays as it was, for the message. */
  inline(fn: unknown, name: string, uses: Uses | undefined, run: () => Value): Value {
    const first = this.stack.findIndex((entry) => entry.fn === fn && entry.name === name)
    this.stack.push({ fn, name, uses, site: this.site })
    if (first >= 0) {
      const cycle = this.stack.slice(first).map((entry) => entry.name)
      refuse(
        'cycle',
        `the definition refers to itself: ${cycle.join(' → ')}`,
        'Break the cycle, or write the recursion with the `sql` option.',
      )
    }
    if (this.stack.length > LIMITS.inlining) tooComplex(`it nests more than ${LIMITS.inlining} getters and helpers`)
    const value = run()
    this.stack.pop()
    return value
  }

  /** Runs code that stands for every row of a relation. What it throws is the caller's to raise. */
  forEachRow(
    { filter, depth = 1 }: Pick<Pass, 'filter' | 'depth'>,
    run: () => Value,
    accumulators: Machine['accumulators'] = new Map(),
  ): Outcome {
    const outer = { sealedBelow: this.sealedBelow, accumulators: this.accumulators, nesting: this.nesting }
    Object.assign(this, { sealedBelow: this.bindings, accumulators, nesting: this.nesting + depth })
    const { result, throws, writes } = this.attempt(filter, run)
    Object.assign(this, outer)
    // Each pass would make them anew.
    fixDatesIn(result)
    return { value: result, throws, writes }
  }

  /** Runs `open` so that the rows it makes differ from those of the passes that take the next `depth` levels. */
  beside<T>(depth: number, open: () => T): T {
    this.nesting += depth
    const opened = open()
    this.nesting -= depth
    return opened
  }

  /** The running loop pushes to this array, and has only what one round adds. */
  isCollecting(binding: Binding): boolean {
    return this.accumulators.get(binding) === 'array'
  }

  bind(value: Value | undefined, constant = false): Binding {
    return { value, id: this.bindings++, constant }
  }

  read(binding: Binding): Value {
    if (this.isCollecting(binding))
      unsupported('reading an array inside the loop that fills it', 'Use filter(), map() or a Set.')
    if (binding.id < this.sealedBelow && !this.accumulators.has(binding)) this.captured.add(binding)
    return binding.value ? this.narrow(binding.value) : this.raise()
  }

  assign(binding: Binding, value: Value): void {
    if (binding.id < this.undo.below && !this.undo.values.has(binding)) this.undo.values.set(binding, binding.value)
    binding.value = value
  }

  reassign(binding: Binding, value: Value): void {
    if (binding.constant || !binding.value) this.raise()
    else this.overwrite(binding, value)
  }

  /** Also a `const`, whose array or date has been changed. */
  overwrite(binding: Binding, value: Value): void {
    if ((this.captured.has(binding) || binding.id < this.sealedBelow) && !this.accumulators.has(binding))
      throw new SharedVariable(binding, value)
    this.overwrites++
    this.assign(binding, value)
  }
}

/** A built-in function or method. */
export type Builtin = (args: readonly Value[], machine: Machine) => Value
export type Method<Self> = (self: Self, args: readonly Value[], machine: Machine) => Value
export type Methods<Self> = ReadonlyMap<string, Method<Self>>

export function methods<Self>(table: Record<string, Method<Self>>): Methods<Self> {
  return new Map(Object.entries(table))
}
