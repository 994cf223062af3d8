// biome-ignore-all lint: the getters are the test's input
import { sql } from 'kysely'
import { contract, entity, saveChanges, verify } from 'kysely-computed'
import { beforeAll, describe, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { createBlindCollation, uuidOf } from '../support/typed.js'

// Tables as they are found in the wild. The oracle is the getter, through verify().

const declare = (columns, computed, options = {}) =>
  entity(class Wild {}, { table: 'wild', key: 'id', columns: { id: 'integer', ...columns }, computed, ...options })

function helpers(database) {
  const run = (text) => sql.raw(text).execute(database.plain)
  return {
    run,
    async fill(types, rows) {
      await database.createTable('wild', {
        id: 'integer',
        ...Object.fromEntries(Object.entries(types).map(([name, type]) => [name, `<${type}>`])),
      })
      await run(`insert into wild values ${rows.map((row, i) => `(${i + 1}, ${row})`)}`)
    },
    async agrees(columns, ...getters) {
      const declared = declare(columns, Object.fromEntries(getters.map((getter, i) => [`p${i}`, getter])))
      const { rows, mismatches } = await verify(database.connect(declared), declared)
      expect(rows).toBeGreaterThan(0)
      expect(
        mismatches.map((mismatch) => ({ ...mismatch, property: String(getters[mismatch.property.slice(1)]) })),
      ).toEqual([])
    },
  }
}

const TEXT_GETTERS = [
  (r) => r.a === 'root',
  (r) => r.a !== r.b,
  (r) => ['root', 'x'].includes(r.a),
  (r) => ({ root: 1, ROOT: 2 })[r.a],
  (r) => r.a < r.b,
  (r) => r.a.startsWith('ro') || r.a.endsWith('OT'),
  (r) => `${r.a} ${r.b}`.includes('t R'),
  (r) => r.a.indexOf(r.b) + (r.a + r.b).length,
  (r) => r.a.slice(1, 3) + r.b.at(-1),
  (r) => r.a.replace('o', '_') + r.a.replaceAll('O', 'é'),
  (r) => r.a.toUpperCase() + r.b.toLowerCase().trim(),
  (r) => `${r.a} → ${r.b}`,
  (r) => `${r.a} ${r.b}`.toUpperCase().replaceAll('O', '😀'),
  (r) => `${r.a} ${r.b}`.replace('o', () => r.b).trim(),
  (r) => `😀${r.a}`,
  (r) => (r.id > 1 ? r.a : '→'),
  (r) => r.a.padStart(6, 'é'),
  (r) => (r.id > 1 ? r.a : r.b),
]
const TEXT_TYPES = {
  sqlite: [['text collate nocase', 'text collate rtrim']],
  postgres: [
    ['text collate blind', 'varchar(9) collate blind'],
    ['text collate "C"', 'text collate "und-x-icu"'],
    ['text collate blind', 'text'],
    ['name', 'shade'],
  ],
  mysql: [
    ['varchar(9) character set latin1', 'varchar(9) character set latin1'],
    ['varchar(9) character set ascii', 'varchar(9) character set ascii'],
    ['varchar(9) character set latin1', 'varchar(9)'],
    ['varchar(9) collate utf8mb4_unicode_ci', 'varchar(9) collate utf8mb4_general_ci'],
    ['varchar(9) collate utf8mb3_unicode_ci', 'varchar(9) collate utf8mb4_bin'],
    ['varchar(9)', "enum('root', 'Rat', 'o')"],
  ],
}

onEachEngine((database) => {
  const { kind } = database
  const { run, fill, agrees } = helpers(database)
  const values = async (query, name) => (await query.orderBy('id').execute()).map((row) => row[name])

  beforeAll(async () => {
    if (kind !== 'postgres') return
    await createBlindCollation(database)
    await run("create type shade as enum ('root', 'Rat', 'o')")
  })

  describe.each(TEXT_TYPES[kind])('%s beside %s', (a, b) => {
    beforeAll(() => fill({ a, b }, ["'root', 'root'", "'ROOT', 'root'", "'Root', 'Rat'", "'rOot', 'o'"]))
    test.each(TEXT_GETTERS.map((getter) => [String(getter), getter]))('%s', (_, getter) =>
      agrees({ a: 'text', b: 'text' }, getter),
    )
  })

  test.runIf(kind === 'mysql')("a property keeps its column's collation", async () => {
    await fill({ a: 'varchar(9) collate utf8mb4_bin' }, ["'root'", "'ROOT'"])
    const db = database.connect(declare({ a: 'text' }, { arrow: (r) => `${r.a.replaceAll('x', 'y')} → x` }))
    expect(await values(db.selectFrom('wild').select('id').where('arrow', '=', 'root → x'), 'id')).toEqual([1])
  })

  test.runIf(kind === 'mysql')('a filter can name a collation where those of the columns disagree', async () => {
    await fill({ a: 'varchar(9) collate utf8mb4_unicode_ci', b: 'varchar(9)' }, ["'a', 'b'", "'A', 'b'"])
    const from = database.connect(declare({ a: 'text', b: 'text' }, { both: (r) => r.a + r.b })).selectFrom('wild')
    const query = from.select('id').where(sql`${sql.ref('both')} collate utf8mb4_bin`, '=', 'ab')
    expect(await values(query, 'id')).toEqual([1])
  })

  test.runIf(database.name === 'PostgreSQL')('citext, and other types that arrive as strings', async () => {
    await run('create extension if not exists citext')
    await fill({ a: 'citext', b: 'time' }, ["'root', '10:00'", "'ROOT', '23:59:59.5'"])
    await agrees({ a: 'text', b: 'text' }, ...TEXT_GETTERS)
  })

  test.skipIf(kind === 'sqlite')("a uuid declared 'text'", async () => {
    await fill({ a: 'uuid', b: 'uuid' }, [`null, '${uuidOf(1)}'`, `'${uuidOf(1)}', '${uuidOf(2)}'`])
    await agrees(
      { a: 'text?', b: 'text' },
      (r) => r.a ?? 'nobody',
      (r) => r.a === 'nobody',
      (r) => r.b.length,
    )
    const keyed = contract()('keyed', { members: { b: 'text' } })
    const db = database.connect(
      declare({ a: 'text?', b: 'text' }, { root: (r) => r.a ?? r.b }, { implements: [keyed] }),
    )
    expect(await db.selectFrom('keyed').innerJoin('wild', 'wild.a', 'keyed.b').select('id').execute()).toEqual([
      { id: 2 },
    ])
    expect(await db.selectFrom('wild').innerJoin('wild as up', 'up.b', 'wild.root').select('up.id').execute()).toEqual([
      { id: 1 },
      { id: 1 },
    ])
  })

  test.skipIf(kind === 'postgres')('flags stored as 1 and 2', async () => {
    await fill({ a: 'boolean', b: 'boolean' }, ['1, 2', '0, 2', '-1, null'])
    await agrees(
      { a: 'boolean', b: 'boolean?' },
      (r) => r.a === r.b,
      (r) => r.a !== (r.b ?? true),
      (r) => [r.a].includes(r.b),
      (r) => r.a + r.b,
    )
  })

  describe.runIf(kind === 'postgres')('numbers and dates', () => {
    test('an infinite timestamp is read, compared and written back', async () => {
      await fill({ ends: 'timestamptz' }, ["'infinity'", "'-infinity'", "'2020-01-01Z'"])
      await agrees(
        { ends: 'timestamp' },
        (r) => r.ends > new Date(),
        (r) => r.ends < new Date('2021-01-01'),
        (r) => r.ends.getTime(),
        (r) => r.ends,
      )
      const declared = declare(
        { ends: 'timestamp' },
        { year: (r) => r.ends.getUTCFullYear(), isOpen: (r) => r.ends > new Date() },
      )
      const db = database.connect(declared)
      expect(await values(db.selectFrom('wild').selectAll(), 'year')).toEqual([null, null, 2020])
      const [open] = await db.selectFrom('wild').selectAll().where('isOpen', '=', true).execute()
      await saveChanges(db, Object.assign(declared.track(declared.hydrate({ id: 3 })), { ends: open.ends }))
      expect(await values(db.selectFrom('wild').select(sql`cast(ends as text)`.as('v')), 'v')).toEqual([
        'infinity',
        '-infinity',
        'infinity',
      ])
    })

    test('a date beside a timestamptz, in a session outside UTC', async () => {
      await fill({ day: 'date', at: 'timestamptz' }, ["'2024-03-01', '2024-01-15 23:30Z'", "null, '2024-01-15 23:30Z'"])
      const db = database.connect(
        declare({ day: 'timestamp?', at: 'timestamp' }, { n: (r) => (r.day ?? r.at).getUTCDate() }),
      )
      const days = await db.transaction().execute(async (trx) => {
        await sql`set local time zone 'Etc/GMT-2'`.execute(trx)
        return values(trx.selectFrom('wild').select('n'), 'n')
      })
      expect(days).toEqual([1, 15])
    })

    test('NaN, and a real beside a long constant', async () => {
      await fill({ x: 'float8', y: 'numeric', z: 'real' }, [
        "'NaN', 'NaN', null",
        "7, 'NaN', 0.1",
        "'NaN', 1, 2",
        '1, 1, 1',
      ])
      await agrees(
        { x: 'number', y: 'number', z: 'number?' },
        ...[
          (r) => r.x > 5,
          (r) => !(r.x >= 5),
          (r) => r.x < r.y,
          (r) => !(r.x <= r.y),
          (r) => r.x === r.y,
          (r) => r.x !== r.y,
        ],
        ...[
          (r) => (r.x * 2 > 5 ? 'big' : 'small'),
          (r) => r.x || 0,
          (r) => `${r.x}`,
          (r) => r.x + 1,
          (r) => r.z ?? 1234567.89,
        ],
      )
    })
  })

  test.runIf(kind === 'sqlite')('whatever reads as a date works as one', async () => {
    const spellings = [
      '2024-01-01 03:30:00+00',
      '2023-12-31T22:30:00-05:00',
      '2024-01-01T17:30:00+1400',
      '2023-12-31 15:30:00 -12',
      '2024-01-01 03:30',
    ]
    await fill(
      { at: 'text', other: 'text' },
      [...spellings, '2023-12-31T23:00:00.000Z'].map((text) => `'${text}', null`),
    )
    const computed = {
      year: (r) => r.at.getUTCFullYear(),
      latest: (r) => r.other ?? r.at,
      era: (r) => (r.at > new Date('2024-01-01') ? 'new' : 'old'),
    }
    const columns = { at: 'timestamp', other: 'timestamp?' }
    await agrees(columns, ...Object.values(computed), (r) => r.at.toISOString())
    const at = new Date('2024-01-01T03:30Z')
    const from = database.connect(declare(columns, computed)).selectFrom('wild').select('id')
    for (const query of [
      from.where('at', '=', at),
      from.where('at', '>=', at),
      from.where('at', 'in', [at]),
      from.where('year', '=', 2024),
      from.where('latest', '=', at),
      from.where('era', '=', 'new'),
    ])
      expect(await values(query, 'id')).toEqual([1, 2, 3, 4, 5])
    expect(await values(from.where('at', '<=', at), 'id')).toHaveLength(6)
  })
})

onEachEngine(
  (database) => {
    test('a pool with no type parsers', async () => {
      const { fill, agrees } = helpers(database)
      await fill({ b: 'boolean', at: 'timestamptz', doc: 'jsonb', tags: 'text[]', day: 'date' }, [
        `true, '2024-01-01Z', '"a"', '{a,"b c"}', '2024-01-31'`,
        `false, 'infinity', '[1]', '{}', '2024-01-31'`,
      ])
      const columns = { b: 'boolean', at: 'timestamp', doc: 'json', tags: 'text[]', day: 'date' }
      await agrees(
        columns,
        (r) => !r.b,
        (r) => r.at,
        (r) => r.tags.join(),
      )
      const row = await database.connect(declare(columns)).selectFrom('wild').selectAll().executeTakeFirst()
      expect(row).toEqual({
        id: 1,
        b: true,
        at: new Date('2024-01-01Z'),
        doc: 'a',
        tags: ['a', 'b c'],
        day: '2024-01-31',
      })
    })
  },
  { only: ({ name }) => name === 'PostgreSQL', pool: { types: { getTypeParser: () => (text) => text } } },
)
