import { activeContext, readClock } from '../context/context.js'
import { sharedWeakMap } from '../copies.js'
import { ComputedError } from '../errors.js'
import { editorFor } from '../model/audit.js'
import { asKept } from '../model/columns/dates.js'
import type { EntityModel, Relation } from '../model/model.js'
import { findMember } from '../model/model.js'
import { isEqual, peek, snapshot } from '../model/values.js'
import { currentTranslation } from './dependencies.js'
import { foreignKeyTo, refuseKeyless } from './foreign-keys.js'
import { UnsavedFields } from './unsaved-fields.js'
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
export type Values = Map<string, unknown>

const trackers = sharedWeakMap<object, Tracker>('trackers')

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

export interface Statement {
  readonly key: Values
  readonly values: Values
  /** What the row is believed to hold. */
  readonly before: Values
}

/** One object's part in a save, from its start until it has ended either way. */
export interface PendingSave {
  readonly model: EntityModel
  readonly columns: readonly string[]
  /** The row's key and the columns to write, as they are when the statement is sent. */
  statement(): Statement
  /** Marks what the last statement wrote as saved. */
  commit(): void
}

/** Watches an object's columns, stamps it, and knows what is not saved yet. */
export class Tracker {
  readonly model: EntityModel
  readonly listeners = new Set<Listener>()
  /** The values that the row is known to have. */
  readonly #saved: Values = new Map()
  /** The saves that have not ended, with their columns. */
  readonly savesUnderWay = new Map<Promise<void>, readonly string[]>()

  readonly #object: object
  readonly #fields = new Map<string, Cell>()
  readonly #unsaved: UnsavedFields
  /** The objects that `one` relations were given. Their keys may be other ones by the time of the save. */
  readonly #related = new Map<Relation, unknown>()
  /** For each column, the serial number of the save that wrote it last. */
  readonly #writtenBy = new Map<string, number>()
  /** Stamps that wait to be written, each with a serial number. One may equal its saved value and still be news to the row. */
  readonly #stamps = new Map<string, number>()
  /** Audit columns that the caller has set, and that are therefore not stamped. */
  readonly #callerSet = new Set<string>()
  /** Objects, such as dates, as they were last assigned. One that differs was changed in place, and has not been stamped for. */
  readonly #seen: Values = new Map()
  #serial = 0

  constructor(model: EntityModel, object: object) {
    this.model = model
    this.#object = object
    this.#unsaved = new UnsavedFields(model, object)
    for (const name of model.columns.keys()) {
      this.#fields.set(
        name,
        watch(object, name, (value) => this.#assign(new Map([[name, value]]))),
      )
      this.#saved.set(name, snapshot(this.#read(name)))
      this.#see(name)
    }
    for (const relation of model.relations.values()) {
      const descriptor = findMember(object, relation.name)?.descriptor
      if (relation.kind !== 'one' || (descriptor?.get && !descriptor.set)) continue
      const cell: Cell = watch(object, relation.name, (related) =>
        this.#relate(relation, related, () => cell.set(related)),
      )
    }
  }

  #read(name: string): unknown {
    return this.#fields.get(name)?.get()
  }

  #see(name: string): void {
    const value = this.#read(name)
    if (typeof value === 'object' && value !== null) this.#seen.set(name, snapshot(value))
    else this.#seen.delete(name)
  }

  #isDirty(name: string): boolean {
    return !isEqual(this.#read(name), this.#saved.get(name))
  }

  pending(): Values {
    for (const cell of this.#fields.values()) cell.reattach()
    const names = [...this.#fields.keys()].filter((name) => this.#isDirty(name) || this.#stamps.has(name))
    return new Map(names.map((name) => [name, snapshot(this.#read(name)) ?? null]))
  }

  /** Applies the changes that no assignment has told of. */
  #catchUp(): void {
    const editor = this.model.audit?.updatedBy
    for (const cell of this.#fields.values()) cell.reattach()
    for (const [relation, related] of [...this.#related])
      if (!this.#relate(relation, related)) refuseKeyless(this.model, relation)
    for (const [name, seen] of [...this.#seen]) {
      if (isEqual(this.#read(name), seen)) continue
      const stamps = this.#stampsFor([name])
      // A save by nobody says less about who it was than an assignment by somebody.
      if (editor && this.#stamps.has(editor) && stamps.get(editor) === null) stamps.delete(editor)
      this.#stamp(stamps)
      this.#see(name)
    }
    // An edit that was made as nobody is put down to the user who saves it.
    if (editor && this.#stamps.has(editor) && this.#read(editor) === null)
      this.#stamp(new Map([[editor, editorFor(this.model, editor)]]))
  }

  /** Starts a save of what is pending now, and of what a save under way may yet overwrite. */
  beginSave(): PendingSave {
    this.#unsaved.check()
    this.#catchUp()
    const { model } = this
    const columns = [...new Set([...this.pending().keys(), ...[...this.savesUnderWay.values()].flat()])]
    const values = new Map(columns.map((name) => [name, snapshot(this.#read(name))]))
    const serial = ++this.#serial
    return {
      model,
      columns,
      statement: () => {
        // A save that began later has overtaken this one.
        for (const name of columns)
          if ((this.#writtenBy.get(name) ?? 0) > serial) values.set(name, this.#saved.get(name))
        return {
          key: new Map(model.key.map((name) => [name, this.#saved.get(name)])),
          values: new Map([...values].map(([name, value]) => [name, value ?? null])),
          before: new Map(this.#saved),
        }
      },
      commit: () => {
        for (const [name, value] of values) {
          this.#saved.set(name, value)
          this.#writtenBy.set(name, serial)
          if ((this.#stamps.get(name) ?? 0) <= serial) this.#stamps.delete(name)
          if (!this.#isDirty(name)) this.#callerSet.delete(name)
        }
      },
    }
  }

  /** The foreign key follows a `one` relation. Gives whether it could. */
  #relate(relation: Relation, related: unknown, setRelation?: () => void): boolean {
    const key = foreignKeyTo(related, this.model, relation)
    this.#assign(key ?? new Map(), setRelation)
    this.#related.set(relation, related)
    return key !== undefined
  }

  #assign(values: Values, alsoSet?: () => void): void {
    // Where a column was not loaded, `undefined` would pass for no change.
    for (const [name, value] of values)
      if (value === undefined && !this.#fields.get(name)?.isLoaded()) values.set(name, null)
    const changed = [...values.keys()].filter((name) => !isEqual(this.#read(name), values.get(name)))
    const previous = changed.map((name) => this.#read(name))
    // Before anything changes, since it throws if the user does not fit the editor column.
    const stamps = this.#stampsFor(changed)
    const dependents =
      this.listeners.size > 0 && changed.length > 0 ? this.#dependentsOf([...changed, ...stamps.keys()]) : []
    const before = dependents.map(({ property }) => peek(this.#object, property))

    alsoSet?.()
    // An equal object is kept too, since the caller may go on to change it in place.
    for (const [name, value] of values)
      if (changed.includes(name) || value !== this.#read(name)) this.#fields.get(name)?.set(value)
    for (const relation of this.#related.keys())
      if (relation.by.some((name) => values.has(name))) this.#related.delete(relation)
    if (changed.length === 0) return
    for (const name of changed) {
      this.#stamps.delete(name)
      if (this.model.audit?.silent.has(name) && this.#isDirty(name)) this.#callerSet.add(name)
      else this.#callerSet.delete(name)
      this.#see(name)
    }
    this.#stamp(stamps)
    // These stamps stand for the earlier changes in place too.
    if (stamps.size > 0) for (const name of [...this.#seen.keys()]) this.#see(name)
    this.#unstampIfReverted()

    const changes = [
      ...changed.map((property, i) => ({ property, previous: previous[i], value: this.#read(property) })),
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

  #stampsFor(changed: readonly string[]): Values {
    const { audit } = this.model
    const stamps: Values = new Map()
    if (!audit || changed.every((name) => audit.silent.has(name)) || !activeContext().audit) return stamps
    const { updatedAt, updatedBy } = audit
    if (updatedAt && !this.#callerSet.has(updatedAt))
      stamps.set(updatedAt, asKept(readClock(), this.model.columns.get(updatedAt) ?? {}))
    if (updatedBy && !this.#callerSet.has(updatedBy))
      stamps.set(updatedBy, activeContext().user === null ? null : editorFor(this.model, updatedBy))
    return stamps
  }

  /** An object that is back where it was has not been edited. */
  #unstampIfReverted(): void {
    const isEdited = (name: string): boolean => !this.model.audit?.silent.has(name) && this.#isDirty(name)
    if (this.#stamps.size === 0 || this.savesUnderWay.size > 0 || [...this.#fields.keys()].some(isEdited)) return
    for (const name of this.#stamps.keys()) this.#fields.get(name)?.set(snapshot(this.#saved.get(name)))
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
