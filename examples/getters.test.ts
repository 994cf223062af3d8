import assert from 'node:assert/strict'
import { after, test } from 'node:test'
import { checkSchema, verify } from 'kysely-computed'
import { openDatabase } from './database.js'
import { invoiceLines, invoices } from './invoices/model.js'
import { tenant } from './invoices/tenant.js'

// This makes the plugin, runs the migrations and inserts the sample rows.
const db = await openDatabase(':memory:')
after(() => db.destroy())

test('the entities match their tables', async () => {
  const errors = (await checkSchema(db)).filter(({ severity }) => severity === 'error')
  assert.deepEqual(errors, [])
})

for (const [name, entity] of Object.entries({ invoices, invoiceLines })) {
  test(`SQL gives what the getters give: ${name}`, async () => {
    const { rows, mismatches } = await tenant.run(1, () => verify(db, entity))
    assert.deepEqual(mismatches, [])
    assert.ok(rows > 0, 'The table has no rows to compare.')
  })
}
