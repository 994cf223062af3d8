import { CamelCasePlugin, OperationNodeTransformer, sql } from 'kysely'
import { entity } from 'kysely-computed'
import { beforeEach, describe, expect, test } from 'vitest'
import { onEachEngine } from '../../support/database.js'

// Queries that work without the plugin, or on a stored column, and that it must not change.

const COLUMNS = { id: 'integer', givenName: 'text', family: 'text', email: 'text', age: 'integer', bossId: 'integer?' }
const TABLE = { ...COLUMNS, flags: 'integer', seen: 'integer' }
class Member {}
const members = entity(Member, {
  table: 'member',
  key: 'id',
  columns: COLUMNS,
  relations: { boss: { one: () => Member, by: 'bossId' } },
  computed: {
    label: (m) => `${m.givenName} ${m.family}`,
    login: (m) => m.email,
    nextAge: (m) => m.age + 1,
    ageText: (m) => `${m.age}`,
    bossFamily: { get: (m) => m.boss?.family, lazy: true },
  },
})
const ROWS = [
  { id: 1, givenName: 'Ada', family: 'Z', email: 'a', age: 36, bossId: null, flags: 4, seen: 1000 },
  { id: 2, givenName: 'Bob', family: 'Y', email: 'b', age: 4, bossId: 1, flags: 1, seen: 5000 },
  { id: 3, givenName: 'Cy', family: 'Y', email: 'c', age: 9, bossId: 1, flags: 6, seen: 9000 },
]

onEachEngine((database) => {
  const { kind } = database
  let db: ReturnType<typeof database.connect>
  const from = (each = db) => each.selectFrom('member')
  const column = async (query, name = 'id') => (await query.execute()).map((row) => row[name])
  const archived = async () =>
    (await database.plain.selectFrom('archive').selectAll().orderBy('id').execute()).map(({ email }) => email)

  beforeEach(async () => {
    db = database.connect(members)
    await database.createTable('member', { ...TABLE, email: '<varchar(9) unique>' })
    await database.createTable('archive', TABLE)
    await db.insertInto('member').values(ROWS).execute()
  })

  test("the query's own alias wins over a property", async () => {
    expect(await column(from().select('family as label').selectAll('member').orderBy('id'), 'label')).toEqual([
      'Z',
      'Y',
      'Y',
    ])
    expect(await column(from().selectAll().select('family as label').orderBy('label').orderBy('id'))).toEqual([2, 3, 1])
    expect(await column(from().selectAll().select('label').orderBy('label', 'desc'))).toEqual([3, 2, 1])
    expect(await column(from().select('family as label').groupBy('label').orderBy('label'), 'label')).toEqual([
      'Y',
      'Z',
    ])
  })

  test('also over one that comes through a derived table', async () => {
    const query = db
      .selectFrom(from().selectAll().as('t'))
      .select('family as label')
      .selectAll('t')
      .orderBy('label')
      .orderBy('id')
    expect([await column(query, 'label'), await column(query, 'nextAge')]).toEqual([
      ['Y', 'Y', 'Z'],
      [5, 10, 37],
    ])
  })

  test.skipIf(kind === 'postgres')('also in HAVING', async () => {
    const query = from()
      .select((eb) => ['family', eb.fn.countAll().as('nextAge')])
      .groupBy('family')
    expect(await column(query.having('nextAge', '=', 2), 'family')).toEqual(['Y'])
  })

  describe('a * that ends in an insert is the stored columns', () => {
    const insert = (creator, source) =>
      creator.insertInto('archive').expression((eb) => eb.selectFrom(source).selectAll().where('label', '<', 'C'))

    test('through derived tables, where properties can still be named', async () => {
      await insert(db, db.selectFrom(from().selectAll().as('inner')).selectAll().as('outer')).execute()
      expect(await archived()).toEqual(['a', 'b'])
    })

    test('through CTEs', async () => {
      const query = db.with('one', () => from().selectAll()).with('two', (cte) => cte.selectFrom('one').selectAll())
      await db
        .insertInto('archive')
        .expression(query.selectFrom('two').selectAll().where('two.nextAge', '>', 5))
        .execute()
      expect(await archived()).toEqual(['a', 'c'])
    })

    test.runIf(kind === 'postgres')('from what a delete returns', async () => {
      const moved = (id) => db.with('moved', (cte) => cte.deleteFrom('member').where('id', '=', id).returningAll())
      await insert(moved(2), 'moved').execute()
      const both = moved(1)
        .with('copied', (cte) => insert(cte, 'moved'))
        .selectFrom('moved')
        .selectAll()
      expect(await column(both, 'label')).toEqual(['Ada Z'])
      expect(await archived()).toEqual(['a', 'b'])
    })
  })

  test('so is a * that has no room for properties', async () => {
    const names = Object.keys(TABLE).slice(0, -1)
    const renamed = db
      .with(`renamed(${names}, last)`, () => from().selectAll())
      .selectFrom('renamed')
      .select('email')
      .orderBy('id')
    expect(await column(renamed, 'email')).toEqual(['a', 'b', 'c'])
    expect(
      await from()
        .selectAll()
        .unionAll(from().select(Object.keys(TABLE)))
        .execute(),
    ).toHaveLength(6)
  })

  test.runIf(kind === 'sqlite')('`is true` holds for any number but 0', async () => {
    expect(await column(from().select('id').where(sql`flags & 4`, 'is', true))).toEqual([1, 3])
  })

  test.runIf(kind === 'sqlite')('a later plugin encodes the dates that meet no declared column', async () => {
    class Epochs extends OperationNodeTransformer {
      transformValue(node) {
        return node.value instanceof Date ? { ...node, value: node.value.getTime() } : node
      }
    }
    const epochs = {
      transformQuery: ({ node }) => new Epochs().transformNode(node),
      transformResult: async ({ result }) => result,
    }
    const between = (each) =>
      from(each)
        .select('id')
        .where((eb) => eb.between('seen', new Date(2000), new Date(6000)))
    const later = db.withPlugin(epochs)
    expect(await column(between(later))).toEqual([2])
    expect(await column(from(later).select('id').where('id', 'in', between(later)))).toEqual([2])
    for (const each of [db, db.withPlugin(new CamelCasePlugin())])
      expect(between(each).compile().parameters).toEqual(['1970-01-01T00:00:02.000Z', '1970-01-01T00:00:06.000Z'])
  })

  test('a property is compared as a stored column of its type is', async () => {
    const ids = from().select('id').orderBy('id')
    expect(await column(ids.where('nextAge', '>', '5'))).toEqual([1, 3])
    expect(await column(db.selectFrom(from().selectAll().as('d')).select('id').where('nextAge', 'in', ['5']))).toEqual([
      2,
    ])
    expect(await column(ids.where('ageText', '=', kind === 'sqlite' ? 36n : '36'))).toEqual([1])
  })

  test('no query under withSchema breaks a later one', async () => {
    await database.createTable('legacy', { id: 'integer', given_name: 'text' })
    await database.plain.insertInto('legacy').values({ id: 1, given_name: 'old' }).execute()
    const scoped = db.withSchema(database.schema)
    const all = scoped.selectFrom('member as m').selectAll('m').where('m.id', '=', 1)
    const joined = all.innerJoin('legacy', 'legacy.id', 'm.id')
    for (const query of [all, joined.select('legacy.given_name'), all, joined.select('given_name'), all])
      expect(await column(query, 'label')).toEqual(['Ada Z'])
  })

  test('after CamelCasePlugin, a query that has run settles those whose names tell nothing', async () => {
    await sql`alter table member rename column ${sql.ref('givenName')} to given_name`.execute(db)
    const scoped = database.plain
      .withPlugin(new CamelCasePlugin())
      .withPlugin(database.plugin([members]))
      .withSchema(database.schema)
    expect(await column(from(scoped).select('nextAge').orderBy('id'), 'nextAge')).toEqual([37, 5, 10])
    expect(await column(from(scoped).select('label').where('id', '=', 1), 'label')).toEqual(['Ada Z'])
  })

  test('a relation property can be grouped by, by name or by alias', async () => {
    const counts = from()
      .select((eb) => eb.fn.countAll().as('n'))
      .where('bossId', 'is not', null)
    const loud = (eb) => eb.fn('lower', ['bossFamily']).as('v')
    expect(await column(counts.select('bossFamily as v').groupBy('bossFamily').orderBy('bossFamily'), 'v')).toEqual([
      'Z',
    ])
    expect(await column(counts.select('bossFamily as v').groupBy('v'), 'v')).toEqual(['Z'])
    expect(await column(counts.select(loud).groupBy('bossFamily').having('bossFamily', '=', 'Z'), 'v')).toEqual(['z'])
  })

  test.skipIf(kind === 'mysql')('a property that renames a unique column is a conflict target', async () => {
    const upsert = db
      .insertInto('member')
      .values({ ...ROWS[0], id: 9 })
      .onConflict((oc) => oc.column('login').doUpdateSet({ age: 1 }))
    expect(await column(upsert.returning('id'))).toEqual([1])
    await database.createTable('member', { ...TABLE, email: '<varchar(9)>' })
    await db.schema.createIndex('login').on('member').unique().column('login').execute()
    await db.insertInto('member').values(ROWS).execute()
    expect(await column(upsert.returning('id'))).toEqual([1])
  })
})
