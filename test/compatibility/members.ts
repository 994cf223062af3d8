import { type Kysely, sql } from 'kysely'
import { entity, withContext, withLocale } from 'kysely-computed'

// The application behind format-1.sql. That file is what `createDatabase` left behind at commit 8cbbfbf.

export class Member {}

export const members = entity(Member, {
  table: 'member',
  key: 'id',
  columns: {
    id: 'integer',
    name: 'text',
    germanName: 'text?',
    balance: 'number',
    active: 'boolean',
    bornAt: 'timestamp',
    createdAt: 'timestamp',
    createdBy: 'text?',
    editDate: 'timestamp',
    editor: 'integer?',
  },
  computed: {
    upper: (m) => m.name.toUpperCase(),
    lower: (m) => m.name.toLowerCase(),
    size: (m) => m.name.length,
    middle: (m) => m.name.slice(2, 5),
    gap: (m) => m.name.indexOf(' '),
    printed: (m) => `${m.balance}`,
    price: (m) => m.balance.toFixed(2),
    birthYear: (m) => m.bornAt.getUTCFullYear(),
    isOwing: (m) => m.active && m.balance < 0,
    title: { get: (m) => `${m.name}!`, locales: { de: (m) => `${m.germanName ?? m.name}!` } },
  },
  audit: { createdAt: 'createdAt', createdBy: 'createdBy', updatedAt: 'editDate', updatedBy: 'editor' },
})

export const INDEXED = ['upper', 'lower', 'size', 'middle', 'gap', 'printed', 'price', 'birthYear', 'isOwing']
export const [CREATED, EDITED] = [new Date('2024-01-31T08:00:00.001Z'), new Date('2025-06-30T23:59:59.999Z')]

export const ROWS = [
  ['Straße 😀 Ü', 'Gasse', 1.005, true],
  ['ÉMILE zola', null, -0.1, true],
  ['😀😀 a', null, 1e21, false],
  ["O'Brien", 'Ö', 1.5e-7, false],
].map(([name, germanName, balance, active], i) => ({
  ...{ id: i + 1, name, germanName, balance, active },
  bornAt: new Date(Date.UTC(1815 + 70 * i, 11, 10, 1, 2, 3, 4)),
}))

export async function createDatabase(db: Kysely<unknown>) {
  await sql`create table member (id integer primary key, name text not null, germanName text, balance real not null, active integer not null, bornAt text not null, createdAt text not null, createdBy text, editDate text not null, editor integer)`.execute(
    db,
  )
  const index = (name) => db.schema.createIndex(`by_${name}`).on('member')
  for (const name of INDEXED) await index(name).column(name).execute()
  await withLocale('de', () => index('title').unique().column('title').execute())
  await index('active').column('name').where(sql.ref('active'), '=', true).execute()

  await withContext({ user: 7, now: () => CREATED }, () => db.insertInto('member').values(ROWS).execute())
  const edit = db.updateTable('member').set({ active: true }).where('id', '=', 2)
  await withContext({ user: 8, now: () => EDITED }, () => edit.execute())
  // What the indexes held, which loading a dump would otherwise work out anew.
  await db.schema
    .createTable('indexed')
    .as(db.selectFrom('member').select(['id', ...INDEXED]))
    .execute()
}

/** A better-sqlite3 database as SQL. */
export function dump(database) {
  const objects = database.prepare('select type, name, sql from sqlite_master order by rowid').all()
  const statements = objects.flatMap(({ type, name, sql: definition }) => {
    if (type !== 'table') return definition
    const values = database.pragma(`table_info(${name})`).map((column) => `quote("${column.name}")`)
    const rows = database.prepare(`select ${values} from ${name} order by id`).raw().all()
    return [definition, ...rows.map((row) => `INSERT INTO ${name} VALUES (${row.join(', ')})`)]
  })
  return `${statements.join(';\n')};\n`
}
