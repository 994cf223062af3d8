import { sql } from 'kysely'
import type { Family, ForeignKeyFacts, IndexFacts, Introspector, TypeFacts } from '../introspection.js'

const NAMES: Readonly<Partial<Record<Family, string>>> = {
  text: 'text varchar bpchar name citext',
  textual: 'inet cidr macaddr macaddr8 time timetz money xml bit varbit tsvector ltree',
  uuid: 'uuid',
  integer: 'int2 int4',
  int64: 'int8',
  float: 'float4 float8',
  decimal: 'numeric',
  boolean: 'bool',
  timestamp: 'timestamp timestamptz',
  date: 'date',
  json: 'json jsonb',
  'text[]': '_text _varchar _citext _uuid',
  'integer[]': '_int2 _int4',
  'int64[]': '_int8',
  bytes: 'bytea',
}
const FAMILIES = new Map(
  Object.entries(NAMES).flatMap(([family, names]) => names.split(' ').map((name) => [name, family as Family])),
)

/** All as text, so that it does not depend on the pool's type parsers. */
type ColumnRow = Record<'table' | 'kind' | 'name' | 'type' | 'base' | 'flags', string> & { labels: string | null }

function typeFacts({ base, type, labels, flags }: ColumnRow): TypeFacts {
  // An array of several dimensions.
  if (flags.includes('m')) return { family: 'unknown' }
  if (labels !== null)
    return type.endsWith('[]') ? { family: 'text[]' } : { family: 'enum', values: JSON.parse(labels) }
  const [, precision, scale] = (base === 'numeric' && /\((\d+),(\d+)/.exec(type)) || []
  return {
    family: FAMILIES.get(base) ?? 'unknown',
    ...(precision && { precision: Number(precision), scale: Number(scale) }),
  }
}

/** A policy for updates that none for selects matches, or a restriction of selects that updates do not have. */
const HAS_BLIND_UPDATES = sql`c.relrowsecurity and exists (
  select from pg_policy as p
  where p.polrelid = c.oid and cast(p.polcmd as text) = case when p.polpermissive then 'w' else 'r' end and not exists (
    select from pg_policy as o
    where o.polrelid = c.oid and o.oid <> p.oid and o.polpermissive = p.polpermissive
      and cast(o.polcmd as text) in ('*', case when p.polpermissive then 'r' else 'w' end)
      and (o.polroles @> p.polroles or o.polroles = '{0}')
      and pg_get_expr(o.polqual, c.oid) in (pg_get_expr(p.polqual, c.oid), case when p.polpermissive then 'true' end)))`
const IS_FORBIDDEN = sql`not (c.relispopulated and has_schema_privilege(n.oid, 'usage') and has_column_privilege(c.oid, a.attnum, 'select'))`

export const introspector: Introspector = {
  async searchPath(db) {
    const { rows } = await sql<{ name: string }>`select cast(unnest(current_schemas(true)) as text) as name`.execute(db)
    return rows.map(({ name }) => name).filter((name) => name !== 'pg_catalog')
  },
  async columns(db, schema) {
    const { rows } = await sql<ColumnRow>`
      with recursive types (oid, base, modifier, required) as (
        select oid, oid, -1, false from pg_type where typtype <> 'd'
        union all
        select d.oid, t.base, greatest(d.typtypmod, t.modifier), d.typnotnull or t.required from pg_type as d join types as t on d.typbasetype = t.oid
      )
      select c.relname as "table", cast(c.relkind as text) as kind, a.attname as name, b.typname as base,
        format_type(t.base, greatest(a.atttypmod, t.modifier)) as type,
        concat(case when a.attnotnull or t.required then 'r' end, case when a.attidentity <> '' or a.atthasdef then 'g' end, case when c.relispartition then 'p' end, case when a.attndims > 1 then 'm' end,
          case when ${IS_FORBIDDEN} then 'f' end, case when ${HAS_BLIND_UPDATES} then 'b' end) as flags,
        (select cast(json_agg(enumlabel order by enumsortorder) as text) from pg_enum where enumtypid in (b.oid, b.typelem)) as labels
      from pg_attribute as a
      join pg_class as c on c.oid = a.attrelid
      join pg_namespace as n on n.oid = c.relnamespace
      join types as t on t.oid = a.atttypid
      join pg_type as b on b.oid = t.base
      where n.nspname = ${schema} and c.relkind in ('r', 'p', 'v', 'm', 'f') and a.attnum > 0 and not a.attisdropped
      order by c.relname, a.attnum`.execute(db)
    return rows.map((row) => ({
      ...{ schema, table: row.table, name: row.name, sqlType: row.type, inView: row.kind === 'v' || row.kind === 'm' },
      ...{
        nullable: !row.flags.includes('r'),
        isGenerated: row.flags.includes('g'),
        isInternal: row.flags.includes('p'),
        isForbidden: row.flags.includes('f'),
        hasBlindUpdates: row.flags.includes('b'),
      },
      ...typeFacts(row),
    }))
  },
  async indexes(db, schema) {
    const { rows } = await sql<IndexFacts>`
      select n.nspname as schema, c.relname as "table", cast(i.indexrelid as text) as "index", a.attname as "column",
        case when i.indisprimary then 'primary' when i.indisunique then 'unique' else 'plain' end as kind
      from pg_index as i
      join pg_class as c on c.oid = i.indrelid
      join pg_namespace as n on n.oid = c.relnamespace
      cross join unnest(i.indkey) with ordinality as k (number, ordinal)
      left join pg_attribute as a on a.attrelid = c.oid and a.attnum = k.number
      where n.nspname = ${schema} and i.indisvalid and k.ordinal <= i.indnkeyatts
        and (i.indpred is null or (not i.indisunique and pg_get_expr(i.indpred, c.oid) ~ '^[^ ]+ IS NOT NULL.$'))
      order by c.relname, cast(cast(i.indexrelid as regclass) as text), k.ordinal`.execute(db)
    return rows
  },
  async foreignKeys(db, schema) {
    // A key to a partitioned table is repeated for each partition, as a child on the same table.
    const { rows } = await sql<ForeignKeyFacts>`
      select c.relname as "table", cast(k.oid as text) as "key", a.attname as "column",
        tn.nspname as "targetSchema", t.relname as "targetTable", ta.attname as "targetColumn"
      from pg_constraint as k
      join pg_class as c on c.oid = k.conrelid
      join pg_namespace as n on n.oid = c.relnamespace
      join pg_class as t on t.oid = k.confrelid
      join pg_namespace as tn on tn.oid = t.relnamespace
      cross join unnest(k.conkey, k.confkey) with ordinality as p (own, other, ordinal)
      join pg_attribute as a on a.attrelid = c.oid and a.attnum = p.own
      join pg_attribute as ta on ta.attrelid = t.oid and ta.attnum = p.other
      where n.nspname = ${schema} and k.contype = 'f'
        and not exists (select from pg_constraint as parent where parent.oid = k.conparentid and parent.conrelid = c.oid)
      order by p.ordinal`.execute(db)
    return rows
  },
  alsoFits: {},
  // The driver gives these as text.
  alsoWorks: { int64: ['text'], decimal: ['text'] },
  driverGives: { bigint: 'a number if it has a type parser for int8', date: 'a Date' },
  exactText: (column) => sql`cast(${column} as text) collate "C"`,
  ignoresCase: false,
  needsSample: false,
}
