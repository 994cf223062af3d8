import type { Kysely, SelectQueryBuilder } from 'kysely'
import { HttpError } from '../http.js'
import type { Schema } from '../schema.js'

export const noSuchInvoice = (): HttpError => new HttpError(404, 'There is no such invoice.')

export function visibleInvoices(db: Kysely<Schema>): SelectQueryBuilder<Schema, 'invoice', object> {
  return db.selectFrom('invoice').where('isVisible', '=', true)
}

export async function deleteInvoice(db: Kysely<Schema>, id: number) {
  return db
    .updateTable('invoice')
    .set({ deletedAt: new Date() })
    .where('isVisible', '=', true)
    .where('id', '=', id)
    .returning('id')
    .executeTakeFirstOrThrow(noSuchInvoice)
}
