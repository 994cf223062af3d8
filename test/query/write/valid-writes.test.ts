import { sql } from 'kysely'
import { jsonBuildObject } from 'kysely/helpers/postgres'
import { entity, withContext } from 'kysely-computed'
import { expect, test } from 'vitest'
import { onEachEngine } from '../../support/database.js'

// Stamps never make a valid write fail.

const STAMPS = { createdAt: 'timestamp?', createdBy: 'text?', updatedAt: 'timestamp?', updatedBy: 'text?' }
const audit = { ...Object.fromEntries(Object.keys(STAMPS).map((name) => [name, name])), onlyOnChange: true }
const declare = (columns) =>
  entity(class {}, { table: 'item', key: 'id', columns: { id: 'integer', ...columns, ...STAMPS }, audit })
const NOW = new Date('2024-05-06T07:08:09.010Z')
const HOSTILE = "o'); drop table item; -- $1 ?"
const as = (user, run) => withContext({ user, now: () => NOW }, run)

onEachEngine((database) => {
  const { kind } = database
  const open = async (stored, declared = {}) => {
    await database.createTable('item', { id: 'integer', ...STAMPS, ...stored })
    return database.connect(declare(declared))
  }
  const stamps = (db) => db.selectFrom('item').select(Object.keys(STAMPS)).distinct().execute()
  const stampedBy = (user) => ({ createdAt: NOW, createdBy: user, updatedAt: NOW, updatedBy: user })
  const rowsOf = (count) => Array.from({ length: count }, (_, id) => ({ id, n: id }))

  test.each([
    [HOSTILE, 'text'],
    ['42', kind === 'postgres' ? 'integer' : 'text'],
    ['3f2b8c1e-0000-4000-8000-00000000abcd', kind === 'postgres' ? '<uuid>' : 'text'],
  ])('an insert that fits the limit on parameters without stamps, as %s', async (user, type) => {
    const db = await open({ n: 'integer', createdBy: type, updatedBy: type })
    const insert = db.insertInto('item').values(rowsOf(kind === 'sqlite' ? 6000 : 11_000))
    await as(user, () => insert.execute())
    expect(
      (await stamps(db)).map((row) => ({ ...row, createdBy: `${row.createdBy}`, updatedBy: `${row.updatedBy}` })),
    ).toEqual([stampedBy(user)])
    expect(database.sent.join()).not.toContain('drop table item;')
  })

  test.runIf(kind === 'sqlite')('the rows of a small one share one parameter, also when it is embedded', async () => {
    const db = await open({ n: 'integer' })
    const insert = db.insertInto('item').values([...rowsOf(25), { id: 99, n: 0, createdBy: 'own' }])
    const embedded = as('earlier', () => sql`${insert}`)
    expect(as(HOSTILE, () => insert.compile()).parameters).toHaveLength(26 * 2 + 2)
    await as(HOSTILE, () => embedded.execute(db))
    expect(await stamps(db)).toEqual([stampedBy(HOSTILE), { ...stampedBy(HOSTILE), createdBy: 'own' }])
  })

  test.runIf(kind === 'sqlite')('so do those of an upsert of some hundred rows', async () => {
    const db = await open({ n: 'integer' })
    const insert = db
      .insertInto('item')
      .values([...rowsOf(300), { id: 999, n: 0, createdBy: 'own' }])
      .onConflict((conflict) => conflict.column('id').doNothing())
    const embedded = as('earlier', () => sql`${insert}`)
    expect(as(HOSTILE, () => insert.compile()).parameters).toHaveLength(301 * 2 + 3)
    await as(HOSTILE, () => embedded.execute(db))
    expect(await stamps(db)).toEqual([stampedBy(HOSTILE), { ...stampedBy(HOSTILE), createdBy: 'own' }])
  })

  test.each(['distinct', 'union', 'raw'])('an insert from a %s select with two columns of one name', async (form) => {
    const db = await open({ n: 'integer' })
    await database.createTable('x', { id: 'integer' })
    await db.insertInto('x').values({ id: 1 }).execute()
    const pair = db.selectFrom(['x', 'x as y']).select(['x.id', 'y.id'])
    const query = { distinct: pair.distinct(), union: pair.union(pair), raw: sql`select x.id, y.id from x, x as y` }[
      form
    ]
    await as('me', () => db.insertInto('item').columns(['id', 'n']).expression(query).execute())
    expect(await stamps(db)).toEqual([stampedBy('me')])
  })

  test.runIf(kind === 'mysql')('an upsert that selects from its own table', async () => {
    const db = await open({ n: 'integer' })
    await db.insertInto('item').values(rowsOf(1)).execute()
    const upsert = db
      .insertInto('item')
      .columns(['id', 'n'])
      .expression(db.selectFrom('item').select(['id', 'n']))
    await as('me', () => upsert.onDuplicateKeyUpdate({ n: 5 }).execute())
    expect(await stamps(db)).toMatchObject([{ createdBy: null, updatedBy: 'me' }])
  })

  const CHANGES = {
    sqlite: [
      ['<real>', 24.99, 25],
      ['text', sql`'a' || 'b'`, 'AB'],
    ],
    postgres: [
      ['text', sql`md5('a')::uuid`, sql`gen_random_uuid()`],
      ['<jsonb>', jsonBuildObject({ b: sql.lit(1), a: sql.lit(2) }), jsonBuildObject({ a: sql.lit('2') })],
      ['<json>', sql`'{"a": 1}'`, sql`to_json(2)`],
      ['<varchar(9)>', sql`1 + 1`, sql`1 + 2`],
      ['<numeric(9, 2)>', sql`1.5`, sql`1.51`],
      ['<real>', 24.99, 24.98],
      ['<varchar(9)>', sql.lit(5), sql.lit(true)],
    ],
    mysql: [
      ['<float>', 24.99, 24.98],
      ['<float>', '24.99', '24.98'],
      ['<double>', 0.5, 0.50000000001],
      ['<varchar(9)>', 'abc', 0],
      [
        '<varchar(9) collate utf8mb4_unicode_ci>',
        sql`cast('a' as char) collate utf8mb4_general_ci`,
        sql`concat(updatedBy, 'A')`,
      ],
      ['<decimal(9, 2)>', sql`1.5`, sql`1.51`],
      ['<blob>', Buffer.from([255]), sql`unhex('fe')`],
    ],
  }
  test.each(CHANGES[kind])('onlyOnChange on an unlisted %s column', async (type, value, other) => {
    const db = await open({ v: type })
    await as('first', () => db.insertInto('item').values({ id: 1, v: value }).execute())
    const editorAfter = async (user, v) => {
      await as(user, () => db.updateTable('item').set({ v }).execute())
      return (await stamps(db))[0].updatedBy
    }
    expect([await editorAfter('second', value), await editorAfter('third', other)]).toEqual(['first', 'third'])
  })

  test.runIf(kind === 'mysql')('onlyOnChange on a declared float', async () => {
    const db = await open({ v: '<float>' }, { v: 'number' })
    await as('first', () => db.insertInto('item').values({ id: 1, v: 24.99 }).execute())
    await as('second', () => db.updateTable('item').set({ v: 24.99 }).execute())
    expect(await stamps(db)).toEqual([stampedBy('first')])
  })
})
