import { activeContext, readClock } from '../context/context.js'
import { ComputedError } from '../errors.js'
import { editorFor } from '../model/audit.js'
import type { EntityModel } from '../model/model.js'
import { currentTranslation } from './dependencies.js'
import { isEqual, peek, snapshot } from './values.js'
import { type Cell, watch } from './watch.js'

/**
 * What an {@link onChange} listener is told. A getter that throws counts as `undefined`.
 *
 * @example
 * const log = ({ property, previous, value }: Change<Person>) => console.log(property, previous, value)
 */
export type Change<T> = {
  [K in keyof T & string]: { readonly property: K; readonly previous: T[K]; readonly value: T[K] }
}[keyof T & string]

type Listener = (change: { property: string; previous: unknown; value: unknown }) => void
type Values = Map<string, unknown>

const trackers = new WeakMap<object, Tracker>()

export function trackerOf(object: object): Tracker {
  const tracker = trackers.get(object)
  if (tracker) return tracker
  throw new ComputedError('not-tracked', "The object is not tracked. Pass it to its entity's track() first.")
}

export function track(model: EntityModel, object: object): void {
  if (!Object.prototype.isPrototypeOf.call(model.prototype, object)) {
    throw new ComputedError(
      'invalid-argument',
      `track() takes an object of ${model.name}. Make one from a row with hydrate().`,
    )
  }
  const earlier = trackers.get(object)
  if (earlier && earlier.model !== model) {
    throw new ComputedError(
      'invalid-argument',
      `The object is tracked for the table '${earlier.model.table}' already. Track a copy.`,
    )
  }
  if (!earlier) trackers.set(object, new Tracker(model, object))
}

/** Watches an object's columns, stamps it, and knows what is not saved yet. */
export class Tracker {
  readonly model: EntityModel
  readonly listeners = new Set<Listener>()
  /** The values that the row is known to have. */
  readonly saved: Values = new Map()
  readonly savesUnderWay = new Set<{ readonly db: object; readonly done: Promise<void> }>()

  readonly #object: object
  readonly #fields = new Map<string, Cell>()
  /** Stamps that wait to be written, each with a serial number. One may equal its saved value and still be news to the row. */
  readonly #stamps = new Map<string, number>()
  /** Audit columns that the caller has set, and that are therefore not stamped. */
  readonly #callerSet = new Set<string>()
  /** Dates as they were last assigned. One that differs was changed in place, and has not been stamped for. */
  readonly #seen: Values = new Map()
  #serial = 0

  constructor(model: EntityModel, object: object) {
    this.model = model
    this.#object = object
    for (const [name, { type }] of model.columns) {
      this.#fields.set(
        name,
        watch(object, name, (value) => this.#assign(name, value)),
      )
      this.saved.set(name, snapshot(this.#read(name)))
      if (type === 'timestamp') this.#seen.set(name, snapshot(this.#read(name)))
    }
  }

  #read(name: string): unknown {
    return this.#fields.get(name)?.get()
  }

  #isDirty(name: string): boolean {
    return !isEqual(this.#read(name), this.saved.get(name))
  }

  pending(): Values {
    const names = [...this.#fields.keys()].filter((name) => this.#isDirty(name) || this.#stamps.has(name))
    return new Map(names.map((name) => [name, snapshot(this.#read(name)) ?? null]))
  }

  /** Starts a save. The function that it gives marks what was pending at the start as saved. */
  beginSave(): { values: Values; commit: () => void } {
    for (const [name, seen] of this.#seen) if (!isEqual(this.#read(name), seen)) this.#stamp(this.#stampsFor(name))
    for (const name of this.#seen.keys()) this.#seen.set(name, snapshot(this.#read(name)))
    // An edit that was made as nobody is put down to the user who saves it.
    const editor = this.model.audit?.updatedBy
    if (editor && this.#stamps.has(editor) && this.#read(editor) === null)
      this.#stamp(new Map([[editor, editorFor(this.model, editor)]]))
    const values = this.pending()
    const current = new Map([...values.keys()].map((name) => [name, snapshot(this.#read(name))]))
    const serial = this.#serial
    const commit = (): void => {
      for (const [name, value] of current) {
        this.saved.set(name, value)
        if ((this.#stamps.get(name) ?? 0) <= serial) this.#stamps.delete(name)
        if (!this.#isDirty(name)) this.#callerSet.delete(name)
      }
    }
    return { values, commit }
  }

  #assign(name: string, value: unknown): void {
    const previous = this.#read(name)
    if (isEqual(previous, value)) return
    // Before anything changes, since it throws if the user does not fit the editor column.
    const stamps = this.#stampsFor(name)
    const dependents = this.listeners.size > 0 ? this.#dependentsOf([name, ...stamps.keys()]) : []
    const before = dependents.map(({ property }) => peek(this.#object, property))

    this.#fields.get(name)?.set(value)
    this.#stamps.delete(name)
    if (this.model.audit?.silent.has(name) && this.#isDirty(name)) this.#callerSet.add(name)
    else this.#callerSet.delete(name)
    if (this.#seen.has(name)) this.#seen.set(name, snapshot(this.#read(name)))
    this.#stamp(stamps)
    this.#unstampIfReverted()

    const changes = [
      { property: name, previous, value: this.#read(name) },
      ...dependents.flatMap(({ property, isSure }, i) => {
        const change = { property, previous: before[i], value: peek(this.#object, property) }
        return isSure || !isEqual(change.previous, change.value) ? change : []
      }),
    ]
    for (const change of changes)
      for (const listener of [...this.listeners]) if (this.listeners.has(listener)) listener(change)
  }

  #stamp(stamps: Values): void {
    for (const [column, stamp] of stamps) {
      this.#fields.get(column)?.set(stamp)
      this.#stamps.set(column, ++this.#serial)
    }
  }

  #stampsFor(name: string): Values {
    const { audit } = this.model
    const stamps: Values = new Map()
    if (!audit || audit.silent.has(name) || !activeContext().audit) return stamps
    const { updatedAt, updatedBy } = audit
    if (updatedAt && !this.#callerSet.has(updatedAt)) stamps.set(updatedAt, readClock())
    if (updatedBy && !this.#callerSet.has(updatedBy))
      stamps.set(updatedBy, activeContext().user === null ? null : editorFor(this.model, updatedBy))
    return stamps
  }

  /** An object that is back where it was has not been edited. */
  #unstampIfReverted(): void {
    const isEdited = (name: string): boolean => !this.model.audit?.silent.has(name) && this.#isDirty(name)
    if (this.#stamps.size === 0 || this.savesUnderWay.size > 0 || [...this.#fields.keys()].some(isEdited)) return
    for (const name of this.#stamps.keys()) this.#fields.get(name)?.set(snapshot(this.saved.get(name)))
    this.#stamps.clear()
  }

  /** Each comes after the properties that it is built on. The getter behind an `sql` option may read any column. */
  #dependentsOf(columns: readonly string[]): { property: string; isSure: boolean }[] {
    return [...this.model.properties.keys()]
      .map((property) => {
        const { reads } = currentTranslation(this.model, property)
        return { property, reads, isSure: columns.some((column) => reads.columns.has(column)) }
      })
      .filter(({ property, reads, isSure }) => property in this.#object && (isSure || reads.ownSql))
      .sort((a, b) => a.reads.properties.size - b.reads.properties.size)
  }
}
