import { afterEach, beforeEach, expect, test } from 'vitest'
import { openDatabase } from '../../examples/database.js'
import { Invoice, InvoiceLine } from '../../examples/invoices/model.js'
import { INVOICE_LINES, INVOICES } from '../../examples/invoices/rows.js'
import { visibleInvoices } from '../../examples/invoices/visible.js'
import { createService } from '../../examples/service.js'
import { listen } from './listen.js'

let db: Awaited<ReturnType<typeof openDatabase>>
let service: Awaited<ReturnType<typeof listen>>
beforeEach(async () => {
  db = await openDatabase(':memory:')
  service = await listen(createService(db))
})
afterEach(() => {
  service.close()
  return db.destroy()
})

function call(route, { tenant = 1, body = undefined } = {}) {
  const [method, path] = route.split(' ')
  return service.call(path, { method, headers: { 'x-tenant': `${tenant}` }, body: JSON.stringify(body) })
}
const idsOf = async (query, tenant = 1) =>
  (await call(`GET /invoices${query}`, { tenant })).body.items.map(({ id }) => id)

/** The first tenant's invoices, made without the database. */
const objects = INVOICES.filter((row) => row.tenantId === 1 && !row.deletedAt).map((row) =>
  Object.assign(new Invoice(), row, {
    lines: INVOICE_LINES.filter((line) => line.invoiceId === row.id).map((line) =>
      Object.assign(new InvoiceLine(), line),
    ),
  }),
)

test.each(['id', 'daysToPay', 'netCents'])(
  'pages by %s have each invoice once, in the order of the getter',
  async (sort) => {
    for (const [order, sign] of Object.entries({ asc: 1, desc: -1 })) {
      const expected = objects
        .toSorted((a, b) => (a[sort] === null) - (b[sort] === null) || sign * (a[sort] - b[sort]) || a.id - b.id)
        .map(({ id, title, daysToPay, netCents }) => ({ id, title, daysToPay, netCents }))
      for (const limit of [1, 2, 5]) {
        let after = ''
        for (let start = 0; start < expected.length; start += limit) {
          const { body } = await call(`GET /invoices?sort=${sort}&order=${order}&limit=${limit}${after}`)
          expect(body.items).toEqual(expected.slice(start, start + limit))
          expect(body.next === null).toBe(start + limit >= expected.length)
          after = `&after=${body.next}`
        }
      }
    }
  },
)

test('a search ignores case, and has no wildcards', async () => {
  expect(await idsOf('?q=%C3%B6STBERG')).toEqual([5])
  expect(await idsOf('?q=%25')).toEqual([])
  expect(await idsOf('?q=_')).toEqual([])
})

test('interleaved requests each see their own tenant, and other code sees none', async () => {
  const tenants = Array.from({ length: 60 }, (_, i) => (i % 3) + 1)
  const expected = { 1: [1, 2, 3, 4, 5], 2: [7], 3: [] }
  expect(await Promise.all(tenants.map((id) => idsOf('', id)))).toEqual(tenants.map((id) => expected[id]))
  expect(await visibleInvoices(db).select('id').execute()).toEqual([])
})

test("a deleted invoice and another tenant's can be neither read nor written", async () => {
  expect(await call('DELETE /invoices/2')).toEqual({ status: 200, body: { id: 2 } })
  const rows = () => db.selectFrom('invoice').select(['id', 'recipient', 'deletedAt', 'version']).execute()
  const before = await rows()
  expect(before[1]).toMatchObject({ id: 2, deletedAt: expect.any(Date) })
  for (const id of [2, 7]) {
    expect((await call(`GET /invoices/${id}`)).status).toBe(404)
    expect((await call(`PATCH /invoices/${id}`, { body: { version: 1, recipient: 'X' } })).status).toBe(404)
    expect((await call(`DELETE /invoices/${id}`)).status).toBe(404)
  }
  expect(await rows()).toEqual(before)
})

test('of many edits of one version, one is saved', async () => {
  const edit = (_, i) => call('PATCH /invoices/1', { body: { version: 1, recipient: `Name ${i}` } })
  const answers = await Promise.all(Array.from({ length: 10 }, edit))
  expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(9).fill(409)])
  const { title } = answers.find(({ status }) => status === 200).body
  expect((await call('GET /invoices/1')).body).toMatchObject({ title, version: 2 })
})

test('interleaved reports each have the months of their own zone', async () => {
  const early = [
    { month: '2026-01', cents: 9200 },
    { month: '2026-02', cents: 2125 },
  ]
  const late = [
    { month: '2026-01', cents: 6000 },
    { month: '2026-02', cents: 5325 },
  ]
  const cases = Object.entries({ '': early, 'America/New_York': early, 'Europe/Berlin': late, 'Asia/Tokyo': late })
  const report = async ([zone, months]) =>
    expect((await call(`GET /invoices/revenue?zone=${zone}`)).body, zone).toEqual(months)
  await Promise.all([...cases, ...cases].map(report))
})

test.each([
  ['GET /invoices', { tenant: 'one' }, 'X-Tenant'],
  ['GET /invoices?sort=tenantId', {}, 'sort'],
  ['GET /invoices/revenue?zone=Mars/Olympus', {}, 'time zone'],
  ['GET /invoices?limit=0', {}, 'limit'],
  ['GET /invoices?after=12', {}, 'after'],
  ['PATCH /invoices/1', { body: { recipient: 'X' } }, 'version'],
  ['PATCH /invoices/1', { body: { version: 1, recipient: ' ' } }, 'recipient'],
])('%s with %j is refused, naming %s', async (route, options, cause) => {
  expect(await call(route, options)).toEqual({ status: 400, body: { error: expect.stringContaining(cause) } })
})
