import { CamelCasePlugin, DeduplicateJoinsPlugin, type Kysely, sql } from 'kysely'
import { entity } from 'kysely-computed'
import { beforeEach, describe, expect, test } from 'vitest'
import { Migrator } from '../../examples/migrator.js'
import { errorOf, onEachEngine } from '../support/database.js'
import { fillPeople, PEOPLE, PERSON_COLUMNS, people, withComputed } from '../support/people.js'

onEachEngine((database) => {
  let db: Kysely<unknown>
  const ada = (query) => query.where('id', '=', 1).executeTakeFirstOrThrow()

  beforeEach(async () => {
    db = database.connect(people)
    await fillPeople(database, db)
  })

  test("selectAll gives the classes' types, unlisted columns, and no lazy property", async () => {
    expect(await db.selectFrom('person').selectAll().orderBy('id').execute()).toStrictEqual(
      PEOPLE.map((row) => ({ ...withComputed(row), note: null })),
    )
    expect(await ada(db.selectFrom('person').select('shouted'))).toEqual({ shouted: 'ADA LOVELACE' })
  })

  test('the SQL is as plain as the types allow', () => {
    const { sql } = db.selectFrom('person').select('fullName').where('isAdult', '=', true).compile()
    const name = database.kind === 'mysql' ? "concat(firstName, ' ', lastName)" : "(firstName || ' ' || lastName)"
    expect(sql.replace(/["`]/g, '')).toBe(`select ${name} as fullName from person where (age >= 18)`)
  })

  test('a query that touches no entity is returned as it came', () => {
    const build = (each) =>
      each.selectFrom('pet as person').selectAll().where('fullName', '=', true).where('born', '>', new Date(0))
    const node = build(database.plain).toOperationNode()
    expect(database.plugin([people]).transformQuery({ node, queryId: { queryId: 'q' } })).toBe(node)
    expect(build(db).compile().parameters).toEqual(build(database.plain).compile().parameters)
  })

  test('values for undeclared columns are left alone', () => {
    const date = new Date(0)
    expect(db.updateTable('person').set({ note: date }).where('note', '=', true).compile().parameters).toEqual([
      date,
      true,
    ])
    expect(db.insertInto('person').values({ note: date }).compile().parameters).toEqual([date])
  })

  test('insert-select of selectAll copies the stored columns only', async () => {
    await database.createTable('archive', { ...PERSON_COLUMNS, note: 'text?' })
    const some = (operator) => db.selectFrom('person').selectAll().where('id', operator, 3)
    await db
      .insertInto('archive')
      .expression(some('<').unionAll(some('>=')))
      .execute()
    const rows = (table) => database.plain.selectFrom(table).selectAll().orderBy('id').execute()
    expect(await rows('archive')).toEqual(await rows('person'))
  })

  test('writing to a computed property is an error', () => {
    const writes = [
      db.updateTable('person').set({ fullName: 'x' }),
      db.updateTable('person').set('person.fullName', 'x'),
      db.insertInto('person').values({ id: 9, fullName: 'x' }),
      db.insertInto('person').columns(['fullName']).expression(db.selectFrom('pet').select('name')),
      db
        .insertInto('person')
        .values({ id: 9 })
        .onConflict((oc) => oc.column('id').doUpdateSet({ fullName: 'x' })),
      db.insertInto('person').values({ id: 9 }).onDuplicateKeyUpdate({ fullName: 'x' }),
      db.mergeInto('person').using('pet', 'pet.id', 'person.id').whenMatched().thenUpdateSet({ fullName: 'x' }),
    ]
    for (const write of writes)
      expect(errorOf(() => write.compile())).toMatchObject({
        code: 'read-only',
        message: expect.stringContaining('Person.fullName is computed'),
      })
  })

  test('an ambiguous name is an error, after which the plugin is sound', async () => {
    const query = db.selectFrom('person as a').innerJoin('person as b', 'a.bossId', 'b.id').select('fullName')
    expect(errorOf(() => query.compile())).toMatchObject({
      code: 'ambiguous-name',
      message: expect.stringContaining("'a' and 'b'"),
    })
    expect(await ada(db.selectFrom('person').select('fullName'))).toEqual({ fullName: 'Ada Lovelace' })
  })

  test('a name that an unknown inner table may have is not taken from the outer row', async () => {
    const named = entity(class {}, {
      table: 'person',
      key: 'id',
      columns: PERSON_COLUMNS,
      computed: { name: (p) => p.firstName },
    })
    const query = database
      .connect(named)
      .selectFrom('person')
      .select((eb) => eb.selectFrom('pet').select('name').where('pet.id', '=', 1).as('pet'))
    expect(await ada(query)).toEqual({ pet: 'Rex' })
  })

  test('a plain derived table does not see its neighbours', async () => {
    const query = db
      .selectFrom(['person', (eb) => eb.selectFrom('pet').select('person.fullName').as('d')])
      .select('d.fullName')
    expect(query.compile().sql.replace(/["`]/g, '')).toContain('(select person.fullName from pet)')
  })

  test.skipIf(database.kind === 'postgres')('a value of another type is not converted', async () => {
    const mixed = (column, other) => (eb) =>
      eb.case().when('id', '=', 0).then(eb.ref(column)).else(other).end().as(column)
    expect(await ada(db.selectFrom('person').select([mixed('active', 5), mixed('age', 'minor')]))).toEqual({
      active: 5,
      age: 'minor',
    })
  })

  test('it can be added to a transaction or a single builder', async () => {
    const plugin = database.plugin([people])
    const inTransaction = await database.plain
      .transaction()
      .execute((trx) => ada(trx.withPlugin(plugin).selectFrom('person').select('isAdult')))
    expect([
      inTransaction,
      await ada(database.plain.selectFrom('person').select('isAdult').withPlugin(plugin)),
    ]).toEqual([{ isAdult: true }, { isAdult: true }])
  })

  test('two plugins live side by side, also on one database', async () => {
    const other = entity(class {}, {
      table: 'person',
      key: 'id',
      columns: PERSON_COLUMNS,
      computed: { fullName: (p) => p.lastName },
    })
    const pets = entity(class {}, {
      table: 'pet',
      key: 'id',
      columns: { id: 'integer', name: 'text' },
      computed: { isShort: (p) => p.name.length < 4 },
    })
    expect(await ada(database.connect(other).selectFrom('person').select('fullName'))).toEqual({ fullName: 'Lovelace' })
    const both = db
      .withPlugin(database.plugin([pets]))
      .selectFrom('person')
      .innerJoin('pet', 'pet.id', 'person.id')
      .select(['fullName', 'isShort'])
    expect(await both.where('pet.id', '=', 1).execute()).toEqual([{ fullName: 'Ada Lovelace', isShort: true }])
  })

  test.skipIf(database.name === 'PGlite')('stream', async () => {
    const rows = []
    for await (const row of db.selectFrom('person').selectAll().orderBy('id').stream(2)) rows.push(row)
    expect(rows).toStrictEqual(await db.selectFrom('person').selectAll().orderBy('id').execute())
  })

  test('the Migrator', async () => {
    const up = (each) =>
      each
        .updateTable('person')
        .set((eb) => ({ note: eb.ref('fullName') }))
        .execute()
    const { error } = await new Migrator({
      db,
      provider: { getMigrations: async () => ({ first: { up } }) },
    }).migrateToLatest()
    expect(error).toBeUndefined()
    expect(await ada(db.selectFrom('person').select('note'))).toEqual({ note: 'Ada Lovelace' })
  })

  describe('beside CamelCasePlugin', () => {
    const camel = (options) => database.plain.withPlugin(new CamelCasePlugin(options))

    test.each([{}, { upperCase: true }])('a first query whose names tell nothing, with %o', async (options) => {
      await fillPeople(database, camel(options).withPlugin(database.plugin([people])), { schemaDb: camel(options) })
      const fresh = camel(options).withPlugin(database.plugin([people]))
      expect(await ada(fresh.selectFrom('person').selectAll())).toEqual({ ...withComputed(PEOPLE[0]), note: null })
    })

    test('the camelCase option settles what another earlier plugin leaves open', async () => {
      const fresh = database.plain
        .withPlugin(new DeduplicateJoinsPlugin())
        .withPlugin(database.plugin([people], { camelCase: false }))
      expect((await ada(fresh.selectFrom('person').selectAll())).fullName).toBe('Ada Lovelace')
    })

    test('without it, a snake_case column is not taken for the property', async () => {
      await sql`alter table person add column full_name varchar(9)`.execute(db)
      const afterAnother = database.plain
        .withPlugin(new DeduplicateJoinsPlugin())
        .withPlugin(database.plugin([people], { camelCase: false }))
      expect(await ada(afterAnother.selectFrom('person').select('full_name'))).toEqual({ full_name: null })
      const nested = afterAnother
        .selectFrom((eb) => eb.selectFrom('person').select(['id', 'full_name']).as('d'))
        .select('full_name')
      expect(await ada(nested)).toEqual({ full_name: null })
      expect(await ada(db.selectFrom('person').select(['full_name', 'fullName']))).toEqual({
        full_name: null,
        fullName: 'Ada Lovelace',
      })
    })
  })
})

onEachEngine(
  (database) => {
    test("SQLite's own timestamps are read and compared as UTC, by an index", async () => {
      const db = database.connect(people)
      await fillPeople(database, db)
      await sql`update person set "bornAt" = '2030-05-06 07:08:09' where id = 1`.execute(db)
      await db.schema.createIndex('born').on('person').column('bornAt').execute()
      const at = new Date('2030-05-06T07:08:09Z')
      const where = (operator, value) =>
        db.selectFrom('person').select(['bornAt', 'lastSeen']).where('bornAt', operator, value)
      for (const query of [where('=', at), where('>=', at), where('>', new Date(at - 1)), where('in', [at])]) {
        expect(await query.execute()).toEqual([{ bornAt: at, lastSeen: at }])
      }
      const midnight = new Date('2030-05-06Z')
      for (const condition of [
        (eb) => eb(eb.val(midnight), '<', eb.ref('bornAt')),
        (eb) => eb(eb.refTuple('bornAt', 'id'), '>', eb.tuple(midnight, 0)),
        (eb) => eb(eb.fn.coalesce('seenAt', 'bornAt'), '>', midnight),
        (eb) => eb.between('bornAt', midnight, at),
        (eb) => eb.and([eb('bornAt', '=', eb.ref('lastSeen')), eb('id', '<', 3)]),
      ]) {
        expect(await db.selectFrom('person').select('id').where(condition).execute()).toEqual([{ id: 1 }])
      }
      expect(await where('<', at).execute()).toHaveLength(PEOPLE.length - 1)
      expect(JSON.stringify(await where('>', at).explain(undefined, sql`query plan`))).toContain('INDEX born')
    })

    test('booleans are stored as 0 and 1, and dates as ISO 8601 text', async () => {
      await fillPeople(database, database.connect(people))
      expect(
        await database.plain.selectFrom('person').select(['active', 'bornAt']).where('id', '<', 3).execute(),
      ).toEqual([
        { active: 1, bornAt: '1990-01-02T03:04:05.006Z' },
        { active: 0, bornAt: '1991-01-02T03:04:05.006Z' },
      ])
    })

    test('the functions that indexes may call keep their names and results', async () => {
      const calls = [
        "upper('ß')",
        "lower('Ä')",
        "length('😀')",
        "slice('😀ab', 2, 1)",
        "index_of('😀a', 'a')",
        'number_text(1e21)',
        'to_fixed(1.005, 2)',
        'upper(null)',
      ]
      const { rows } = await sql.raw(`select ${calls.map((call) => `kysely_computed_${call}`)}`).execute(database.plain)
      expect(Object.values(rows[0])).toEqual(['SS', 'ä', 2, 'a', 2, '1e+21', '1.00', null])
    })

    test('a value that is no timestamp is an error', async () => {
      await sql`update person set "bornAt" = 'yesterday'`.execute(database.plain)
      await expect(database.connect(people).selectFrom('person').select('bornAt').execute()).rejects.toThrow(
        /'bornAt' holds 'yesterday'/,
      )
    })
  },
  { only: ({ kind }) => kind === 'sqlite' },
)
