import { expect, test, vi } from 'vitest'
import expected from './fixture/expected.json'
import { run } from './fixture/run.js'

test.each(['', 'true'])('the fixture gives the same rows under Vitest, with NO_CLOSURES=%s', async (value) => {
  vi.stubEnv('NO_CLOSURES', value)
  expect(await run()).toEqual(expected)
})
