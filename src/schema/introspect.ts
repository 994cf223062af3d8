import type { Kysely, TableMetadata } from 'kysely'
import type { Dialect } from '../engines/engine.js'
import type { ForeignKeyFacts, Introspector } from '../engines/introspection.js'
import type { Database } from '../objects/database.js'
import type { BrokenTable, StoredForeignKey, StoredIndex, StoredTable } from './stored-table.js'
import { StoredValues } from './stored-values.js'

/** What a database really holds. Each schema is read once. */
export class Introspection {
  readonly introspector: Introspector
  readonly values: StoredValues
  /** Of the schemas that were read so far. */
  readonly broken: BrokenTable[] = []
  readonly #db: Database
  readonly #schemas = new Map<string, Promise<StoredTable[]>>()
  readonly #foreignKeys = new Map<string, ForeignKeyFacts[]>()
  #known: Promise<TableMetadata[]> | undefined
  #searchPath: Promise<string[]> | undefined

  constructor(
    db: Database,
    readonly dialect: Dialect,
  ) {
    this.#db = db.withoutPlugins()
    this.introspector = dialect.introspector
    this.values = new StoredValues(this.#db, dialect)
  }

  get #untyped(): Kysely<unknown> {
    return this.#db as Kysely<unknown>
  }

  searchPath(): Promise<string[]> {
    this.#searchPath ??= this.introspector.searchPath(this.#untyped)
    return this.#searchPath
  }

  tablesIn(schema: string): Promise<StoredTable[]> {
    const tables = this.#schemas.get(schema) ?? this.#read(schema)
    this.#schemas.set(schema, tables)
    return tables
  }

  /** The table that a query would find. */
  async find(name: string, schema: string | undefined): Promise<StoredTable | undefined> {
    for (const each of schema === undefined ? await this.searchPath() : [schema]) {
      const table = this.named(await this.tablesIn(each), name)
      if (table) return table
    }
    return undefined
  }

  async foreignKeysOf({ schema, name }: StoredTable): Promise<StoredForeignKey[]> {
    const facts = this.#foreignKeys.get(schema) ?? (await this.introspector.foreignKeys(this.#untyped, schema))
    this.#foreignKeys.set(schema, facts)
    const keys = new Map<string, StoredForeignKey>()
    for (const { table, key, column, targetSchema, targetTable, targetColumn } of facts) {
      if (table !== name) continue
      const stored = keys.get(key) ?? { columns: [], targetSchema, targetTable, referenced: [] }
      keys.set(key, stored)
      stored.columns.push(column)
      if (targetColumn !== null) stored.referenced.push(targetColumn)
    }
    return [...keys.values()]
  }

  named<T extends { readonly name: string }>(items: readonly T[], name: string): T | undefined {
    const matches = (item: T): boolean =>
      this.introspector.ignoresCase && item.name.toLowerCase() === name.toLowerCase()
    return items.find((item) => item.name === name) ?? items.find(matches)
  }

  /** Kysely's introspector has defaults and comments. The engine's adds exact types, indexes, and the tables and columns that Kysely's skips. */
  async #read(schema: string): Promise<StoredTable[]> {
    this.#known ??= this.introspector.standsAlone
      ? Promise.resolve([])
      : this.#db.introspection.getTables({ withInternalKyselyTables: true })
    const known = new Map(
      (await this.#known).filter((table) => (table.schema ?? schema) === schema).map((table) => [table.name, table]),
    )
    const tables = new Map<string, StoredTable>()
    const onBroken = (name: string, reason: string): void => void this.broken.push({ schema, name, reason })
    for (const facts of await this.introspector.columns(this.#untyped, schema, onBroken)) {
      const { table: name, inView: isView, isInternal = false } = facts
      const table = tables.get(name) ?? { schema, name, isView, isInternal, columns: [], indexes: [] }
      tables.set(name, table)
      const metadata = known.get(name)?.columns.find((column) => column.name === facts.name)
      const isGenerated =
        facts.isGenerated || !!metadata?.isAutoIncrementing || (!!metadata?.hasDefaultValue && !facts.nullable)
      table.columns.push({ ...facts, isGenerated, comment: metadata?.comment, sample: [] })
    }

    const indexes = new Map<string, StoredIndex>()
    for (const { table, index, column, kind } of await this.introspector.indexes(this.#untyped, schema)) {
      const key = JSON.stringify([table, index])
      const stored = indexes.get(key) ?? { kind, columns: [] }
      if (!indexes.has(key)) tables.get(table)?.indexes.push(stored)
      indexes.set(key, stored)
      stored.columns.push(column)
    }
    return [...tables.values()]
  }
}
