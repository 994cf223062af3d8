import assert from 'node:assert'
import { AsyncLocalStorage } from 'node:async_hooks'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { startOfDay } from 'date-fns'
import { Kysely, SqliteDialect, sql } from 'kysely'
import {
  contract,
  currentLocale,
  EntityPlugin,
  entity,
  expression,
  sqliteEngine,
  verify,
  withContext,
  withLocale,
} from 'kysely-computed'
import { afterEach, beforeAll, expect, test, vi } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'
import { AWKWARD_ROWS, expectedOf, fillSamples, sampleEntity } from '../support/oracle.js'

const ROWS = AWKWARD_ROWS.slice(0, 21)
const requests = new AsyncLocalStorage()
const currentUser = () => requests.getStore().user
const env = { get: (name) => requests.getStore()?.settings.get(name) }
const Status = { Known: 'Ada' }

afterEach(() => vi.unstubAllEnvs())

onEachEngine((database) => {
  const { kind } = database
  const from = (value) => database.connect(sampleEntity({ value })).selectFrom('sample')
  const valuesOf = async (query) => (await query.select('value').orderBy('id').execute()).map(({ value }) => value)
  beforeAll(() => fillSamples(database, ROWS))

  test('each kind of setting is read afresh for each query, and is bound once it has changed', async () => {
    const config = { cdn: { host: 'a' }, roles: ['a'], limits: new Map([['a', 1]]), labels: {}, since: new Date(0) }
    let mode = 'a'
    const currentMode = () => mode
    const getters = [
      (r) => `${process.env.TEST_CDN}/${r.s}`,
      (r) => `${config.cdn.host}/${r.s}`,
      (r) => config.roles.includes(r.s),
      (r) => config.limits.get(r.s) ?? 0,
      (r) => config.labels[r.s] ?? '',
      (r) => r.d > config.since,
      (r) => `${currentMode()}/${r.s}`,
      (r) => r.s.slice(0, Number(process.env.TEST_WIDTH ?? 1)) + r.x.toFixed(Number(process.env.TEST_WIDTH ?? 1)),
    ]
    const queries = getters.map(from)
    const text = "O'Brien"
    for (const [i, query] of queries.entries()) expect(await valuesOf(query)).toEqual(ROWS.map(getters[i]))
    vi.stubEnv('TEST_CDN', text).stubEnv('TEST_WIDTH', '3')
    config.cdn.host = text
    config.roles.push(text)
    config.limits.set(text, 5)
    config.labels[text] = 'found'
    config.since.setUTCFullYear(2010)
    mode = text
    for (const [i, query] of queries.entries()) {
      expect(await valuesOf(query), String(getters[i])).toEqual(ROWS.map(getters[i]))
      expect(query.select('value').compile().sql).not.toContain('Brien')
    }
  })

  test('a constant, and a call that inlines, are literals that can be indexed', async () => {
    const known = () => Status.Known
    const db = database.connect(sampleEntity({ value: (r) => r.s === Status.Known || r.t === known() }))
    expect(db.selectFrom('sample').select('value').compile()).toMatchObject({
      sql: expect.stringMatching(/'Ada'.*'Ada'/),
      parameters: [],
    })
    if (kind !== 'mysql') await db.schema.createIndex('by_known').on('sample').column('value').execute()
  })

  test('1,000 interleaved requests never see each other', async () => {
    const computed = { isMine: (r) => r.id === currentUser().id, url: (r) => `${env.get('CDN')}/${r.id}` }
    const query = database
      .connect(sampleEntity(computed))
      .selectFrom('sample')
      .select(['id', 'isMine', 'url'])
      .where('isMine', '=', true)
    const ids = Array.from({ length: 1000 }, (_, i) => (i % ROWS.length) + 1)
    const results = ids.map((id, i) =>
      requests.run({ user: { id }, settings: new Map([['CDN', `cdn${i}`]]) }, async () => {
        await new Promise((resolve) => setTimeout(resolve, i % 7))
        return query.execute()
      }),
    )
    expect(await Promise.all(results)).toEqual(ids.map((id, i) => [{ id, isMine: true, url: `cdn${i}/${id}` }]))
    // Outside a request the getter throws.
    expect(await query.execute()).toEqual([])
  })

  test('a value may have another type each time', async () => {
    const getter = (r) => (r.b ? currentUser().value : null)
    const query = from(getter)
    for (const value of ['text', 5, 2.5, true, new Date(1000), null, '😀'])
      await requests.run({ user: { value } }, async () => expect(await valuesOf(query)).toEqual(ROWS.map(getter)))
  })

  test('a bound property works as a column, but not in an index or a view', async () => {
    const samples = sampleEntity({ value: (r) => (r.b ? currentUser().name : 'other') })
    const db = database.connect(samples)
    const all = db.selectFrom('sample')
    await requests.run({ user: { name: 'me' } }, async () => {
      const grouped = all
        .select(['value', (eb) => eb.fn.countAll().as('n')])
        .groupBy('value')
        .having('value', '<>', '')
        .orderBy('value')
      expect((await grouped.execute()).map(({ value, n }) => [value, Number(n)])).toEqual([
        ['me', 11],
        ['other', 10],
      ])
      expect(await all.select('value').distinct().orderBy('value', 'desc').execute()).toEqual([
        { value: 'other' },
        { value: 'me' },
      ])
      expect(
        await db.selectFrom(all.selectAll().as('d')).select('id').where('value', '=', 'me').execute(),
      ).toHaveLength(11)
      expect((await verify(db, samples)).mismatches).toEqual([])
    })
    expect(errorOf(() => db.schema.createIndex('i').on('sample').column('value').compile()).message).toMatch(
      /value that changes/,
    )
    expect(errorOf(() => db.schema.createView('v').as(all.select('value')).compile()).code).toBe('clock-in-view')
  })

  test("a contract's property and an expression read the request too", async () => {
    const owned = contract()('owned', {
      members: { id: 'integer' },
      computed: { isMine: (r) => r.id === currentUser().id },
    })
    const samples = sampleEntity({}, { implements: [owned] })
    const isAfterMe = expression(samples, (r, by) => r.id === currentUser().id + by)
    const db = database.connect(samples)
    for (const id of [2, 3]) {
      await requests.run({ user: { id } }, async () => {
        expect(await db.selectFrom('owned').select(['id', 'isMine']).where('isMine', '=', true).execute()).toEqual([
          { id, isMine: true },
        ])
        expect(await db.selectFrom('sample').select('id').where(isAfterMe.on('sample', 4)).execute()).toEqual([
          { id: id + 4 },
        ])
      })
    }
  })

  test("the context's clock reaches calls that inline, and those that are made", async () => {
    const daysAgo = (days) => new Date(Date.now() - days * 86_400_000)
    const now = new Date(2000, 5, 15, 12)
    const getters = [
      [(r) => r.d > daysAgo(7), (r) => r.d > new Date(+now - 7 * 86_400_000)],
      [(r) => new Date().getFullYear() - r.i, (r) => 2000 - r.i],
      [
        (r) => {
          const midnight = new Date()
          midnight.setHours(0, 0, 0, 0)
          return r.d - midnight
        },
        (r) => r.d - new Date(2000, 5, 15),
      ],
    ]
    for (const [getter, expected] of getters) {
      const query = from(getter)
      expect(await withContext({ now: () => now }, () => valuesOf(query))).toEqual(ROWS.map(expected))
    }
  })

  test('what a call gives follows a `let`, also inside a function or beside a method', async () => {
    let id = 1
    const names = { 1: { a: 'one' }, 2: { a: 'two' } }
    const user = () => ({ id, can: () => true })
    const translator = () => {
      const own = names[id]
      return (key) => own[key] ?? ''
    }
    const getters = [(r) => r.id === user().id, (r) => translator()(r.s)]
    const queries = getters.map(from)
    id = 2
    for (const [i, query] of queries.entries()) expect(await valuesOf(query)).toEqual(ROWS.map(getters[i]))
  })

  test('a variable that fills itself is the one that later calls see', async () => {
    let table: Map<string, number>
    const lookUp = (key) => {
      if (!table) {
        table = new Map()
        for (const [i, each] of ['a', 'B'].entries()) table.set(each, i)
      }
      return table.get(key) ?? -1
    }
    const query = from((r) => lookUp(r.s))
    table.set('Ada', 5)
    expect(await valuesOf(query)).toEqual(ROWS.map((r) => lookUp(r.s)))
  })

  test('a function without a column may change its own objects, and a check is made', async () => {
    const known = () => {
      const names = new Set(['a'])
      names.add('Ada')
      return names
    }
    const getter = (r) => known().has(r.s) && r.d < startOfDay(new Date())
    expect(await valuesOf(from(getter))).toEqual(ROWS.map(getter))

    const requireAdmin = () => {
      if (!currentUser().isAdmin) throw new Error('forbidden')
    }
    const query = from((r) => {
      requireAdmin()
      return r.id
    })
    for (const isAdmin of [true, false])
      expect(await requests.run({ user: { isAdmin } }, () => valuesOf(query))).toEqual(
        ROWS.map(({ id }) => (isAdmin ? id : null)),
      )
  })

  test('logging is left out', async () => {
    const logger = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() }
    const log = vi.spyOn(console, 'log')
    const query = from((r) => {
      console.log('reading', r.s)
      if (r.b) logger.debug('flagged')
      return r.i
    })
    expect(await valuesOf(query)).toEqual(ROWS.map(({ i }) => i))
    expect([logger.debug.mock.calls, log.mock.calls]).toEqual([[], []])
    log.mockRestore()
  })

  test('an unused call is made, and the index still serves while it passes', async () => {
    let isOpen = true
    const seen = []
    const audit = {
      log(id) {
        seen.push(id)
        assert.ok(isOpen)
        return Promise.resolve(seen.length)
      },
    }
    const db = database.connect(
      sampleEntity({
        value: (r) => {
          audit.log(requests.getStore()?.id)
          return r.s === Status.Known
        },
      }),
    )
    const query = db.selectFrom('sample')
    const { sql: atStart } = query.select('value').compile()
    expect(requests.run({ id: 5 }, () => query.select('value').compile())).toMatchObject({
      sql: atStart,
      parameters: [],
    })
    expect(seen.at(-1)).toBe(5)
    if (kind !== 'mysql') await db.schema.createIndex('by_guarded').on('sample').column('value').execute()
    expect(errorOf(() => db.schema.createView('v').as(query.select('value')).compile()).code).toBe('clock-in-view')
    isOpen = false
    expect(await valuesOf(query)).toEqual(ROWS.map(() => null))
  })

  test('what is logged can throw, even where it does not translate', async () => {
    const logger = { debug() {}, info() {}, warn() {}, error() {} }
    const getter = (r) => {
      logger.debug(`nick: ${r.ns.normalize()}`)
      return r.id
    }
    expect(await valuesOf(from(getter))).toEqual(ROWS.map((r) => expectedOf(() => getter(r))))
  })

  test('nothing is called after a guard has thrown', async () => {
    const load = vi.fn(() => 1)
    const query = from((r) => {
      assert.ok(requests.getStore()?.isAdmin)
      return r.id + load()
    })
    expect([await valuesOf(query), load.mock.calls]).toEqual([ROWS.map(() => null), []])
    expect(await requests.run({ isAdmin: true }, () => valuesOf(query))).toEqual(ROWS.map(({ id }) => id + 1))
  })

  test('a getter may fill and change the objects that it reads', async () => {
    const table = {}
    let loaded = null
    const load = () => {
      loaded = { a: 1 }
    }
    const getters = [
      (r) => {
        if (!table.a) Object.assign(table, { a: 1 })
        return table[r.s] ?? 0
      },
      (r) => {
        if (!loaded) load()
        return loaded[r.s] ?? 0
      },
      (r) => {
        const params = new URLSearchParams()
        params.set('for', Status.Known)
        return `${r.id}?${params.toString()}`
      },
    ]
    for (const getter of getters) expect(await valuesOf(from(getter))).toEqual(ROWS.map(getter))
  })

  test('a table whose one entry throws', async () => {
    const table = {
      a: 1,
      get B() {
        throw new Error()
      },
    }
    const getter = (r) => table[r.s] ?? 0
    expect(await valuesOf(from(getter))).toEqual(ROWS.map((r) => expectedOf(() => getter(r))))
  })

  test('a stub of Date.now, and fake timers, installed after start-up', async () => {
    const getters = [(r) => r.d < Date.now(), (r) => r.d < new Date()]
    const queries = getters.map(from)
    for (const install of [
      () => vi.spyOn(Date, 'now').mockReturnValue(1000),
      () => vi.useFakeTimers({ now: 1000, toFake: ['Date'] }),
    ]) {
      install()
      try {
        for (const [i, query] of queries.entries()) expect(await valuesOf(query)).toEqual(ROWS.map(getters[i]))
      } finally {
        vi.useRealTimers().restoreAllMocks()
      }
    }
  })

  test('own SQL is made for each query, knows its engine, and binds what has changed', async () => {
    let [suffix, divisor] = ['!', 2]
    const engines = new Set()
    const suffixed = (_, ref, { engine }) => {
      engines.add(engine)
      return engine === 'mysql' ? sql`concat(${ref('s')}, ${suffix})` : sql`${ref('s')} || ${suffix}`
    }
    const divided = (_, ref, { engine }) => sql`${ref('id')} ${sql.raw(engine === 'mysql' ? 'div' : '/')} ${divisor}`
    const queries = [
      from({ type: 'text', get: (r) => r.s + suffix, sql: suffixed }),
      from({ type: 'integer', get: (r) => Math.trunc(r.id / divisor), sql: divided }),
    ]
    const parameters = () => queries.flatMap((query) => query.select('value').compile().parameters)
    expect([parameters(), [...engines]]).toEqual([[], [kind]])
    ;[suffix, divisor] = ["O'Brien", 3]
    expect(parameters()).toHaveLength(2)
    expect(await valuesOf(queries[0])).toEqual(ROWS.map(({ s }) => `${s}O'Brien`))
    expect(await valuesOf(queries[1])).toEqual(ROWS.map(({ id }) => Math.trunc(id / 3)))
  })

  test("a subquery from another plugin never brings another request's values", async () => {
    let id = 1
    const computed = { byRequest: (r) => r.id === currentUser().id, byVariable: (r) => r.id === id }
    const [inner, outer] = [database.connect(sampleEntity(computed)), database.connect(sampleEntity())]
    const as = (user, run) => {
      id = user
      return requests.run({ user: { id } }, run)
    }
    for (const name of Object.keys(computed)) {
      for (const builtBy of [1, 2]) {
        const mine = inner.selectFrom('sample').select('id').where(name, '=', true)
        const around = (db) => as(builtBy, () => db.selectFrom('sample').select('id').where('id', 'in', mine))
        const [foreign, own] = [around(outer), around(inner)]
        expect(await as(builtBy, () => foreign.execute())).toEqual([{ id: builtBy }])
        await expect(as(3, () => foreign.execute())).rejects.toThrow(/Build it in the request that runs it/)
        expect(await as(3, () => own.execute())).toEqual([{ id: 3 }])
      }
    }
  })

  test('currentLocale(), and a value that was selected under it', async () => {
    const samples = sampleEntity({ value: (r) => `${currentLocale() ?? 'none'} ${r.i}` })
    const query = database.connect(samples).selectFrom('sample').select('value').where('id', '=', 1)
    const row = await withLocale('de-CH', () => query.executeTakeFirst())
    const object = samples.hydrate(row)
    expect([row, await query.executeTakeFirst()]).toEqual([{ value: 'de-CH 0' }, { value: 'none 0' }])
    expect(withLocale('de-CH', () => object.value)).toBe('de-CH 0')
    expect(errorOf(() => withLocale('fr', () => object.value)).code).toBe('not-loaded')
  })

  test('a column behind an accessor', async () => {
    class Plain {
      get s() {
        return this._s
      }
    }
    const options = {
      table: 'sample',
      key: 'id',
      columns: { id: 'integer', s: 'text' },
      computed: { value: (r) => `${r.s}!` },
    }
    const plain = entity(Plain, options)
    expect(await verify(database.connect(plain), plain)).toEqual({ rows: ROWS.length, mismatches: [] })

    class Shouting {
      get s() {
        return this._s.toUpperCase()
      }
      set s(value) {
        this._s = value
      }
    }
    expect(() => database.connect(entity(Shouting, options))).toThrow(/accessor of Shouting that may change/)

    class Hidden {
      #s = ''
      get s() {
        return this.#s
      }
      set s(value) {
        this.#s = value
      }
    }
    expect(() => entity(Hidden, options).hydrate({ id: 1, s: 'a' })).toThrow(/cannot set Hidden.s.*private _s/)
  })
})

const SEEN = new Map()
const roll = () => Math.random()
const LOOSE = new (class extends Set {
  has(key) {
    return super.has(key.toLowerCase())
  }
})(['a'])
const LOWER = new Proxy({ a: 1 }, { get: (table, key) => table[String(key).toLowerCase()] })
const ANY = new Proxy({}, { get: () => 'any' })
test.each([
  [/random/, (r) => r.i + roll()],
  [/now/, (r) => r.i + performance.now()],
  [/exit/, (r) => r.b && process.exit(1)],
  [/randomUUID/, (r) => r.s + crypto.randomUUID()],
  [
    /made for some rows only/,
    (r) => {
      const params = new URLSearchParams()
      if (r.b) params.set('w', '1')
      return params.toString()
    },
  ],
  [
    /may change a local/,
    (r) => {
      const options = { Known: '' }
      Object.assign(options, Status)
      return r.s + options.Known
    },
  ],
  [/super/, (r) => LOOSE.has(r.s)],
  [/key that is not constant/, (r) => ANY[r.s]],
  [/Proxy.*read a copy/s, (r) => LOWER[r.s]],
  [/promise/, (r) => r.s + Promise.resolve('')],
  [
    /made for some rows only/,
    (r) => {
      if (r.b) SEEN.set('a', 1)
      else SEEN.set('a', 2)
      return SEEN.get(r.s)
    },
  ],
])('refused: %s', (message, value) => {
  expect(() => new EntityPlugin({ engine: sqliteEngine(), entities: [sampleEntity({ value })] })).toThrow(message)
})

test("no request's objects outlive it", async () => {
  const computed = {
    isMine: (r) => r.id === currentUser().id,
    isListed: (r) => requests.getStore().ids.includes(r.id),
    isAllowed: (r) => requests.getStore().allows(r.id),
  }
  const db = new Kysely({
    dialect: new SqliteDialect({ database: undefined }),
    plugins: [new EntityPlugin({ engine: sqliteEngine(), entities: [sampleEntity(computed)] })],
  })
  const serve = (id) => {
    const user = { id }
    const store = { user, ids: [id], allows: (other) => other === user.id }
    const { parameters } = requests.run(store, () => db.selectFrom('sample').select(Object.keys(computed)).compile())
    expect(parameters).toEqual([id, id, id])
    return [store, ...Object.values(store)].map((object) => new WeakRef(object))
  }
  const references = [7, 8].flatMap(serve)
  await new Promise(setImmediate)
  setFlagsFromString('--expose-gc')
  runInNewContext('gc')()
  expect(references.filter((reference) => reference.deref())).toEqual([])
})
