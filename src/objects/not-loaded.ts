import { ComputedError } from '../errors.js'
import { type EntityModel, findMember, type Relation } from '../model/model.js'
import { currentTranslation, translationsOf } from './dependencies.js'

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

/** The computed values that came with an object's row. */
export const selectedValues: WeakMap<object, Map<string, unknown>> = new WeakMap()

export function defineField(object: object, name: string, value: unknown): void {
  Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true })
}

/**
 * A prototype for objects that lack relations or columns. It stands between the object and its class, so the class
 * stays as it was written. A property that needs what is missing gives the selected value, or else throws.
 */
export function guardedPrototype(model: EntityModel, prototype: object, lacksColumns: boolean): object {
  const guarded: object = Object.create(prototype)
  for (const relation of model.relations.values()) {
    const { name } = relation
    Object.defineProperty(guarded, name, {
      get(this: object): never {
        const helper = relation.kind === 'many' ? 'jsonArrayFrom' : 'jsonObjectFrom'
        const message = `${model.name}.${name} was not loaded. Select it with ${helper}(), or select the computed property that needs it.`
        throw new NotLoadedError(message, this, relation)
      },
      set(this: object, value: unknown): void {
        defineField(this, name, value)
      },
    })
  }

  for (const name of model.properties.keys()) {
    const descriptor = findMember(prototype, name)?.descriptor
    const getter = descriptor?.get
    if (!getter || !(lacksColumns || mayReadRelations(model, name))) continue
    Object.defineProperty(guarded, name, {
      ...descriptor,
      get(this: object): unknown {
        try {
          if (lacksColumns) checkColumns(model, name, this)
          return getter.call(this)
        } catch (error) {
          const selected = selectedValues.get(this)
          if (error instanceof NotLoadedError && selected?.has(name)) return selected.get(name)
          throw error
        }
      },
    })
  }
  return guarded
}

function mayReadRelations(model: EntityModel, name: string): boolean {
  // What the getter behind an `sql` option reads is not known.
  return translationsOf(model, name)
    .all()
    .some(({ reads }) => reads.relations.size > 0 || reads.ownSql)
}

function checkColumns(model: EntityModel, name: string, object: object): void {
  const missing = [...currentTranslation(model, name).reads.fields].find(
    (column) => Reflect.get(object, column) === undefined,
  )
  if (missing === undefined) return
  throw new NotLoadedError(
    `${model.name}.${name} needs the column '${missing}', which was not loaded. Select it, or select '${name}'.`,
    object,
  )
}
