import { type Kysely, sql } from 'kysely'
import { entity, withContext } from 'kysely-computed'

// The application behind format-2.sql. That file is what `createDatabase` left behind at commit 2c30338.

export const stock = entity(class Stock {}, {
  table: 'stock',
  key: 'id',
  columns: {
    id: 'integer',
    name: 'text',
    weight: 'number',
    active: 'boolean',
    uid: 'uuid',
    state: { type: 'enum', values: ['new', 'sold'] },
    serial: 'bigint',
    price: { type: 'decimal', scale: 2 },
    exact: 'decimal?',
    day: 'date',
    iso: 'timestamp',
    plain: { type: 'timestamp', stored: 'sql' },
    ms: { type: 'timestamp', stored: 'epoch-ms' },
    secs: { type: 'timestamp', stored: 'epoch-s', nullable: true },
    doc: { type: 'json', shape: { en: 'text', sizes: ['number'] } },
    anything: 'json?',
    tags: 'text[]',
    scores: 'integer[]?',
    blob: 'opaque?',
    editDate: { type: 'timestamp', stored: 'epoch-s' },
    editor: 'uuid?',
  },
  computed: {
    lastGap: (s) => s.name.lastIndexOf(' '),
    hasDigit: (s) => /\d/.test(s.name),
    slug: (s) => s.name.toLowerCase().replace(/[^a-z0-9]+/g, '-'),
    firstWord: (s) => s.name.split(' ')[0],
    isSold: (s) => s.state === 'sold',
    label: (s) => `${s.serial}/${s.price}`,
    gross: (s) => Number(s.price) * 2,
    dayYear: (s) => new Date(s.day).getUTCFullYear(),
    plainHour: (s) => s.plain.getUTCHours(),
    msYear: (s) => s.ms.getUTCFullYear(),
    english: (s) => s.doc.en,
    tagCount: (s) => s.tags.length,
  },
  audit: { updatedAt: 'editDate', updatedBy: 'editor' },
})

export const INDEXED =
  'lastGap hasDigit slug firstWord isSold label gross dayYear plainHour msYear english tagCount'.split(' ')
export const STAMPS = { editDate: new Date('2025-06-30T23:59:59Z'), editor: '0000000a-0000-4000-8000-00000000000e' }

export const ROWS = [
  ['Straße 12 😀', '9007199254740993', '19.90', '12345678901234567.0123456789', 'hello', ['a', "O'B"], [1, -2]],
  ['ÉMILE zola', '-9223372036854775808', '-0.50', null, { a: [null] }, [], null],
  ['x', '7', '5.00', '0.10', null, ['😀', null, '{"x"}'], [9007199254740991]],
].map(([name, serial, price, exact, anything, tags, scores], i) => ({
  ...{ id: i + 1, name, weight: i / 3, active: i !== 1, uid: `0000000a-0000-4000-8000-00000000000${i}` },
  ...{ state: i === 1 ? 'sold' : 'new', serial, price, exact, day: `${1815 + 100 * i}-12-10` },
  iso: new Date(Date.UTC(1900 + 60 * i, 1, 2, 3, 4, 5, 6)),
  plain: new Date(Date.UTC(2020, 0, 7, 8 * i, 30, 15)),
  ms: new Date(-1 + i * 853_344_000_062),
  secs: i === 0 ? null : new Date(i * 1e12),
  ...{ doc: { en: `Tea "${i}"`, sizes: [i, 0.5] }, anything, tags, scores, blob: i ? null : Buffer.from([0, 255]) },
}))

export async function createDatabase(db: Kysely<unknown>) {
  await sql`create table stock (id integer primary key, name text not null, weight real not null, active integer not null, uid text not null, state text not null, serial bigint not null, price numeric(12, 2) not null, exact text, day date not null, iso text not null, plain datetime not null, ms integer not null, secs integer, doc json not null, anything text, tags text not null, scores text, blob blob, editDate integer not null, editor text)`.execute(
    db,
  )
  for (const name of INDEXED) await db.schema.createIndex(`by_${name}`).on('stock').column(name).execute()
  const insert = db.insertInto('stock').values(ROWS)
  await withContext({ user: STAMPS.editor, now: () => STAMPS.editDate }, () => insert.execute())
  // What the indexes held, which loading a dump would otherwise work out anew.
  await db.schema
    .createTable('indexed')
    .as(db.selectFrom('stock').select(['id', ...INDEXED]))
    .execute()
}
