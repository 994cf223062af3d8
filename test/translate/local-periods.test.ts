// biome-ignore-all lint: the getters are the test's input
import { startOfDay } from 'date-fns'
import { sql } from 'kysely'
import { checkSchema, entity, verify } from 'kysely-computed'
import { describe, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { differences, fillMoments, inProcessZone, moments, rowsAt } from '../support/zones.js'

// The days and months that reports are filtered and grouped by, in the ways that people write them.

const PERIODS = [
  (r) => r.d.toLocaleDateString('en-CA'),
  (r) => r.d.toLocaleDateString('en-CA').slice(0, 7),
  (r) => r.d.toLocaleDateString('en-US', { year: 'numeric', month: 'numeric' }),
  (r) => `${r.d.getFullYear()}-${String(r.d.getMonth() + 1).padStart(2, '0')}`,
  (r) => r.d.getFullYear() * 100 + r.d.getMonth() + 1,
  (r) => 10000 * r.d.getFullYear() + 100 * r.d.getMonth() + r.d.getDate(),
]
const NEAR_MISSES = [
  (r) => r.d.toLocaleString('de'),
  (r) => r.d.toLocaleDateString('en-CA').slice(0, 6),
  (r) => r.d.toLocaleDateString('en-CA').slice(0, 8),
  (r) => r.d.toLocaleDateString('en-US').slice(0, 4),
  (r) => `${r.d.getMonth() + 1}/${r.d.getFullYear()}`.slice(0, 5),
  (r) => `${r.d.getFullYear()}-${r.d.getMonth() + 1}`.slice(0, 6),
  (r) => `${r.d.getFullYear()}-${String(r.d.getMonth()).padStart(2, '0')}`,
  (r) => `${r.d.getFullYear()}-${String(r.d.getMonth() + 1).padStart(2, ' ')}`,
  (r) => `${r.d.getFullYear()}-${String(r.d.getMonth() + 1).padStart(3, '0')}`,
  (r) => `${r.d.getFullYear()}-${r.e.getMonth() + 1}`,
  (r) => `${r.d.getFullYear()}-${r.d.getUTCDate()}`,
  (r) => `${r.d.getDate()}${r.d.getDate()}${r.d.getHours()}`,
  (r) => `${r.d.getDate()}${String(r.d.getDate()).padStart(2, '0')}`,
  (r) => `${r.d.getDate()}DD%d${r.d.getHours()}`,
  (r) => r.d.getFullYear() * 100 + r.e.getMonth(),
]

const halfHoursAround = (...instants) =>
  instants.flatMap((at) => Array.from({ length: 13 }, (_, n) => Date.parse(at) + (n - 6) * 1_800_000 - (n % 2)))

/** Clocks that change at or across midnight, and a day that never was. */
const CHANGES = {
  'America/St_Johns': ['2009-11-01T02:31Z', '2007-03-11T03:31Z'],
  'America/Sao_Paulo': ['2017-10-15T03:00Z', '2018-02-18T02:00Z'],
  'America/Havana': ['2020-11-01T05:00Z', '2024-03-10T05:00Z'],
  'Pacific/Apia': ['2011-12-30T10:00Z', '2011-12-31T10:00Z'],
  UTC: ['2024-02-01T00:00Z', '2024-10-01T00:00Z', '2024-12-01T00:00Z'],
}

onEachEngine((database) => {
  const run = (text) => sql.raw(text).execute(database.plain)
  /** D1 and libsql refuse the deeper ones at start-up. */
  const within = (fns) =>
    fns.filter((fn) => {
      try {
        return database.connect(moments({ value: fn }))
      } catch (error) {
        if (!/(D1|libsql) takes/.test(error.message)) throw error
        return false
      }
    })

  test.each(Object.entries(CHANGES))('filters and groups follow the getter in %s', (zone, changes) =>
    inProcessZone(zone, async () => {
      const rows = rowsAt(halfHoursAround(...changes))
      await fillMoments(database, rows)
      const others = [(r) => startOfDay(r.d), (r) => new Date(r.iso).toLocaleDateString('en-CA')]
      for (const fn of within([...PERIODS, ...NEAR_MISSES, ...others])) {
        const query = database.connect(moments({ value: fn })).selectFrom('moment')
        const keys = [...new Set(rows.map((row) => JSON.stringify(fn(row))))]
        const grouped = await query.select('value').groupBy('value').execute()
        expect.soft(grouped.map(({ value }) => JSON.stringify(value)).sort(), String(fn)).toEqual(keys.toSorted())
        for (const key of keys.slice(0, 6)) {
          const wanted = rows.filter((row) => JSON.stringify(fn(row)) === key)
          const found = await query.select('id').where('value', '=', fn(wanted[0])).orderBy('id').execute()
          expect.soft(found, `${fn} ${key}`).toEqual(wanted.map(({ id }) => ({ id })))
        }
      }
    }),
  )

  test('a filter on a period is nothing but a range, also where the clocks change', () =>
    inProcessZone('America/New_York', () => {
      for (const fn of within([...PERIODS, (r) => startOfDay(r.d)])) {
        const query = database
          .connect(moments({ value: fn }))
          .selectFrom('moment')
          .select('id')
        const { sql: text } = query.where('value', '=', fn({ d: new Date(2024, 2, 10) })).compile()
        expect.soft(text, String(fn)).toMatch(/where \(.moment.\..d. >=? '2024-0[23]/)
        expect.soft(text.length, String(fn)).toBeLessThan(database.kind === 'sqlite' ? 700 : 200)
      }
    }))

  test.skipIf(database.isBare)('a period applies its zone once', () =>
    inProcessZone('America/New_York', () => {
      for (const fn of PERIODS) {
        const { sql: text } = database
          .connect(moments({ value: fn }))
          .selectFrom('moment')
          .select('value')
          .compile()
        // to_char() cannot print a year without its era.
        const uses = database.kind === 'postgres' && String(fn).includes('padStart') ? 2 : 1
        expect.soft(text.match(/New_York|interval\(floor/g), String(fn)).toHaveLength(uses)
      }
    }),
  )

  test.each(['America/New_York', 'Asia/Tokyo'])('the first and last instants have their periods in %s', (zone) =>
    inProcessZone(zone, async () => {
      // mysql2 misreads the years before 100, but these rows are never read back.
      const rows = rowsAt(['0001-01-01T00:00Z', '0999-12-31T20:00Z', '9999-12-31T23:59:59.999Z'].map(Date.parse))
      await fillMoments(database, rows)
      for (const fn of within(PERIODS)) expect.soft(await differences(database, rows, fn), String(fn)).toEqual([])
    }),
  )

  const computed = Object.fromEntries(PERIODS.map((fn, i) => [`p${i}`, fn]))
  const declare = (d) => entity(class {}, { table: 'stamp', key: 'id', columns: { id: 'integer', d }, computed })
  const fill = async (type, values) => {
    await database.createTable('stamp', { id: 'integer', d: `<${type}>` })
    await run(`insert into stamp values ${values.map((value, i) => `(${i}, ${value && `'${value}'`})`)}`)
  }

  test.runIf(database.kind === 'postgres')('each type of column gives the same, and an infinity NULL', () =>
    inProcessZone('America/New_York', async () => {
      await run('create domain zoned as timestamptz')
      await run('create domain unzoned as timestamp')
      for (const type of ['timestamptz', 'timestamp', 'date', 'zoned', 'unzoned']) {
        await fill(type, ['2024-03-01 04:59:59.999999Z', 'infinity', '-infinity', null])
        const rows = await database
          .connect(declare('timestamp'))
          .selectFrom('stamp')
          .select(['p0', 'p3', 'p4'])
          .orderBy('id')
          .execute()
        const none = { p0: null, p3: null, p4: null }
        expect(rows, type).toEqual([{ p0: '2024-02-29', p3: '2024-02', p4: 202402 }, none, none, none])
      }
    }),
  )

  test.runIf(database.kind === 'mysql')('a zero day is in no period', () =>
    inProcessZone('America/New_York', async () => {
      await fill('datetime', ['2024-07-31', '2024-08-00', '2024-08-01'])
      const query = database.connect(declare('timestamp')).selectFrom('stamp').select('id').orderBy('id')
      expect(await query.where('p4', '=', 202407).execute()).toEqual([{ id: 0 }, { id: 2 }])
      expect(await query.where('p0', '=', '2024-07-31').execute()).toEqual([{ id: 2 }])
    }),
  )

  describe.runIf(database.kind === 'sqlite')('timestamps as text', () => {
    const SPELLINGS = [
      '2024-03-01T04:59:59.999Z',
      '2024-03-01 05:00:00',
      '2024-03-01T10:29+0530',
      '2024-02-29 21:00:00-08',
      '2024-03-01',
    ]
    const ISO_ONLY = { type: 'timestamp', stored: 'iso-only' }

    test('every spelling has its period', () =>
      inProcessZone('America/New_York', async () => {
        await fill('text', SPELLINGS)
        const declared = declare('timestamp')
        const db = database.connect(declared)
        expect((await verify(db, declared)).mismatches).toEqual([])
        const march = await db.selectFrom('stamp').select('id').where('p4', '=', 202403).orderBy('id').execute()
        expect(march).toEqual([{ id: 1 }, { id: 3 }])
      }))

    test("'iso-only' is filtered as it is stored, and keeps to its spelling", () =>
      inProcessZone('America/New_York', async () => {
        await fill('text not null', [SPELLINGS[0]])
        await database.createTable('mixed', { id: 'integer', d: 'text' })
        await run(`insert into mixed values (2, '${SPELLINGS[3]}')`)
        const mixed = entity(class {}, { table: 'mixed', key: 'id', columns: { id: 'integer', d: 'timestamp' } })
        const db = database.connect(declare(ISO_ONLY), mixed)
        await db.insertInto('stamp').values({ id: 1, d: SPELLINGS[1] }).execute()
        await db
          .insertInto('stamp')
          .columns(['id', 'd'])
          .expression(db.selectFrom('mixed').select(['id', 'd']))
          .execute()
        const march = '2024-03-01T05:00:00.000Z'
        expect((await run('select d from stamp order by id')).rows.map(({ d }) => d)).toEqual([
          SPELLINGS[0],
          march,
          march,
        ])
        for (const filter of [
          ['p4', '=', 202403],
          ['d', '>=', new Date(march)],
        ]) {
          const query = db
            .selectFrom('stamp')
            .select('id')
            .where(...filter)
            .orderBy('id')
          expect(await query.execute()).toEqual([{ id: 1 }, { id: 2 }])
          expect(query.compile().sql).not.toMatch(/strftime|glob/)
        }
        expect(await checkSchema(database.connect(declare(ISO_ONLY)))).toEqual([])
      }))

    test("'iso-only' refuses another spelling, and a default that writes one", async () => {
      const db = database.connect(declare(ISO_ONLY))
      await fill('text not null', SPELLINGS)
      await expect(db.selectFrom('stamp').select('d').execute()).rejects.toThrow(/take `stored: 'iso-only'` out/)
      const finding = (message) => [{ severity: 'error', code: 'wrong-type', message: expect.stringMatching(message) }]
      expect(await checkSchema(db)).toMatchObject(finding(/holds '2024-03-01 05:00:00'.*rewrite the values/s))
      await fill('text not null default current_timestamp', [SPELLINGS[0]])
      expect(await checkSchema(db)).toMatchObject(finding(/has a default in another form/))
    })
  })
})
