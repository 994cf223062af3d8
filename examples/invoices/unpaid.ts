import type { Kysely } from 'kysely'
import type { Schema } from '../schema.js'
import { visibleInvoices } from './visible.js'

export async function unpaidInvoices(db: Kysely<Schema>) {
  return visibleInvoices(db)
    .select(['title', 'grossCents', 'grossText'])
    .where('paidAt', 'is', null)
    .orderBy('grossCents', 'desc')
    .execute()
}
