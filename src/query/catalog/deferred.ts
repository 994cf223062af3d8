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
  readonly #columns: readonly string[]
  /** For each column, the field that holds it. */
  readonly #fields: readonly string[]
  readonly #missing: PropertyDescriptorMap
  readonly #classes = new Map<unknown, new () => Data>()
  readonly #base: new () => Data

  constructor(
    readonly needs: Needs,
    label: string,
  ) {
    const { entity, columns, relations, path } = needs
    this.#related = [...relations].map(([name, inner]) => [name, new Maker(inner, label)])
    this.#columns = [...columns]
    this.#fields = this.#columns.map((name) => {
      const { get, set } = findMember(entity.prototype, name)?.descriptor ?? {}
      return (get && !set && plainFieldOf(get)) || name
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
    this.#base = this.#guarded(entity.prototype)
    for (const [kind, { prototype }] of entity.discriminator?.classes ?? [])
      this.#classes.set(kind, this.#guarded(prototype))
  }

  /** Unlike `Object.create`, a constructor lets the engine learn how many fields to make room for. */
  #guarded(prototype: object): new () => Data {
    function Guarded(): void {}
    Guarded.prototype = Object.create(prototype, this.#missing)
    return Guarded as unknown as new () => Data
  }

  /** `keys` are those under which `row` has the columns. The first is the discriminator, if there is one. */
  make(row: Data, keys: readonly string[] = this.#columns, relations: Data = row): Data {
    const kind = this.#classes.size > 0 ? row[keys[0] as string] : null
    const object = new ((kind !== null && this.#classes.get(String(kind))) || this.#base)()
    const fields = this.#fields
    for (let i = 0; i < fields.length; i++) object[fields[i] as string] = row[keys[i] as string]
    for (const [name, maker] of this.#related) {
      const rows = relations[name] as Data | Data[] | null
      object[name] = Array.isArray(rows) ? rows.map((each) => maker.make(each)) : rows && maker.make(rows)
    }
    // Code that goes through its keys must meet the missing ones too.
    if (this.needs.isHandedOn) Object.defineProperties(object, this.#missing)
    return object
  }
}

/** Gives the property's value. `keys` are those under which `row` has the columns that it needs, if not their names. */
export type Runner = (row: Data, keys?: readonly string[], relations?: Data) => unknown

export function runnerOf(entity: EntityModel, name: string, needs: Needs): Runner {
  const maker = new Maker(needs, `${entity.name}.${name}`)
  return (row, keys, relations) => {
    const object = maker.make(row, keys, relations)
    let value: unknown = null
    missed = undefined
    try {
      value = object[name] ?? null
      if (typeof value === 'object') value = plainRowsIn(value)
    } catch {
      // Where the getter throws, the value is null.
    }
    if (missed) throw missed
    return (typeof value === 'number' || value instanceof Date) && !Number.isFinite(Number(value)) ? null : value
  }
}
