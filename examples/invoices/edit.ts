import type { Kysely } from 'kysely'
import { ComputedError, saveChanges } from 'kysely-computed'
import { z } from 'zod'
import { HttpError } from '../http.js'
import type { Schema } from '../schema.js'
import { invoices } from './model.js'
import { noSuchInvoice, visibleInvoices } from './visible.js'

export const Edit = z.object({ version: z.int().positive(), recipient: z.string().trim().min(1) })

export async function editInvoice(db: Kysely<Schema>, id: number, edit: z.output<typeof Edit>) {
  const row = await visibleInvoices(db)
    .select(invoices.stored)
    .where('id', '=', id)
    .executeTakeFirstOrThrow(noSuchInvoice)

  const invoice = invoices.track(invoices.hydrate(row))
  invoice.recipient = edit.recipient
  invoice.version = edit.version
  try {
    await saveChanges(db, invoice)
  } catch (error) {
    if (error instanceof ComputedError && error.code === 'stale-row') {
      throw new HttpError(409, 'Somebody else has changed this invoice. Load it again.')
    }
    throw error
  }
  return { title: invoice.title, version: invoice.version, updatedBy: invoice.updatedBy }
}
