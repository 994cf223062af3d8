import { OperationNodeTransformer, sql } from 'kysely'
import { entity } from 'kysely-computed'

// Entities whose properties read relations of every kind, and tables that store what their getters give.

const sum = (numbers) => numbers.reduce((total, n) => total + n, 0)

export const GETTERS = {
  client: {
    spent: (c) => c.sales.reduce((total, sale) => total + sale.amount, 0),
    saleCount: (c) => c.sales.length,
    average: (c) => (c.sales.length > 0 ? c.spent / c.sales.length : null),
    largest: (c) => (c.sales.length > 0 ? Math.max(...c.sales.map((sale) => sale.amount)) : null),
    billed: (c) => c.sales.reduce((total, sale) => total + sale.total, 0),
    openSpent: (c) => c.open.reduce((total, sale) => total + sale.amount, 0),
    bigSales: (c) => c.sales.filter((sale) => sale.total > 10).length,
    overLimit: (c) => c.sales.filter((sale) => sale.amount > c.rank * 4).length,
    itemCount: (c) => c.sales.flatMap((sale) => sale.items).length,
    weight: (c) => c.labels.reduce((total, label) => total + label.rank, 0),
    // It throws for an item without a label.
    labelRanks: (c) => sum(c.sales.flatMap((sale) => sale.items).map((item) => item.label.rank)),
    firstTwo: (c) => sum(c.sales.slice(0, 2).map((sale) => sale.amount)),
    bossSpent: (c) => c.boss?.spent ?? null,
    bossRank: (c) => (c.boss ? c.boss.rank : -1),
    hasBoss: (c) => (c.boss ? 1 : 0),
    tier: (c) => (c.spent > 20 ? 'gold' : c.spent > 5 ? 'silver' : 'none'),
    bossName: (c) => c.boss?.name ?? null,
    seniorName: (c) => c.senior?.name ?? 'nobody',
    topName: (c) => c.boss.boss.name,
  },
  sale: {
    total: (s) => s.items.reduce((total, item) => total + item.amount, 0),
    buyerSpent: (s) => s.client.spent,
    buyerRank: (s) => s.client?.rank ?? null,
    share: (s) => s.amount + (s.client?.rank ?? 0) + s.items.length,
    buyer: (s) => s.client?.name ?? null,
    buyerTier: (s) => s.client?.tier ?? 'unknown',
    buyerBoss: (s) => s.client?.boss?.name ?? null,
  },
}
export const TEXTS = ['name', 'tier', 'bossName', 'seniorName', 'topName', 'buyer', 'buyerTier', 'buyerBoss']

const common = { id: 'integer', gone: 'integer' }
const COLUMNS = {
  client: { ...common, name: 'text', rank: 'integer', bossId: 'integer?' },
  sale: { ...common, name: 'text', rank: 'integer', clientId: 'integer?', amount: 'number' },
  item: { ...common, saleId: 'integer', labelId: 'integer?', amount: 'number' },
  label: { ...common, rank: 'integer' },
  tagging: { ...common, clientId: 'integer', labelId: 'integer' },
}

class Client {}
class Sale {}
class Item {}
class Label {}
const declare = (type, table, relations) =>
  entity(type, { table, key: 'id', columns: COLUMNS[table], relations, computed: GETTERS[table], uses: () => [sum] })
export const clients = declare(Client, 'client', {
  sales: { many: () => Sale, by: 'clientId', orderBy: 'id' },
  open: { many: () => Sale, by: 'clientId', where: (sale) => sale.rank < 2 },
  labels: { many: () => Label, through: { table: 'tagging', by: 'clientId', to: 'labelId' } },
  boss: { one: () => Client, by: 'bossId' },
  senior: { one: () => Client, by: 'bossId', where: (boss) => boss.rank > 1 },
})
export const entities = [
  clients,
  declare(Sale, 'sale', { items: { many: () => Item, by: 'saleId' }, client: { one: () => Client, by: 'clientId' } }),
  declare(Item, 'item', { label: { one: () => Label, by: 'labelId' } }),
  declare(Label, 'label', {}),
]

/** Some keys are null or lead nowhere, and some owners have no rows. Every sum is exact in any order. */
function rowsOf(scale) {
  const make = (count, row) =>
    Array.from({ length: count * scale }, (_, id) => ({ id, gone: Number(id % 7 === 3), ...row(id) }))
  const key = (i, count) => (i * i + (i >> 1)) % (count * scale)
  return {
    client: make(12, (i) => ({ name: `n${i % 9}`, rank: i % 4, bossId: i % 5 ? key(i, 14) : null })),
    sale: make(24, (i) => ({
      name: `n${i % 5}`,
      rank: i % 3,
      clientId: i % 11 ? key(i, 13) : null,
      amount: (i % 19) / 2,
    })),
    item: make(40, (i) => ({ saleId: key(i, 25), labelId: i % 13 ? i % 3 : null, amount: i % 9 })),
    label: make(5, (i) => ({ rank: i + 1 })),
    tagging: make(20, (i) => ({ clientId: key(i, 11), labelId: i % 6 })),
  }
}

/** The rows of clients and sales, with what their getters give. */
function withProperties(rows) {
  const all = structuredClone(rows)
  const find = (table, id) => all[table].find((row) => row.id === id) ?? null
  for (const item of all.item) item.label = find('label', item.labelId)
  for (const sale of all.sale)
    Object.assign(sale, {
      items: all.item.filter(({ saleId }) => saleId === sale.id),
      client: find('client', sale.clientId),
    })
  for (const client of all.client) {
    const [sales, links] = [all.sale, all.tagging].map((list) => list.filter(({ clientId }) => clientId === client.id))
    const boss = find('client', client.bossId)
    Object.assign(client, {
      sales,
      boss,
      open: sales.filter(({ rank }) => rank < 2),
      senior: boss?.rank > 1 ? boss : null,
    })
    client.labels = links.flatMap(({ labelId }) => find('label', labelId) ?? [])
  }
  for (const [table, getters] of Object.entries(GETTERS))
    for (const row of all[table])
      for (const [name, getter] of Object.entries(getters)) Object.defineProperty(row, name, { get: () => getter(row) })
  const orNull = (row, name) => {
    try {
      return row[name]
    } catch {
      return null
    }
  }
  return (table) =>
    rows[table].map((row, i) => ({
      ...row,
      ...Object.fromEntries(Object.keys(GETTERS[table]).map((name) => [name, orNull(all[table][i], name)])),
    }))
}

export async function fillReports(database, db, scale = 1) {
  for (const [table, rows] of Object.entries(rowsOf(scale))) {
    await database.createTable(table, COLUMNS[table], { db })
    // D1 takes 100 parameters.
    const written = rows.map((row) =>
      Object.fromEntries(Object.entries(row).map(([name, value]) => [name, sql.lit(value)])),
    )
    await db.insertInto(table).values(written).execute()
    for (const column of Object.keys(COLUMNS[table]).filter((name) => name.endsWith('Id')))
      await db.schema.createIndex(`${table}${column}`).on(table).column(column).execute()
  }
}

/** `allclient` and `allsale` store the properties. `liveclient` and `livesale` do so as if the rows that are gone were deleted. */
export async function fillOracles(database, db) {
  const all = rowsOf(1)
  const live = Object.fromEntries(Object.entries(all).map(([table, rows]) => [table, rows.filter(({ gone }) => !gone)]))
  for (const [prefix, rows] of Object.entries({ all, live })) {
    const stored = withProperties(rows)
    for (const [table, getters] of Object.entries(GETTERS)) {
      const added = Object.keys(getters).map((name) => [name, TEXTS.includes(name) ? 'text?' : 'number?'])
      await database.createTable(prefix + table, { ...COLUMNS[table], ...Object.fromEntries(added) }, { db })
      for (const row of stored(table))
        await db
          .insertInto(prefix + table)
          .values(row)
          .execute()
    }
  }
}

class SoftDelete extends OperationNodeTransformer {
  transformSelectQuery(given) {
    const node = super.transformSelectQuery(given)
    const isLive = ({ node: table, alias }) =>
      table?.kind === 'TableNode' && COLUMNS[table.table.identifier.name]
        ? sql`${sql.id(alias.name)}.gone = 0`.toOperationNode()
        : undefined
    const and = (left, right) =>
      left && right ? { kind: 'AndNode', left: { kind: 'ParensNode', node: left }, right } : (left ?? right)
    const where = (node.from?.froms ?? []).map(isLive).reduce(and, node.where?.where)
    return {
      ...node,
      where: where && { kind: 'WhereNode', where },
      joins: node.joins?.map((join) => ({ ...join, on: { kind: 'OnNode', on: and(join.on.on, isLive(join.table)) } })),
    }
  }
}

/** Hides the rows that are gone, in every table that has an alias. */
export const softDelete = {
  transformQuery: ({ node }) => new SoftDelete().transformNode(node),
  transformResult: async ({ result }) => result,
}
