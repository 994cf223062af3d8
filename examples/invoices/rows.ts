import type { Insertable } from 'kysely'
import type { Schema } from '../schema.js'

// These rows are made up. Among them are a tie, nulls, half a cent of tax, deleted rows and a second tenant.

const invoice = (id: number, recipient: string, issued: string, paid?: string): Insertable<Schema['invoice']> => ({
  id,
  tenantId: 1,
  recipient,
  taxPercent: 19,
  issuedAt: new Date(issued),
  paidAt: paid ? new Date(paid) : null,
})

export const INVOICES: Insertable<Schema['invoice']>[] = [
  invoice(1, 'Corner Bookshop', '2026-01-05T09:00Z', '2026-01-17T10:00Z'),
  invoice(2, 'City Library', '2026-01-19T09:00Z', '2026-01-31T23:30Z'),
  invoice(3, 'Harbour Books', '2026-02-02T09:00Z'),
  invoice(4, 'Books & Beans', '2026-02-09T09:00Z', '2026-02-12T15:00Z'),
  invoice(5, 'Östberg School', '2026-02-16T09:00Z'),
  { ...invoice(6, 'Cancelled Books', '2026-02-17T09:00Z'), deletedAt: new Date('2026-02-18T09:00Z') },
  { ...invoice(7, 'Mountain Books', '2026-02-20T09:00Z'), tenantId: 2 },
]

export const INVOICE_LINES: Insertable<Schema['invoiceLine']>[] = [
  { id: 1, invoiceId: 1, title: 'Notebook', unitCents: 450, quantity: 10 },
  { id: 2, invoiceId: 1, title: 'Pencil', unitCents: 75, quantity: 20 },
  { id: 3, invoiceId: 2, title: 'Slide rule', unitCents: 3200, quantity: 1 },
  { id: 4, invoiceId: 3, title: 'Pencil', unitCents: 75, quantity: 2 },
  { id: 5, invoiceId: 4, title: 'Notebook', unitCents: 425, quantity: 5 },
  { id: 6, invoiceId: 5, title: 'Slide rule', unitCents: 3200, quantity: 30 },
  { id: 7, invoiceId: 7, title: 'Notebook', unitCents: 450, quantity: 2 },
  { id: 8, invoiceId: 7, title: 'Globe', unitCents: 9900, quantity: 1, deletedAt: new Date('2026-02-21T09:00Z') },
]
