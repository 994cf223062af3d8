import type { Dialect } from '../engines/engine.js'
import { type EntityModel, type Relation, tableName } from '../model/model.js'
import { type EntityFinder, linkOf } from '../model/relation.js'
import { listOrderOf, sortRows } from '../model/row-order.js'
import { inChunks } from '../model/values.js'
import type { Database } from '../objects/database.js'
import { hydratorOf } from '../objects/hydrate.js'
import { NotLoadedError } from '../objects/not-loaded.js'
import { rowsWith } from '../objects/row-key.js'

type Row = Record<string, unknown>

/** D1 takes 100 parameters, and 100 operations inside one another. A key may be bound four times. */
const KEY_VALUES_PER_QUERY = { limited: 24, other: 200 }

/** Loads exactly the relations that getters turn out to read. It keeps no object alive. */
export class RelationLoader {
  readonly dialect: Dialect
  readonly #db: Database
  readonly #findEntities: EntityFinder
  readonly #keyValues: number
  readonly #models = new WeakMap<object, EntityModel>()
  /** The objects that came from the same query. */
  readonly #siblings = new WeakMap<object, readonly object[]>()

  constructor(db: Database, findEntities: EntityFinder, dialect: Dialect) {
    this.dialect = dialect
    this.#keyValues = dialect.statements.limits ? KEY_VALUES_PER_QUERY.limited : KEY_VALUES_PER_QUERY.other
    this.#db = db
    this.#findEntities = findEntities
  }

  hydrate(model: EntityModel, row: Row): Row {
    const object = hydratorOf(model).hydrate(
      Object.fromEntries([...model.columns.keys()].map((name) => [name, row[name]])),
    )
    this.#models.set(object, model)
    return object as Row
  }

  /** The entity of an object that this loader made. */
  modelOf(object: object): EntityModel | undefined {
    return this.#models.get(object)
  }

  /** Runs each task, loading what it misses, until all get through. */
  async loadFor(tasks: readonly (() => unknown)[]): Promise<void> {
    for (let open = tasks; open.length > 0; ) {
      const wanted = new Map<Relation, Set<object>>()
      open = open.filter((task) => {
        try {
          task()
          return false
        } catch (error) {
          const { owner, relation } =
            error instanceof NotLoadedError ? error.missing : { owner: undefined, relation: undefined }
          if (!owner || !relation || !this.#models.has(owner)) return false
          const owners = wanted.get(relation) ?? new Set()
          // A getter that reads this for one related row will read it for the others.
          if (!owners.has(owner))
            for (const sibling of this.#siblings.get(owner) ?? [owner])
              if (!Object.hasOwn(sibling, relation.name)) owners.add(sibling)
          wanted.set(relation, owners)
          return true
        }
      })
      for (const [relation, owners] of wanted) {
        const all = [...owners] as Row[]
        const { key } = this.#models.get(all[0] as Row) as EntityModel
        for (const chunk of inChunks(all, Math.ceil(this.#keyValues / key.length))) await this.#load(relation, chunk)
      }
    }
  }

  async #load(relation: Relation, owners: readonly Row[]): Promise<void> {
    const model = this.#models.get(owners[0] as Row) as EntityModel
    const { target, pairs } = linkOf(model, relation, this.#findEntities)
    // Rows may share a key that is not unique, and must not multiply each other's related rows.
    const identifying = [...new Set([...model.key, ...pairs.map(({ own }) => own)])]
    const keyOf = (owner: Row): [string, unknown][] => model.key.map((name) => [name, owner[name]])
    const distinctOwners = this.#db
      .selectFrom(tableName(model))
      .select(identifying)
      .distinct()
      .where((eb) => eb.or(owners.map((owner) => rowsWith(model, keyOf(owner), this)(eb))))
    // Joining the owners lets the database match the keys, by its own equality.
    const query = this.#db
      .selectFrom(`${tableName(target)} as target`)
      .innerJoin(distinctOwners.as('owner'), (join) =>
        pairs.reduce((on, { own, other }) => on.onRef(`target.${other}`, '=', `owner.${own}`), join),
      )
      .select([
        ...[...target.columns.keys()].map((name) => `target.${name}`),
        ...identifying.map((name, i) => `owner.${name} as ${ownerKey(i)}`),
      ])
    const rows = await target.key.reduce((sorted, name) => sorted.orderBy(`target.${name}`), query).execute()

    const identity = (values: readonly unknown[]): string =>
      JSON.stringify(values, (_, value) => (typeof value === 'bigint' ? `${value}` : value))
    const groups = new Map<string, Row[]>()
    const loaded = (rows as Row[]).map((row) => {
      const key = identity(identifying.map((_, i) => row[ownerKey(i)]))
      const object = this.hydrate(target, row)
      if (!groups.get(key)?.push(object)) groups.set(key, [object])
      return object
    })
    for (const object of loaded) this.#siblings.set(object, loaded)
    for (const owner of owners) {
      const related = groups.get(identity(identifying.map((name) => owner[name]))) ?? []
      const value =
        relation.kind === 'many' ? sortRows(related, listOrderOf(relation, target), target) : (related[0] ?? null)
      // Not enumerable, so that `{ ...row }` in one getter does not depend on what another has loaded.
      Object.defineProperty(owner, relation.name, { value, writable: true, configurable: true })
    }
  }
}

/** Letters only, so that no `CamelCasePlugin` option respells it. */
const ownerKey = (position: number): string => `ownerkey${String.fromCharCode(97 + position)}`
