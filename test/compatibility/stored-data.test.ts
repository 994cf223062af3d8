import { readFileSync } from 'node:fs'
import Database from 'better-sqlite3'
import { Kysely, SqliteDialect, sql } from 'kysely'
import { EntityPlugin, saveChanges, sqliteEngine, verify, withContext, withLocale } from 'kysely-computed'
import { beforeEach, expect, test } from 'vitest'
import { CREATED, createDatabase, dump, EDITED, INDEXED, members, ROWS } from './members.js'

const FORMAT_1 = readFileSync('test/compatibility/format-1.sql', 'utf8')

function open() {
  const database = new Database(':memory:')
  const plugins = [new EntityPlugin({ engine: sqliteEngine(database), entities: [members] })]
  return { database, db: new Kysely({ dialect: new SqliteDialect({ database }), plugins }) }
}

let { database, db } = open()
const planOf = async (query) => JSON.stringify(await query.explain(undefined, sql`query plan`))
const ids = () => db.selectFrom('member').select('id')

beforeEach(() => {
  ;({ database, db } = open())
  database.exec(FORMAT_1)
})

test('a database of format 1 opens whole', async () => {
  expect(database.pragma('integrity_check', { simple: true })).toBe('ok')
  expect(await db.selectFrom('member').select(members.stored).execute()).toStrictEqual(
    ROWS.map((row) => ({
      ...row,
      ...{ createdAt: CREATED, createdBy: '7' },
      ...(row.id === 2 ? { editDate: EDITED, editor: 8 } : { editDate: CREATED, editor: 7 }),
    })),
  )
  expect(await verify(db, members)).toEqual({ rows: ROWS.length, mismatches: [] })
})

test.each(INDEXED)('its index on %s is used, and holds what it held', async (name) => {
  for (const row of database.prepare('select * from indexed').all()) {
    const query = ids().where(name, '=', name === 'isOwing' ? sql.val(row[name]) : row[name])
    expect(await query.execute()).toContainEqual({ id: row.id })
    expect(await planOf(query)).toContain(`INDEX by_${name}`)
  }
  expect(await planOf(ids().orderBy(name))).toContain(`INDEX by_${name}`)
})

test('so are its localized and its partial index', async () => {
  expect(await withLocale('de', () => planOf(ids().where('title', '=', 'Gasse!')))).toContain('INDEX by_title')
  expect(await planOf(ids().where('active', '=', true).where('name', '=', 'x'))).toContain('INDEX by_active')
})

test('it takes writes, and its unique index still holds', async () => {
  const member = members.track(members.hydrate(await ids().select(members.stored).executeTakeFirst()))
  await withContext({ user: 9, locale: 'de' }, async () => {
    member.name = 'ßß 😀'
    await saveChanges(db, member)
    const insert = (germanName) => db.insertInto('member').values({ ...ROWS[1], id: null, germanName })
    await insert('Neu').execute()
    await expect(insert('Neu').execute()).rejects.toThrow(/UNIQUE/)
    const upsert = insert('Neu').onConflict((oc) => oc.column('title').doUpdateSet({ balance: 3 }))
    expect(await upsert.returning(['id', 'price']).execute()).toEqual([{ id: 5, price: '3.00' }])
    await db.deleteFrom('member').where('size', '=', 7).execute()
  })
  expect(await ids().where('upper', '=', 'SSSS 😀').execute()).toEqual([{ id: member.id }])
  expect(database.pragma('integrity_check', { simple: true })).toBe('ok')
  expect(await verify(db, members)).toEqual({ rows: ROWS.length, mismatches: [] })
})

test('the same application still writes the same database', async () => {
  const fresh = open()
  await createDatabase(fresh.db)
  expect(dump(fresh.database)).toBe(FORMAT_1)
})
