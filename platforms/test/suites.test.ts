import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { expect, onTestFinished, test } from 'vitest'
import { startPostgres18 } from '../support/postgres.js'
import { pathOf, Site } from '../support/processes.js'

// The tests of ../../test on further databases. One may fail only by a refusal at start-up, or as listed here.

const GETTERS = ['test/translate', 'test/fuzz/getters', 'test/fuzz/filters']
const ON_DATABASES = [
  'cli',
  'compatibility',
  'context',
  'engines',
  'fuzz',
  'model',
  'objects',
  'query',
  'schema',
  'translate',
].map((name) => `test/${name}`)
const REFUSAL = /^TranslationError: .*(without (our|its math) functions|(D1|libsql) takes)/

// Each is in the manual's table of differences, or is a limit of the database or driver with or without the plugin.
const LONG_NUMBERS = ['-r.x / 7', '(r.x / 3).toFixed(8)']
const SUITES = [
  [
    'd1',
    GETTERS,
    [
      ...LONG_NUMBERS,
      "'big' came as a number",
      'r.id > 3 ? r.big : null',
      'whatever plain Kysely compiles',
      'in another schema',
    ],
  ],
  ['libsql', GETTERS, [...LONG_NUMBERS, 'an integer that a number cannot hold']],
  ['no-math', ['test/translate'], LONG_NUMBERS],
  ['postgres', ON_DATABASES, []],
  [
    'postgres.js',
    ON_DATABASES,
    ['an infinite timestamp', "'scores' holds 'NULL'", 'a deep document with spaces', 'raw operators and templates'],
  ],
]

async function run(build, files, env) {
  const site = new Site()
  onTestFinished(() => site.close())
  const args = ['run', '-c', pathOf('suite/vitest.config.ts'), '--reporter=json', `--outputFile=${site.path('report')}`]
  const child = spawn(process.execPath, [pathOf('../node_modules/vitest/vitest.mjs'), ...args, ...files], {
    cwd: pathOf('..'),
    env: { ...process.env, TEST_BUILD: build, TEST_ALL_ENGINES: '', ...env },
    stdio: 'ignore',
  })
  await once(child, 'exit')
  return JSON.parse(readFileSync(site.path('report'), 'utf8'))
}

test.each(SUITES)('on %s', async (build, files, known) => {
  const server = build.startsWith('postgres') ? await startPostgres18() : undefined
  if (server) onTestFinished(server.close)
  const { testResults, numPassedTests } = await run(build, files, { TEST_POSTGRES_URL: server?.url })
  const failures = testResults.flatMap(({ name, message, status, assertionResults }) => {
    const failed = assertionResults.filter((each) => each.status === 'failed')
    const own = failed.map(({ fullName, failureMessages: [error] }) => ({ name: fullName, error }))
    // A hook that fails leaves its tests skipped.
    const skipped = assertionResults.find((each) => each.status === 'skipped')?.fullName ?? name
    return message || (status === 'failed' && own.length === 0) ? [...own, { name: skipped, error: message }] : own
  })
  const others = failures.filter(({ error }) => !REFUSAL.test(error)).map(({ name, error }) => `${name}: ${error}`)

  console.log(
    `${build}: ${numPassedTests} pass, ${failures.length - others.length} are refused, ${others.length} differ`,
  )
  expect(others.filter((text) => !known.some((each) => text.includes(each)))).toEqual([])
  expect(known.filter((each) => !others.some((text) => text.includes(each)))).toEqual([])
  expect(numPassedTests).toBeGreaterThan(550)
})
