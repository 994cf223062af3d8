import type { Kysely } from 'kysely'
import type { Schema } from '../schema.js'
import { visibleInvoices } from './visible.js'

export async function revenueByMonth(db: Kysely<Schema>) {
  const rows = await visibleInvoices(db)
    .select((eb) => ['paidMonth', eb.fn.sum('netCents').as('cents')])
    .where('paidAt', 'is not', null)
    .groupBy('paidMonth')
    .orderBy('paidMonth')
    .execute()
  // Some drivers give a sum as a string.
  return rows.map(({ paidMonth, cents }) => ({ month: paidMonth, cents: Number(cents) }))
}
