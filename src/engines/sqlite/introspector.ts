import { type Kysely, type RawBuilder, sql } from 'kysely'
import type { StoredAs } from '../../model/columns/column-type.js'
import type { Family, ForeignKeyFacts, IndexFacts, Introspector, TypeFacts } from '../introspection.js'

/** SQLite takes any name for a type. The later patterns are its own rules. */
const FAMILIES: readonly (readonly [RegExp, Family])[] = [
  [/^bool/, 'boolean'],
  [/^(datetime|timestamp)/, 'timestamp'],
  [/^date$/, 'date'],
  [/^jsonb?$/, 'json'],
  [/^uuid$/, 'uuid'],
  [/^(decimal|numeric)/, 'decimal'],
  [/big ?int|^int8$/, 'int64'],
  [/\b(tiny|small|medium)?int(eger|\d)?\b/, 'integer'],
  [/char|clob|text/, 'text'],
  [/blob/, 'bytes'],
  [/real|floa|doub/, 'float'],
]

/** The form in which a column's default writes the time. */
const DEFAULTS: readonly (readonly [RegExp, StoredAs])[] = [
  [/(unixepoch|'%s'|julianday).*\b(1000|86400000)\b|\b1000\s*\*.*(unixepoch|'%s')/i, 'epoch-ms'],
  [/unixepoch\(|'%s'/i, 'epoch-s'],
  [/current_timestamp|datetime\(/i, 'sql'],
]

function typeFacts(type: string, byDefault: string | null): TypeFacts {
  const [, precision, scale] = /\((\d+)(?:\s*,\s*(\d+))?/.exec(type) ?? []
  return {
    family: FAMILIES.find(([pattern]) => pattern.test(type))?.[1] ?? 'unknown',
    ...(precision && { precision: Number(precision), scale: Number(scale ?? 0) }),
    stored: DEFAULTS.find(([pattern]) => pattern.test(byDefault ?? ''))?.[1],
  }
}

interface ColumnRow {
  tableName: string
  kind: string
  name: string
  type: string
  required: number
  byDefault: string | null
  hidden: number
  isRowId: number
}

/** D1 forbids a look at its own tables. The limit keeps SQLite from looking before it has filtered. */
function tablesIn(schema: string, condition: RawBuilder<unknown>): RawBuilder<unknown> {
  return sql`(select schema, name, type from pragma_table_list
    where schema = ${schema} and ${condition} and name not like 'sqlite!_%' escape '!' and name not like '!_cf!_%' escape '!' limit -1)`
}

const IS_STORED = sql`type in ('table', 'shadow')`

// With a comma for CROSS JOIN, SQLite 3.45 may call a function before it has the arguments, and find nothing.
async function columnsOf(db: Kysely<unknown>, tables: RawBuilder<unknown>): Promise<ColumnRow[]> {
  const { rows } = await sql<ColumnRow>`
    select t.name as "tableName", t.type as kind, c.name, c.type, c."notnull" or c.pk > 0 as required, c.dflt_value as "byDefault", c.hidden,
      c.pk > 0 and lower(c.type) = 'integer' and (select max(pk) from pragma_table_info(t.name, t.schema)) = 1 as "isRowId"
    from ${tables} as t cross join pragma_table_xinfo(t.name, t.schema) as c
    where c.hidden <> 1
    order by t.name, c.cid`.execute(db)
  return rows
}

export const introspector: Introspector = {
  searchPath: async () => ['temp', 'main'],
  async columns(db, schema, onBroken) {
    const rows = await columnsOf(db, tablesIn(schema, IS_STORED))
    // A view or a virtual table fails the query if it needs something that is gone, so each gets its own.
    const others = await sql<{ name: string }>`select name from ${tablesIn(schema, sql`not ${IS_STORED}`)}`.execute(db)
    for (const { name } of others.rows) {
      await columnsOf(db, tablesIn(schema, sql`name = ${name}`)).then(
        (columns) => rows.push(...columns),
        (error) => onBroken(name, String(error?.message ?? error)),
      )
    }
    return rows.map(({ tableName, kind, name, type, required, byDefault, hidden, isRowId }) => ({
      ...{ schema, table: tableName, name, sqlType: type || 'no type', nullable: !required },
      isGenerated: hidden > 1 || !!isRowId || (byDefault !== null && !!required),
      ...{ inView: kind === 'view', isInternal: kind === 'shadow' },
      ...typeFacts(type.toLowerCase(), byDefault),
    }))
  },
  async indexes(db, schema) {
    const tables = tablesIn(schema, sql`type = 'table'`)
    // An integer primary key is the table's own order, and has no entry among its indexes.
    const { rows } = await sql<IndexFacts>`
      select t.schema, t.name as "table", '' as "index", c.name as "column", 'primary' as kind, c.pk as position
      from ${tables} as t cross join pragma_table_info(t.name, t.schema) as c where c.pk > 0
      union all
      select t.schema, t.name, i.name, c.name, case when i."unique" then 'unique' else 'plain' end, c.seqno
      from ${tables} as t cross join pragma_index_list(t.name, t.schema) as i cross join pragma_index_info(i.name, t.schema) as c
      where not i.partial
      order by 2, 3, 6`.execute(db)
    return rows
  },
  async foreignKeys(db, schema) {
    const { rows } = await sql<ForeignKeyFacts>`
      select t.name as "table", cast(k.id as text) as "key", k."from" as "column",
        t.schema as "targetSchema", k."table" as "targetTable", k."to" as "targetColumn"
      from ${tablesIn(schema, sql`type = 'table'`)} as t cross join pragma_foreign_key_list(t.name, t.schema) as k
      order by k.seq`.execute(db)
    return rows
  },
  alsoFits: {
    text: ['timestamp', 'decimal', 'bigint', 'text[]', 'integer[]'],
    integer: ['boolean', 'epoch'],
    int64: ['boolean'],
    float: ['decimal', 'epoch'],
    decimal: ['boolean', 'epoch'],
    boolean: ['integer'],
    timestamp: ['epoch', 'date', 'text', 'integer'],
    date: ['epoch', 'text'],
    json: ['text[]', 'integer[]'],
  },
  alsoWorks: { json: ['text'] },
  driverGives: {
    bigint: 'a number by default',
    decimal: 'a number',
    boolean: 'a number',
    timestamp: 'text or a number',
    json: 'text',
  },
  exactText: (column) => sql`hex(${column})`,
  standsAlone: true,
  ignoresCase: true,
  needsSample: true,
}
