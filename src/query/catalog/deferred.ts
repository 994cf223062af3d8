import { ComputedError } from '../../errors.js'
import { plainFieldOf } from '../../model/accessors.js'
import { type EntityModel, findMember } from '../../model/model.js'
import { plainRowsIn } from '../../model/plain-rows.js'
import type { Needs } from '../../translate/shapes/needs.js'

// A getter without SQL runs on an object that has what it needs, and an error in place of all else.

type Data = Record<string, unknown>

/** The first read of something missing. It is kept, since the getter or a library may catch it. */
let missed: ComputedError | undefined

class Maker {
  readonly #related: (readonly [name: string, maker: Maker])[]
  readonly #columns: (readonly [name: string, field: string])[]
  readonly #missing: PropertyDescriptorMap
  readonly #classes = new Map<object, new () => Data>()

  constructor(
    readonly needs: Needs,
    label: string,
  ) {
    const { entity, columns, relations, path } = needs
    this.#related = [...relations].map(([name, inner]) => [name, new Maker(inner, label)])
    this.#columns = [...columns].map((name) => {
      const { get, set } = findMember(entity.prototype, name)?.descriptor ?? {}
      return [name, (get && !set && plainFieldOf(get)) || name]
    })
    const guard = (name: string): PropertyDescriptor => ({
      enumerable: entity.columns.has(name),
      get(): never {
        missed ??= new ComputedError(
          'not-loaded',
          `${label} reads '${path}${name}', which its source does not show. Declare it as { sql: false, needs: ['${path}${name}'] }.`,
        )
        throw missed
      },
    })
    const absent = [...entity.columns.keys(), ...entity.relations.keys()].filter(
      (name) => !columns.has(name) && !relations.has(name),
    )
    this.#missing = Object.fromEntries(absent.map((name) => [name, guard(name)]))
  }

  #classFor(data: Data): new () => Data {
    const { discriminator, prototype: base } = this.needs.entity
    const kind = discriminator && data[discriminator.column]
    const prototype: object = (kind !== null && discriminator?.classes.get(String(kind))?.prototype) || base
    let type = this.#classes.get(prototype)
    if (!type) {
      // biome-ignore lint/complexity/useArrowFunction: unlike Object.create, a constructor lets the engine make room for the fields
      type = Object.assign(function () {}, {
        prototype: Object.create(prototype, this.#missing),
      }) as unknown as new () => Data
      this.#classes.set(prototype, type)
    }
    return type
  }

  make(data: Data): Data {
    const object = new (this.#classFor(data))()
    for (const [name, field] of this.#columns) object[field] = data[name]
    for (const [name, maker] of this.#related) {
      const rows = data[name] as Data | Data[] | null
      object[name] = Array.isArray(rows) ? rows.map((row) => maker.make(row)) : rows && maker.make(rows)
    }
    // Code that goes through its keys must meet the missing ones too.
    if (this.needs.isHandedOn) Object.defineProperties(object, this.#missing)
    return object
  }
}

/** Gives the property's value for the data that it needs. */
export function runnerOf(entity: EntityModel, name: string, needs: Needs): (data: Data) => unknown {
  const maker = new Maker(needs, `${entity.name}.${name}`)
  return (data) => {
    const object = maker.make(data)
    let value: unknown = null
    missed = undefined
    try {
      value = plainRowsIn(object[name])
    } catch {
      // Where the getter throws, the value is null.
    }
    if (missed) throw missed
    return (typeof value === 'number' || value instanceof Date) && !Number.isFinite(Number(value)) ? null : value
  }
}
