import * as dateFns from 'date-fns'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { expectedOf } from '../support/oracle.js'
import { differences, fillMoments, inProcessZone, moments, rowsAroundChanges, ZONES } from '../support/zones.js'
import { localTimeSource } from './grammar.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'

const compile = (source) => new Function('fns', `return ${source}`)(dateFns)

/** A filter on one row's value finds the rows that have it. */
async function checkFilter(database, rows, fn, sample, source) {
  const wanted = expectedOf(() => fn(sample))
  if (wanted === null) return
  const query = database
    .connect(moments({ value: fn }))
    .selectFrom('moment')
    .select('id')
  const expected = rows.filter((row) => expectedOf(() => fn(row))?.valueOf() === wanted.valueOf())
  expect(await query.where('value', '=', wanted).orderBy('id').execute(), source).toEqual(
    expected.map(({ id }) => ({ id })),
  )
}

onEachEngine((database) => {
  test.each(ZONES)('generated getters of local time agree with SQL in %s', { timeout: FUZZ_TIMEOUT }, (zone) =>
    inProcessZone(zone, async () => {
      const { seed, numRuns } = fuzzSettings(15)
      const rows = rowsAroundChanges(seed)
      await fillMoments(database, rows)
      let beyondLimits = 0
      for (const source of fc.sample(localTimeSource, { seed: seed + ZONES.indexOf(zone), numRuns })) {
        const fn = compile(source)
        const found = await differences(database, rows, fn).catch((error) => error)
        if (found.code === 'too-complex') {
          beyondLimits++
          continue
        }
        expect(found, source).toEqual([])
        await checkFilter(database, rows, fn, rows[(source.length * 31) % rows.length], source)
      }
      expect(beyondLimits).toBeLessThan(numRuns * (database.isBare ? 0.5 : 0.05))
    }),
  )
})
