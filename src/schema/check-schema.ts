import { type CamelCasePlugin, sql } from 'kysely'
import { aliasOf, is, tableNode } from '../engines/nodes.js'
import { ComputedError } from '../errors.js'
import { columnOf, declarationOf } from '../model/columns/column.js'
import type { Column, JsonShape } from '../model/columns/column-type.js'
import { type EntityModel, type Relation, tableName } from '../model/model.js'
import { hasTarget, type Link, linkOf, type Pairs } from '../model/relation.js'
import type { AnyDatabase, Database } from '../objects/database.js'
import type { Catalog } from '../query/catalog/catalog.js'
import { catalogsOf } from '../query/catalog/probe.js'
import { RESPELLED } from '../query/scope/names.js'
import { Introspection } from './introspect.js'
import { isUnique, type StoredColumn, type StoredTable } from './stored-table.js'
import { closestDeclaration, judge } from './verdicts.js'

/**
 * A difference between a declaration and the database, as {@link checkSchema} reports it.
 *
 * @example
 * const isError = (finding: SchemaFinding) => finding.severity === 'error'
 */
export interface SchemaFinding {
  /** An error gives wrong answers or fails. A hint costs speed or digits, or warns of what may become an error. */
  readonly severity: 'error' | 'hint'
  readonly code:
    | 'missing-table'
    | 'missing-column'
    | 'nullable'
    | 'wrong-type'
    | 'hidden-column'
    | 'loose-type'
    | 'unindexed-relation'
    | 'not-unique'
    | 'no-unique-index'
    | 'row-policy'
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

const HINTS: readonly SchemaFinding['code'][] = ['loose-type', 'unindexed-relation', 'no-unique-index', 'row-policy']

/** An entity's table, and its names as the database gets them. */
interface Located {
  readonly table: StoredTable | undefined
  readonly name: string
  readonly spell: (declared: string) => string
}

class SchemaCheck {
  readonly #introspection: Introspection
  /** Each set of columns is checked once, however many keys and relations rely on it. */
  readonly #checkedUnique = new Set<string>()

  constructor(
    readonly db: Database,
    readonly catalog: Catalog,
    readonly findings: SchemaFinding[],
  ) {
    this.#introspection = new Introspection(db, catalog.dialect)
  }

  #report(code: SchemaFinding['code'], model: EntityModel, column: string | undefined, message: string): void {
    const severity = HINTS.includes(code) ? 'hint' : 'error'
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

  #reportMissing(model: EntityModel, name: string, subject: string, option: string): void {
    const broken = this.#introspection.named(this.#introspection.broken, name)
    const fault = broken ? `cannot be read: ${broken.reason}. Repair it` : 'does not exist. Create it'
    this.#report('missing-table', model, undefined, `${subject} '${name}', which ${fault}, or correct \`${option}\`.`)
  }

  async entity(model: EntityModel): Promise<void> {
    const { table, name, spell } = await this.#locate(model)
    if (!table) return this.#reportMissing(model, name, `${model.name} has the table`, 'table')
    await this.#introspection.values.sample(table)
    const storedAs = (field: string): StoredColumn | undefined => this.#introspection.named(table.columns, spell(field))

    for (const [field, declaration] of model.columns) {
      const stored = storedAs(field)
      const label = `${model.name}.${field}`
      if (!stored)
        this.#report(
          'missing-column',
          model,
          field,
          `${label} is not a column of '${name}'. ${this.#fixFor(field, spell(field), table, 'remove it from `columns`')}`,
        )
      else if (this.#camelCase() && /[^_]_/.test(field))
        this.#report(
          'missing-column',
          model,
          field,
          `${label} is never read, since CamelCasePlugin renames it in results. Declare it in camel case; before a digit, that needs { underscoreBeforeDigits: true }.`,
        )
      else await this.#column(model, field, declaration, stored, table)
    }
    for (const property of model.properties.keys()) {
      if (!storedAs(property)) continue
      const message = `${model.name}.${property} is computed, and hides the stored column of that name. Rename the property, or drop the column.`
      this.#report('hidden-column', model, property, message)
    }
    await this.#unique(model, model.key, `The key of ${model.name}`, 'Such rows cannot be saved')
    this.#policies(model, table)
    // A relation to an entity that the plugin lacks is not in use.
    for (const relation of model.relations.values())
      if (hasTarget(model, relation, this.catalog.findEntities)) await this.#relation(model, relation)
  }

  #policies(model: EntityModel, { name, columns }: StoredTable): void {
    const option = model.audit?.onlyOnChange ? 'onlyOnChange' : model.audit?.version && 'version'
    if (!option || !columns[0]?.hasBlindUpdates) return
    const message =
      `The audit option \`${option}\` makes each update of ${model.name} read its row, so it skips the rows that the policies of '${name}' hide from selects. ` +
      'Let whoever may update a row select it too, or drop the option.'
    this.#report('row-policy', model, undefined, message)
  }

  /** `fields` of `model` must tell its rows apart. */
  async #unique(model: EntityModel, fields: readonly string[], subject: string, harm: string): Promise<void> {
    const { table, name, spell } = await this.#locate(model)
    const columns = fields.flatMap((field) => (table && this.#introspection.named(table.columns, spell(field))) ?? [])
    const names = columns.map((column) => column.name)
    const id = JSON.stringify([table?.schema, table?.name, names.toSorted()])
    if (!table || columns.length < fields.length || this.#checkedUnique.has(id)) return
    this.#checkedUnique.add(id)
    if (isUnique(table, names)) return

    const start = `${subject} needs (${names.join(', ')}) to be unique in '${name}', but`
    const index = `create unique index ${name}_${names.join('_')}_unique on ${name} (${names.join(', ')})`
    if (await this.#introspection.values.areShared(table, columns)) {
      const orMend = table.isView ? '' : `, or correct the rows and then: ${index}`
      this.#report('not-unique', model, fields[0], `${start} rows share a value. ${harm}. Name other columns${orMend}.`)
    } else if (!table.isView)
      this.#report('no-unique-index', model, fields[0], `${start} no index ensures that. Add one: ${index}.`)
  }

  async #relation(model: EntityModel, relation: Relation): Promise<void> {
    const link = linkOf(model, relation, this.catalog.findEntities)
    const { target, through } = link
    const subject = `${model.name}.${relation.name}`
    if (through) {
      await this.#linkTable(subject, through)
      await this.#relationIndex(subject, through.entity, through.pairs)
    }
    await this.#relationIndex(subject, target, through?.targetPairs ?? link.pairs)

    const { kind, by, references, where } = relation
    const harm = 'The relation has no single answer for such rows'
    if (references && kind !== 'one') await this.#unique(model, references, subject, harm)
    // With `where`, only the rows that pass it need be unique.
    const single = kind === 'one' ? references : kind === 'hasOne' ? by : relation.through?.toReferences
    if (single && !where) await this.#unique(target, single, subject, harm)
  }

  /** It may hold NULL, and the same row twice. */
  async #linkTable(subject: string, { entity }: NonNullable<Link['through']>): Promise<void> {
    const { dialect } = this.catalog
    const { table, name, spell } = await this.#locate(entity)
    if (!table) return this.#reportMissing(entity, name, `${subject} goes through the table`, 'through')
    for (const [field, declaration] of entity.columns) {
      const stored = this.#introspection.named(table.columns, spell(field))
      const start = `${subject} goes through '${field}'`
      if (!stored) {
        const message = `${start}, which is not a column of '${name}'. ${this.#fixFor(field, spell(field), table, 'correct `through`')}`
        this.#report('missing-column', entity, field, message)
        continue
      }
      // Where a column can hold any type, it can be matched with any key.
      const verdict = dialect.introspector.needsSample
        ? undefined
        : judge(declaration, { ...stored, sample: [] }, dialect)
      if (!verdict?.isWrong) continue
      const message = `${start} to a key that is declared ${declarationOf(declaration)}, but the column ${verdict.reason}. Give it the key's type, or correct \`through\`.`
      this.#report('wrong-type', entity, field, message)
    }
  }

  async #column(
    model: EntityModel,
    field: string,
    declaration: Column,
    stored: StoredColumn,
    table: StoredTable,
  ): Promise<void> {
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
    await this.#introspection.values.seekOthers(table, stored, declaration)
    const verdict = judge(declaration, stored, dialect)
    if (verdict) {
      const nullable = holdsNull || declaration.nullable
      const fitting = closestDeclaration(stored, dialect, declaration)
      // Timestamps in mixed spellings fit only 'text', and getters need them as dates.
      const isMixed =
        (!verdict.isWrong || declaration.stored === 'iso-only') &&
        declaration.type === 'timestamp' &&
        fitting.declared === 'text'
      const form = stored.stored ?? declaration.stored
      const closest = declarationOf(
        isMixed ? columnOf('timestamp', nullable, form ? { stored: form } : {}) : { ...fitting, nullable },
      )
      const orFix = isMixed
        ? ', and rewrite the values that are in another form'
        : verdict.reason.startsWith('holds')
          ? ', or correct the values'
          : ''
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

  #fixFor(field: string, spelled: string, { columns }: StoredTable, orElse: string): string {
    const similar = columns.find((column) => RESPELLED.same(column.name, field))
    if (!similar) return `Add it to the table, or ${orElse}.`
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

  async #relationIndex(subject: string, target: EntityModel, pairs: Pairs): Promise<void> {
    const { table, name, spell } = await this.#locate(target)
    const columns = pairs.flatMap(
      ({ other }) => (table && this.#introspection.named(table.columns, spell(other))?.name) ?? [],
    )
    if (!table || table.isView || columns.length < pairs.length) return
    if (table.indexes.some((index) => columns.some((column) => column === index.columns[0]))) return
    const message =
      `${subject} searches '${name}' with no index, once for each row. ` +
      `Add one: create index ${name}_${columns.join('_')} on ${name} (${columns.join(', ')}).`
    this.#report('unindexed-relation', target, pairs[0]?.other, message)
  }
}

function keysIn(shape: JsonShape | undefined): string[] {
  return typeof shape === 'object' ? Object.entries(shape).flatMap(([key, member]) => [key, ...keysIn(member)]) : []
}
