import type { JoinBuilder } from 'kysely'
import type { Dialect } from '../engines/engine.js'
import { plainIn, plainOf } from '../model/columns/conversion.js'
import { type EntityModel, type Relation, refuser, tableName, type UntypedDatabase } from '../model/model.js'
import { type EntityFinder, type Link, linkOf, type Pairs } from '../model/relation.js'
import { passesWhere } from '../model/relation-filter.js'
import { listOrderOf, sortRows } from '../model/row-order.js'
import { inChunks } from '../model/values.js'
import type { Database } from '../objects/database.js'
import { hydratorOf } from '../objects/hydrate.js'
import { NotLoadedError } from '../objects/not-loaded.js'
import { rowsWith } from '../objects/row-key.js'
import type { RowsQuery } from './batches.js'

type Row = Record<string, unknown>

/** D1 takes 100 parameters, and 100 operations inside one another. A key may be bound four times. */
const KEY_VALUES_PER_QUERY = { limited: 24, other: 200 }

interface Setting {
  readonly findEntities: EntityFinder
  /** That of the table which is verified. Related tables take it, unless they have their own. */
  readonly schema: string | undefined
  /** Runs a getter or a `where`. */
  readonly inContext: <T>(run: () => T) => T
}

/** Loads exactly the relations that getters turn out to read. It keeps no object alive. */
export class RelationLoader {
  readonly dialect: Dialect
  readonly #db: Database
  readonly #setting: Setting
  readonly #keyValues: number
  readonly #models = new WeakMap<object, EntityModel>()
  /** The objects that came from the same query. */
  readonly #siblings = new WeakMap<object, readonly object[]>()

  constructor(db: Database, dialect: Dialect, setting: Setting) {
    this.dialect = dialect
    this.#keyValues = dialect.statements.limits ? KEY_VALUES_PER_QUERY.limited : KEY_VALUES_PER_QUERY.other
    this.#db = db
    this.#setting = setting
  }

  hydrate(model: EntityModel, row: Row): Row {
    const object = hydratorOf(model).hydrate(
      Object.fromEntries([...model.columns.keys()].map((name) => [name, row[name]])),
      undefined,
      'all',
    )
    this.#models.set(object, model)
    return object as Row
  }

  /** The entity of an object that this loader made. */
  modelOf(object: object): EntityModel | undefined {
    return this.#models.get(object)
  }

  /** Runs each task, loading what it misses, until all get through. They serve the `where` of each of `filtering`. */
  async loadFor(tasks: readonly (() => unknown)[], filtering: readonly Relation[] = []): Promise<void> {
    for (let open = tasks; open.length > 0; ) {
      const wanted = new Map<Relation, Set<object>>()
      open = open.filter((task) => {
        try {
          this.#setting.inContext(task)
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
        // One relation can have owners in several schemas.
        for (const model of new Set(all.map((owner) => this.modelOf(owner) as EntityModel))) {
          if (filtering.includes(relation))
            refuser(model.name, relation.name)('cycle', 'its `where` needs the relation itself', 'Filter in a getter.')
          const own = all.filter((owner) => this.modelOf(owner) === model)
          for (const chunk of inChunks(own, Math.ceil(this.#keyValues / model.key.length)))
            await this.#load(model, relation, chunk, [...filtering, relation])
        }
      }
    }
  }

  async #load(
    model: EntityModel,
    relation: Relation,
    owners: readonly Row[],
    filtering: readonly Relation[],
  ): Promise<void> {
    const link = linkOf(model, relation, this.#setting.findEntities)
    const { target } = link
    // Rows may share a key that is not unique, and must not multiply each other's related rows.
    const identifying = [...new Set([...model.key, ...(link.through ?? link).pairs.map(({ own }) => own)])]
    const rows = await this.#relatedRows(model, link, owners, identifying)

    const identity = (values: readonly unknown[]): string =>
      JSON.stringify(values, (_, value) => (typeof value === 'bigint' ? `${value}` : value))
    const groups = new Map<string, Row[]>()
    const loaded = rows.map((row) => {
      const key = identity(identifying.map((name, i) => plainOf(model.columns.get(name), row[ownerKey(i)], name)))
      const object = this.hydrate(target, row)
      if (!groups.get(key)?.push(object)) groups.set(key, [object])
      return object
    })
    for (const object of loaded) this.#siblings.set(object, loaded)
    if (relation.where)
      await this.loadFor(
        loaded.map((object) => () => passesWhere(relation, object)),
        filtering,
      )
    for (const owner of owners) {
      const group = groups.get(identity(identifying.map((name) => plainIn(owner, model, name)))) ?? []
      const related = this.#setting.inContext(() => group.filter((object) => passesWhere(relation, object)))
      const value =
        relation.kind === 'many' ? sortRows(related, listOrderOf(relation, target), target) : (related[0] ?? null)
      // Not enumerable, so that `{ ...row }` in one getter does not depend on what another has loaded.
      Object.defineProperty(owner, relation.name, { value, writable: true, configurable: true })
    }
  }

  /** The target's rows, each with the `identifying` columns of its owner. */
  #relatedRows(
    model: EntityModel,
    { target, pairs, through }: Link,
    owners: readonly Row[],
    identifying: readonly string[],
  ): Promise<Row[]> {
    const tableOf = (entity: EntityModel): string =>
      tableName({ ...entity, schema: entity.schema ?? this.#setting.schema })
    const keyOf = (owner: Row): [string, unknown][] => model.key.map((name) => [name, owner[name]])
    const distinctOwners = this.#db
      .selectFrom(tableOf(model))
      .select(identifying)
      .distinct()
      .where((eb) => eb.or(owners.map((owner) => rowsWith(model, keyOf(owner), this)(eb))))
      .as('owner')
    // Joining the owners lets the database match the keys, by its own equality.
    const targets: RowsQuery = this.#db.selectFrom(`${tableOf(target)} as target`)
    const joined = through
      ? targets
          .innerJoin(`${tableOf(through.entity)} as link`, matching('link', through.targetPairs, 'target'))
          .innerJoin(distinctOwners, matching('owner', through.pairs, 'link'))
      : targets.innerJoin(distinctOwners, matching('owner', pairs, 'target'))
    return target.key
      .reduce((sorted, name) => sorted.orderBy(`target.${name}`), joined as RowsQuery)
      .select([
        ...[...target.columns.keys()].map((name) => `target.${name}`),
        ...identifying.map((name, i) => `owner.${name} as ${ownerKey(i)}`),
      ])
      .execute()
  }
}

type Join = JoinBuilder<UntypedDatabase, string>

function matching(ownAlias: string, pairs: Pairs, otherAlias: string): (join: Join) => Join {
  return (join) =>
    pairs.reduce((on, { own, other }) => on.onRef(`${otherAlias}.${other}`, '=', `${ownAlias}.${own}`), join)
}

/** Letters only, so that no `CamelCasePlugin` option respells it. */
const ownerKey = (position: number): string => `ownerkey${String.fromCharCode(97 + position)}`
