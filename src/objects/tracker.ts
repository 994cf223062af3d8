import { activeContext, readClock } from '../context/context.js'
import { ComputedError } from '../errors.js'
import { editorFor } from '../model/audit.js'
import { fieldOf, plainOf } from '../model/columns/conversion.js'
import { asKept } from '../model/columns/dates.js'
import type { EntityModel, Relation } from '../model/model.js'
import { findMember } from '../model/model.js'
import { isEqual, peek, snapshot } from '../model/values.js'
import { foreignKeyTo, refuseKeyless } from './foreign-keys.js'
import { Listeners } from './listeners.js'
import { objectSlot } from './object-slot.js'
import type { PendingSave, Values } from './pending-save.js'
import { UnsavedFields } from './unsaved-fields.js'
import { VersionCounter } from './version.js'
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

const trackers = objectSlot<Tracker>('trackers')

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
  if (earlier) return
  // A `to` that throws must not leave the object half watched.
  for (const [name, column] of model.columns) if (column.conversion) plainOf(column, peek(object, name), name)
  trackers.set(object, new Tracker(model, object))
}

/** Watches an object's columns, stamps it, and knows what is not saved yet. */
export class Tracker {
  readonly model: EntityModel
  readonly listeners: Listeners
  /** The values that the row is known to have. Like all that are remembered or compared here, they have been through `to`. */
  readonly #saved: Values = new Map()
  /** The saves that have not ended, with their columns. */
  readonly savesUnderWay = new Map<Promise<void>, readonly string[]>()

  readonly #fields = new Map<string, Cell>()
  readonly #unsaved: UnsavedFields
  /** The objects that `one` relations were given. Their keys may be other ones by the time of the save. */
  readonly #related = new Map<Relation, unknown>()
  /** Each `one` relation's field, and what it held when it was last looked at. */
  readonly #relationFields = new Map<Relation, { readonly cell: Cell; seen: unknown }>()
  /** For each column, the serial number of the save that wrote it last. */
  readonly #writtenBy = new Map<string, number>()
  /** Stamps that wait to be written, each with a serial number. One may equal its saved value and still be news to the row. */
  readonly #stamps = new Map<string, number>()
  /** Audit columns that the caller has set, and that are therefore not stamped. */
  readonly #callerSet = new Set<string>()
  /** The columns as they were last looked at. One that differs was changed unheard, as a date can be, and has not been stamped for. */
  readonly #seen: Values = new Map()
  readonly #version: VersionCounter | undefined
  #serial = 0

  constructor(model: EntityModel, object: object) {
    this.model = model
    this.listeners = new Listeners(model, object, (name) => this.#read(name))
    this.#unsaved = new UnsavedFields(model, object)
    this.#version = model.audit?.version ? new VersionCounter(model, model.audit.version) : undefined
    for (const name of model.columns.keys()) {
      this.#fields.set(
        name,
        watch(object, name, (value, through) => this.#assign(new Map([[name, value]]), through)),
      )
      this.#saved.set(name, snapshot(this.#readPlain(name)))
      this.#see(name)
    }
    for (const relation of model.relations.values()) {
      const descriptor = findMember(object, relation.name)?.descriptor
      if (relation.kind !== 'one' || (descriptor?.get && !descriptor.set)) continue
      const cell: Cell = watch(object, relation.name, (related, through) =>
        this.#relate(relation, related, through, () => {
          cell.set(related, through)
          field.seen = cell.get()
        }),
      )
      const field = { cell, seen: cell.get() }
      this.#relationFields.set(relation, field)
    }
  }

  #read(name: string): unknown {
    return this.#fields.get(name)?.get()
  }

  #readPlain(name: string): unknown {
    return this.#plain(name, this.#read(name))
  }

  #plain(name: string, field: unknown): unknown {
    return plainOf(this.model.columns.get(name), field, name)
  }

  #field(name: string, plain: unknown): unknown {
    return fieldOf(this.model.columns.get(name), plain, name)
  }

  /** The columns that these fields would change. */
  #changedBy(values: Values): string[] {
    return [...values.keys()].filter((name) => !isEqual(this.#readPlain(name), this.#plain(name, values.get(name))))
  }

  #write(name: string, value: unknown, through: object): void {
    this.#fields.get(name)?.set(value, through)
    this.#see(name)
  }

  #see(name: string): void {
    this.#seen.set(name, snapshot(this.#readPlain(name)))
  }

  /** A version is never a change: it says which row the changes are meant for. */
  #isDirty(name: string): boolean {
    return name !== this.model.audit?.version && !isEqual(this.#readPlain(name), this.#saved.get(name))
  }

  pending(): Values {
    for (const cell of this.#fields.values()) cell.reattach()
    const names = [...this.#fields.keys()].filter((name) => this.#isDirty(name) || this.#stamps.has(name))
    return new Map(names.map((name) => [name, snapshot(this.#read(name)) ?? null]))
  }

  /** Applies the changes that no assignment has told of. */
  #catchUp(through: object): void {
    const editor = this.model.audit?.updatedBy
    for (const cell of this.#fields.values()) cell.reattach()
    const unheard = [...this.#seen].flatMap(([name, seen]) => (isEqual(this.#readPlain(name), seen) ? [] : name))
    if (unheard.length > 0) {
      const stamps = this.#stampsFor(unheard)
      // A save by nobody says less about who it was than an assignment by somebody.
      if (editor && this.#stamps.has(editor) && stamps.get(editor) === null) stamps.delete(editor)
      this.#unrelate(unheard)
      this.#noteChanged(unheard, stamps, through)
    }
    for (const [relation, field] of this.#relationFields) {
      field.cell.reattach()
      if (!isEqual(field.cell.get(), field.seen)) this.#related.set(relation, field.cell.get())
      field.seen = field.cell.get()
    }
    for (const [relation, related] of [...this.#related])
      if (!this.#relate(relation, related, through)) refuseKeyless(this.model, relation)
    // An edit that was made as nobody is put down to the user who saves it.
    if (editor && this.#stamps.has(editor) && this.#read(editor) === null)
      this.#stamp(new Map([[editor, this.#field(editor, editorFor(this.model, editor))]]), through)
  }

  /**
   * Starts a save of what is pending now, and of what a save under way may yet overwrite. `through` is the object as
   * the caller has it, perhaps a proxy. `undefined` if there is nothing to write.
   */
  beginSave(through: object): PendingSave | undefined {
    this.#unsaved.check()
    this.#catchUp(through)
    const { model } = this
    const columns = [...new Set([...this.pending().keys(), ...[...this.savesUnderWay.values()].flat()])]
    if (columns.length === 0) return undefined
    const values = new Map(columns.map((name) => [name, snapshot(this.#readPlain(name))]))
    const versionColumn = model.audit?.version
    const version = versionColumn ? this.#version?.begin(this.#read(versionColumn)) : undefined
    const serial = ++this.#serial
    return {
      model,
      columns,
      // The version is left out, since one that was read back could be that of somebody's later write.
      generated: (model.generated ?? []).filter(
        (name) => !model.key.includes(name) && name !== versionColumn && this.#fields.get(name)?.isLoaded(),
      ),
      statement: () => {
        // A save that began later has overtaken this one.
        for (const name of columns)
          if ((this.#writtenBy.get(name) ?? 0) > serial) values.set(name, this.#saved.get(name))
        return {
          key: new Map(model.key.map((name) => [name, this.#saved.get(name)])),
          values: new Map([...values].map(([name, value]) => [name, value ?? null])),
          before: new Map(this.#saved),
          version: version?.step(),
        }
      },
      commit: (generated) => {
        for (const [name, value] of values) {
          this.#saved.set(name, value)
          this.#writtenBy.set(name, serial)
          if ((this.#stamps.get(name) ?? 0) <= serial) this.#stamps.delete(name)
          if (!this.#isDirty(name)) this.#callerSet.delete(name)
        }
        // What was changed while the save ran stays as it is.
        const fromRow = new Map([...generated].filter(([name]) => !this.#isDirty(name) && !this.#stamps.has(name)))
        for (const [name, value] of generated) this.#saved.set(name, snapshot(this.#plain(name, value)))
        const step = version?.step()
        if (step && this.#read(step.column) === step.from) fromRow.set(step.column, step.to)
        version?.commit()
        return this.#takeFromRow(fromRow, through)
      },
    }
  }

  /** Sets what a save has made of the row, which is no edit. Gives the function that tells the listeners. */
  #takeFromRow(values: Values, through: object): () => void {
    const changed = this.#changedBy(values)
    const tell = this.listeners.prepare(
      changed.filter((name) => name !== this.model.audit?.version),
      changed,
    )
    for (const name of changed) this.#write(name, values.get(name), through)
    return tell
  }

  /** The foreign key follows a `one` relation. Gives whether it could. */
  #relate(relation: Relation, related: unknown, through: object, setRelation?: () => void): boolean {
    const key = foreignKeyTo(related, this.model, relation)
    this.#assign(key ?? new Map(), through, setRelation)
    this.#related.set(relation, related)
    return key !== undefined
  }

  /** A foreign key that is set itself no longer follows its relation. */
  #unrelate(columns: readonly string[]): void {
    for (const relation of this.#related.keys())
      if (relation.by.some((name) => columns.includes(name))) this.#related.delete(relation)
  }

  #assign(values: Values, through: object, alsoSet?: () => void): void {
    // Where a column was not loaded, `undefined` would pass for no change.
    for (const [name, value] of values)
      if (value === undefined && name !== this.model.audit?.version && !this.#fields.get(name)?.isLoaded())
        values.set(name, null)
    const changed = this.#changedBy(values)
    // Before anything changes, since it throws if the user does not fit the editor column.
    const stamps = this.#stampsFor(changed)
    const tell = this.listeners.prepare(changed, [...changed, ...stamps.keys()])

    alsoSet?.()
    // An equal object is kept too, since the caller may go on to change it in place.
    for (const [name, value] of values)
      if (changed.includes(name) || value !== this.#read(name)) this.#fields.get(name)?.set(value, through)
    this.#unrelate([...values.keys()])
    if (changed.length === 0) return
    this.#noteChanged(changed, stamps, through)
    tell()
  }

  #noteChanged(changed: readonly string[], stamps: Values, through: object): void {
    const silent = this.model.audit?.silent
    for (const name of changed) {
      this.#stamps.delete(name)
      if (silent?.has(name) && this.#isDirty(name)) this.#callerSet.add(name)
      else this.#callerSet.delete(name)
      this.#see(name)
    }
    if (this.#isEdit(changed)) {
      this.#version?.noteEdit()
      // These stamps stand for the earlier changes in place too.
      for (const [name, seen] of this.#seen)
        if (seen !== null && (typeof seen === 'object' || typeof this.#read(name) === 'object')) this.#see(name)
    }
    this.#stamp(stamps, through)
    this.#unstampIfReverted(through)
  }

  #stamp(stamps: Values, through: object): void {
    for (const [column, stamp] of stamps) {
      this.#write(column, stamp, through)
      this.#stamps.set(column, ++this.#serial)
    }
  }

  #isEdit(changed: readonly string[]): boolean {
    const { audit } = this.model
    return !!audit && changed.some((name) => !audit.silent.has(name)) && activeContext().audit
  }

  #stampsFor(changed: readonly string[]): Values {
    const stamps: Values = new Map()
    if (!this.#isEdit(changed)) return stamps
    const { updatedAt, updatedBy } = this.model.audit ?? {}
    const isFree = (name: string): boolean => !this.#callerSet.has(name) && !changed.includes(name)
    if (updatedAt && isFree(updatedAt))
      stamps.set(updatedAt, this.#field(updatedAt, asKept(readClock(), this.model.columns.get(updatedAt) ?? {})))
    if (updatedBy && isFree(updatedBy))
      stamps.set(
        updatedBy,
        activeContext().user === null ? null : this.#field(updatedBy, editorFor(this.model, updatedBy)),
      )
    return stamps
  }

  /** An object that is back where it was has not been edited. */
  #unstampIfReverted(through: object): void {
    const { audit } = this.model
    const isEdited = (name: string): boolean => !audit?.silent.has(name) && this.#isDirty(name)
    if (!audit || this.savesUnderWay.size > 0 || [...this.#fields.keys()].some(isEdited)) return
    for (const name of this.#stamps.keys())
      this.#write(name, this.#field(name, snapshot(this.#saved.get(name))), through)
    this.#stamps.clear()
    this.#version?.forgetEdits()
  }
}
