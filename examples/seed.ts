import type { Kysely } from 'kysely'
import { withContext } from 'kysely-computed'
import { countryRows } from './countries.js'
import { INVOICE_LINES, INVOICES } from './invoices/rows.js'
import type { Schema } from './schema.js'

const numbered = <Row>(...rows: readonly Row[]): (Row & { id: number })[] =>
  rows.map((row, i) => ({ id: i + 1, ...row }))

// The people and their years of birth are real. Their student numbers and the shop are made up.
export async function seed(db: Kysely<Schema>): Promise<void> {
  const inserts = [
    db.insertInto('country').values(countryRows()),
    db
      .insertInto('person')
      .values(
        numbered(
          { firstName: 'Ada', lastName: 'Lovelace', birthYear: 1815 },
          { firstName: 'Émilie', lastName: 'du Châtelet', birthYear: 1706 },
          { firstName: 'Emmy', lastName: 'Noether', birthYear: 1882 },
          { firstName: 'Kurt', lastName: 'Gödel', birthYear: 1906 },
          { firstName: 'Grace', lastName: 'Hopper', birthYear: 1906 },
          { firstName: 'Alan', lastName: 'Turing', birthYear: 1912 },
        ),
      ),
    db
      .insertInto('student')
      .values(numbered({ name: 'Ada Lovelace', matrNo: '1840' }, { name: 'Grete Hermann', matrNo: '1921' })),
    db.insertInto('teacher').values(numbered({ name: 'Augustus De Morgan' }, { name: 'Emmy Noether' })),
    db
      .insertInto('customer')
      .values(
        numbered(
          { name: 'Bookshop', limit: 50, countryCode: 'AT' },
          { name: 'Library', limit: 20, countryCode: 'CH' },
          { name: 'Walk-in', limit: 10, countryCode: null },
        ),
      ),
    db.insertInto('product').values(numbered({ name: 'Notebook' }, { name: 'Pencil' }, { name: 'Slide rule' })),
    db.insertInto('order').values(numbered({ customerId: 1 }, { customerId: 1 }, { customerId: 2 })),
    db.insertInto('orderLine').values([
      { orderId: 1, productId: 1, price: 4.5, quantity: 10 },
      { orderId: 1, productId: 2, price: 0.75, quantity: 20 },
      { orderId: 2, productId: 3, price: 32, quantity: 1 },
      { orderId: 3, productId: 1, price: 4.25, quantity: 5 },
    ]),
    db.insertInto('invoice').values(INVOICES),
    db.insertInto('invoiceLine').values(INVOICE_LINES),
  ]
  await withContext({ audit: false }, async () => {
    for (const insert of inserts) await insert.orIgnore().execute()
  })
}
