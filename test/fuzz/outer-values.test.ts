import fc from 'fast-check'
import { TranslationError } from 'kysely-computed'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { AWKWARD_ROWS, expectedOf, fillSamples, sampleEntity } from '../support/oracle.js'
import { CHANGES, definition, STORES, worldWith } from './outer-world.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'

const ROWS = AWKWARD_ROWS.slice(0, 8)
const small = fc.integer({ min: 0, max: 3 })
const request = fc.record({
  store: fc.constantFrom(...STORES),
  user: fc.record(
    { id: small, name: fc.constantFrom('a', 'B'), isAdmin: fc.boolean(), teams: fc.array(small, { maxLength: 2 }) },
    { noNullPrototype: true },
  ),
  delay: small,
  changes: fc.array(fc.tuple(fc.nat(CHANGES.length - 1), small), { maxLength: 8, size: 'max' }),
})

afterAll(() => {
  delete globalThis.testTenant
  delete process.env.TEST_TENANT
})

onEachEngine((database) => {
  beforeAll(() => fillSamples(database, ROWS))

  test.each([true, false])(
    'each request gets what the getter gives it at that moment, with closures: %s',
    async (closures) => {
      const counts = { answered: 0, refused: 0 }
      const unlessRefused = async (run) => {
        try {
          return await run()
        } catch (error) {
          if (!(error instanceof TranslationError)) throw error
          counts.refused++
        }
      }
      const property = fc.asyncProperty(
        definition,
        fc.array(request, { minLength: 6, maxLength: 6 }),
        async (source, requests) => {
          const { value, gross, uses, changes, touched, inRequest } = worldWith(source)
          const samples = sampleEntity({ value, gross }, closures ? {} : { uses })
          const plugin = await unlessRefused(() => database.plugin([samples], { closures }))
          if (!plugin) return
          const from = database.plain.withPlugin(plugin).selectFrom('sample').orderBy('id')
          const objects = ROWS.map((row) => samples.hydrate(row))

          const serve = async ({ delay, changes: wanted }) => {
            for (let i = 0; i < delay; i++) await new Promise(setImmediate)
            for (const [i, v] of wanted) changes[i](v)
            const expected = objects.map((object) => expectedOf(() => object.value))
            const isTruth = expected.some((each) => typeof each === 'boolean')
            // Both are compiled now, and other requests change the state before the rows arrive.
            const queries = [from.select('value'), ...(isTruth ? [from.select('id').where('value', '=', true)] : [])]
            const [rows, found] = await Promise.all(queries.map((query) => query.execute()))
            expect(rows.map((row) => row.value)).toEqual(expected.map((each) => (each === 0 ? 0 : each)))
            if (found) expect(found).toEqual(ROWS.filter((_, i) => expected[i]).map(({ id }) => ({ id })))
            counts.answered++
          }
          const served = requests.map((each) =>
            inRequest(each.store, each.user, () => unlessRefused(() => serve(each))),
          )
          await Promise.allSettled(served)
          await Promise.all(served)
          expect(touched).toEqual([])
        },
      )
      await fc.assert(property, fuzzSettings(60))
      if (process.env.FUZZ_RUNS) console.log(database.name, { closures, ...counts })
      expect(counts.refused).toBeLessThan(counts.answered / 15)
    },
    FUZZ_TIMEOUT,
  )
})
