import { ComputedError } from '../errors.js'
import { DECODERS, type Decoder } from '../model/decode.js'
import type { EntityModel, Relation } from '../model/model.js'
import { linkOf } from '../model/relation.js'
import { typingOf } from '../query/typing.js'
import { findEntities, translationsOf } from './dependencies.js'
import { defineField, guardedPrototype, selectedValues } from './not-loaded.js'

type Row = Record<string, unknown>

/** What to do with each key of a row. Rows of one result share their keys, so this is worked out once for all. */
interface Layout {
  readonly keys: readonly string[]
  readonly steps: readonly Step[]
  /** By the prototype of the row's class. */
  readonly prototypes: Map<object, object>
  readonly lacksColumns: boolean
}

type Step = (object: Row, value: unknown) => void

/** Makes objects from rows, without running a constructor. */
export class Hydrator {
  readonly #model: EntityModel
  readonly #guarded = [new Map<object, object>(), new Map<object, object>()] as const
  #layout: Layout | undefined

  constructor(model: EntityModel) {
    this.#model = model
  }

  hydrate(row: unknown): object {
    if (typeof row !== 'object' || row === null || Array.isArray(row)) {
      const given = Array.isArray(row) ? 'an array' : String(row)
      throw new ComputedError(
        'invalid-argument',
        `hydrate() takes one row of ${this.#model.name}, but was given ${given}. Check for a missing row, and map over a list.`,
      )
    }
    const layout = this.#layoutOf(row as Row)
    const object: Row = Object.create(this.#prototypeFor(row as Row, layout))
    const { keys, steps } = layout
    for (let i = 0; i < keys.length; i++) (steps[i] as Step)(object, (row as Row)[keys[i] as string])
    return object
  }

  #layoutOf(row: Row): Layout {
    const keys = Object.keys(row)
    const last = this.#layout
    if (last?.keys.length === keys.length && keys.every((key, i) => key === last.keys[i])) return last
    const lacksColumns = [...this.#model.columns.keys()].some((name) => !keys.includes(name))
    this.#layout = {
      keys,
      steps: keys.map((key) => this.#stepFor(key)),
      prototypes: this.#guarded[lacksColumns ? 1 : 0],
      lacksColumns,
    }
    return this.#layout
  }

  #prototypeFor(row: Row, { prototypes, lacksColumns }: Layout): object {
    const model = this.#model
    let { prototype } = model
    if (model.discriminator) {
      const { column, classes } = model.discriminator
      const kind = row[column]
      if (kind === undefined) {
        throw new ComputedError(
          'not-loaded',
          `hydrate() needs '${column}' to choose the class of a ${model.name}. Select that column.`,
        )
      }
      prototype = (kind !== null && classes.get(String(kind))?.prototype) || prototype
    }
    if (!lacksColumns && model.relations.size === 0) return prototype
    const guarded = prototypes.get(prototype) ?? guardedPrototype(model, prototype, lacksColumns)
    prototypes.set(prototype, guarded)
    return guarded
  }

  #stepFor(key: string): Step {
    const model = this.#model
    const decoded = (decode: Decoder | undefined, value: unknown): unknown =>
      decode && value !== null && value !== undefined ? decode(value, key) : value

    const column = model.columns.get(key)
    if (column) {
      const decode = DECODERS[column.type]
      return (object, value) => {
        object[key] = decoded(decode, value)
      }
    }
    const relation = model.relations.get(key)
    if (relation)
      return (object, value) => value !== undefined && defineField(object, key, this.#related(relation, value))
    if (model.properties.has(key)) {
      const { decode } = typingOf(translationsOf(model, key).fallback.expr)
      return (object, value) => {
        // A whole object can work the value out for itself.
        if (!this.#layout?.lacksColumns && model.relations.size === 0) return
        selectedValues.set(object, (selectedValues.get(object) ?? new Map()).set(key, decoded(decode, value)))
      }
    }
    // Any other key is kept, unless it would hide a member of the class, as `__proto__` and `constructor` would.
    return (object, value) => !(key in object) && defineField(object, key, value)
  }

  #related(relation: Relation, value: unknown): unknown {
    const hydrator = hydratorOf(linkOf(this.#model, relation, findEntities).target)
    // Without ParseJSONResultsPlugin, some drivers hand JSON over as text.
    const rows = typeof value === 'string' ? parseJson(value) : value
    if (relation.kind === 'one' && (rows === null || (typeof rows === 'object' && !Array.isArray(rows))))
      return rows && hydrator.hydrate(rows)
    if (relation.kind === 'many' && (rows === null || Array.isArray(rows)))
      return (rows ?? []).map((row: unknown) => hydrator.hydrate(row))
    const [expected, helper] =
      relation.kind === 'one' ? ['a row', 'jsonObjectFrom'] : ['a list of rows', 'jsonArrayFrom']
    throw new ComputedError(
      'invalid-value',
      `${this.#model.name}.${relation.name} is not ${expected}. Select it with ${helper}().`,
    )
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return text
  }
}

const hydrators = new WeakMap<EntityModel, Hydrator>()

export function hydratorOf(model: EntityModel): Hydrator {
  const hydrator = hydrators.get(model) ?? new Hydrator(model)
  hydrators.set(model, hydrator)
  return hydrator
}
