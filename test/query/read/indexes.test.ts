import { sql } from 'kysely'
import { entity, withLocale } from 'kysely-computed'
import { beforeEach, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../../support/database.js'

class Person {}
const COLUMNS = {
  id: 'integer',
  firstName: 'text',
  lastName: 'text',
  age: 'integer?',
  bornAt: 'timestamp',
  bossId: 'integer?',
}
const people = entity(Person, {
  table: 'person',
  key: 'id',
  columns: COLUMNS,
  relations: { boss: { one: () => Person, by: 'bossId' } },
  computed: {
    fullName: (p) => `${p.firstName} ${p.lastName}`,
    quoted: (p) => `'${p.lastName.toUpperCase().slice(0, 9)}?'`,
    isAdult: (p) => p.age >= 18,
    birthYear: (p) => p.bornAt.getUTCFullYear(),
    listName: { get: (p) => p.firstName + p.lastName, locales: { de: (p) => `${p.lastName}, ${p.firstName}` } },
    bossName: (p) => p.boss?.fullName,
    isBorn: (p) => p.bornAt < new Date(),
  },
})
const ROWS = Array.from({ length: 2000 }, (_, id) => ({
  id,
  firstName: `f${id}`,
  lastName: `l${id}`,
  age: id % 500 ? 3 : 40,
  bornAt: new Date(Date.UTC(id + 2000, 0)),
}))

onEachEngine((database) => {
  const { kind } = database
  let db: ReturnType<typeof database.connect>
  const index = () => db.schema.createIndex('the_index').on('person')
  const ids = () => db.selectFrom('person as p').select('id')
  const usesIndex = async (query) => {
    await (kind === 'mysql' ? sql`analyze table person` : sql`analyze`).execute(db)
    const plan = await query.explain(undefined, kind === 'sqlite' ? sql`query plan` : undefined)
    return JSON.stringify(kind === 'mysql' ? plan.map(({ key }) => key) : plan).includes('the_index')
  }

  beforeEach(async () => {
    db = database.connect(people)
    await database.createTable('person', COLUMNS)
    await db.insertInto('person').values(ROWS).execute()
  })

  test("where('isAdult', '=', true) uses an index on age", async () => {
    expect(await usesIndex(ids().where('isAdult', '=', true))).toBe(false)
    await index().column('age').execute()
    expect(await usesIndex(ids().where('isAdult', '=', true))).toBe(true)
  })

  test('a property that reads relations or the clock cannot be indexed', () => {
    expect(errorOf(() => index().column('bossName').compile())).toMatchObject({
      code: 'not-indexable',
      message: expect.stringContaining('other tables'),
    })
    expect(() => index().column('id').where(sql.ref('isBorn'), '=', true).compile()).toThrow(/reads the clock/)
  })

  if (kind === 'mysql') {
    test('a server without expression indexes gets a clear error', () => {
      for (const statement of [
        index().column('fullName'),
        db.schema.alterTable('person').addIndex('i').column('fullName'),
      ]) {
        expect(() => statement.compile()).toThrow(/Person.fullName cannot be indexed: MariaDB/)
      }
    })
    return
  }

  test.each([
    ['fullName', 'f7 l7'],
    ['quoted', "'L7?'"],
    ['birthYear', 2007],
  ])('equality and ordering use an index on %s', async (name, value) => {
    expect(index().column(name).compile().parameters).toEqual([])
    await index().column(name).execute()
    expect(await ids().where(name, '=', value).execute()).toEqual([{ id: 7 }])
    expect(await usesIndex(ids().where(name, '=', value))).toBe(true)
    expect(await usesIndex(ids().orderBy(name).limit(3))).toBe(true)
    expect(await usesIndex(ids().select(name).orderBy(name, 'desc').limit(3))).toBe(true)
  })

  test('a partial index, with a direction and a stored column', async () => {
    await index().columns(['fullName desc', 'id']).where(sql.ref('isAdult'), '=', true).execute()
    expect(await usesIndex(ids().where('isAdult', '=', true).where('fullName', '=', 'f0 l0'))).toBe(true)
    expect(await usesIndex(ids().where('fullName', '=', 'f0 l0'))).toBe(false)
  })

  test('a localized property is indexed for the locale in force', async () => {
    await withLocale('de', () => index().column('listName').execute())
    const query = ids().where('listName', '=', 'l7, f7')
    expect([await withLocale('de-CH', () => usesIndex(query)), await usesIndex(query)]).toEqual([true, false])
  })

  test('a unique index can be the target of an upsert', async () => {
    await index().unique().column('fullName').execute()
    const upsert = db
      .insertInto('person')
      .values({ ...ROWS[7], id: -1 })
      .onConflict((oc) => oc.column('fullName').doUpdateSet({ age: 99 }))
    expect(await upsert.returning(['id', 'age']).execute()).toEqual([{ id: 7, age: 99 }])
  })

  test("explain's SQL can be frozen into an index", async () => {
    await database.plain.schema
      .createIndex('the_index')
      .on('person')
      .expression(sql.raw(`(${database.plugin([people]).explain(people, 'quoted').sql})`))
      .execute()
    expect(await usesIndex(ids().where('quoted', '=', 'x'))).toBe(true)
  })
})
