import { rmSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { SCENARIO } from '../fixture/expected.js'
import { launchChromium } from '../support/chromium.js'
import { startPostgres18 } from '../support/postgres.js'
import { freePorts, pathOf, Site } from '../support/processes.js'

const NEXT = pathOf('node_modules/next/dist/bin/next')
let database: Awaited<ReturnType<typeof startPostgres18>>
beforeAll(async () => {
  database = await startPostgres18()
})
afterAll(() => database.close())

describe.each(['turbopack', 'webpack'])('a production build by %s', (bundler) => {
  const site = new Site()
  let options: object
  beforeAll(() => {
    options = { cwd: pathOf('next'), env: { ...process.env, NODE_ENV: 'production', DATABASE_URL: database.url } }
    rmSync(pathOf('next/.next'), { recursive: true, force: true })
    site.run(process.execPath, [NEXT, 'build', `--${bundler}`], options)
  })
  afterAll(() => site.close())

  async function start() {
    const [port] = await freePorts(1)
    const origin = `http://127.0.0.1:${port}`
    const { stop } = await site.start(process.execPath, [NEXT, 'start', '-H', '127.0.0.1', '-p', port], {
      ...options,
      isReady: () => fetch(`${origin}/favicon.ico`),
      stopSignal: 'SIGKILL',
    })
    onTestFinished(() => stop())
    const ask = async (place, job, headers = {}) => {
      const response = await fetch(`${origin}/${place}/${job}`, { headers })
      const text = await response.text()
      expect(response.status).toBe(200)
      return JSON.parse(
        place === 'handler' ? text : decodeURIComponent(/<output>(.*?)</.exec(text)[1].replaceAll('&#x27;', "'")),
      )
    }
    return { origin, ask }
  }

  test.each([
    ['handler', 'component'],
    ['component', 'handler'],
  ])('runs the fixture in a %s, and then in a %s with the same pool', async (...places) => {
    const { ask } = await start()
    for (const place of places) expect(await ask(place, 'scenario')).toEqual(SCENARIO)
    // Otherwise this would not show that two copies work together.
    if (bundler === 'turbopack') expect(await ask('handler', 'loadings')).toBe(2)
    for (const place of places) expect(await ask(place, 'visited')).toEqual([{ id: 21 }])

    const ids = Array.from({ length: 20 }, (_, i) => 21 + 2 * i)
    const isGerman = (id) => id % 3 === 0
    const answers = ids.map((id, i) =>
      ask(places[i % 2], id, { 'accept-language': isGerman(id) ? 'de-AT' : 'en', cookie: `user=u${id}` }),
    )
    const own = (id) => {
      const nameOf = (each) => `${isGerman(id) ? 'Tasse' : 'Cup'} ${each}`
      return { onObject: nameOf(id), rows: [id, id + 100].map((each) => ({ name: nameOf(each), editor: `u${id}` })) }
    }
    expect(await Promise.all(answers)).toEqual(ids.map(own))
  })

  test('a client component runs the getters, on the server and in the browser', async () => {
    const { origin, ask } = await start()
    await ask('handler', 'scenario')
    const browser = await launchChromium()
    onTestFinished(() => browser.close())
    const page = await browser.newPage({ locale: 'de-CH' })
    const errors = []
    page.on('pageerror', (error) => errors.push(error))
    const response = await page.goto(origin, { waitUntil: 'networkidle' })
    expect(await response.text()).toMatch(/<h1>Tasse 1 \(001\)<.*>Tasse 1: 124</)
    await page.click('button')
    await expect.poll(() => page.textContent('button')).toBe('Tasse 1: 243')
    expect(errors).toEqual([])
  })
})
