import type { Dialect } from '../../engines/engine.js'
import { ComputedError } from '../../errors.js'
import { areTwins, finderOver } from '../../model/declared.js'
import {
  type ContractModel,
  type Declaration,
  type EntityModel,
  isEntity,
  modelOf,
  type Property,
  refuser,
} from '../../model/model.js'
import { type EntityFinder, hasTarget, linkOf } from '../../model/relation.js'
import { readAhead } from '../../translate/outer/read-ahead.js'
import { contractTable } from './contracts.js'
import { Faults } from './faults.js'
import { Table } from './table.js'

/** Everything that one plugin knows, translated and checked. */
export class Catalog {
  readonly dialect: Dialect
  readonly findEntities: EntityFinder
  /** By name. Several share one only in different schemas. */
  readonly tables = new Map<string, Table[]>()
  /** The names of all entities' properties. */
  readonly properties = new Map<string, Property>()
  /** Some property does. Those of others need less care. */
  readsTimestamps = false
  /** The plugin's option of that name. */
  readonly isAdditive: boolean
  readonly #implementers = new Map<ContractModel, Table[]>()

  constructor(dialect: Dialect, declarations: readonly Declaration[], closures: boolean, isAdditive = false) {
    this.isAdditive = isAdditive
    const faults = new Faults()
    const models = declarations.flatMap((declaration) => faults.attempt(() => modelOf(declaration)) ?? [])
    const isPartial = faults.count > 0
    const entities = models.filter(isEntity)
    this.dialect = dialect
    this.findEntities = finderOver(entities)
    const workshop = { dialect, findEntities: this.findEntities, closures, literals: new Map(), faults }

    readAhead(entities)
    for (const model of entities) {
      // A relation to an entity that is not here is a fault only of what reads it.
      for (const relation of model.relations.values())
        faults.attempt(
          () => hasTarget(model, relation, this.findEntities) && linkOf(model, relation, this.findEntities),
        )
      const table = new Table(model, workshop)
      faults.attempt(() => this.#add(table))
      for (const contract of new Set(model.contracts))
        this.#implementers.set(contract, [...this.implementersOf(contract), table])
    }
    faults.report(({ code }) => isPartial && code === 'invalid-relation')
    for (const model of models) {
      if (!isEntity(model) && !this.#implementers.has(model)) {
        refuser(model.name)(
          'contract-mismatch',
          'no entity implements it',
          "Add an implementer to the plugin's `entities`.",
        )
      }
    }
    for (const [contract, implementers] of this.#implementers)
      faults.attempt(() => this.#add(contractTable(contract, implementers, workshop)))
    faults.report()
  }

  #add(table: Table): Table {
    const { model } = table
    const namesakes = this.tables.get(model.table) ?? []
    const rival = namesakes.find((other) => other.model.schema === model.schema)
    if (rival) {
      refuser(model.name)(
        'duplicate-table',
        `${rival.model.name} has the table '${model.table}' already`,
        'Keep one entity for each table. Subclasses that share a table go in its `discriminator`.',
      )
    }
    this.tables.set(model.table, [...namesakes, table])
    for (const [name, property] of model.properties) this.properties.set(name, property)
    for (const { computed, mayChange = false } of table.fields.values()) {
      this.readsTimestamps ||= mayChange || !!computed?.variants.all().some(({ reads }) => reads.timestamps)
    }
    return table
  }

  get hasContracts(): boolean {
    return this.#implementers.size > 0
  }

  tableOf(model: EntityModel): Table | undefined {
    return this.tables.get(model.table)?.find((table) => areTwins(table.model, model))
  }

  implementersOf(contract: ContractModel): readonly Table[] {
    return this.#implementers.get(contract) ?? []
  }
}

export function findEntity(catalogs: readonly Catalog[], model: EntityModel): { catalog: Catalog; table: Table } {
  for (const catalog of catalogs) {
    const table = catalog.tableOf(model)
    if (table) return { catalog, table }
  }
  throw new ComputedError(
    'invalid-argument',
    `No EntityPlugin here has the entity ${model.name}. Install the plugin, and list it in \`entities\`.`,
  )
}
