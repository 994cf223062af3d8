import { build } from 'esbuild'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { SWEEP_WITHOUT_FUNCTIONS, WITHOUT_TRANSACTIONS } from '../fixture/expected.js'
import { startWorker } from '../support/miniflare.js'
import { pathOf } from '../support/processes.js'

describe.each([
  ['with nodejs_compat', ['nodejs_compat']],
  ['without it', []],
])('a Worker %s', (_, flags) => {
  let worker: ReturnType<typeof startWorker>
  const ask = async (job) => (await worker.dispatchFetch(`http://localhost/${job}`)).json()
  beforeAll(async () => {
    // As Wrangler bundles, with nothing left external.
    const { outputFiles } = await build({
      entryPoints: [pathOf('worker/index.ts')],
      ...{ bundle: true, format: 'esm', target: 'es2024', conditions: ['workerd', 'worker', 'browser'] },
      ...{ keepNames: true, minify: true, write: false, tsconfigRaw: {} },
    })
    worker = startWorker(outputFiles[0].text, flags)
  })
  afterAll(() => worker.dispose())

  test('runs the fixture on D1', async () => {
    expect(await ask('scenario')).toEqual(WITHOUT_TRANSACTIONS)
  })

  test('runs each translation, or refuses it at start-up', async () => {
    expect(await ask('sweep')).toEqual(SWEEP_WITHOUT_FUNCTIONS)
  })

  test('never mixes the contexts of requests that overlap', async () => {
    const ids = [21, 23, 25, 27, 29, 31]
    const answers = await Promise.all(ids.map(ask))
    const own = (id) => ({ name: `${id % 4 === 1 ? 'Tasse' : 'Cup'} ${id}`, editor: `user ${id}` })
    const refusal = { error: expect.stringContaining('nodejs_compat') }
    expect(answers).toEqual(ids.map((id, i) => (answers[i].error ? refusal : own(id))))
    const refused = answers.filter(({ error }) => error).length
    if (flags.length > 0) expect(refused).toBe(0)
    else expect([1, 2, 3, 4, 5]).toContain(refused)
    expect(await ask(33)).toEqual(own(33))
  })
})
