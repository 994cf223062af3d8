import { CamelCasePlugin, sql } from 'kysely'
import * as mysqlJson from 'kysely/helpers/mysql'
import * as postgresJson from 'kysely/helpers/postgres'
import * as sqliteJson from 'kysely/helpers/sqlite'
import { entity, withLocale } from 'kysely-computed'
import { beforeAll, describe, expect, test } from 'vitest'
import { onEachEngine } from '../../support/database.js'
import { fillPeople, people } from '../../support/people.js'

const LONG = '12345678901234567.0123456789'
const A_COLUMNS = { id: 'integer', code: 'integer', amount: 'number', flag: 'boolean?', exact: 'opaque', big: 'opaque' }
const first = entity(class A {}, {
  table: 'a',
  key: 'id',
  columns: A_COLUMNS,
  computed: { isOdd: (a) => a.code % 2 === 1 },
})
const second = entity(class B {}, { table: 'b', key: 'id', columns: { id: 'integer' } })

const suite = (database) => {
  const { kind } = database
  let db: ReturnType<typeof database.connect>
  const one = (query) => query.executeTakeFirstOrThrow()

  beforeAll(async () => {
    db = database.connect(people, first)
    await fillPeople(database, db)
    const decimal = kind === 'sqlite' ? 'text' : '<decimal(30, 10)>'
    await database.createTable('a', {
      ...A_COLUMNS,
      amount: kind === 'sqlite' ? 'number' : decimal,
      exact: decimal,
      big: 'integer',
      flag: kind === 'mysql' ? '<bit(1)>' : 'boolean?',
    })
    await database.createTable('b', { id: 'integer', code: 'text' })
    await sql`insert into a values (1, 5, 1.5, null, ${LONG}, 9007199254740993), (2, 6, 2.5, true, ${LONG}, 1)`.execute(
      db,
    )
    await sql`insert into b values (1, '007'), (2, '6')`.execute(db)
  })

  describe('builders that share a query id', () => {
    const ada = () => db.selectFrom('person').where('id', '=', 1)

    test('get their own types at once, also beside one with no rows', async () => {
      const base = ada()
      const queries = [
        base.select('isAdult as v').where('id', '=', 0),
        base.select('age as v'),
        base.select('isAdult as v'),
      ]
      expect(await Promise.all(queries.map((query) => query.execute()))).toStrictEqual([[], [{ v: 36 }], [{ v: true }]])
    })

    test('and when a compiled one runs again, or another has failed', async () => {
      const base = ada()
      const compiled = base.select('age as v').compile()
      await expect(base.select('isAdult as v').where('nothing', '=', 1).execute()).rejects.toThrow(/nothing/)
      expect(await base.select('isAdult as v').execute()).toStrictEqual([{ v: true }])
      expect((await db.executeQuery(compiled)).rows).toStrictEqual([{ v: 36 }])
    })

    test.each([[[0, 1]], [[1, 0]]])('beside one with no entity, in the order %j', async (order) => {
      const base = db.selectFrom('b').where('b.id', '=', 1)
      const queries = [base.select('code as v'), base.innerJoin('a', 'a.id', 'b.id').select('isOdd as v')]
      const rows = await Promise.all(order.map((i) => one(queries[i])))
      expect(rows).toStrictEqual(order.map((i) => [{ v: '007' }, { v: true }][i]))
      const embedded = db.selectFrom('b').select('id').where('code', 'in', queries[0])
      expect(Number((await one(embedded)).id)).toBe(1)
    })

    test('are sent as they are while their column names tell them apart', () => {
      const base = ada()
      const queries = [
        base.selectAll(),
        base.select((eb) => eb.fn.max('age').as('oldest')),
        base.select('isAdult as v'),
      ]
      expect(queries.map((query) => query.compile().sql).join()).not.toContain('kyselycomputed')
    })
  })

  describe.each([
    ['plain', () => db],
    ['an entity', () => database.connect(first, second)],
  ])('beside a table that is %s', (_, connect) => {
    const joined = () => connect().selectFrom('a').innerJoin('b', 'a.id', 'b.id').orderBy('a.id')

    test('a later column of the same name keeps its own value, and the others their types', async () => {
      expect(await joined().selectAll().execute()).toMatchObject([
        { code: '007', amount: 1.5, flag: null, isOdd: true },
        { code: '6', amount: 2.5, flag: true, isOdd: false },
      ])
      expect(await one(joined().select('a.code').selectAll('b').orderBy('b.id'))).toMatchObject({ code: '007' })
      expect(await one(joined().selectAll('b').selectAll('a'))).toMatchObject({ code: 5 })
      expect(Object.keys(await one(joined().selectAll()))).toEqual([...Object.keys(A_COLUMNS), 'isOdd'])
    })

    test('also where the two hold the same value, and beside a derived table', async () => {
      expect(await one(joined().selectAll().where('a.id', '=', 2))).toMatchObject({ code: '6', flag: true })
      const derived = connect()
        .selectFrom('a')
        .innerJoin(
          (eb) => eb.selectFrom('b').selectAll().as('d'),
          (join) => join.onRef('a.id', '=', 'd.id'),
        )
      expect(await one(derived.selectAll().orderBy('a.id'))).toMatchObject({ code: '007', amount: 1.5 })
    })

    test("a subquery's own column is not taken for the outer one", async () => {
      const query = connect()
        .selectFrom('a')
        .select((eb) => eb.selectFrom('b').select('code').where('b.id', '=', 1).as('v'))
      expect(await one(query)).toStrictEqual({ v: '007' })
    })
  })

  test.skipIf(kind === 'mysql')(
    'of two such columns in a derived table, the one that the engine keeps is not converted',
    async () => {
      const [left, right] = kind === 'sqlite' ? ['b', 'a'] : ['a', 'b']
      const inner = db.selectFrom(left).innerJoin(right, 'a.id', 'b.id').where('a.id', '=', 1).selectAll()
      expect(await one(db.selectFrom(inner.as('d')).selectAll())).toMatchObject({
        code: '007',
        amount: 1.5,
        isOdd: true,
      })
    },
  )

  test('a union or a choice converts only what all its sides agree on', async () => {
    const side = (column) => db.selectFrom('a').select(`${column} as v`).where('id', '=', 1)
    expect((await side('amount').unionAll(side('exact')).execute())[1]).toStrictEqual({ v: LONG })
    const either = db
      .selectFrom('a')
      .select((eb) => eb.case().when('id', '=', 0).then(eb.ref('amount')).else(eb.ref('exact')).end().as('v'))
    expect(await one(either)).toStrictEqual({ v: LONG })
    const known = db
      .selectFrom('a')
      .orderBy('id')
      .select((eb) => [
        eb.fn.coalesce('flag', eb.lit(false)).as('literal'),
        eb.fn.coalesce('flag', eb.val(false)).as('bound'),
        eb.fn.coalesce('flag', sql`false`).as('raw'),
        eb
          .case()
          .when('id', '=', 1)
          .then(eb('amount', '*', 2))
          .else(eb.ref('amount'))
          .end()
          .as('sum'),
      ])
    expect(await known.execute()).toStrictEqual([
      { literal: false, bound: false, raw: false, sum: 3 },
      { literal: true, bound: true, raw: true, sum: 2.5 },
    ])
  })

  test("a recursive CTE keeps its first branch's types", async () => {
    const query = db
      .withRecursive('chain', (cte) =>
        cte
          .selectFrom('person')
          .select(['bossId', 'active'])
          .where('id', '=', 2)
          .unionAll(
            cte
              .selectFrom('chain')
              .innerJoin('person', 'person.id', 'chain.bossId')
              .select(['person.bossId', 'chain.active']),
          ),
      )
      .selectFrom('chain')
      .selectAll()
    expect(await query.execute()).toStrictEqual([
      { bossId: 1, active: false },
      { bossId: null, active: false },
    ])
  })

  test('members of a built JSON object have their types', async () => {
    const { jsonBuildObject } = { sqlite: sqliteJson, postgres: postgresJson, mysql: mysqlJson }[kind]
    const built = (eb) =>
      jsonBuildObject({
        odd: eb.ref('isOdd'),
        n: eb.ref('id'),
        inner: jsonBuildObject({ odd: eb.ref('isOdd'), n: eb.lit(1) }),
      })
    const { v } = await one(
      db
        .selectFrom('a')
        .select((eb) => built(eb).as('v'))
        .where('id', '=', 1),
    )
    expect(typeof v === 'string' ? JSON.parse(v) : v).toStrictEqual({ odd: true, n: 1, inner: { odd: true, n: 1 } })
  })

  test.runIf(kind === 'sqlite')('the other members of JSON text stay as they are', async () => {
    const rows = (eb) =>
      eb
        .selectFrom('a')
        .select(['big', 'isOdd', sql`'"isOdd":1\\'`.as('text')])
        .where('id', '=', 1)
    const { v } = await one(db.selectNoFrom((eb) => sqliteJson.jsonArrayFrom(rows(eb)).as('v')))
    expect(v).toBe('[{"big":9007199254740993,"isOdd":true,"text":"\\"isOdd\\":1\\\\"}]')
  })

  test.each([[[]], [[new CamelCasePlugin()]]])(
    'a selected value holds for the locale that it was read in',
    async (later) => {
      class Pet {}
      const pets = entity(Pet, {
        table: 'b',
        key: 'id',
        columns: { id: 'integer', code: 'text' },
        relations: { twin: { one: () => Pet, by: 'id' } },
        computed: { tag: { get: (p) => `no ${p.twin?.code}`, locales: { de: (p) => `Nr. ${p.twin?.code}` } } },
      })
      const query = later
        .reduce((each, plugin) => each.withPlugin(plugin), database.connect(pets))
        .selectFrom('b')
        .selectAll()
        .where('id', '=', 1)
      const [german, plain] = await Promise.all([withLocale('de', () => one(query)), one(query)])
      const outside = pets.hydrate(german)
      expect(() => outside.tag).toThrow(/was not loaded/)
      expect(withLocale('de-AT', () => outside.tag)).toBe('Nr. 007')
      const inside = withLocale('de', () => pets.hydrate(plain))
      expect(() => withLocale('de', () => inside.tag)).toThrow(/was not loaded/)
      expect(inside.tag).toBe('no 007')
    },
  )
}

onEachEngine(suite)
describe('with safeIntegers', () => onEachEngine(suite, { only: ({ kind }) => kind === 'sqlite', safeIntegers: true }))
