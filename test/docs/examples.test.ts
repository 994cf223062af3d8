import { execFileSync } from 'node:child_process'
import { mkdtempSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import express from 'express'
import { currentLocale, requestContext } from 'kysely-computed'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { openDatabase } from '../../examples/database.js'
import { createService } from '../../examples/service.js'
import { listen } from './listen.js'

const many = (count, fn) => Promise.all(Array.from({ length: count }, (_, i) => fn(i)))

describe('the example service', () => {
  let db: Awaited<ReturnType<typeof openDatabase>>
  let service: Awaited<ReturnType<typeof listen>>
  beforeAll(async () => {
    db = await openDatabase(':memory:')
    service = await listen(createService(db))
  })
  afterAll(() => {
    service.close()
    return db.destroy()
  })

  test('concurrent searches each get their language', async () => {
    const cases = [
      ['/countries?q=%C3%96STER', 'de-CH, en;q=0.5', 'Österreich'],
      ['/countries?q=austria', 'fr', 'Austria'],
      ['/countries?q=+O%CC%88ster&lang=DE_at', 'en', 'Österreich'],
      ['/countries?q=austria&lang=%00', 'de', 'Austria'],
    ]
    await many(200, async (i) => {
      const [path, language, name] = cases[i % cases.length]
      expect((await service.call(path, { headers: { 'accept-language': language } })).body).toEqual([
        { code: 'AT', name },
      ])
    })
  })

  test('countries come in the order of their language', async () => {
    const names = (await service.call('/countries?lang=de')).body.map(({ name }) => name)
    expect(names[names.indexOf('Oman') + 1]).toBe('Österreich')
  })

  test('one search covers students and teachers', async () => {
    expect((await service.call('/search?q=ER')).body).toEqual([
      { entityTable: 'teacher', displayName: 'Emmy Noether' },
      { entityTable: 'student', displayName: 'Grete Hermann (1921)' },
    ])
    expect((await service.call('/search?q=%25')).body).toEqual([])
  })

  test('concurrent edits are each stamped with their user', () =>
    many(60, async (i) => {
      const request = {
        method: 'PATCH',
        headers: i % 5 ? { 'x-user': `user ${i}` } : {},
        body: JSON.stringify({ fullName: `Name ${i}` }),
      }
      const { body } = await service.call(`/people/${(i % 6) + 1}`, request)
      expect(body).toMatchObject({
        fullName: `Name ${i}`,
        editor: request.headers['x-user'] ?? null,
        editDate: expect.stringMatching(/Z$/),
      })
    }))

  test.each([
    ['/people/99', '{"fullName": "A B"}', 404],
    ['/people/1', '{"fullName": 1}', 400],
    ['/people/1', '{"fullName": " "}', 400],
    ['/people/1', '{', 400],
    ['/people/1', ' '.repeat(20_000), 413],
    ['/elsewhere', '', 404],
  ])('a bad request is refused, case %#', async (path, body, status) => {
    expect(await service.call(path, { method: 'PATCH', body })).toEqual({ status, body: { error: expect.any(String) } })
  })
})

describe('requestContext', () => {
  const post = (call, i) =>
    call('/', {
      method: 'POST',
      headers: { 'accept-language': i % 2 ? 'de' : 'en', 'content-type': 'application/json' },
      body: JSON.stringify({ padding: 'x'.repeat(70_000) }),
    })
  const keepsLocales = async (server) => {
    const { call, close } = await listen(server)
    onTestFinished(close)
    await many(60, async (i) => expect((await post(call, i)).body).toBe(i % 2 ? 'de' : 'en'))
  }

  test.each(['before', 'after'])('under Express, %s a body parser', (order) => {
    const chain = [requestContext({ locales: ['en', 'de'], user: async () => 1 }), express.json()]
    const app = express().use(order === 'before' ? chain : chain.reverse())
    return keepsLocales(
      createServer(app.post('/', (request, response) => response.json(request.body.padding && currentLocale()))),
    )
  })

  test("inside a request's own events", () => {
    const middleware = requestContext({ locales: ['en', 'de'] })
    return keepsLocales(
      createServer((request, response) =>
        middleware(request, response, () => request.resume().on('end', () => response.end(`"${currentLocale()}"`))),
      ),
    )
  })

  test.each([() => Promise.reject(new Error('no session')), () => JSON.parse('no session'), async () => ({ id: 1 })])(
    'a failing user callback reaches next: %s',
    async (user) => {
      expect(await new Promise((resolve) => requestContext({ user })({ headers: {} }, {}, resolve))).toBeInstanceOf(
        Error,
      )
    },
  )
})

test('the tour runs twice on one file', () => {
  const folder = mkdtempSync(join(tmpdir(), 'kysely-computed-'))
  onTestFinished(() => rmSync(folder, { recursive: true }))
  const env = { ...process.env, DATABASE_FILE: join(folder, 'example.sqlite') }
  const tour = () =>
    execFileSync(process.execPath, ['--import', 'tsx', 'examples/tour.ts'], { env, encoding: 'utf8' }).replace(
      /\d{4}-[\d-]+T[\d:.]+Z/g,
      '',
    )
  const first = tour()
  expect(first).toMatch(/Ada Lovelace[\s\S]*Georgien[\s\S]*3 customers, 0 mismatches[\s\S]*Ada King/)
  expect(tour()).toBe(first)
})
