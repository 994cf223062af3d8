import { EntityPlugin, entity, postgresEngine, verify, withLocale } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { customers, employees, fillShop, SHOP, TABLES } from '../support/shop.js'

class Boss {}
const faulty = entity(Boss, {
  table: 'employee',
  key: ['lastName', 'id'],
  columns: TABLES.employee,
  computed: {
    handle: {
      get: (e) => e.nick ?? '',
      type: 'text?',
      sql: (_, ref) => ref('nick'),
      locales: { de: (e) => e.lastName },
    },
  },
})

onEachEngine((database) => {
  beforeAll(() => fillShop(database, database.connect(...SHOP)))

  test('verify finds a wrong sql option, in batches, and only reads', async () => {
    const seen = []
    const spy = {
      transformQuery: ({ node }) => seen.push(node.kind) && node,
      transformResult: async ({ result }) => seen.push(result.rows.length) && result,
    }
    const result = await withLocale('de', () =>
      verify(database.connect(faulty).withPlugin(spy), faulty, { locales: ['de', 'fr'], batchSize: 2 }),
    )
    const keys = [
      ['Gödel', 3],
      ['Lovelace', 1],
      ['Turing', 5],
    ]
    const mismatches = [undefined, 'fr'].flatMap((locale) =>
      keys.map((key) => ({ key, property: 'handle', locale, getter: '', sql: null })),
    )
    expect(result).toEqual({ rows: 5, mismatches })
    expect(new Set(seen)).toEqual(new Set(['RawNode', 'SelectQueryNode', 2, 1]))
  })

  test('it loads the relations that the getter behind an sql option reads', async () => {
    class Manager {}
    const managers = entity(Manager, {
      table: 'employee',
      key: 'id',
      columns: TABLES.employee,
      relations: { staff: { many: () => Manager, by: 'bossId' } },
      computed: {
        initials: {
          get: (m) =>
            m.staff
              .map((e) => e.lastName[0])
              .sort()
              .join(''),
          type: 'text',
          sql: (eb) => eb.val(''),
        },
      },
    })
    const { mismatches } = await verify(database.connect(managers), managers)
    expect(mismatches.map(({ key, getter }) => [key, getter])).toEqual([
      [1, 'N'],
      [2, 'GH'],
    ])
  })

  test('it reads every row once where the key is a timestamp', async () => {
    await database.createTable(
      'event',
      { at: database.kind === 'mysql' ? '<datetime(6)>' : 'timestamp' },
      { key: ['at'] },
    )
    await database.plain
      .insertInto('event')
      .values([1, 2, 3, 4].map((hour) => ({ at: `2024-01-01 0${hour}:00:00.000123` })))
      .execute()
    class Event {}
    const events = entity(Event, {
      table: 'event',
      key: 'at',
      columns: { at: 'timestamp' },
      relations: { same: { many: () => Event, by: 'at' } },
      computed: { hour: (e) => e.at.getUTCHours(), sameCount: (e) => e.same.length },
    })
    expect(await verify(database.connect(events), events, { batchSize: 1 })).toEqual({ rows: 4, mismatches: [] })
  })

  test('it reads every row once, with its own related rows, where the key is shared or NULL', async () => {
    const columns = { tag: 'integer?', serial: 'integer', parent: 'integer?' }
    await database.createTable('loose', columns, { key: [] })
    const rows = [2, 1, null, 1, 1, 2, null, 3, 1].map((tag, serial) => ({ tag, serial, parent: serial % 3 }))
    await database.plain.insertInto('loose').values(rows).execute()
    class Loose {}
    const loose = entity(Loose, {
      table: 'loose',
      key: 'tag',
      columns,
      relations: { peers: { many: () => Loose, by: 'parent', references: 'parent' } },
      computed: {
        peerCount: (l) => l.peers.length,
        wrong: { get: (l) => l.serial, type: 'integer', sql: (eb) => eb.val(-1) },
      },
    })
    for (const batchSize of [1, 2, 3, 9]) {
      const { rows: count, mismatches } = await verify(database.connect(loose), loose, { batchSize })
      expect([count, mismatches.map(({ getter }) => getter).sort()]).toEqual([9, rows.map(({ serial }) => serial)])
    }
  })

  test('it loads a relation without orderBy in the order of its whole key, and reports entities as rows', async () => {
    const columns = { shelf: 'integer', code: 'text' }
    await database.createTable('slot', columns, { key: ['shelf', 'code'] })
    const rows = ['C', 'a', 'b'].map((code) => ({ shelf: 1, code }))
    await database.plain.insertInto('slot').values(rows.toReversed()).execute()
    class Slot {}
    const wrong = { type: 'text', sql: (eb) => eb.val('') }
    const slots = entity(Slot, {
      table: 'slot',
      key: ['shelf', 'code'],
      columns,
      relations: { row: { many: () => Slot, by: 'shelf', references: 'shelf' } },
      computed: { all: { get: (s) => ({ rows: s.row, copy: { ...s }, none: undefined }), ...wrong } },
    })
    const { mismatches } = await verify(database.connect(slots), slots)
    expect(mismatches.find(({ key }) => key[1] === 'C').getter).toStrictEqual({ rows, copy: rows[0], none: null })
  })

  test('it stops at maxMismatches, and says so', async () => {
    expect(await verify(database.connect(faulty), faulty, { maxMismatches: 1 })).toMatchObject({
      mismatches: [{}],
      truncated: true,
    })
  })

  test('it refuses a database without the entity, and faulty options', async () => {
    await expect(verify(database.plain, faulty)).rejects.toThrow(/No EntityPlugin here has the entity Boss/)
    await expect(verify(database.connect(faulty), faulty, { batchSize: 0 })).rejects.toThrow(/at least 1/)
    await expect(verify(database.connect(faulty), faulty, { locales: ['?'] })).rejects.toThrow(/not a language tag/)
  })
})

test('explain gives the SQL, dependencies and locales', () => {
  const plugin = new EntityPlugin({ engine: postgresEngine(), entities: SHOP })
  expect(plugin.explain(employees, 'fullName')).toEqual({
    sql: `"firstName" || ' ' || "lastName"`,
    columns: ['firstName', 'lastName'],
    properties: [],
    locales: [],
  })
  expect(plugin.explain(customers, 'average')).toMatchObject({ columns: ['id'], properties: ['spent'] })
  expect(withLocale('de', () => plugin.explain(customers, 'repTitle'))).toMatchObject({
    sql: expect.stringContaining('Kolleg:in'),
    locales: ['de'],
  })
  expect(() => plugin.explain(employees, 'nick')).toThrow(/not a computed property/)
})
