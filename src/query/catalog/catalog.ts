import type { CamelCasePluginOptions, TableNode } from 'kysely'
import type { Dialect } from '../../engines/engine.js'
import { type ContractModel, type EntityModel, isEntity, refuser } from '../../model/model.js'
import { type EntityFinder, linkOf } from '../../model/relation.js'
import { isRespelled, NameMap, SpellingDetector } from '../scope/spelling.js'
import { contractTable } from './contracts.js'
import { Table } from './table.js'

/** Everything that one plugin knows, translated and checked. */
export class Catalog {
  readonly dialect: Dialect
  readonly spelling: SpellingDetector
  readonly findEntities: EntityFinder
  readonly #byName = new NameMap<Table[]>()
  readonly #byModel = new Map<EntityModel, Table>()
  readonly #implementers = new Map<ContractModel, Table[]>()

  constructor(
    dialect: Dialect,
    models: readonly (EntityModel | ContractModel)[],
    camelCase: boolean | CamelCasePluginOptions | undefined,
  ) {
    const entities = models.filter(isEntity)
    this.dialect = dialect
    this.findEntities = finderOver(entities)
    this.spelling = new SpellingDetector(camelCase, () =>
      [...this.#byModel.keys()].flatMap(({ table, columns, properties }) => [
        table,
        ...columns.keys(),
        ...properties.keys(),
      ]),
    )

    for (const model of entities) {
      for (const relation of model.relations.values()) linkOf(model, relation, this.findEntities)
      const table = this.#add(new Table(model, dialect, this.findEntities))
      for (const contract of new Set(model.contracts))
        this.#implementers.set(contract, [...this.implementersOf(contract), table])
    }
    for (const model of models) {
      if (!isEntity(model) && !this.#implementers.has(model)) {
        refuser(model.name)(
          'contract-mismatch',
          'no entity implements it',
          "Add an implementer to the plugin's `entities`.",
        )
      }
    }
    for (const [contract, implementers] of this.#implementers) this.#add(contractTable(contract, implementers, dialect))
  }

  #add(table: Table): Table {
    const { model } = table
    const namesakes = this.#byName.get(model.table, false) ?? []
    const rival = namesakes.find((other) => other.model.schema === model.schema)
    if (rival) {
      refuser(model.name)(
        'duplicate-table',
        `${rival.model.name} has the table '${model.table}' already`,
        'Keep one entity for each table. Subclasses that share a table go in its `discriminator`.',
      )
    }
    this.#byName.set(model.table, [...namesakes, table])
    this.#byModel.set(model, table)
    return table
  }

  /** A table declared without a schema is found in any, since `withSchema` adds one. */
  find({ table }: TableNode, maybeRespelled: boolean): Table | undefined {
    const namesakes = this.#byName.get(table.identifier.name, maybeRespelled)
    if (!namesakes) return undefined
    const written = table.schema?.name
    let anywhere: Table | undefined
    for (const candidate of namesakes) {
      const { schema } = candidate.model
      if (schema === undefined) anywhere = candidate
      else if (written !== undefined && (schema === written || (maybeRespelled && isRespelled(schema, written))))
        return candidate
    }
    return anywhere
  }

  tableOf(model: EntityModel): Table | undefined {
    return this.#byModel.get(model)
  }

  implementersOf(contract: ContractModel): readonly Table[] {
    return this.#implementers.get(contract) ?? []
  }
}

function finderOver(entities: readonly EntityModel[]): EntityFinder {
  const byPrototype = new Map<object, EntityModel[]>()
  for (const entity of entities)
    byPrototype.set(entity.prototype, [...(byPrototype.get(entity.prototype) ?? []), entity])
  return ({ prototype }) => byPrototype.get(prototype) ?? []
}
