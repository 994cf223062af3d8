import * as dateFns from 'date-fns'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { differences, fillMoments, inProcessZone, rowsAroundChanges, ZONES } from '../support/zones.js'
import { localTimeSource } from './grammar.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'

const compile = (source) => new Function('fns', `return ${source}`)(dateFns)

onEachEngine((database) => {
  test.each(ZONES)('generated getters of local time agree with SQL in %s', { timeout: FUZZ_TIMEOUT }, (zone) =>
    inProcessZone(zone, async () => {
      const { seed, numRuns } = fuzzSettings(15)
      const rows = rowsAroundChanges(seed)
      await fillMoments(database, rows)
      let beyondLimits = 0
      for (const source of fc.sample(localTimeSource, { seed: seed + ZONES.indexOf(zone), numRuns })) {
        const found = await differences(database, rows, compile(source)).catch((error) => error)
        if (found.code === 'too-complex') beyondLimits++
        else expect(found, source).toEqual([])
      }
      expect(beyondLimits).toBeLessThan(numRuns * (database.isBare ? 0.5 : 0.05))
    }),
  )
})
