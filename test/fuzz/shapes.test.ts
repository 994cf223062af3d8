import fc from 'fast-check'
import { TranslationError } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { asSelected, eventModel, fillEvents } from '../support/events.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'
import { shapeSource } from './shape-grammar.js'

onEachEngine((database) => {
  beforeAll(() => fillEvents(database))

  test.each([
    ['in SQL', (get) => get],
    ['without SQL', (get) => ({ get, sql: false })],
  ])(
    'an array, object or row is what the getter gives on loaded objects, %s',
    async (way, declare) => {
      const counts = { compared: 0, tooComplex: 0 }
      const property = fc.asyncProperty(shapeSource, async (source) => {
        const get = new Function(`return ${source}`)()
        const { entities, objects } = eventModel({ value: declare(get) })
        let db: ReturnType<typeof database.connect>
        try {
          db = database.connect(...entities)
        } catch (error) {
          if (!(error instanceof TranslationError && error.code === 'too-complex')) throw error
          counts.tooComplex++
          return
        }
        const rows = await db.selectFrom('event').select('value').orderBy('id').execute()
        expect(rows.map(({ value }) => asSelected(() => value))).toStrictEqual(
          objects.map((object) => asSelected(() => get(object))),
        )
        counts.compared++
      })
      await fc.assert(property, fuzzSettings(80))
      if (process.env.FUZZ_RUNS) console.log(database.name, way, counts)
      expect(counts.tooComplex).toBeLessThan(counts.compared)
    },
    FUZZ_TIMEOUT,
  )
})
