import type { IncomingMessage } from 'node:http'
import type { Kysely } from 'kysely'
import { z } from 'zod'
import { HttpError, parseInput, readJson, urlOf } from '../http.js'
import type { Schema } from '../schema.js'
import { Edit, editInvoice } from './edit.js'
import { ListQuery, listInvoices } from './list.js'
import { revenueByMonth } from './revenue.js'
import { showInvoice } from './show.js'
import { tenant } from './tenant.js'
import { unpaidInvoices } from './unpaid.js'
import { deleteInvoice } from './visible.js'

const TenantId = z.coerce.number('Send a header such as X-Tenant: 1.').int().positive()

async function route(db: Kysely<Schema>, request: IncomingMessage): Promise<unknown> {
  const { pathname, searchParams } = urlOf(request)
  const id = Number(pathname.split('/')[2])
  switch (`${request.method} ${pathname.replace(/\/\d{1,15}$/, '/{id}')}`) {
    case 'GET /invoices':
      return listInvoices(db, parseInput(ListQuery, Object.fromEntries(searchParams)))
    case 'GET /invoices/unpaid':
      return unpaidInvoices(db)
    case 'GET /invoices/revenue':
      return revenueByMonth(db)
    case 'GET /invoices/{id}':
      return showInvoice(db, id)
    case 'PATCH /invoices/{id}':
      return editInvoice(db, id, parseInput(Edit, await readJson(request)))
    case 'DELETE /invoices/{id}':
      return deleteInvoice(db, id)
    default:
      throw new HttpError(404, 'Try GET /invoices or GET /invoices/1.')
  }
}

export function answerInvoices(db: Kysely<Schema>, request: IncomingMessage): Promise<unknown> {
  // A real service takes the tenant from its session. This one believes a header.
  const tenantId = parseInput(TenantId, request.headers['x-tenant'])
  return tenant.run(tenantId, () => route(db, request))
}
