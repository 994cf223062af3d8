import { entity } from 'kysely-computed'

export class Line {}
export class Order {
  get total() {
    return this.lines.reduce((sum, line) => sum + line.price * line.quantity, 0)
  }
}
export class Customer {
  get spent() {
    return this.orders.reduce((sum, order) => sum + order.total, 0)
  }
  get bigOrders() {
    return this.orders.filter((order) => order.total > this.limit).length
  }
}
export class Employee {
  get fullName() {
    return `${this.firstName} ${this.lastName}`
  }
  get bossName() {
    return this.boss?.boss?.fullName ?? 'nobody'
  }
}

export const TABLES = {
  employee: { id: 'integer', firstName: 'text', lastName: 'text', nick: 'text?', bossId: 'integer?' },
  customer: { id: 'integer', name: 'text', limit: 'number', repId: 'integer?' },
  purchase: { year: 'integer', number: 'integer', customerId: 'integer', paid: 'boolean', placedAt: 'timestamp' },
  orderLine: {
    id: 'integer',
    orderYear: 'integer',
    orderNumber: 'integer',
    item: 'text',
    price: 'number',
    quantity: 'integer',
    deleted: 'boolean',
  },
}
const BY_ORDER = ['orderYear', 'orderNumber']

export const employees = entity(Employee, {
  table: 'employee',
  key: 'id',
  columns: TABLES.employee,
  relations: { boss: { one: () => Employee, by: 'bossId' }, staff: { many: () => Employee, by: 'bossId' } },
  computed: {
    fullName: 'getter',
    bossName: 'getter',
    title: { get: (e) => `Mx ${e.lastName}`, locales: { de: (e) => `Kolleg:in ${e.lastName}` } },
    staffCount: (e) => e.staff.length,
    bossNick: (e) => (e.boss ? e.boss.nick : 'none'),
    bossLastName: (e) => e.boss.lastName,
    peers: (e) => e.boss?.staff.filter((peer) => peer.id !== e.id).length ?? 0,
    hasNamesakes: (e) => e.staff.some((a) => e.staff.some((b) => a.id !== b.id && a.firstName === b.firstName)),
  },
})

export const customers = entity(Customer, {
  table: 'customer',
  key: 'id',
  columns: TABLES.customer,
  relations: { orders: { many: () => Order, by: 'customerId' }, rep: { one: () => Employee, by: 'repId' } },
  computed: {
    spent: 'getter',
    bigOrders: 'getter',
    owes: (c) => c.orders.some((order) => !order.paid),
    settled: (c) => c.orders.every((order) => order.paid),
    largest: (c) => Math.max(...c.orders.map((order) => order.total)),
    smallestOrZero: (c) => Math.min(0, ...c.orders.map(({ total }) => total - 10)),
    average: (c) => c.spent / c.orders.length,
    fees: (c) => c.orders.reduce((sum) => sum + c.limit, 1),
    unpaid: (c) => c.orders.reduce((sum, order) => (order.paid ? sum : sum - order.total), 0),
    boughtPens: (c) => c.orders.some((order) => order.lines.map((line) => line.item).includes('pen')),
    repTitle: (c) => c.rep?.title ?? '-',
    lastOrderTime: (c) => Math.max(...c.orders.map((order) => order.placedAt.getTime())),
  },
})

export const orders = entity(Order, {
  table: 'purchase',
  key: ['year', 'number'],
  columns: TABLES.purchase,
  relations: { lines: { many: () => Line, by: BY_ORDER }, customer: { one: () => Customer, by: 'customerId' } },
  computed: { total: 'getter', overLimit: (o) => o.total > o.customer.limit },
})

export const lines = entity(Line, {
  table: 'orderLine',
  key: 'id',
  columns: TABLES.orderLine,
  relations: { order: { one: () => Order, by: BY_ORDER } },
  computed: { buyer: (l) => l.order.customer.name, share: (l) => (l.price * l.quantity) / l.order.total },
})

export const SHOP = [employees, customers, orders, lines]
export const PLACED_AT = new Date('2024-03-04T05:06:07.008Z')

const ROWS = {
  employee: [
    [1, 'Ada', 'Lovelace', null, null],
    [2, 'Emmy', 'Noether', 'E', 1],
    [3, 'Kurt', 'Gödel', null, 2],
    [4, 'Kurt', 'Hensel', 'K', 2],
    [5, 'Alan', 'Turing', null, 99],
  ],
  customer: [
    [1, 'Bookshop', 20, 3],
    [2, 'Library', 0, null],
    [3, 'Walk-in', 5, 1],
  ],
  purchase: [
    [2023, 1, 1, true, new Date(0)],
    [2024, 1, 1, false, PLACED_AT],
    [2024, 2, 2, true, PLACED_AT],
  ],
  orderLine: [
    [1, 2023, 1, 'pen', 1.5, 2, false],
    [2, 2024, 1, 'Pen', 10.25, 4, false],
    [3, 2024, 1, 'ink', 0.5, 3, true],
  ],
}

export async function fillShop(database, db, { schemaDb = database.plain, tables = Object.keys(TABLES) } = {}) {
  for (const table of tables) {
    await database.createTable(table, TABLES[table], {
      db: schemaDb,
      key: table === 'purchase' ? ['year', 'number'] : ['id'],
    })
    const names = Object.keys(TABLES[table])
    await db
      .insertInto(table)
      .values(ROWS[table].map((row) => Object.fromEntries(row.map((value, i) => [names[i], value]))))
      .execute()
  }
}
