// A total over a relation
import type { Kysely } from 'kysely'
import { entity, type Tables } from 'kysely-computed'

class Invoice {
  id!: number
  customerId!: number
  amount!: number
  paidAt!: Date | null
}

class Customer {
  id!: number
  name!: string
  invoices!: Invoice[]
  get owed() {
    const open = this.invoices.filter((invoice) => !invoice.paidAt)
    return open.reduce((sum, invoice) => sum + invoice.amount, 0)
  }
}

const invoices = entity(Invoice, {
  table: 'invoice',
  key: 'id',
  columns: {
    id: 'integer',
    customerId: 'integer',
    amount: 'number',
    paidAt: 'timestamp?',
  },
})
const customers = entity(Customer, {
  table: 'customer',
  key: 'id',
  columns: { id: 'integer', name: 'text' },
  relations: { invoices: { many: () => Invoice, by: 'customerId' } },
  computed: { owed: 'getter' },
})

export const rows = {
  customer: [
    { id: 1, name: 'Bookshop' },
    { id: 2, name: 'Bakery' },
  ],
  invoice: [
    { id: 1, customerId: 1, amount: 80, paidAt: null },
    { id: 2, customerId: 1, amount: 45.5, paidAt: null },
    { id: 3, customerId: 2, amount: 300, paidAt: new Date('2026-05-04') },
  ],
}

export const query = (
  db: Kysely<Tables<[typeof customers, typeof invoices]>>,
) => db.selectFrom('customer').select(['name', 'owed']).where('owed', '>', 100)
