import fc from 'fast-check'
import { changes, entity, saveChanges } from 'kysely-computed'
import { expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'

// Saves, updates and deletes, interleaved in one transaction. Each step writes a column of its own, so the table
// shows at the end which of them took effect.

const STEPS = 6
const IDS = [1, 2, 3, 4]
const slots = Array.from({ length: STEPS }, (_, i) => `step${i}`)
const COLUMNS = { id: 'integer', ...Object.fromEntries(slots.map((name) => [name, 'integer?'])) }
const items = entity(class Item {}, { table: 'item', key: 'id', columns: COLUMNS })
const emptyRow = (id) => ({ id, ...Object.fromEntries(slots.map((name) => [name, null])) })

const step = fc.record({
  action: fc.constantFrom('save', 'save', 'save', 'update', 'delete'),
  ids: fc.shuffledSubarray([...IDS, 9], { minLength: 1, maxLength: 3 }),
  breaksCheck: fc.constantFrom(false, false, false, true),
  wrapped: fc.boolean(),
  ticks: fc.constantFrom(0, 0, 1, 5, 20),
  waits: fc.constantFrom(false, false, true),
})

onEachEngine((database) => {
  test('a save that resolves has written, and one that fails has undone nothing else', {
    timeout: FUZZ_TIMEOUT,
  }, async () => {
    const checked = Object.fromEntries(slots.map((name) => [name, `<integer check (${name} > 0)>`]))
    await database.createTable('item', { id: 'integer', ...checked })
    const db = database.connect(items)
    const count = { saved: 0, failed: 0 }

    const property = fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: STEPS }), async (steps) => {
      await db.deleteFrom('item').execute()
      await db.insertInto('item').values(IDS.map(emptyRow)).execute()
      const objects = steps.map(({ ids, breaksCheck }, i) =>
        ids.map((id, n) =>
          Object.assign(items.track(items.hydrate(emptyRow(id))), {
            [slots[i]]: breaksCheck && n === ids.length - 1 ? -1 : 1,
          }),
        ),
      )
      const outcomes = await db.transaction().execute(async (trx) => {
        const running = []
        for (const [i, { action, ids, wrapped, ticks, waits }] of steps.entries()) {
          const each = wrapped ? trx.withSchema(database.schema) : trx
          if (action === 'save') running.push(saveChanges(each, ...objects[i]))
          else if (action === 'update')
            running.push(
              each
                .updateTable('item')
                .set({ [slots[i]]: 1 })
                .where('id', 'in', ids)
                .execute(),
            )
          else running.push(each.deleteFrom('item').where('id', '=', ids[0]).execute())
          const settled = Promise.allSettled(running)
          if (waits) await settled
          for (let tick = 0; tick < ticks; tick++) await null
        }
        return Promise.allSettled(running)
      })

      const deleted = steps.filter(({ action }) => action === 'delete').map(({ ids }) => ids[0])
      const expected = IDS.filter((id) => !deleted.includes(id)).map(emptyRow)
      for (const [i, { action, ids, breaksCheck }] of steps.entries()) {
        const { status, reason } = outcomes[i]
        const wrote = status === 'fulfilled'
        if (action !== 'delete' && wrote) for (const row of expected) if (ids.includes(row.id)) row[slots[i]] = 1
        if (action !== 'save') expect(reason).toBeUndefined()
        else {
          count[wrote ? 'saved' : 'failed']++
          expect(objects[i].map((object) => slots[i] in changes(object))).toEqual(ids.map(() => !wrote))
          if (breaksCheck || ids.includes(9)) expect(wrote).toBe(false)
          else if (!ids.some((id) => deleted.includes(id))) expect(reason).toBeUndefined()
        }
      }
      expect(await db.selectFrom('item').selectAll().orderBy('id').execute()).toEqual(expected)
    })
    await fc.assert(property, { ...fuzzSettings(100), includeErrorInReport: true })
    expect(Math.min(count.saved, count.failed)).toBeGreaterThan(10)
  })
})
