import { briefly, localeFallbacks, readClock } from '../context/context.js'
import { shared, sharedName } from '../copies.js'
import { ComputedError } from '../errors.js'
import { type EntityModel, findMember, type Relation } from '../model/model.js'
import { isEqual, peek, snapshot } from '../model/values.js'
import type { Readings } from '../translate/outer/readings.js'
import { translationsOf } from './dependencies.js'
import { objectSlot } from './object-slot.js'

export class NotLoadedError extends ComputedError {
  readonly #missing: { readonly owner: object; readonly relation: Relation | undefined }

  constructor(message: string, owner: object, relation?: Relation) {
    super('not-loaded', message)
    this.#missing = { owner, relation }
  }

  get missing(): { readonly owner: object; readonly relation: Relation | undefined } {
    return this.#missing
  }
}

interface Selected {
  readonly value: unknown
  /** The locale's variant, and the outer values and columns that it was computed from. Once one changes, the value is out of date. */
  readonly variant: object
  readonly outer: Readings
  readonly time: number
  readonly basis: readonly (readonly [column: string, value: unknown])[]
}

const selectedValues = objectSlot<Map<string, Selected>>('selectedValues')

/** Keeps a computed value that came with an object's row. */
export function noteSelected(
  model: EntityModel,
  object: object,
  name: string,
  value: unknown,
  locale: readonly string[] = localeFallbacks(),
): void {
  const variants = translationsOf(model, name)
  const variant = variants.declaredFor(locale)
  const { reads } = variants.mayChange ? briefly({ locale: locale[0] ?? null })(() => variants.current()) : variant
  const time = variants.mayChange ? readClock().getTime() : 0
  const basis = [...reads.columns].map((column) => [column, snapshot(peek(object, column))] as const)
  selectedValues.set(
    object,
    (selectedValues.get(object) ?? new Map()).set(name, { value, variant, outer: reads.outer, time, basis }),
  )
}

export function defineField(object: object, name: string, value: unknown): void {
  Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true })
}

const guards = shared(sharedName('guards'), () => new WeakSet<object>())

/** Whether an accessor stands in for a field that was not loaded. */
export function isGuard(descriptor: PropertyDescriptor | undefined): boolean {
  return descriptor?.get !== undefined && guards.has(descriptor.get)
}

function guard(prototype: object, name: string, message: string, relation?: Relation): void {
  const get = function (this: object): never {
    throw new NotLoadedError(message, this, relation)
  }
  guards.add(get)
  Object.defineProperty(prototype, name, {
    get,
    set(this: object, value: unknown): void {
      defineField(this, name, value)
    },
  })
}

/**
 * A prototype for objects that lack relations or columns. It stands between the object and its class, so the class
 * stays as it was written. Reading what is missing throws, and a property that needs it gives the selected value.
 */
export function guardedPrototype(model: EntityModel, prototype: object, missingColumns: readonly string[]): object {
  const guarded: object = Object.create(prototype)
  const orProperty = 'or select the computed property that needs it.'
  for (const name of missingColumns)
    guard(guarded, name, `${model.name}.${name} was not loaded. Select that column, ${orProperty}`)
  for (const relation of model.relations.values()) {
    const helper = relation.kind === 'many' ? 'jsonArrayFrom' : 'jsonObjectFrom'
    guard(
      guarded,
      relation.name,
      `${model.name}.${relation.name} was not loaded. Select it with ${helper}(), ${orProperty}`,
      relation,
    )
  }

  for (const { name, member } of model.properties.values()) {
    const descriptor = findMember(prototype, name)?.descriptor
    const own: unknown = member === 'method' ? descriptor?.value : descriptor?.get
    if (typeof own !== 'function' || !mayNeedSelected(model, name, missingColumns)) continue
    const orSelected = function (this: object, ...args: unknown[]): unknown {
      try {
        return own.apply(this, args)
      } catch (error) {
        const selected =
          error instanceof NotLoadedError && args.length === 0 ? selectedValues.get(this)?.get(name) : undefined
        const isInLocale = selected?.variant === translationsOf(model, name).declaredFor(localeFallbacks())
        if (
          isInLocale &&
          selected.outer.hold(selected.time) &&
          selected.basis.every(([column, value]) => isEqual(peek(this, column), value))
        )
          return selected.value
        if (selected && error instanceof NotLoadedError)
          error.message += ` The query did select '${name}', but a column, the locale or an outer value that it reads has changed since. Select it again.`
        throw error
      }
    }
    Object.defineProperty(guarded, name, { ...descriptor, [member === 'method' ? 'value' : 'get']: orSelected })
  }
  return guarded
}

export function mayNeedSelected(model: EntityModel, name: string, missingColumns: readonly string[]): boolean {
  if (missingColumns.length > 0) return true
  // What the getter behind an `sql` option reads is not known.
  return (
    model.relations.size > 0 &&
    translationsOf(model, name)
      .all()
      .some(({ reads }) => reads.relations.size > 0 || reads.ownSql || reads.outer.mayChange)
  )
}
