import { sql } from 'kysely'
import { entity } from 'kysely-computed'

export const STATUSES = ['paid', 'draft', 'Void']
export const SHAPE = {
  en: 'text',
  count: 'number',
  on: 'boolean',
  'we"ird.\\?[0]': 'text',
  someKey: { city: 'text', zips: ['number'] },
  lines: [{ sku: 'text', qty: 'number', tags: ['text'] }],
}

/** A column of each type that needs a declaration of its own. */
export const TYPED_COLUMNS = {
  id: 'integer',
  uid: 'uuid',
  parentUid: 'uuid?',
  status: { type: 'enum', values: STATUSES },
  big: 'bigint',
  price: { type: 'decimal', scale: 2 },
  cost: 'decimal?',
  day: 'date',
  due: 'date?',
  ms: { type: 'timestamp', stored: 'epoch-ms' },
  secs: { type: 'timestamp', stored: 'epoch-s', nullable: true },
  plain: { type: 'timestamp', stored: 'sql' },
  any: 'json?',
  doc: { type: 'json', shape: SHAPE, nullable: true },
  tags: 'text[]',
  scores: 'integer[]?',
}

const NATIVE = {
  sqlite: {
    uid: 'text',
    status: 'text',
    big: 'bigint',
    price: 'numeric(12, 2)',
    cost: 'text',
    day: 'date',
    plain: 'datetime',
    any: 'text',
    doc: 'json',
    tags: 'text',
    scores: 'text',
  },
  postgres: {
    uid: 'uuid',
    status: 'status',
    big: 'bigint',
    price: 'numeric(12, 2)',
    cost: 'numeric',
    day: 'date',
    plain: 'timestamptz',
    any: 'jsonb',
    doc: 'jsonb',
    tags: 'text[]',
    scores: 'bigint[]',
  },
  mysql: {
    uid: 'uuid',
    status: "enum('paid', 'draft', 'Void')",
    big: 'bigint',
    price: 'decimal(12, 2)',
    cost: 'decimal(30, 10)',
    day: 'date',
    plain: 'datetime',
    any: 'json',
    doc: 'json',
    tags: 'json',
    scores: 'json',
  },
}
const AS_TEXT = { uid: 'varchar(36)', status: 'varchar(9)', day: 'varchar(10)', any: 'text', doc: 'text' }

/** With `asText`, the types that may be stored as text are. */
export async function createTyped(database, { name = 'typed', asText = false, extra = {}, db = database.plain } = {}) {
  const own = { ...NATIVE[database.kind], ...(asText && AS_TEXT) }
  if (database.kind === 'postgres')
    await sql`do $$ begin create type status as enum ('paid', 'draft', 'Void'); exception when duplicate_object then null; end $$`.execute(
      database.plain,
    )
  const types = { id: 'integer', ...own, parentUid: own.uid, due: own.day, ms: 'bigint', secs: 'integer' }
  const isNullable = (declared) => declared.nullable ?? (typeof declared === 'string' && declared.endsWith('?'))
  const columns = Object.entries(TYPED_COLUMNS).map(([column, declared]) => [
    column,
    `<${types[column]}${isNullable(declared) ? '' : ' not null'}>`,
  ])
  await database.createTable(name, { ...Object.fromEntries(columns), ...extra }, { db })
}

export function typedEntity(computed = {}, options = {}, entityClass = class Typed {}) {
  return entity(entityClass, { table: 'typed', key: 'id', columns: TYPED_COLUMNS, computed, ...options })
}

export const uuidOf = (n) => `${String(n).padStart(8, 'a')}-0000-4000-8000-00000000000${n % 10}`

const DOCS = [
  {
    en: 'Tea',
    count: 2,
    on: true,
    'we"ird.\\?[0]': 'odd',
    someKey: { city: 'Köln 😀', zips: [1, 2.5] },
    lines: [
      { sku: 'a', qty: 2, tags: ['x', 'Y'] },
      { sku: 'B', qty: 0.5, tags: [] },
    ],
  },
  {},
  null,
  { en: null, count: null, on: null, someKey: null, lines: null },
  { en: '', count: 0, on: false, someKey: { zips: [] }, lines: [] },
  {
    en: 'say "hi" \\ \n',
    count: -1.5e-7,
    someKey: { city: 'null', zips: [null, 3] },
    lines: [{ sku: 'a' }, null, { qty: 7, tags: [null, 'a'] }],
  },
  { en: 'tea', count: 1e21, lines: [{ sku: 'A', qty: 1, tags: ['a'] }] },
]
const ANYTHING = [
  null,
  'hello',
  '123',
  '"quoted"',
  '{"a":1}',
  '',
  0,
  1.5,
  false,
  true,
  [],
  [1, 'a', null],
  { a: { b: [] } },
]

/** The lists have different lengths, so the rows pair their values in many ways. */
export const TYPED_ROWS = Array.from({ length: 26 }, (_, n) => {
  const pick = (...list) => structuredClone(list[n % list.length])
  return {
    id: n + 1,
    uid: uuidOf(n + 1),
    parentUid: pick(null, uuidOf(1), uuidOf(2), uuidOf(99)),
    status: pick(...STATUSES),
    big: pick('0', '9007199254740993', '-9223372036854775808', '12', '9'),
    price: pick('0.00', '19.99', '-0.50', '5.00', '100.10', '1234567890.12'),
    cost: pick(null, '12345678901234567.0123456789', '9.0000000000', '0.9999999999', '-10.5000000000'),
    day: pick('2024-01-31', '1970-01-01', '1969-12-31', '2024-02-29', '9999-12-31', '1815-12-10', '2023-10-01'),
    due: pick(null, '2024-02-01', '2000-01-01'),
    ms: new Date(pick(0, 1706688000123, -1, 1690000000000)),
    secs: pick(null, new Date(1706688000000), new Date(-1000), new Date(2000000000000), new Date(0)),
    plain: new Date(pick('2024-01-31T08:00:00Z', '1999-12-31T23:59:59Z', '2024-01-31T10:00:00Z')),
    any: pick(...ANYTHING),
    doc: pick(...DOCS),
    tags: pick([], ['a'], ['a', 'A', 'b,c'], ['', '{"x"}', 'NULL', '😀\\'], ['b', null, 'a']),
    scores: pick(null, [], [1, 2, 3], [9007199254740991], [0, -5, null], [2]),
  }
})

/** The options under which each driver hands a 64-bit integer over whole. */
export const EXACT_DRIVERS = { safeIntegers: true, driver: { supportBigNumbers: true } }

/** `blind`, a collation of PostgreSQL's that ignores case. */
export async function createBlindCollation({ kind, plain }) {
  if (kind === 'postgres')
    await sql`create collation blind (provider = icu, locale = '@colStrength=secondary', deterministic = false)`.execute(
      plain,
    )
}
