import { CompiledQuery, sql } from 'kysely'
import { expression } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../../support/database.js'
import { clients, entities, fillReports } from '../../support/reports.js'

// Which form a query over relations takes. The generated tests compare the rows.

onEachEngine((database) => {
  const { kind } = database
  const groups = kind !== 'sqlite'
  let db: ReturnType<typeof database.connect>
  beforeAll(async () => {
    db = database.connect(...entities)
    await fillReports(database, database.plain, 100)
    await db.schema.createIndex('labelrank').on('label').column('rank').execute()
    await sql.raw(kind === 'mysql' ? 'analyze table client, sale, item, label, tagging' : 'analyze').execute(db)
  })

  const planOf = async (query) => {
    const { sql: text, parameters } = query.compile()
    const explained = CompiledQuery.raw(`explain ${kind === 'sqlite' ? 'query plan' : ''} ${text}`, [...parameters])
    return (await database.plain.executeQuery(explained)).rows.map((row) => Object.values(row).join(' '))
  }
  /** How many subqueries the plan runs for each row. */
  const perRow = async (query) =>
    (await planOf(query)).filter((line) => /^\s*SubPlan|CORRELATED|DEPENDENT SUBQUERY/.test(line)).length
  const joinsIn = (query) => query.compile().sql.match(/as .kyselyjoin\d+/g)?.length ?? 0
  const from = () => db.selectFrom('client')
  const counted = (table, name) =>
    db
      .selectFrom(table)
      .select([name, (eb) => eb.fn.countAll().as('n')])
      .groupBy(name)

  test.each([
    ['sorting by a sum', () => from().select('spent').orderBy('spent').limit(5), 1],
    ['sorting through a link table', () => from().select('id').orderBy('weight'), 1],
    [
      'several totals of one relation',
      () => from().select(['saleCount', 'largest']).where('spent', '>', 1).orderBy('average'),
      1,
    ],
    ['grouping by a chain of tests', () => counted('client', 'tier'), 1],
    ['an aggregate of a total', () => from().select((eb) => eb.fn.sum('spent').as('all')), 1],
  ])('%s groups the related table, where the engine gains by it', async (_, build, joins) => {
    expect(joinsIn(build())).toBe(groups ? joins : 0)
    expect((await perRow(build())) === 0).toBe(groups)
  })

  // MariaDB would group the inner table again for each outer row.
  test.runIf(groups)('a group stands inside another derived table only on PostgreSQL', async () => {
    const nested = from().select('id').orderBy('billed').limit(5)
    expect([joinsIn(nested), await perRow(nested)]).toEqual(kind === 'postgres' ? [2, 0] : [0, 2])
    expect(joinsIn(db.selectFrom(counted('client', 'tier').as('d')).selectAll())).toBe(kind === 'postgres' ? 1 : 0)
  })

  test.runIf(kind === 'postgres')('a system column needs no qualifier', async () => {
    for (const column of ['xmin', sql`ctid`.as('place')])
      expect(await from().select(column).orderBy('spent').limit(1).execute()).toHaveLength(1)
    expect(joinsIn(from().select('client.xmin').orderBy('spent'))).toBe(1)
  })

  test.runIf(kind === 'mysql')('a row of totals never carries the label of a group', async () => {
    const count = (eb) => eb.fn.countAll().as('n')
    const buyers = db.selectFrom('sale').select(['buyer', count])
    for (const query of [
      buyers.groupBy('buyer').modifyEnd(sql`with rollup`),
      buyers.groupBy(sql`${sql.ref('buyer')} with rollup`),
    ])
      expect(() => query.compile()).toThrow(/derived table/)
    const derived = db.selectFrom(db.selectFrom('sale').select('buyer').as('d')).select(['buyer', count])
    const rows = await derived.groupBy('buyer').modifyEnd(sql`with rollup`).execute()
    expect(rows.at(-1)).toEqual({ buyer: null, ...(await db.selectFrom('sale').select(count).executeTakeFirst()) })
  })

  test('paths through one relation share a join', async () => {
    const query = db.selectFrom('sale').select(['buyer', 'buyerRank']).orderBy('buyerBoss').orderBy('buyer').limit(5)
    expect([joinsIn(query), await perRow(query)]).toEqual([2, 0])
    expect(await perRow(counted('sale', 'buyerBoss'))).toBe(0)
  })

  test.each([
    ['a page by key', () => from().select('tier').where('id', '>', 5).orderBy('id').limit(5)],
    ['a filtered page', () => from().select('id').where('spent', '>', 5).orderBy('id').orderBy('spent').limit(5)],
    ['a point query', () => from().select('id').where('id', '=', 5).orderBy('spent')],
    [
      'a lock',
      () =>
        from()
          .select('id')
          .orderBy('spent')
          .$if(groups, (query) => query.forUpdate()),
    ],
    ['a filter that cannot be repeated', () => from().select('id').where(sql`abs(id) = 5`).orderBy('spent')],
    ['a star in raw SQL', () => from().select(sql`*`).orderBy('bossName')],
  ])('%s keeps its subqueries', (_, build) => {
    expect(joinsIn(build())).toBe(0)
  })

  test('a chain of tests over one sum takes one pass', async () => {
    expect(await perRow(from().select('tier').limit(5))).toBe(1)
    expect(await perRow(from().select('average').limit(5))).toBe(1)
  })

  test.runIf(groups)("the query's filter narrows what is grouped, at every depth", () => {
    expect(from().select('id').where('rank', '=', 3).orderBy('billed').compile().parameters).toEqual(
      kind === 'postgres' ? [3, 3, 3] : [3],
    )
  })

  test('a subquery built from db is joined once, and not under a lock', () => {
    const inner = () => db.selectFrom('sale').select('id').orderBy('buyer').limit(5).as('d')
    expect(joinsIn(db.selectFrom(inner()).selectAll())).toBe(1)
    expect(joinsIn(db.selectFrom(inner()).selectAll().forUpdate())).toBe(0)
  })

  test('mentions of an expression share a join only where their arguments agree', async () => {
    const above = expression(clients, (client, amount) => client.sales.filter((sale) => sale.amount > amount).length)
    const query = from().select(['id', above.on('client', 1).as('low'), above.on('client', 6).as('high')])
    const expected = (await query.execute()).sort((a, b) => a.low - b.low || a.high - b.high || a.id - b.id)
    const sorted = query.orderBy('low').orderBy('high').orderBy('id')
    expect(joinsIn(sorted)).toBe(groups ? 2 : 0)
    expect(await sorted.execute()).toEqual(expected)
  })

  test('a nested result reads the joins that are there', async () => {
    const card = expression(clients, (client) => ({ boss: client.boss?.name, sales: client.sales.length }))
    const query = from().select(['id', card.on('client').as('card')])
    const sorted = query.orderBy('bossName')
    expect((await sorted.execute()).sort((a, b) => a.id - b.id)).toEqual(await query.orderBy('id').execute())
    expect([joinsIn(sorted), await perRow(sorted)]).toEqual([1, 1])
  })

  test('a filter through a link table uses an index of the far table', async () => {
    const has = expression(clients, (client) => client.labels.some((label) => label.rank * 2 + 1 === 7))
    const query = from().select('id').where(has.on('client')).orderBy('id')
    const expected = await database.plain
      .selectFrom('tagging')
      .select('clientId')
      .distinct()
      .where('labelId', '=', 2)
      .orderBy('clientId')
      .execute()
    expect(expected.length).toBeGreaterThan(0)
    expect(await query.execute()).toEqual(expected.map(({ clientId }) => ({ id: Number(clientId) })))
    // MySQL lists it once as possible, and once as chosen.
    expect((await planOf(query)).join()).toMatch(kind === 'mysql' ? /labelrank labelrank/ : /labelrank/)
  })
})
