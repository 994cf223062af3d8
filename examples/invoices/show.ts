import type { Kysely } from 'kysely'
import { expression } from 'kysely-computed'
import { z } from 'zod'
import type { Schema } from '../schema.js'
import { invoices } from './model.js'
import { noSuchInvoice, visibleInvoices } from './visible.js'

export const InvoiceResponse = z.object({
  title: z.string(),
  version: z.int(),
  issuedAt: z.date().transform((date) => date.toISOString()),
  daysToPay: z.int().nullable(),
  lines: z.array(z.object({ title: z.string(), cents: z.int() })),
})
export type InvoiceResponse = z.output<typeof InvoiceResponse>

const lines = expression(invoices, (invoice) => invoice.lines.map(({ title, cents }) => ({ title, cents })))

export async function showInvoice(db: Kysely<Schema>, id: number): Promise<InvoiceResponse> {
  const row = await visibleInvoices(db)
    .select(['title', 'version', 'issuedAt', 'daysToPay', lines.on('invoice').as('lines')])
    .where('id', '=', id)
    .executeTakeFirstOrThrow(noSuchInvoice)
  return InvoiceResponse.parse(row satisfies z.input<typeof InvoiceResponse>)
}
