import { CamelCasePlugin, sql } from 'kysely'
import * as mysqlHelpers from 'kysely/helpers/mysql'
import * as postgresHelpers from 'kysely/helpers/postgres'
import * as sqliteHelpers from 'kysely/helpers/sqlite'
import {
  checkSchema,
  contract,
  entity,
  expression,
  saveChanges,
  verify,
  withContext,
  withLocale,
} from 'kysely-computed'
import { beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'
import { createTyped, EXACT_DRIVERS, TYPED_ROWS, typedEntity } from '../support/typed.js'

const EPOCH = { type: 'timestamp', stored: 'epoch-s' }
const HALVED = { type: 'integer', from: (stored) => stored / 2, to: (field) => field * 2 }

class Part {}
class Order {
  isEmpty() {
    return this.parts.length === 0
  }
  get isFilled() {
    return !this.isEmpty()
  }
  get due() {
    return new Date(this.madeAt.getTime() + 1000)
  }
  set due(date) {
    this.madeAt = new Date(date.getTime() - 1000)
  }
}
const named = contract()('named', { members: { id: 'integer', isBig: 'boolean' } })
const twice = (order) => order.id * 2
const orders = entity(Order, {
  table: 'orders',
  key: 'id',
  columns: {
    ...{ id: 'integer', name: 'text', madeAt: EPOCH, paidAt: EPOCH, half: HALVED },
    ...{ editedAt: { ...EPOCH, nullable: true }, version: 'integer' },
  },
  computed: {
    twice,
    isBig: { get: (order) => twice(order) > 2, lazy: true },
    greeting: { locales: { en: (order) => `Dear ${order.name}`, de: (order) => `Liebe ${order.name}` } },
    isEmpty: 'method',
    isFilled: 'getter',
    due: { writable: true },
    thrice: { type: 'integer', sql: (_, ref) => sql`${ref('twice')} + ${ref('id')}` },
    sixfold: {
      type: 'integer',
      sql: (_, ref) => sql`case when ${ref('isEmpty')} then 0 else ${ref('thrice')} * 2 end`,
    },
    weights: (order) => order.parts.map((part) => ({ half: part.half })),
    stamp: { sql: false, get: (order) => `${order.half} ${order.madeAt.toUTCString()}` },
  },
  relations: {
    parts: { many: () => Part, by: 'orderId', where: (part) => part.half > 0 },
    spare: { hasOne: () => Part, by: 'orderId', where: (part) => part.half === 0 },
  },
  implements: [named],
  audit: { updatedAt: 'editedAt', version: 'version' },
})
const parts = entity(Part, { table: 'part', key: 'id', columns: { id: 'integer', orderId: 'integer', half: HALVED } })
const at = (seconds) => new Date(seconds * 1000)

onEachEngine((database) => {
  const helpers = { sqlite: sqliteHelpers, postgres: postgresHelpers, mysql: mysqlHelpers }[database.kind]
  const connect = (additive, ...entities) => database.plain.withPlugin(database.plugin(entities, { additive }))
  const storedRow = async (id) => {
    const row = await database.plain.selectFrom('orders').selectAll().where('id', '=', id).executeTakeFirst()
    return Object.fromEntries(Object.entries(row).map(([key, value]) => [key, key === 'name' ? value : Number(value)]))
  }

  beforeAll(async () => {
    const number = '<integer not null>'
    await database.createTable('orders', {
      ...{ id: number, name: '<varchar(9) not null>', madeAt: number, paidAt: number, half: number },
      ...{ editedAt: '<integer>', version: number },
    })
    await database.createTable('part', { id: number, orderId: number, half: number })
    const rows = [1, 0, 3].map((half, i) => ({ id: i + 1, orderId: 1, half: half * 2 }))
    await database.plain.insertInto('part').values(rows).execute()
  })
  beforeEach(async () => {
    await database.plain.deleteFrom('orders').execute()
    const rows = [1, 2].map((id) => ({ id, name: `n${id}`, madeAt: id * 10, paidAt: 15, half: id * 8, version: 1 }))
    await database.plain.insertInto('orders').values(rows).execute()
  })

  describe.each([true, false])('with additive: %s', (additive) => {
    let db = database.plain
    beforeAll(() => {
      db = connect(additive, orders, parts)
    })

    test('pick gives each kind of property', async () => {
      const names = ['twice', 'isBig', 'greeting', 'isEmpty', 'isFilled', 'due', 'sixfold', 'weights', 'stamp']
      const query = db.selectFrom('orders as o').select(orders.pick(names, 'o')).orderBy(orders.ref('twice', 'o'))
      const rows = await query.execute()
      expect(rows[0]).toStrictEqual({
        ...{ twice: 2, isBig: false, greeting: 'Dear n1', isEmpty: false, isFilled: true, due: at(11), sixfold: 6 },
        ...{ weights: [{ half: 1 }, { half: 3 }], stamp: `4 ${at(10).toUTCString()}` },
      })
      expect(rows[1]).toMatchObject({ isBig: true, isEmpty: true, sixfold: 0, weights: [] })
      expect(await db.selectFrom('orders').select(names).orderBy('id').execute()).toStrictEqual(rows)
      expect((await withLocale('de', () => query.execute()))[0].greeting).toBe('Liebe n1')
    })

    test('ref compiles as the name does, index conditions included', () => {
      const queries = (db, name) => [
        db.selectFrom(orders.table).select('id').where(name('isBig'), '=', true),
        db.selectFrom('orders').select('id').where(name('due'), '>', at(15)).orderBy(name('due')),
        db.selectFrom('orders').select(db.fn.count('id').as('n')).groupBy(name('twice')).having(name('twice'), '>', 1),
        db.selectFrom('orders').select(
          db
            .selectFrom('part')
            .select('id')
            .where('id', '=', sql`${name('twice')}`)
            .as('p'),
        ),
        db.deleteFrom('orders').where(name('twice'), 'in', [1, 2]),
      ]
      const compiled = (...args) => queries(...args).map((query) => [query.compile().sql, query.compile().parameters])
      const camelFirst = database.plain
        .withPlugin(new CamelCasePlugin())
        .withPlugin(database.plugin([orders, parts], { additive, camelCase: true }))
      const byName = (name) => db.dynamic.ref(`orders.${name}`)
      for (const each of [db, db.withSchema(database.schema), db.withPlugin(new CamelCasePlugin()), camelFirst])
        expect(compiled(each, orders.ref)).toEqual(compiled(each, byName))
      expect(compiled(db, orders.ref)).toEqual(compiled(connect(!additive, orders, parts), orders.ref))
    })

    test('a property is compared with a value, and with a column in another form', async () => {
      const ids = async (query) => (await query.execute()).map(({ id }) => Number(id))
      const base = db.selectFrom('orders').select('id')
      expect(await ids(base.where(orders.ref('due'), '>', at(15)))).toEqual([2])
      expect(await ids(base.where(orders.ref('isBig'), 'in', [false]))).toEqual([1])
      expect(await ids(base.whereRef(orders.ref('due'), '>', 'paidAt'))).toEqual([2])
      expect(await ids(base.whereRef('paidAt', '>', 'due'))).toEqual([1])
      const derived = db.selectFrom(db.selectFrom('orders').selectAll().as('d')).select('id')
      expect(await ids(derived.where('twice', '=', 4))).toEqual([2])
    })

    test('such a column meets a property in a subquery, a union or a choice only if it is converted', async () => {
      const base = db.selectFrom('orders').select('orders.id')
      const paid = db.selectFrom('orders as p').select('p.paidAt')
      const latest = (eb) => eb.selectFrom('orders as p').select(eb.fn.max('p.paidAt').as('latest'))
      for (const [query, count] of [
        [base.where(orders.ref('due'), '>', latest), 1],
        [base.where(orders.ref('due'), 'not in', paid), 2],
        [base.innerJoin(paid.as('d'), (on) => on.onRef('d.paidAt', '<', 'orders.due')), 2],
        [
          db
            .selectFrom('orders')
            .select(orders.pick(['due']))
            .union(paid),
          3,
        ],
        [base.select((eb) => eb.fn.coalesce('orders.editedAt', 'orders.due').as('last')), 2],
      ]) {
        if (additive) expect(() => query.compile()).toThrow(/Declare a property/)
        else expect(await query.execute()).toHaveLength(count)
      }
      expect(
        await base.where(orders.ref('due'), 'in', db.selectFrom('orders as p').select('p.due')).execute(),
      ).toHaveLength(2)
    })

    test('writes are stamped, and take properties, in the stored form', async () => {
      await withContext({ now: () => at(99) }, async () => {
        await db
          .updateTable('orders')
          .set({ paidAt: orders.ref('due') })
          .where('id', '=', 1)
          .execute()
        await db
          .updateTable('orders')
          .set({ due: at(51) })
          .where('id', '=', 2)
          .execute()
        await db
          .insertInto('orders')
          .values({ id: 3, name: 'n', due: at(61), paidAt: 5, half: 6 })
          .execute()
      })
      expect(await storedRow(1)).toMatchObject({ paidAt: 11, editedAt: 99, version: 2 })
      expect(await storedRow(2)).toMatchObject({ madeAt: 50, editedAt: 99, version: 2 })
      expect(await storedRow(3)).toMatchObject({
        madeAt: 60,
        paidAt: 5,
        half: additive ? 6 : 12,
        editedAt: 99,
        version: 1,
      })
    })

    // Without the mode, `hydrate` cannot know what raw SQL has aggregated.
    test.runIf(additive || database.kind !== 'mysql')(
      'hydrate converts once and applies where, and saveChanges writes the stored form',
      async () => {
        // Kysely's helpers for rows do not run on MariaDB.
        const object = (eb) => helpers.jsonBuildObject({ id: eb.ref('part.id'), half: eb.ref('part.half') })
        const objectOf = (eb) => object(eb).as('json')
        const listOf = (eb) =>
          database.kind === 'mysql'
            ? eb.selectFrom('part').select((eb) => sql`json_arrayagg(${object(eb)})`.as('json'))
            : helpers.jsonArrayFrom(eb.selectFrom('part').select(parts.stored))
        const row = await db
          .selectFrom('orders')
          .select(orders.stored)
          .select(orders.pick(['thrice']))
          .select((eb) => [
            listOf(eb).as('parts'),
            eb.selectFrom('part').select(objectOf).where('id', '=', 1).as('spare'),
          ])
          .where('id', '=', 1)
          .executeTakeFirst()
        const order = orders.track(orders.hydrate(row))
        expect(order).toMatchObject({
          half: 4,
          madeAt: at(10),
          thrice: 3,
          spare: null,
          parts: [{ half: 1 }, { half: 3 }],
        })
        await withContext({ now: () => at(77) }, () => {
          Object.assign(order, { half: 5, paidAt: at(30) })
          return db.transaction().execute((trx) => saveChanges(trx, order))
        })
        expect(await storedRow(1)).toMatchObject({ half: 10, paidAt: 30, editedAt: 77, version: 2 })
      },
    )

    test("hydrate takes a getter's rows, and a method's selected value", async () => {
      const related = expression(orders, (order) => order.parts)
      const base = db.selectFrom('orders').select(['id', 'half']).where('id', '=', 1)
      const [loaded] = (await base.select(related.on('orders').as('parts')).execute()).map(orders.hydrate)
      expect([loaded.half, loaded.parts.map(({ half }) => half)]).toEqual([4, [1, 3]])
      expect(orders.hydrate(await base.select('isEmpty').executeTakeFirst()).isEmpty()).toBe(false)
    })

    test('verify, checkSchema and contracts', async () => {
      expect(await verify(db, orders)).toEqual({ rows: 2, mismatches: [] })
      expect((await checkSchema(db)).filter(({ severity }) => severity === 'error')).toEqual([])
      expect(await db.selectFrom('named').selectAll().where('isBig', '=', true).execute()).toMatchObject([
        { id: 2, isBig: true },
      ])
    })

    test('an entity that the plugin lacks, or a wrong alias, is an error', () => {
      const rival = entity(class Rival {}, {
        table: 'orders',
        key: 'id',
        columns: { id: 'integer' },
        computed: { twice },
      })
      const picking = (db, alias) => () =>
        db
          .selectFrom('orders')
          .select(orders.pick(['twice'], alias))
          .compile()
      for (const run of [
        picking(connect(additive, parts)),
        picking(connect(additive, rival)),
        picking(database.plain),
        picking(db, 'o'),
      ])
        expect(errorOf(run)).toMatchObject({
          code: 'unplaced-expression',
          message: expect.stringMatching(/Order\.twice.*`entities`/),
        })
    })
  })

  test("beside properties, stored columns stay the driver's", async () => {
    const db = connect(true, orders, parts)
    const query = (db) => db.selectFrom('orders').selectAll().where('half', '=', 8)
    const [plain] = await query(database.plain).execute()
    expect(
      await query(db)
        .select(orders.pick(['isBig', 'stamp']))
        .execute(),
    ).toStrictEqual([{ ...plain, isBig: false, stamp: `4 ${at(10).toUTCString()}` }])
  })

  test('a bare name that another table has, or may have, is left to the database', async () => {
    await database.createTable('other', { id: 'integer', twice: 'text' })
    await database.plain.insertInto('other').values({ id: 1, twice: 'own' }).execute()
    const other = entity(class Other {}, { table: 'other', key: 'id', columns: { id: 'integer', twice: 'text' } })
    for (const db of [connect(true, orders, parts), connect(true, orders, parts, other)]) {
      const joined = db.selectFrom('orders').innerJoin('other', 'other.id', 'orders.id')
      expect(await joined.select(['twice', orders.ref('twice').as('computed')]).execute()).toEqual([
        { twice: 'own', computed: 2 },
      ])
    }
  })

  test('a query is left alone after another from its builder has picked a property', async () => {
    const base = connect(true, orders, parts).selectFrom('orders').where('id', '=', 1)
    const picked = base
      .selectAll()
      .select(orders.pick(['isBig']))
      .compile()
    const own = (query) => query.selectAll().select(sql`0`.as('isBig'))
    const plain = own(database.plain.selectFrom('orders').where('id', '=', 1))
    expect(picked.sql).not.toBe(plain.compile().sql)
    expect([own(base).compile().sql, await own(base).execute()]).toStrictEqual([
      plain.compile().sql,
      await plain.execute(),
    ])
  })

  test("hydrate makes every type's field of the driver's value", async () => {
    await createTyped(database)
    const typed = typedEntity({ size: (row) => row.doc?.count ?? row.tags.length })
    // Where a driver parses JSON, it does not show whether a string is the document.
    const rows = TYPED_ROWS.filter(({ any }) => database.kind !== 'mysql' || typeof any !== 'string')
    await database.connect(typed).insertInto('typed').values(rows).execute()
    const db = connect(true, typed)
    const objects = (await db.selectFrom('typed').selectAll().orderBy('id').execute()).map(typed.hydrate)
    expect(objects.map((object) => ({ ...object }))).toEqual(rows)
    expect(await verify(db, typed)).toEqual({ rows: rows.length, mismatches: [] })
  })
}, EXACT_DRIVERS)

test('bad names and declarations are refused', () => {
  expect(errorOf(() => orders.ref('name')).message).toMatch(/'name' is not a computed property of Order. It has: twice/)
  expect(errorOf(() => orders.pick('twice')).message).toMatch(/list of names/)
  expect(errorOf(() => orders.ref('twice', '')).message).toMatch(/no alias/)
  const declared = (computed) => () =>
    entity(class extends Order {}, { table: 't', key: 'id', columns: { id: 'integer' }, computed }).hydrate({})
  expect(errorOf(declared({ isEmpty: 'getter' })).message).toMatch(/Write 'method'/)
  expect(errorOf(declared({ isFilled: 'method' })).message).toMatch(/Write 'getter'/)
  expect(errorOf(declared({ isEmty: 'method' })).message).toMatch(/no such method/)
})

test('an expression runs on a plain row', () => {
  expect(expression(orders, (order, limit) => twice(order) > limit)({ id: 2 }, 3)).toBe(true)
})
