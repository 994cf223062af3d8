import { CamelCasePlugin, OperationNodeTransformer, sql } from 'kysely'
import * as postgresJson from 'kysely/helpers/postgres'
import * as sqliteJson from 'kysely/helpers/sqlite'
import { entity, expression, verify, withLocale } from 'kysely-computed'
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'
import {
  Customer,
  customers,
  employees,
  fillShop,
  Line,
  lines,
  Order,
  orders,
  PLACED_AT,
  SHOP,
  TABLES,
} from '../support/shop.js'

/** Hides deleted lines wherever a select reads them. */
class SoftDelete extends OperationNodeTransformer {
  transformSelectQuery(node) {
    const query = super.transformSelectQuery(node)
    const [from] = query.from.froms
    if ((from.node ?? from).table?.identifier.name !== 'orderLine') return query
    const right = sql`not ${sql.ref(`${from.alias?.name ?? 'orderLine'}.deleted`)}`.toOperationNode()
    return {
      ...query,
      where: { kind: 'WhereNode', where: query.where ? { kind: 'AndNode', left: query.where.where, right } : right },
    }
  }
}
const softDelete = {
  transformQuery: ({ node }) => new SoftDelete().transformNode(node),
  transformResult: async ({ result }) => result,
}

/** Kysely's MySQL helpers need a lateral derived table and a cast to JSON, and MariaDB has neither. */
const objectOf = (query) =>
  sql`json_object(${sql.join(query.toOperationNode().selections.flatMap(({ selection }) => [sql.lit((selection.alias ?? selection.column.column).name), { toOperationNode: () => selection.node ?? selection }]))})`
const mariadbJson = {
  jsonArrayFrom: (query) =>
    query.clearSelect().select(sql`coalesce(json_arrayagg(${objectOf(query)}), '[]')`.as('json')),
  jsonObjectFrom: (query) => query.clearSelect().select(objectOf(query).as('json')),
}

onEachEngine((database) => {
  let db: ReturnType<typeof database.connect>
  const column = async (query, name) => (await query.select(name).execute()).flatMap(Object.values)
  const byId = (table, each = db) => each.selectFrom(table).orderBy('id')

  beforeEach(async () => {
    db = database.connect(...SHOP)
    await fillShop(database, db)
  })

  test('every property equals its getter, in every locale', async () => {
    for (const each of SHOP)
      expect(await verify(db, each, { batchSize: 2 })).toEqual({ rows: each === employees ? 5 : 3, mismatches: [] })
  })

  test("the values are JavaScript's, also for empty collections", async () => {
    const rows = await byId('customer').select(['spent', 'bigOrders', 'owes', 'settled', 'largest', 'fees']).execute()
    expect(rows.map(Object.values)).toEqual([
      [45.5, 1, true, false, 42.5, 41],
      [0, 0, false, true, 0, 1],
      [0, 0, false, true, null, 1],
    ])
    expect(await column(byId('employee'), 'bossName')).toEqual([
      'nobody',
      'nobody',
      'Ada Lovelace',
      'Ada Lovelace',
      'nobody',
    ])
    expect(await column(byId('employee'), 'staffCount')).toEqual([1, 2, 0, 0, 0])
    expect(await withLocale('de', () => column(byId('customer'), 'repTitle'))).toEqual([
      'Kolleg:in Gödel',
      '-',
      'Kolleg:in Lovelace',
    ])
  })

  test('a hop costs one subquery, and some and every become EXISTS', () => {
    const plugin = database.plugin(SHOP)
    const subqueries = (each, name) => plugin.explain(each, name).sql.match(/select/g).length
    expect([
      subqueries(employees, 'bossName'),
      subqueries(employees, 'bossNick'),
      subqueries(lines, 'buyer'),
      subqueries(customers, 'spent'),
    ]).toEqual([2, 1, 2, 2])
    expect(plugin.explain(customers, 'owes').sql).toMatch(/^exists/)
    expect(plugin.explain(customers, 'settled').sql).toMatch(/^not \(?exists/)
  })

  test('in the WHERE of an update and a delete', async () => {
    await db.updateTable('employee').set({ nick: 'boss' }).where('staffCount', '>', 0).execute()
    await db.deleteFrom('employee').where('bossName', '<>', 'nobody').execute()
    expect(await column(byId('employee'), 'nick')).toEqual(['boss', 'boss', null])
  })

  test('an update reads related rows as they were before it, or is refused', async () => {
    const update = db.updateTable('employee').set((eb) => ({ nick: eb.ref('bossNick') }))
    if (database.kind === 'sqlite') {
      expect(() => update.compile()).toThrow(/row by row.*materialized CTE/)
      await db
        .with(
          (cte) => cte('old').materialized(),
          (qb) => qb.selectFrom('employee').select(['id', 'bossNick']),
        )
        .updateTable('employee')
        .from('old')
        .set((eb) => ({ nick: eb.ref('old.bossNick') }))
        .whereRef('old.id', '=', 'employee.id')
        .execute()
    } else await update.execute()
    expect(await column(byId('employee'), 'nick')).toEqual(['none', null, 'E', 'E', 'none'])
  })

  test('a selected value holds only in the locale that it was loaded in', async () => {
    const bookshop = customers.hydrate(await byId('customer').selectAll().executeTakeFirst())
    expect(bookshop.repTitle).toBe('Mx Gödel')
    expect(() => withLocale('de', () => bookshop.repTitle)).toThrow(
      /Customer.rep was not loaded.*did select 'repTitle'/,
    )
  })

  test('grouped by, and unmatched in an outer join', async () => {
    expect(
      await column(
        db.selectFrom('employee').groupBy('staffCount').having('staffCount', '>', 0).orderBy('staffCount'),
        'staffCount',
      ),
    ).toEqual([1, 2])
    expect(
      await column(
        db.selectFrom('customer').leftJoin('employee', 'employee.id', 'repId').orderBy('customer.id'),
        'staffCount',
      ),
    ).toEqual([0, null, 1])
  })

  test.each(['related1', 'related2', 'linked1', 'x'.repeat(63)])('the alias %s is not captured', async (alias) => {
    expect(await column(byId(`employee as ${alias}`), 'peers')).toEqual([0, 0, 1, 1, 0])
  })

  test('a CTE that would hide a related table is an error', () => {
    const query = db
      .with('purchase', (qb) => qb.selectFrom('employee').select('id'))
      .selectFrom('customer')
      .select('spent')
    expect(() => query.compile()).toThrow(/Customer.spent reads the table 'purchase'.*Rename the CTE/)
  })

  test('a plugin placed after ours sees the subqueries', async () => {
    const hiding = db.withPlugin(softDelete)
    expect(await column(byId('customer', hiding), 'spent')).toEqual([44, 0, 0])
    expect(
      await column(hiding.selectFrom(hiding.selectFrom('customer').selectAll().as('c')).where('id', '=', 1), 'spent'),
    ).toEqual([44])
  })

  test('an expression reaches across relations', async () => {
    const bought = expression(customers, (c, item) =>
      c.orders.some((order) => order.lines.some((line) => line.item === item)),
    )
    expect(await column(db.selectFrom('customer').where(bought.on('customer', 'ink')), 'name')).toEqual(['Bookshop'])
  })

  test.each(['before', 'after'])('with CamelCasePlugin %s ours', async (order) => {
    const camel = database.plain.withPlugin(new CamelCasePlugin())
    const both = order === 'before' ? camel.withPlugin(database.plugin(SHOP)) : db.withPlugin(new CamelCasePlugin())
    await fillShop(database, both, { schemaDb: camel })
    for (const each of SHOP) expect((await verify(both, each)).mismatches).toEqual([])
  })

  test('hydrate takes nested rows and converts their types', async () => {
    const { jsonArrayFrom, jsonObjectFrom } = { sqlite: sqliteJson, postgres: postgresJson, mysql: mariadbJson }[
      database.kind
    ]
    const linesOf = (eb) =>
      jsonArrayFrom(
        eb
          .selectFrom('orderLine')
          .select(lines.stored)
          .whereRef('orderYear', '=', 'purchase.year')
          .whereRef('orderNumber', '=', 'purchase.number'),
      ).as('lines')
    const rows = await byId('customer')
      .selectAll()
      .select((eb) => [
        jsonArrayFrom(
          eb.selectFrom('purchase').select(orders.stored).select(linesOf).whereRef('customerId', '=', 'customer.id'),
        ).as('orders'),
        jsonObjectFrom(
          eb.selectFrom('employee').select(employees.stored).whereRef('employee.id', '=', 'customer.repId'),
        ).as('rep'),
      ])
      .execute()
    const [bookshop, library, walkIn] = rows.map(customers.hydrate)
    const order = bookshop.orders.find(({ year }) => year === 2024)
    expect([bookshop, order, order.lines[0]]).toEqual([expect.any(Customer), expect.any(Order), expect.any(Line)])
    expect([order.paid, order.placedAt, bookshop.rep.fullName, library.rep, walkIn.orders]).toEqual([
      false,
      PLACED_AT,
      'Kurt Gödel',
      null,
      [],
    ])
    order.lines.length = 0
    expect(bookshop.spent).toBe(3)
  })

  test('where a relation was not loaded, a property gives the selected value or an error', async () => {
    const row = await byId('customer')
      .select([...customers.stored, 'spent', 'owes'])
      .executeTakeFirst()
    const bookshop = customers.hydrate(row)
    expect([bookshop.spent, bookshop.owes]).toEqual([45.5, true])
    expect(errorOf(() => bookshop.bigOrders)).toMatchObject({
      code: 'not-loaded',
      message: expect.stringContaining('Customer.orders was not loaded'),
    })
    const kurt = { id: 3, firstName: 'Kurt', lastName: 'Gödel', nick: null, bossId: 2 }
    expect(() => employees.hydrate({ ...kurt, boss: { ...kurt, id: 2 } }).bossName).toThrow(
      /Employee.boss was not loaded/,
    )
    bookshop.orders = []
    expect(bookshop.spent).toBe(0)
  })

  describe('in another schema', () => {
    const schema = `kysely_computed_tenant_${process.pid}`
    const inSchema = (each) => each.withSchema(schema)
    beforeAll(() =>
      database.kind === 'sqlite'
        ? sql`attach ':memory:' as ${sql.id(schema)}`.execute(database.plain)
        : database.plain.schema.createSchema(schema).execute(),
    )
    afterAll(
      () =>
        database.kind === 'sqlite' ||
        sql`drop schema ${sql.id(schema)} ${sql.raw(database.kind === 'postgres' ? 'cascade' : '')}`.execute(
          database.plain,
        ),
    )
    beforeEach(async () => {
      await fillShop(database, inSchema(db), { schemaDb: inSchema(database.plain) })
      await inSchema(db).updateTable('orderLine').set({ price: 100 }).execute()
    })

    test("related tables take their owner's", async () => {
      expect(await column(byId('customer', inSchema(db)), 'spent')).toEqual([900, 0, 0])
      expect(await column(byId(`${schema}.customer`), 'spent')).toEqual([900, 0, 0])
      expect(
        await column(
          db.selectFrom(inSchema(db).selectFrom('customer').selectAll().as('c')).where('id', '=', 1),
          'spent',
        ),
      ).toEqual([900])
      expect((await verify(inSchema(db), customers)).mismatches).toEqual([])
    })

    test('a CTE does not hide a qualified table', async () => {
      const query = db
        .with('customer', (qb) => qb.selectNoFrom(sql`1`.as('spent')))
        .selectFrom(`${schema}.customer`)
        .where('id', '=', 1)
      expect(await column(query, 'spent')).toEqual([900])
    })

    test('an entity can name its schema, beside one that does not', async () => {
      const qualified = entity(class {}, {
        table: `${schema}.customer`,
        key: 'id',
        columns: TABLES.customer,
        computed: { spent: () => -1 },
      })
      const both = database
        .connect(...SHOP, qualified)
        .selectFrom('customer as a')
        .innerJoin(`${schema}.customer`, `${schema}.customer.id`, 'a.id')
      expect(
        await both
          .select(['a.spent as here', `${schema}.customer.spent as there`])
          .where('a.id', '=', 1)
          .execute(),
      ).toEqual([{ here: 45.5, there: -1 }])
    })

    test.each([true, undefined])('after CamelCasePlugin, with camelCase: %s', async (camelCase) => {
      const camel = inSchema(database.plain.withPlugin(new CamelCasePlugin()))
      const filled = camel.withPlugin(database.plugin(SHOP, { camelCase }))
      await fillShop(database, filled, { schemaDb: camel })
      const each = camelCase ? camel.withPlugin(database.plugin(SHOP, { camelCase })) : filled
      expect((await byId('customer', each).selectAll().executeTakeFirst()).spent).toBe(45.5)
    })
  })
})
