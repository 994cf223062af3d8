import type { Kysely } from 'kysely'
import { expression } from 'kysely-computed'
import { z } from 'zod'
import type { Schema } from '../schema.js'
import { invoices } from './model.js'
import { visibleInvoices } from './visible.js'

export const ListQuery = z.object({
  q: z.string().default(''),
  sort: z.enum(['id', 'daysToPay', 'netCents']).default('id'),
  order: z.enum(['asc', 'desc']).default('asc'),
  limit: z.coerce.number().int().min(1).max(100).default(20),
  // The last row's sort value and id, such as "12_3" or "null_4".
  after: z
    .string()
    .regex(/^(null|-?\d{1,15})_\d{1,15}$/, 'Pass the "next" of the page before.')
    .transform((cursor) => cursor.split('_'))
    .transform(([value, id]) => ({ value: value === 'null' ? null : Number(value), id: Number(id) }))
    .optional(),
})

const matches = expression(invoices, (invoice, text: string) =>
  invoice.title.toLowerCase().includes(text.toLowerCase()),
)

export async function listInvoices(db: Kysely<Schema>, { q, sort, order, limit, after }: z.output<typeof ListQuery>) {
  let query = visibleInvoices(db)
    .select(['id', 'title', 'daysToPay', 'netCents'])
    .orderBy((eb) => eb(sort, 'is', null))
    .orderBy(sort, order)
    .orderBy('id')
    .limit(limit + 1)

  if (q) query = query.where(matches.on('invoice', q))
  if (after) {
    const { value, id } = after
    query = query.where((eb) =>
      value === null
        ? eb(sort, 'is', null).and('id', '>', id)
        : eb.or([
            eb(sort, order === 'asc' ? '>' : '<', value),
            eb(sort, '=', value).and('id', '>', id),
            eb(sort, 'is', null),
          ]),
    )
  }

  const rows = await query.execute()
  const last = rows.length > limit ? rows[limit - 1] : undefined
  return { items: rows.slice(0, limit), next: last ? `${last[sort]}_${last.id}` : null }
}
