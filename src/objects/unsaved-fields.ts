import { ComputedError } from '../errors.js'
import { plainIn } from '../model/columns/conversion.js'
import { findEntities } from '../model/declared.js'
import type { EntityModel, Relation } from '../model/model.js'
import { linkOf } from '../model/relation.js'
import { isEqual, peek, snapshot } from '../model/values.js'
import { objectSlot } from './object-slot.js'

const carriedKeys = objectSlot<readonly string[]>('carriedKeys')

/** Notes the keys that came with an object's row, and that the entity does not list. */
export function noteCarried(object: object, keys: readonly string[]): void {
  carriedKeys.set(object, keys)
}

/** Watches the fields that look as if a save would write them, although it cannot. */
export class UnsavedFields {
  readonly #model: EntityModel
  readonly #object: object
  readonly #carried: (readonly [name: string, value: unknown])[]
  /** The objects that each `many` or `hasOne` relation had at first. */
  readonly #related = new Map<Relation, ReadonlySet<unknown>>()

  constructor(model: EntityModel, object: object) {
    this.#model = model
    this.#object = object
    const carried = carriedKeys.get(object)?.filter((name) => Object.hasOwn(object, name)) ?? []
    this.#carried = carried.map((name) => [name, snapshot(peek(object, name))])
    for (const relation of model.relations.values())
      if (relation.kind !== 'one') this.#related.set(relation, new Set(this.#listOf(relation)))
  }

  #listOf({ name }: Relation): object[] {
    const list = Object.hasOwn(this.#object, name) ? peek(this.#object, name) : undefined
    return [list].flat().filter((each): each is object => typeof each === 'object' && each !== null)
  }

  /** Throws if one of them was changed. */
  check(): void {
    const model = this.#model
    for (const [name, value] of this.#carried) {
      if (!(name in this.#object) || isEqual(peek(this.#object, name), value)) continue
      throw new ComputedError(
        'invalid-write',
        `${model.name}.${name} came from the row and was changed, but the entity does not list it, so nothing was saved. ` +
          'Add it to `columns`, or set it back.',
      )
    }
    for (const [relation, initial] of this.#related) {
      const added = this.#listOf(relation).filter((each) => !initial.has(each))
      if (added.length === 0) continue
      const { pairs, target } = linkOf(model, relation, findEntities)
      const stray = pairs.find(({ own, other }) =>
        added.some((each) => differ(plainIn(each, target, other), plainIn(this.#object, model, own))),
      )
      if (!stray) continue
      throw new ComputedError(
        'invalid-write',
        `${model.name}.${relation.name} has gained an object whose '${stray.other}' points elsewhere, so nothing was saved. ` +
          `Set its '${stray.other}', and save that object too.`,
      )
    }
  }
}

/** Keys that were not loaded tell nothing, and the database may match them whatever their type or case. */
function differ(a: unknown, b: unknown): boolean {
  return a !== undefined && b !== undefined && String(a).toLowerCase() !== String(b).toLowerCase()
}
