import { type CamelCasePlugin, sql } from 'kysely'
import { aliasOf, is, tableNode } from '../engines/nodes.js'
import { ComputedError } from '../errors.js'
import { declarationOf } from '../model/columns/column.js'
import type { Column, JsonShape } from '../model/columns/column-type.js'
import { type EntityModel, type Relation, tableName } from '../model/model.js'
import { linkOf } from '../model/relation.js'
import type { AnyDatabase, Database } from '../objects/database.js'
import type { Catalog } from '../query/catalog/catalog.js'
import { catalogsOf } from '../query/catalog/probe.js'
import { RESPELLED } from '../query/scope/names.js'
import { Introspection, type StoredColumn, type StoredTable } from './introspect.js'
import { closestDeclaration, judge } from './verdicts.js'

/**
 * A difference between a declaration and the database, as {@link checkSchema} reports it.
 *
 * @example
 * const isError = (finding: SchemaFinding) => finding.severity === 'error'
 */
export interface SchemaFinding {
  /** An error gives wrong answers or fails. A hint costs speed or digits. */
  readonly severity: 'error' | 'hint'
  readonly code:
    | 'missing-table'
    | 'missing-column'
    | 'nullable'
    | 'wrong-type'
    | 'hidden-column'
    | 'loose-type'
    | 'unindexed-relation'
  /** As declared. */
  readonly table: string
  /** As declared. `undefined` for a missing table. */
  readonly column: string | undefined
  /** Says what to write. */
  readonly message: string
}

/**
 * Compares every entity of the database's plugins with the table that it describes. It only reads.
 *
 * @example
 * const errors = (await checkSchema(db)).filter(({ severity }) => severity === 'error')
 */
export async function checkSchema(db: AnyDatabase): Promise<SchemaFinding[]> {
  const catalogs = catalogsOf(db as Database)
  if (catalogs.length === 0)
    throw new ComputedError(
      'invalid-argument',
      'checkSchema() needs a database with an EntityPlugin. Add one to its `plugins`.',
    )
  const findings: SchemaFinding[] = []
  for (const catalog of catalogs) {
    const check = new SchemaCheck(db as Database, catalog, findings)
    for (const { model, contract } of [...catalog.tables.values()].flat()) if (!contract) await check.entity(model)
  }
  return findings
}

/** An entity's table, and its names as the database gets them. */
interface Located {
  readonly table: StoredTable | undefined
  readonly name: string
  readonly spell: (declared: string) => string
}

class SchemaCheck {
  readonly #introspection: Introspection

  constructor(
    readonly db: Database,
    readonly catalog: Catalog,
    readonly findings: SchemaFinding[],
  ) {
    this.#introspection = new Introspection(db, catalog.dialect)
  }

  #report(code: SchemaFinding['code'], model: EntityModel, column: string | undefined, message: string): void {
    const severity = code === 'loose-type' || code === 'unindexed-relation' ? 'hint' : 'error'
    this.findings.push({ severity, code, table: tableName(model), column, message })
  }

  /** Other plugins may respell names and add a schema, so this reads them off a compiled query. */
  async #locate(model: EntityModel): Promise<Located> {
    const names = [...model.columns.keys(), ...model.properties.keys()]
    const { query } = this.db
      .selectFrom(tableName(model))
      .select(names.map((name) => sql`1`.as(name)))
      .compile()
    const select = is(query, 'SelectQueryNode') ? query : undefined
    const [from] = select?.from?.froms ?? []
    const written = is(from, 'TableNode') ? from.table : tableNode(model.table, model.schema).table
    const spell = (name: string): string => aliasOf(select?.selections?.[names.indexOf(name)]?.selection)?.name ?? name
    const { name } = written.identifier
    return { table: await this.#introspection.find(name, written.schema?.name), name, spell }
  }

  async entity(model: EntityModel): Promise<void> {
    const { table, name, spell } = await this.#locate(model)
    if (!table)
      return this.#report(
        'missing-table',
        model,
        undefined,
        `${model.name} has the table '${name}', which does not exist. Create it, or correct \`table\`.`,
      )
    await this.#introspection.sample(table)
    const storedAs = (field: string): StoredColumn | undefined => this.#introspection.named(table.columns, spell(field))

    for (const [field, declaration] of model.columns) {
      const stored = storedAs(field)
      const label = `${model.name}.${field}`
      if (!stored)
        this.#report(
          'missing-column',
          model,
          field,
          `${label} is not a column of '${name}'. ${this.#fixFor(field, spell(field), table)}`,
        )
      else if (this.#camelCase() && /[^_]_/.test(field))
        this.#report(
          'missing-column',
          model,
          field,
          `${label} is never read, since CamelCasePlugin renames it in results. Declare it in camel case; before a digit, that needs { underscoreBeforeDigits: true }.`,
        )
      else this.#column(model, field, declaration, stored)
    }
    for (const property of model.properties.keys()) {
      if (!storedAs(property)) continue
      const message = `${model.name}.${property} is computed, and hides the stored column of that name. Rename the property, or drop the column.`
      this.#report('hidden-column', model, property, message)
    }
    for (const relation of model.relations.values()) await this.#relation(model, relation)
  }

  #column(model: EntityModel, field: string, declaration: Column, stored: StoredColumn): void {
    const { dialect } = this.catalog
    const label = `${model.name}.${field}`
    // A view does not say which of its columns can be NULL.
    const holdsNull = stored.inView ? stored.sample.includes(null) : stored.nullable
    if (holdsNull && !declaration.nullable) {
      const written = declaration.shape ? '`nullable: true`' : declarationOf({ ...declaration, nullable: true })
      this.#report(
        'nullable',
        model,
        field,
        `${label} can hold NULL. Declare it with ${written}, or make the column NOT NULL.`,
      )
    }
    const verdict = judge(declaration, stored, dialect)
    if (verdict) {
      const closest = declarationOf({
        ...closestDeclaration(stored, dialect, declaration),
        nullable: holdsNull || declaration.nullable,
      })
      const orFix = verdict.reason.startsWith('holds') ? ', or correct the values' : ''
      const message = `${label} is declared ${declarationOf(declaration)}, but the column ${verdict.reason}. Declare it as ${closest}${orFix}.`
      this.#report(verdict.isWrong ? 'wrong-type' : 'loose-type', model, field, message)
    }
    const camelCase = this.#camelCase()
    const renamed =
      camelCase && !camelCase.opt.maintainNestedObjectKeys
        ? keysIn(declaration.shape).find((key) => /.+_/.test(key))
        : undefined
    if (renamed !== undefined) {
      const message = `CamelCasePlugin renames the key '${renamed}' inside ${label}. Give it { maintainNestedObjectKeys: true }.`
      this.#report('wrong-type', model, field, message)
    }
  }

  #fixFor(field: string, spelled: string, { columns }: StoredTable): string {
    const similar = columns.find((column) => RESPELLED.same(column.name, field))
    if (!similar) return 'Add it to the table, or remove it from `columns`.'
    return this.#camelCase()
      ? `It has '${similar.name}', and CamelCasePlugin asks for '${spelled}'. Change its options, such as underscoreBeforeDigits, or rename the column.`
      : `It has '${similar.name}': add a CamelCasePlugin, or write that name.`
  }

  /** Not by its class, since a CommonJS application has another copy of Kysely than this module. */
  #camelCase(): CamelCasePlugin | undefined {
    return this.db
      .getExecutor()
      .plugins.find((plugin): plugin is CamelCasePlugin => 'snakeCase' in plugin && 'opt' in plugin)
  }

  async #relation(model: EntityModel, relation: Relation): Promise<void> {
    const { target, pairs } = linkOf(model, relation, this.catalog.findEntities)
    const { table, name, spell } = await this.#locate(target)
    const columns = pairs.flatMap(
      ({ other }) => (table && this.#introspection.named(table.columns, spell(other))?.name) ?? [],
    )
    if (!table || table.isView || columns.length < pairs.length) return
    if (table.indexes.some((index) => columns.some((column) => column === index.columns[0]))) return
    const message =
      `${model.name}.${relation.name} searches '${name}' with no index, once for each row. ` +
      `Add one: create index ${name}_${columns.join('_')} on ${name} (${columns.join(', ')}).`
    this.#report('unindexed-relation', target, pairs[0]?.other, message)
  }
}

function keysIn(shape: JsonShape | undefined): string[] {
  return typeof shape === 'object' ? Object.entries(shape).flatMap(([key, member]) => [key, ...keysIn(member)]) : []
}
