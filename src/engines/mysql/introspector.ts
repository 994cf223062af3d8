import { type Kysely, sql } from 'kysely'
import type { Family, ForeignKeyFacts, IndexFacts, Introspector, TypeFacts } from '../introspection.js'

const FAMILIES: readonly (readonly [RegExp, Family])[] = [
  [/^(tinyint|bit)\(1\)/, 'boolean'],
  [/^bigint/, 'int64'],
  [/^((tiny|small|medium)?int|year)\b/, 'integer'],
  [/^(float|double)/, 'float'],
  [/^decimal/, 'decimal'],
  [/^(datetime|timestamp)/, 'timestamp'],
  [/^date$/, 'date'],
  [/^json/, 'json'],
  [/^uuid/, 'uuid'],
  [/^enum/, 'enum'],
  [/^((var)?char|\w*text)/, 'text'],
  [/^(time|set|inet)/, 'textual'],
  [/^(\w*binary|\w*blob|bit)/, 'bytes'],
]

const ESCAPES: Readonly<Record<string, string>> = { "''": "'", '\\\\': '\\', '\\n': '\n', '\\r': '\r', '\\0': '\0' }

function typeFacts(type: string): TypeFacts {
  const family = FAMILIES.find(([pattern]) => pattern.test(type))?.[1] ?? 'unknown'
  // The catalog shows a character that utf8mb3 lacks as a question mark, so the labels are not known.
  if (family === 'enum' && type.includes('?')) return { family: 'text' }
  if (family === 'enum') {
    const labels = [...type.matchAll(/'((?:[^']|'')*)'/g)].map(([, label = '']) => label)
    return { family, values: labels.map((label) => label.replace(/''|\\./g, (escaped) => ESCAPES[escaped] ?? escaped)) }
  }
  const [, precision, scale] = (family === 'decimal' && /\((\d+),(\d+)/.exec(type)) || []
  return { family, ...(precision && { precision: Number(precision), scale: Number(scale) }) }
}

/** MariaDB's json is a text with a check. MySQL's list of checks has no table names, and its json needs none. */
async function jsonColumns(db: Kysely<unknown>, schema: string): Promise<Set<string>> {
  const { rows } = await sql<
    Record<string, string>
  >`select * from information_schema.check_constraints where constraint_schema = ${schema}`.execute(db)
  return new Set(rows.map((row) => `${row.TABLE_NAME} ${row.CHECK_CLAUSE}`))
}

type ColumnRow = Record<'tableName' | 'kind' | 'name' | 'type' | 'nullable' | 'extra' | 'allowed', string>

export const introspector: Introspector = {
  async searchPath(db) {
    const { rows } = await sql<{ name: string | null }>`select database() as name`.execute(db)
    return rows.flatMap(({ name }) => name ?? [])
  },
  async columns(db, schema, onBroken) {
    const checks = await jsonColumns(db, schema)
    const { rows } = await sql<ColumnRow>`
      select c.table_name as tableName, t.table_type as kind, c.column_name as name, cast(c.column_type as char) as type, c.is_nullable as nullable, c.extra as extra, coalesce(c.privileges, '') as allowed
      from information_schema.columns as c
      join information_schema.tables as t on t.table_schema = ${schema} and t.table_name = c.table_name
      where c.table_schema = ${schema}
      order by c.table_name, c.ordinal_position`.execute(db)
    const views = await sql<{ name: string }>`
      select table_name as name from information_schema.views where table_schema = ${schema}`.execute(db)
    for (const { name } of views.rows)
      if (!rows.some(({ tableName }) => tableName === name))
        onBroken(name, 'it names a table, column or function that is gone or forbidden')
    return rows.map(({ tableName, kind, name, type, nullable, extra, allowed }) => {
      const sqlType = checks.has(`${tableName} json_valid(\`${name.replaceAll('`', '``')}\`)`) ? 'json' : type
      const isGenerated = /generated|auto_increment/i.test(extra)
      return {
        schema,
        table: tableName,
        name,
        sqlType,
        nullable: nullable === 'YES',
        isGenerated,
        inView: kind === 'VIEW',
        isForbidden: !allowed.includes('select'),
        ...typeFacts(sqlType),
      }
    })
  },
  async indexes(db, schema) {
    const { rows } = await sql<IndexFacts>`
      select table_schema as \`schema\`, table_name as \`table\`, index_name as \`index\`, column_name as \`column\`,
        case when index_name = 'PRIMARY' then 'primary' when non_unique = 0 then 'unique' else 'plain' end as kind
      from information_schema.statistics where table_schema = ${schema} and index_type <> 'FULLTEXT'
      order by table_name, index_name, seq_in_index`.execute(db)
    return rows
  },
  async foreignKeys(db, schema) {
    const { rows } = await sql<ForeignKeyFacts>`
      select table_name as \`table\`, constraint_name as \`key\`, column_name as \`column\`,
        referenced_table_schema as targetSchema, referenced_table_name as targetTable, referenced_column_name as targetColumn
      from information_schema.key_column_usage where table_schema = ${schema} and referenced_table_name is not null
      order by ordinal_position`.execute(db)
    return rows
  },
  alsoFits: {
    integer: ['boolean'],
    int64: ['boolean'],
    boolean: ['integer'],
    json: ['text[]', 'integer[]'],
    text: ['text[]', 'integer[]'],
  },
  // The driver gives it as text.
  alsoWorks: { decimal: ['text'] },
  driverGives: {
    bigint: 'a number by default',
    date: 'a Date',
    boolean: 'a number or a byte',
    json: 'text on MariaDB',
  },
  exactText: (column) => sql`hex(${column})`,
  ignoresCase: true,
  needsSample: false,
}
