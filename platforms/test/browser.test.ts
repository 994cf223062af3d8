import { readFileSync } from 'node:fs'
import { gzipSync } from 'node:zlib'
import { build, type PreviewServer, preview } from 'vite'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { SCENARIO } from '../fixture/expected.js'
import { launchChromium } from '../support/chromium.js'
import { freePorts, pathOf, Site } from '../support/processes.js'

const site = new Site()
const warnings = []
const config = { configFile: false, root: pathOf('browser'), logLevel: 'error' }
let server: PreviewServer
let browser: Awaited<ReturnType<typeof launchChromium>>

beforeAll(async () => {
  const input = ['objects', 'plugin'].map((page) => pathOf(`browser/${page}.html`))
  const onLog = (_, { message }) => warnings.push(message)
  await build({ ...config, build: { outDir: site.folder, rolldownOptions: { input, onLog } } })
  const [port] = await freePorts(1)
  server = await preview({ ...config, build: { outDir: site.folder }, preview: { host: '127.0.0.1', port } })
  browser = await launchChromium()
})
afterAll(async () => {
  await browser?.close()
  await server?.close()
  await site.close()
})

async function open(name, locale, act = () => {}) {
  const page = await browser.newPage({ locale })
  const failure = new Promise((_, reject) => page.on('pageerror', reject))
  const filled = async () => {
    await page.goto(`${server.resolvedUrls.local[0]}${name}.html`)
    await act(page)
    await page.locator('output:not(:empty)').waitFor({ timeout: 100_000 })
  }
  await Promise.race([filled(), failure])
  return page.locator('output')
}

test('the package bundles with no warning', () => {
  expect(warnings.filter((message) => /kysely-computed|negotiator|acorn/.test(message))).toEqual([])
})

test.each([
  ['de-AT', 'Tasse: 243'],
  ['en-GB', 'Cup: 243'],
])('getters, locales and onChange work on shared classes, in %s', async (locale, text) => {
  const output = await open('objects', locale, (page) => page.click('button'))
  expect([await output.textContent(), await output.getAttribute('title')]).toEqual([text, 'visitor'])
})

test('the whole plugin runs over PGlite', async () => {
  const report = JSON.parse(await (await open('plugin', 'en')).textContent())
  expect(report).toEqual({ scenario: SCENARIO, beside: ['de', 'invalid-argument', 'de'] })
})

const MANUAL = readFileSync(pathOf('../docs/platforms.md'), 'utf8')
const SIZES = [...MANUAL.matchAll(/^\| `(.*)` \| (\d+) kB \| (\d+) kB \|$/gm)]

test.each([0, 1, 2])('the bundle of row %i has the size that the manual gives', async (row) => {
  const [, names, ...stated] = SIZES[row]
  const entry = {
    name: 'entry',
    resolveId: (id) => (id === 'entry' ? pathOf('browser/entry.js') : null),
    load: (id) => (id.endsWith('browser/entry.js') ? `export { ${names} } from 'kysely-computed'` : null),
  }
  const rolldownOptions = { input: 'entry', external: ['kysely'], preserveEntrySignatures: 'strict' }
  const { output } = await build({ ...config, plugins: [entry], build: { write: false, rolldownOptions } })
  for (const [i, { length }] of [Buffer.from(output[0].code), gzipSync(output[0].code)].entries())
    expect(Math.abs(length / 1000 - stated[i]), `${length} bytes`).toBeLessThan(1 + stated[i] * 0.05)
})
