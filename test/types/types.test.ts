import { spawnSync } from 'node:child_process'
import { expect, test } from 'vitest'

test('the type tests and the examples compile, and every line marked as an error does not', () => {
  const { stdout, status } = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc'], { encoding: 'utf8' })
  expect(stdout).toBe('')
  expect(status).toBe(0)
})
