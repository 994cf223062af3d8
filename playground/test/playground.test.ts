import { once } from 'node:events'
import { createServer } from 'node:http'
import type { Browser, Page } from 'playwright-core'
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest'
import { launchChromium } from '../../platforms/support/chromium.ts'
import { fragmentFor } from '../page/link.ts'
import { examples, serve } from '../site.js'

let site: Awaited<ReturnType<typeof serve>>
let browser: Browser
let page: Page
const pageErrors = []

beforeAll(async () => {
  site = await serve(0)
  browser = await launchChromium()
  page = await browser.newPage({ viewport: { width: 1360, height: 2000 } })
  page.setDefaultTimeout(60_000)
  page.on('pageerror', (error) => pageErrors.push(error))
  await page.goto(site.url)
})
afterEach(() => expect(pageErrors.splice(0)).toEqual([]))
afterAll(async () => {
  await browser?.close()
  await site?.close()
})

const texts = (selector) => page.locator(selector).allTextContents()
const finished = () => page.waitForSelector('#output[aria-busy=false]', { state: 'attached' })
const source = async () => (await texts('.cm-line')).join('\n')
const eventually = (read) => expect.poll(read, { timeout: 30_000 })

/** The cells of the table whose heading has these words. */
const cells = (heading) =>
  page
    .locator('#tables section', { has: page.locator('h2', { hasText: heading }) })
    .locator('tbody tr')
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)))

/** Each underline, as its line with the underlined part in «». */
const underlines = () =>
  page.locator('.cm-line:has(.cm-lintRange)').evaluateAll((lines) =>
    lines.map((line) => {
      const copy = line.cloneNode(true)
      for (const range of copy.querySelectorAll('.cm-lintRange')) range.replaceWith(`«${range.textContent}»`)
      return copy.textContent.replaceAll('»«', '').trim()
    }),
  )

async function type(code) {
  await page.focus('.cm-content')
  await page.keyboard.press('ControlOrMeta+A')
  await page.keyboard.insertText(code)
}

async function run(code) {
  await type(code)
  await page.click('#run')
  await finished()
}

async function choose(title) {
  await page.selectOption('#examples', title)
  await finished()
}

/** A program with one row, whose getter `value` has this body. */
const program = (body, { before = '', members = '', computed = "value: 'getter'" } = {}) => `
import { entity } from 'kysely-computed'
${before}
class Item {
  id!: number
  name!: string
  get value() {
    ${body}
  }
  ${members}
}
entity(Item, {
  table: 'item', key: 'id', columns: { id: 'integer', name: 'text' },
  computed: { ${computed} },
})
const rows = { item: [{ id: 1, name: 'Tea' }] }
const query = (db) => db.selectFrom('item').select('value')`

describe('the examples', () => {
  const CARD = '{ startsAt: Date("2027-03-01T19:00:00.000Z"), sold: 3, cheapest: [{ id: 2, eventId: 1, cents: 500 }] }'
  const RESULTS = {
    'A first getter': ['1|"Ada Lovelace"', '2|"Hypatia"'],
    'Constants, enums and helpers': ['1|"book"|1250|1338'],
    'A total over a relation': ['"Bookshop"|125.5'],
    'Arrays and nested rows': [`[900, 500]|${CARD}`],
    'A getter without SQL': ['"https://example.org/events/Jazz%20night"'],
  }
  const REFUSED = 'A getter that is refused'

  test('are all tested here', () => {
    expect(examples.map(({ title }) => title)).toEqual([...Object.keys(RESULTS), REFUSED])
  })

  test('the first runs by itself, with formatted SQL in each dialect', async () => {
    await finished()
    expect(await page.textContent('#PostgreSQL')).toMatch(/^select\n {2}"id",\n.*\|\|/s)
    expect(await page.textContent('#SQLite')).toMatch(/^select\n {2}"id",\n.*\|\|/s)
    expect(await page.textContent('#MySQL')).toMatch(/^select\n {2}`id`,\n.*concat/s)
    expect(await cells('beside')).toEqual([
      ['fullName', '1', '"Ada Lovelace"', '"Ada Lovelace"'],
      ['fullName', '2', '"Hypatia"', '"Hypatia"'],
    ])
  })

  test.each(Object.entries(RESULTS))('%s', async (title, rows) => {
    await choose(title)
    expect(await texts('.problem')).toEqual([])
    expect((await cells('The query')).map((row) => row.join('|'))).toEqual(rows)
    expect(await texts('h2')).toContainEqual(expect.stringContaining('all equal'))
    expect(await page.locator('details pre:visible').count()).toBe(3)
  })

  test('a refusal is underlined with its hint, and following the hint ends it', async () => {
    await choose(REFUSED)
    expect(await underlines()).toEqual(['return «this.startsAt.toUTCString()»'])
    await page.locator('.cm-lintRange').first().hover()
    expect(await page.textContent('.cm-diagnostic')).toContain('Use toISOString()')
    await type((await source()).replace('.toUTCString', '.toISOString'))
    await page.keyboard.press('ControlOrMeta+Enter')
    await finished()
    expect(await underlines()).toEqual([])
    expect(await cells('The query')).toEqual([['2', '"2027-03-01T22:00:00.000Z"']])
  })

  test("fit a phone's width", async () => {
    await choose('Arrays and nested rows')
    const desktop = page.viewportSize()
    await page.setViewportSize({ width: 360, height: 740 })
    const width = await page.evaluate(() => document.documentElement.scrollWidth)
    await page.setViewportSize(desktop)
    expect(width).toBe(360)
  })
})

describe('typed code', () => {
  test('needs no `uses` for any kind of top-level name', async () => {
    const before = `const { a, b: [c = 2] } = { a: 1, b: [] }
      export let d = await Promise.resolve(4)
      function twice(n: number) { return n * c }
      class Limits { static most = 8 }`
    await run(program('return twice(this.id) + a + d + Limits.most', { before }))
    expect(await cells('beside')).toEqual([['value', '1', '15', '15']])
  })

  test("needs none in a relation's filter, a contract or an expression", async () => {
    await run(`import { contract, entity, expression } from 'kysely-computed'
      const LEAST = 2
      const sized = contract()('sized', { members: { id: 'integer' }, computed: { isBig: (row) => row.id >= LEAST } })
      class Node { get count() { return this.children.length } }
      const nodes = entity(Node, {
        table: 'tree.node', key: 'id', generated: ['id'], columns: { id: 'integer', parentId: 'integer' },
        relations: { children: { many: () => Node, by: 'parentId', where: (node) => node.id > LEAST } },
        computed: { count: 'getter' }, implements: [sized],
      })
      const scaled = expression(nodes, (node) => node.id * LEAST)
      const rows = { 'tree.node': [{ parentId: 1 }, { parentId: 1 }, { parentId: 1 }] }
      const query = (db) =>
        db.selectFrom('tree.node as n').select(['count', 'isBig', scaled.on('n').as('x')]).orderBy('id').limit(1)`)
    expect(await texts('.problem')).toEqual([])
    expect(await cells('The query')).toEqual([['1', 'false', '2']])
  })

  test('gets a table for every column type', async () => {
    const fields = [
      ["'uuid'", '"0e37df36-f698-11e6-8dd4-cb9ced3df976"'],
      ["'bigint'", '"9007199254740993"'],
      ["{ type: 'decimal', scale: 2 }", '"4.50"'],
      ["{ type: 'enum', values: ['a'] }", '"a"'],
      ["'date'", '"2024-01-31"'],
      ["'boolean'", 'true'],
      ["'json'", '{ a: [1] }'],
      ["'text[]'", '["a"]'],
      ["'integer[]'", '[1]'],
      ["'opaque'", '"a"'],
      ...['iso', 'sql', 'epoch-ms', 'epoch-s'].map((stored) => [
        `{ type: 'timestamp', stored: '${stored}' }`,
        'Date("2027-03-01T19:00:00.000Z")',
      ]),
    ]
    await run(`import { entity } from 'kysely-computed'
      entity(class Row {}, { table: 'row', key: 'c0', columns: { ${fields.map(([type], i) => `c${i}: ${type}`)} } })
      const rows = { row: [{ ${fields.map(([, value], i) => `c${i}: ${value.replace('Date', 'new Date')}`)} }] }
      const query = (db) => db.selectFrom('row').selectAll()`)
    expect(await texts('.problem')).toEqual([])
    expect(await cells('The query')).toEqual([fields.map(([, value]) => value)])
  })

  test('has a default context for its own run only', async () => {
    const computed = "value: { locales: { de: () => 'Tee' } }"
    const before = "import { setDefaultContext } from 'kysely-computed'\nsetDefaultContext({ locale: 'de' })"
    await run(program('return this.name', { before, computed }))
    expect(await cells('beside')).toEqual([['value', '1', '"Tee"', '"Tee"']])
    await run(program('return this.name', { computed }))
    expect(await cells('beside')).toEqual([['value', '1', '"Tea"', '"Tea"']])
  })

  test('shows where SQL and the getter differ', async () => {
    await run(program('return this.id', { computed: "value: { type: 'integer', sql: (eb) => eb.lit(7) }" }))
    expect(await texts('.differs td')).toEqual(['value', '1', '7', '1'])
    expect(await texts('h2')).toContainEqual(expect.stringContaining('1 different'))
  })

  test('has each refusal underlined where it was typed', async () => {
    const before = 'const shout = (text: string): string => (text as string).normalize() + "!"'
    const members = `get first() {
      return this.name.localeCompare('a') // same
    }
    get second() {
      return this.name.localeCompare('a') // same
    }`
    const computed = "value: 'getter', first: 'getter', second: 'getter'"
    await run(program('return shout(this.name)', { before, members, computed }))
    expect(await underlines()).toEqual([
      'const shout = (text: string): string => «(text as string).normalize()» + "!"',
      "return «this.name.localeCompare('a')» // same",
      "return «this.name.localeCompare('a')» // same",
    ])
    expect(await page.textContent('#status')).toBe('3 problems.')
  })

  test("keeps the other engines' SQL when one refuses", async () => {
    const sql = "(eb, ref, { engine }) => { if (engine === 'mysql') throw new Error('no'); return ref('id') }"
    await run(program('return this.id', { computed: `value: { type: 'integer', sql: ${sql} }` }))
    expect(await texts('.problem')).toEqual([expect.stringMatching(/^On MySQL:/)])
    expect(await page.locator('summary:visible').allTextContents()).toEqual(['PostgreSQL', 'SQLite'])
    expect(await cells('The query')).toEqual([['1']])
  })

  const valid = program('return this.id')
  test.each([
    ['a syntax error', 'const a: number = 1 +* 2', 'Syntax error', ['const a: number = 1 +«*» 2']],
    ['a name declared twice', 'let a: number, a', 'already been declared', ['let a: number, «a»']],
    ['another package', "import _ from 'lodash'; _()", 'can be imported', ["import _ from «'lodash'»; _()"]],
    ['a wrong import', "import { x } from 'kysely'; x()", "export 'x'", ["import { «x» } from 'kysely'; x()"]],
    [
      'a missing getter',
      program('return 1', { computed: "nope: 'getter'" }),
      'Item.nope',
      ["computed: { «nope»: 'getter' },"],
    ],
    ['no entity', '// empty', 'There is no entity', []],
    ['a thrown value', 'throw null', 'The code threw null', []],
    ['no query', valid.replace('const query', 'const other'), '`query` must give', []],
    ['an executed query', `${valid}.execute()`, 'without executing it', []],
    ['rows that are no list', valid.replace(/\[(\{ id: 1.*?\})\]/, '$1'), '`rows` must hold', []],
    ['rows of no table', valid.replace('{ item:', '{ items:'), "the table 'items'", []],
    ['a column that does not exist', valid.replace("select('value')", "select('nope')"), '"nope" does not exist', []],
  ])('is told of %s', async (_, code, message, underlined) => {
    await run(code)
    expect(await texts('.problem')).toEqual([expect.stringContaining(message)])
    expect(await underlines()).toEqual(underlined)
  })

  test('is shown as text, in SQL, parameters, headings, cells and errors', async () => {
    const html = '<b id=typed>bold</b>'
    const code = program(`return this.name + '${html}'`).replace("select('value')", `select('value as ${html}')`)
    await run(`${code}.where('name', '!=', '${html}')`)
    expect(await page.textContent('#SQLite')).toContain(`'${html}'`)
    expect(await page.textContent('#SQLite .note')).toContain(html)
    expect(await texts('th')).toContain(html)
    expect(await cells('The query')).toEqual([[`"Tea${html}"`]])
    expect(await page.locator('#typed').count()).toBe(0)

    await run(program(`return this['${html}']`))
    await page.locator('.cm-lintRange').first().hover()
    expect(await page.textContent('.cm-diagnostic')).toContain(html)
    expect(await page.textContent('.problem')).toContain(html)
    expect(await page.locator('#typed').count()).toBe(0)
  })
})

describe('the sandbox', () => {
  test('has neither the page nor its storage', async () => {
    await run(`const outcome = async (use) => { try { await use(); return 'reached' } catch { return 'refused' } }
      const uses = [
        () => document.title, () => localStorage.length, () => indexedDB.open('a'),
        () => caches.keys(), () => navigator.storage.getDirectory(),
      ]
      throw new Error([origin, ...await Promise.all(uses.map(outcome))].join(' '))`)
    expect(await texts('.problem')).toEqual(['null refused refused refused refused refused'])
  })

  test('has no network', async () => {
    const requests = []
    const server = createServer((request, response) => {
      requests.push(request.url)
      response.writeHead(200, { 'access-control-allow-origin': '*', 'content-type': 'text/javascript' }).end()
    })
    await once(server.listen(0, '127.0.0.1'), 'listening')
    try {
      const url = `http://127.0.0.1:${server.address().port}/`
      await run(`const url = '${url}'
        const ended = (target) => new Promise((resolve) => { target.onerror = target.onmessage = resolve })
        const inner = 'fetch("' + url + '").catch(() => {}).then(() => postMessage(0))'
        const uses = [
          () => fetch(url, { mode: 'no-cors' }),
          () => import(url),
          () => importScripts(url),
          () => { const request = new XMLHttpRequest(); request.open('GET', url, false); request.send() },
          () => ended(new WebSocket(url.replace('http', 'ws'))),
          () => ended(new EventSource(url)),
          () => new FontFace('a', 'url(' + url + ')').load(),
          () => ended(new Worker(URL.createObjectURL(new Blob([inner])))),
        ]
        await Promise.allSettled(uses.map(async (use) => use()))
        throw new Error('tried them all')`)
      expect(await texts('.problem')).toEqual(['tried them all'])
      // The browser itself does reach this server.
      const other = await browser.newPage()
      await other.goto(`${url}control`)
      await other.close()
      expect(requests.filter((path) => path !== '/favicon.ico')).toEqual(['/control'])
    } finally {
      server.close()
    }
  })

  test('ends a loop on Stop, and works afterwards', async () => {
    const looping = page.waitForEvent('console', (message) => message.text() === 'looping')
    await type("console.log('looping'); while (true) {}")
    await page.click('#run')
    await looping
    expect(page.workers().length).toBeGreaterThan(0)
    await page.click('#stop')
    expect(await page.textContent('#status')).toBe('Stopped.')
    await eventually(() => page.workers().length).toBe(0)
    await run(program('return this.name.normalize()'))
    expect(await underlines()).toEqual(['return «this.name.normalize()»'])
  })

  test('ends a loop that starts after its run', async () => {
    const looping = page.waitForEvent('console', (message) => message.text() === 'later')
    await run("setTimeout(() => { console.log('later'); while (true) {} })")
    await looping
    await page.click('#stop')
    await eventually(() => page.workers().length).toBe(0)
  })
})

describe('a link', () => {
  const code = "throw new Error('ran ü 😀')"

  async function expectToWaitForRun() {
    await eventually(() => page.textContent('#status')).toContain('came from a link')
    expect(await source()).toBe(code)
    await page.locator('.cm-content').press('End')
    await page.keyboard.type(' ')
    expect(await page.locator('iframe, .problem, table').count()).toBe(0)
    await page.click('#run')
    await finished()
    expect(await texts('.problem')).toEqual(['ran ü 😀'])
  }

  test('holds what was typed, which runs only after a click', async () => {
    await type(code)
    await page.waitForURL(site.url + fragmentFor(code))
    await page.reload()
    await expectToWaitForRun()
  })

  test('waits in a page that is already open too', async () => {
    await page.goto(site.url + fragmentFor(code))
    await expectToWaitForRun()
  })

  test('that is damaged says so', async () => {
    await page.goto(`${site.url}#code=%%%`)
    await eventually(() => page.textContent('#status')).toContain('damaged')
  })
})
