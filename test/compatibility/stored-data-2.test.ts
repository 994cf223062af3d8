import { readFileSync } from 'node:fs'
import Database from 'better-sqlite3'
import { Kysely, SqliteDialect, sql } from 'kysely'
import { checkSchema, EntityPlugin, saveChanges, sqliteEngine, verify } from 'kysely-computed'
import { expect, test } from 'vitest'
import { dump } from './members.js'
import { createDatabase, INDEXED, ROWS, STAMPS, stock } from './stock.js'

const FORMAT_2 = readFileSync('test/compatibility/format-2.sql', 'utf8')

function open(content = FORMAT_2) {
  const database = new Database(':memory:').defaultSafeIntegers()
  const plugins = [new EntityPlugin({ engine: sqliteEngine(database), entities: [stock] })]
  database.exec(content)
  return { database, db: new Kysely({ dialect: new SqliteDialect({ database }), plugins }) }
}

test('a database of format 2 opens whole', async () => {
  const { database, db } = open()
  expect(database.pragma('integrity_check', { simple: true })).toBe('ok')
  expect(await db.selectFrom('stock').select(stock.stored).execute()).toStrictEqual(
    ROWS.map((row) => ({ ...row, ...STAMPS })),
  )
  expect(await verify(db, stock)).toEqual({ rows: ROWS.length, mismatches: [] })
  expect((await checkSchema(db)).filter(({ severity }) => severity === 'error')).toEqual([])
})

test.each(INDEXED)('its index on %s is used, and holds what it held', async (name) => {
  const { database, db } = open()
  const planOf = async (query) => (await query.explain(undefined, sql`query plan`)).map(({ detail }) => detail).join()
  const ids = db.selectFrom('stock').select('id')
  for (const row of database.prepare('select * from indexed').safeIntegers(false).all()) {
    const query = ids.where(name, '=', row[name])
    expect(await query.execute()).toContainEqual({ id: row.id })
    expect(await planOf(query)).toContain(`INDEX by_${name}`)
  }
  expect(await planOf(ids.orderBy(name))).toContain(`INDEX by_${name}`)
})

test('each of its values can be written to another row', async () => {
  const { database, db } = open()
  const [first, second] = await db.selectFrom('stock').select(stock.stored).execute()
  const { id, editDate, editor, ...values } = first
  await saveChanges(db, Object.assign(stock.track(stock.hydrate(second)), values))
  expect(await db.selectFrom('stock').select(Object.keys(values)).where('id', '=', 2).execute()).toEqual([values])
  expect(database.pragma('integrity_check', { simple: true })).toBe('ok')
})

test('the same application still writes the same database', async () => {
  const { database, db } = open('')
  await createDatabase(db)
  expect(dump(database)).toBe(FORMAT_2)
})
