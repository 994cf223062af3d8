import {
  addDays,
  addMonths,
  differenceInCalendarDays,
  differenceInDays,
  differenceInYears,
  endOfMonth,
  isSameDay,
  isSameMonth,
  isToday,
  isWeekend,
  startOfDay,
  startOfMonth,
  startOfWeek,
} from 'date-fns'
import { checkSchema, currentTimeZone, verify, withContext } from 'kysely-computed'
import { describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'
import { differences, fillMoments, inProcessZone, moments, rowsAroundChanges, rowsAt, ZONES } from '../support/zones.js'

const GETTERS = [
  (r) => `${r.d.getFullYear()} ${r.d.getMonth()} ${r.d.getDate()} ${r.d.getDay()}`,
  (r) => `${r.d.getHours()} ${r.d.getMinutes()} ${r.d.getSeconds()} ${r.d.getMilliseconds()}`,
  (r) => r.nd?.getTimezoneOffset(),
  (r) => r.d.toLocaleString('en-US'),
]
const BUILDERS = [
  (r) => new Date(r.d.getFullYear(), r.d.getMonth() + r.i, r.d.getDate(), 2, 15),
  (r) => Date.UTC(r.i, r.i, r.i, r.i / 2),
  (r) => new Date(r.nd).setHours(1, 45),
  (r) => new Date(r.d).setMinutes(r.i),
  (r) => new Date(r.d).setUTCMonth(r.i),
  (r) => new Date(r.d).setDate(1 / r.i),
  (r) => new Date(`${r.day}T00:00:00`),
  (r) => Date.parse(r.iso) + new Date(r.iso).getHours(),
  (r) => {
    const date = new Date(r.d)
    const alias = date
    if (r.i > 0) alias.setDate(date.getDate() + 1)
    return date.toISOString()
  },
  (r) => {
    const [born, today] = [new Date(r.day), new Date()]
    let age = today.getFullYear() - born.getFullYear()
    const months = today.getMonth() - born.getMonth()
    if (months < 0 || (months === 0 && today.getDate() < born.getDate())) age--
    return age
  },
]
const DATE_FNS = [
  (r) => startOfDay(r.d),
  (r) => r.nd && startOfWeek(r.nd, { weekStartsOn: 1 }),
  (r) => startOfMonth(r.d),
  (r) => endOfMonth(r.d),
  (r) => addDays(r.d, 1),
  (r) => addDays(r.d, r.i),
  (r) => addMonths(r.d, r.i),
  (r) => isSameDay(r.d, r.e),
  (r) => isSameMonth(r.d, r.e),
  (r) => isToday(r.d),
  (r) => isWeekend(r.d),
  (r) => differenceInDays(r.d, r.e),
  (r) => differenceInCalendarDays(r.d, r.e),
  (r) => differenceInYears(r.d, r.e),
  (r) => differenceInYears(new Date(), r.day),
  (r) => differenceInCalendarDays(new Date(), r.d),
  (r) => differenceInDays(new Date(2024, 2, 10), r.d),
]
const LOCALES = ['en-US', 'en-CA', 'de', 'fr', 'ru', 'pl', 'cs', 'fi', 'el', 'ca', 'ja', 'ko', 'lt']
const FORMAT = new Intl.DateTimeFormat('uk', { dateStyle: 'full', timeStyle: 'short', timeZone: 'Europe/Kyiv' })

async function expectAgreement(database, rows, fns) {
  // D1 and libsql refuse the deeper ones at start-up.
  const orRefusal = (error) =>
    error.code === 'too-complex' && /(D1|libsql) takes/.test(error.message) ? [] : error.message
  for (const fn of fns) expect.soft(await differences(database, rows, fn).catch(orRefusal), String(fn)).toEqual([])
}

function agreement(database, zones) {
  test.each(zones)('local time and date-fns give what they do on objects in %s', (zone) =>
    inProcessZone(zone, async () => {
      const rows = rowsAroundChanges()
      await fillMoments(database, rows)
      await expectAgreement(database, rows, [...GETTERS, ...BUILDERS, ...DATE_FNS])
    }),
  )
}

describe('without our functions', () =>
  onEachEngine((database) => agreement(database, ['America/New_York', 'Asia/Kathmandu']), {
    only: ({ name }) => name === 'SQLite',
    build: 'standard',
  }))

onEachEngine((database) => {
  agreement(database, [...ZONES, 'UTC'])

  test.each(['America/New_York', 'Asia/Tokyo'])('fields are right in distant years in %s', (zone) =>
    inProcessZone(zone, async () => {
      const years = ['0101-01-01', '1815-12-31', '1943-07-01', '2400-03-12', '5000-07-04', '9999-12-31']
      const rows = rowsAt(
        years.flatMap((day) => ['00:00:00.000', '23:59:59.999'].map((time) => Date.parse(`${day}T${time}Z`))),
      )
      await fillMoments(database, rows)
      await expectAgreement(database, rows, [...GETTERS, (r) => +endOfMonth(r.d)])
    }),
  )

  test('formats take their pattern and names from the runtime', async () => {
    const rows = rowsAt(Array.from({ length: 48 }, (_, n) => Date.UTC(1998, n * 7, n, n, n, n, n * 7)))
    await fillMoments(database, rows)
    for (const locale of LOCALES)
      await expectAgreement(database, rows, [
        (r) => r.d.toLocaleDateString(locale),
        (r) => r.nd?.toLocaleTimeString(locale, { timeZone: 'Europe/Dublin' }),
        (r) => r.d.toLocaleDateString(locale, { dateStyle: 'full', timeZone: 'UTC' }),
        (r) => r.d.toLocaleString(locale, { month: 'long', year: '2-digit', timeZone: 'CET' }),
        (r) => new Intl.DateTimeFormat(locale, { month: 'short', hour: '2-digit', hour12: true }).format(r.d),
      ])
    await expectAgreement(database, rows, [
      (r) => FORMAT.format(r.nd),
      (r) => r.d.toLocaleTimeString('de', { second: '2-digit', fractionalSecondDigits: 2, timeZone: 'Etc/GMT+5' }),
      (r) => r.d.toLocaleDateString('en', { timeZone: 'Nowhere/Land' }),
    ])
  })

  test('each zone that the runtime knows by an old name, or that has odd rules, is right', async () => {
    // In the past, since a server may know of laws that the runtime does not.
    const rows = rowsAt(Array.from({ length: 60 }, (_, n) => Date.UTC(2015, n * 2, n % 28, n)))
    await fillMoments(database, rows)
    const odd = [
      'Asia/Kolkata',
      'America/Nuuk',
      'Africa/Casablanca',
      'Asia/Gaza',
      'Africa/Cairo',
      'America/Santiago',
      'EST5EDT',
    ]
    for (const timeZone of odd) await expectAgreement(database, rows, [(r) => r.d.toLocaleString('sv', { timeZone })])
  })

  test('a filter on a day, month or year finds the rows of the getter, by a range of the column', () =>
    inProcessZone('America/New_York', async () => {
      const rows = rowsAroundChanges()
      await fillMoments(database, rows)
      for (const { d: now } of rows.filter((_, i) => i % 29 === 0)) {
        const fns = [
          (r) => r.d.getFullYear(),
          (r) => r.d.getFullYear() * 100 + r.d.getMonth() + 1,
          (r) => r.d.toLocaleDateString('en-CA'),
          (r) => r.nd?.toLocaleDateString('de', { year: 'numeric', month: 'numeric' }),
          (r) => isSameDay(r.d, now),
          (r) => isSameMonth(r.d, now),
          (r) => startOfDay(r.d),
          (r) => startOfMonth(r.d),
          (r) => new Date(r.iso).getFullYear(),
        ]
        for (const fn of fns) {
          const value = fn({ d: now, nd: now, iso: now.toISOString() })
          const query = database
            .connect(moments({ value: fn }))
            .selectFrom('moment')
            .select('id')
            .where('value', '=', value)
          const expected = rows.filter((row) => String(fn(row)) === String(value)).map(({ id }) => ({ id }))
          expect.soft(await query.orderBy('id').execute(), String(fn)).toEqual(expected)
          expect.soft(query.compile().sql, String(fn)).toMatch(/(d|iso)["`] (>=?|between) '/)
        }
      }
    }))

  test("isToday follows the context's clock over a change of clock", () =>
    inProcessZone('America/New_York', async () => {
      const rows = rowsAt(Array.from({ length: 96 }, (_, n) => Date.UTC(2024, 2, 8, n)))
      await fillMoments(database, rows)
      const query = database
        .connect(moments({ value: (r) => isToday(r.d) }))
        .selectFrom('moment')
        .select('id')
      for (const { d: now } of rows.filter((_, i) => i % 5 === 0)) {
        const found = await withContext({ now: () => now }, () =>
          query.where('value', '=', true).orderBy('id').execute(),
        )
        expect(found).toEqual(rows.filter(({ d }) => isSameDay(d, now)).map(({ id }) => ({ id })))
        expect(database.sent.at(-1)).toMatch(/d["`] (>=?|between) '/)
      }
    }))

  test('a local month can be grouped by', async () => {
    const rows = rowsAroundChanges()
    await fillMoments(database, rows)
    for (const fn of [(r) => r.d.getMonth(), (r) => +startOfMonth(r.d), (r) => differenceInDays(r.d, r.e)]) {
      const groups = await database
        .connect(moments({ value: fn }))
        .selectFrom('moment')
        .select('value')
        .groupBy('value')
        .orderBy('value')
        .execute()
      expect(groups.map(({ value }) => value)).toEqual([...new Set(rows.map(fn))].sort((a, b) => a - b))
    }
  })

  test('date-fns translates over relations', () =>
    inProcessZone('Europe/Dublin', async () => {
      const rows = rowsAroundChanges().slice(0, 20)
      await fillMoments(database, rows)
      for (const row of rows)
        Object.assign(row, { parent: rows[row.i - 1] ?? null, children: rows.filter(({ i }) => i === row.id) })
      for (const fn of [
        (r) => r.parent && differenceInDays(r.d, r.parent.e),
        (r) => r.children.filter((child) => differenceInDays(child.d, r.d) > 0).length,
        (r) => r.children.reduce((sum, child) => sum + differenceInYears(child.d, child.e), 0),
        (r) => r.children.some((child) => isSameMonth(child.d, r.d)),
      ])
        await expectAgreement(database, rows, [fn])
    }))

  test('1,000 interleaved requests each get their own zone', async () => {
    const rows = rowsAt([Date.UTC(2024, 2, 10, 7)])
    await fillMoments(database, rows)
    const value = (r) => r.d.toLocaleString('sv', { timeZone: currentTimeZone() })
    const db = database.connect(moments({ value }))
    const zones = Array.from({ length: 1000 }, (_, n) => [...ZONES, 'UTC', 'Asia/Tokyo'][n % 7])
    const request = async (n) => {
      await new Promise((resolve) => setTimeout(resolve, n % 5))
      return (await db.selectFrom('moment').select('value').executeTakeFirst()).value
    }
    const results = await Promise.all(zones.map((timeZone, n) => withContext({ timeZone }, () => request(n))))
    expect(results).toEqual(zones.map((timeZone) => rows[0].d.toLocaleString('sv', { timeZone })))
  })

  test("a change of the process's zone reaches the next query, and UTC has the SQL of the UTC methods", async () => {
    await fillMoments(database, rowsAt([0]))
    const db = database.connect(moments({ local: (r) => r.d.getHours(), utc: (r) => r.d.getUTCHours() }))
    const query = (name) => db.selectFrom('moment').select(`${name} as value`)
    expect(await inProcessZone('Asia/Tokyo', () => query('local').execute())).toEqual([{ value: 9 }])
    expect(await inProcessZone('UTC', () => query('local').compile().sql)).toBe(query('utc').compile().sql)
  })

  test('verify checks each of timeZones', async () => {
    await fillMoments(database, rowsAt([0]))
    const get = (r) => r.d.toLocaleDateString('en-CA', { timeZone: currentTimeZone() })
    const declared = moments({ right: get, wrong: { get, type: 'text', sql: (eb) => eb.val('1970-01-01') } })
    const { mismatches } = await verify(database.connect(declared), declared, {
      timeZones: ['Asia/Tokyo', 'America/New_York'],
    })
    expect(mismatches).toMatchObject([{ property: 'wrong', timeZone: 'America/New_York', getter: '1969-12-31' }])
  })

  test("'iso-text' fits a text column, and takes only what toISOString() writes", async () => {
    await fillMoments(database, rowsAt([0]))
    const db = database.connect(moments())
    expect((await checkSchema(db)).filter(({ message }) => /iso/.test(message) && !/null/i.test(message))).toEqual([])
    await expect(db.updateTable('moment').set({ iso: '2024-01-31 08:00' }).execute()).rejects.toThrow(/toISOString/)
  })

  test('an index on local time is refused, with the name of the zone', () =>
    inProcessZone('Asia/Tokyo', () => {
      const index = database
        .connect(moments({ value: (r) => r.d.getDate() }))
        .schema.createIndex('by_day')
        .on('moment')
      expect(errorOf(() => index.column('value').compile()).message).toMatch(/cannot be indexed.*Asia\/Tokyo/)
    }))

  test.each([
    [/something else may hold/, (r) => r.d.setHours(0)],
    [
      /something else held it/,
      (r) => {
        const d = new Date(r.d)
        const list = [d]
        d.setHours(0)
        return list[0]
      },
    ],
    [
      /something else held it/,
      (r) => {
        const d = new Date(r.d)
        return d - d.setHours(0)
      },
    ],
    [
      /something else held it/,
      (r) => {
        const d = new Date(r.d)
        const either = r.i ? d : r.e
        d.setHours(0)
        return either
      },
    ],
    [/calendar: 'gregory'/, (r) => r.d.toLocaleDateString('th')],
    [/timeZoneName/, (r) => r.d.toLocaleString('en', { timeZoneName: 'short' })],
    [/a column in its locale/, (r) => r.d.toLocaleString('en', { timeZone: r.iso })],
  ])('refuses with %s', (message, value) => {
    expect(errorOf(() => database.connect(moments({ value }))).message).toMatch(message)
  })
})
