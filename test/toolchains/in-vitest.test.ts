import { expect, test } from 'vitest'
import expected from './fixture/expected.json'
import { run } from './fixture/run.js'

test('the fixture gives the same rows under Vitest', async () => {
  expect(await run()).toEqual(expected)
})
