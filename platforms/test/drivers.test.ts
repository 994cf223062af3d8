import { expect, onTestFinished, test } from 'vitest'
import { SCENARIO, SWEEP, SWEEP_WITHOUT_FUNCTIONS } from '../fixture/expected.js'
import { startPostgres18 } from '../support/postgres.js'
import { pathOf, Site } from '../support/processes.js'

const RUNTIMES = {
  'Node 22.13': [pathOf('node_modules/node-22.13/bin/node'), '--experimental-strip-types'],
  'Node 24': [pathOf('node_modules/node-24/bin/node')],
  Bun: [pathOf('node_modules/@oven/bun-linux-x64/bin/bun'), '--no-install'],
  Deno: [pathOf('node_modules/@deno/linux-x64-glibc/deno'), 'run', '-A', '--no-lock', '--node-modules-dir=manual'],
}

function run(runtime, driver, env = {}) {
  const site = new Site()
  onTestFinished(() => site.close())
  const [command, ...options] = RUNTIMES[runtime]
  const variables = { ...process.env, DRIVER: driver, DENO_DIR: site.folder, ...env }
  return JSON.parse(site.run(command, [...options, pathOf('drivers/main.ts')], { env: variables }))
}

test.each([
  ['libsql', 'Node 24', SWEEP_WITHOUT_FUNCTIONS],
  ['libsql-sync', 'Node 24', SWEEP_WITHOUT_FUNCTIONS],
  ['node-sqlite', 'Node 22.13', SWEEP],
  ['node-sqlite', 'Node 24', SWEEP],
  ['node-sqlite', 'Deno', SWEEP],
  ['bun', 'Bun', SWEEP],
])('%s on %s', (driver, runtime, sweep) => {
  expect(run(runtime, driver)).toEqual({ scenario: SCENARIO, beside: ['de', 'fr'], sweep })
})

test('postgres.js', async () => {
  const server = await startPostgres18()
  onTestFinished(server.close)
  expect(run('Node 24', 'postgres-js', { DATABASE_URL: server.url })).toEqual({
    scenario: SCENARIO,
    beside: ['de', 'fr'],
  })
})
