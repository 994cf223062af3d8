// biome-ignore-all lint: the getters are the test's input
import { sql } from 'kysely'
import { entity, verify } from 'kysely-computed'
import { describe, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'

// Columns that compare, sort or print in a way of their own, with an index and enough rows for it to pay.
// The oracle is the getter.

function helpers(database) {
  const run = (text) => sql.raw(text).execute(database.plain)
  const declare = (v, computed = {}) =>
    entity(class {}, { table: 'odd', key: 'id', columns: { id: 'integer', v }, computed })
  return {
    run,
    declare,
    /** `values` and what `filler` gives are SQL. */
    async fill(type, values, filler = undefined) {
      await database.createTable('odd', { id: 'integer', v: `<${type}>`, other: 'text' })
      const all = [...values, ...Array.from({ length: filler ? 500 : 0 }, (_, n) => filler(n))]
      await run(`insert into odd (id, v) values ${all.map((value, i) => `(${i + 1}, ${value})`)}`)
      if (!filler) return
      await run('create index by_v on odd (v)')
      await run(database.kind === 'mysql' ? 'analyze table odd' : 'analyze odd')
    },
    /** A filter on the getter gives the rows for which it gives `wanted`. Gives the plan. */
    async finds(type, getter, wanted = true) {
      const db = database.connect(declare(type, { p: getter }))
      const rows = await db.selectFrom('odd').select(['id', 'v']).orderBy('id').execute()
      const query = db.selectFrom('odd').select(['id', 'other']).where('p', '=', wanted)
      const found = (await query.execute()).map(({ id }) => id).sort((a, b) => a - b)
      expect(found, String(getter)).toEqual(rows.filter((row) => getter(row) === wanted).map(({ id }) => id))
      return JSON.stringify(await query.explain(undefined, database.kind === 'sqlite' ? sql`query plan` : undefined))
    },
    async agrees(type, ...getters) {
      const declared = declare(type, Object.fromEntries(getters.map((getter, i) => [`p${i}`, getter])))
      expect((await verify(database.connect(declared), declared)).mismatches).toEqual([])
    },
  }
}

const USES_INDEX = /INDEX by_v|(on|using) by_v|"key":"by_v"/
const TEXTS = ['Hi 😀', 'Hi ', 'Hi ÿ', 'Hi \ufffd', 'Hi \ufeff', 'hi 😀', 'Hi!', 'Hÿ😀', 'HZ😀', 'Hz', '12😀', 'H😀😀']
const PREFIXES = ['Hi ', 'Hi 😀', 'Hÿ', 'HZ', '12', 'H😀']
const TEXT_TYPES = {
  sqlite: ['text', 'text collate nocase', 'text collate rtrim', 'string'],
  postgres: ['text collate "C"'],
  mysql: ['general_ci', 'unicode_ci', 'unicode_520_ci', 'bin'].map((name) => `varchar(9) collate utf8mb4_${name}`),
}

function textSuite(database) {
  const { fill, finds } = helpers(database)
  test.each(TEXT_TYPES[database.kind])('an emoji after a prefix, in %s', async (type) => {
    await fill(
      type,
      TEXTS.map((text) => `'${text}'`),
      (n) => `'x${n}'`,
    )
    for (const text of PREFIXES) {
      const plan = await finds('text', new Function(`return (r) => r.v.startsWith('${text}')`)())
      if (text === 'Hi ') expect(plan).toMatch(USES_INDEX)
    }
    for (const text of TEXTS) await finds('text', new Function(`return (r) => r.v === '${text}'`)())
  })
}

onEachEngine((database) => {
  const { kind } = database
  const { run, declare, fill, finds, agrees } = helpers(database)
  const values = async (type, build = (query) => query.select('v')) =>
    (await build(database.connect(declare(type)).selectFrom('odd')).execute()).map(({ v }) => v)

  textSuite(database)

  test('the elements under a key that no literal can hold', async () => {
    const type = { type: 'json', shape: { 'a?\\': ['number'] } }
    await database.createTable('odd', { id: 'integer', v: kind === 'postgres' ? '<jsonb>' : 'text', other: 'text' })
    await database
      .connect(declare(type))
      .insertInto('odd')
      .values([
        { id: 1, v: { 'a?\\': [1, 2] } },
        { id: 2, v: { 'a?\\': 2 } },
      ])
      .execute()
    await finds(type, (r) => Array.isArray(r.v['a?\\']) && r.v['a?\\'].includes(2))
  })

  describe.runIf(kind === 'mysql')('on MySQL', () => {
    test('zero dates are before and after nothing', async () => {
      const odd = ["'0000-00-00'", "'2020-00-10'", "'2020-02-00'", "'2020-02-01'"]
      await fill('datetime not null', odd, (n) => `'${3000 + n}-01-01'`)
      expect(await finds('timestamp', (r) => r.v < new Date())).toMatch(USES_INDEX)
      await finds('timestamp', (r) => (r.v < new Date() ? 'past' : 'not past'), 'not past')
      await finds('timestamp', (r) => Date.now() - r.v > 0 && r.v > new Date(0))
    })

    test('a small bound is no year', async () => {
      await fill('year', [0, 1970, 2001, 2024], () => 2100)
      for (const getter of [
        (r) => r.v - 1 < 50,
        (r) => r.v + 1 > 30,
        (r) => r.v + 1 === 25,
        (r) => [25, 1971].includes(r.v + 1),
        (r) => (r.v > 0 ? 'known' : 'unknown') === 'known',
        (r) => r.v < 100 && r.v * 2 < 4047,
      ])
        await finds('integer', getter)
    })

    test('a day before the year 100 is itself, and a zero date is an error', async () => {
      const days = ['0001-01-01', '0099-12-31', '1901-01-01']
      await fill(
        'date',
        days.map((day) => `'${day}'`),
      )
      expect(await values('date')).toEqual(days)
      expect(await values('date', (query) => query.selectAll())).toEqual(days)
      expect(await values('date', (query) => query.select('v').groupBy('v').orderBy('v'))).toEqual(days)
      expect(await values('date', (query) => query.select((eb) => eb.fn.min('v').as('v')))).toEqual([days[0]])
      for (const day of ['0000-00-00', '2024-02-00']) {
        await fill('date', [`'${day}'`])
        await expect(values('date')).rejects.toMatchObject({
          code: 'invalid-value',
          message: expect.stringContaining(day),
        })
      }
    })

    test('an array is not searched by a semijoin, or with what replication takes for unsafe', () => {
      const declared = declare('text[]', { p: (r) => r.v.includes('a') })
      const { sql: text } = database.plugin([declared]).explain(declared, 'p')
      expect(text).toContain('(select /*+ no_semijoin() */ 1 from json_table(')
      expect(text).not.toContain('rand(')
    })
  })

  describe.runIf(kind === 'postgres')('on PostgreSQL', () => {
    test('a domain over an enum', async () => {
      await run("create type level as enum ('low', 'mid', 'high')")
      await run('create domain grade as level')
      await fill('grade', ["'low'", "'mid'"], () => "'high'")
      const type = { type: 'enum', values: ['low', 'mid', 'high'] }
      expect(await finds(type, (r) => r.v === 'low')).toMatch(USES_INDEX)
      await finds(type, (r) => ['low', 'mid'].includes(r.v))
      await finds(type, (r) => r.v, 'mid')
    })

    test.each([
      ['inet', ['10.0.0.1', '10.0.0.0/8', '::1']],
      ['char(9)', ['10.0.0.1', 'a']],
      ['xml', ['<?xml version="1.0"?><a/>']],
    ])("%s is the driver's text where it is declared as printed", async (type, texts) => {
      await fill(type, [...texts.map((text) => `'${text}'`), 'null'])
      const printed = { type: 'text', printed: true, nullable: true }
      const tests = [(r) => r.v === '10.0.0.1', (r) => r.v === '10.0.0.1 ', (r) => r.v?.startsWith('10.0.0.1 ')]
      await agrees(
        printed,
        ...tests,
        (r) => `[${r.v}]`,
        (r) => r.v && `[${r.v}]`,
        (r) => r.v?.length,
        (r) => r.v,
      )
      for (const getter of tests) await finds(printed, getter)
    })
  })

  describe.runIf(kind === 'sqlite')('on SQLite', () => {
    test('a bigint in a column with no type', async () => {
      await fill('', ['12', "'12'", "'13'"], (n) => n + 100)
      expect(await finds('bigint', (r) => r.v === '12')).toMatch(USES_INDEX)
      await finds('bigint', (r) => Number(r.v) < 13)
    })

    test.runIf(database.name === 'SQLite')('JSON in a blob', async () => {
      await fill('blob', [`cast('{"a":"é"}' as blob)`])
      expect(await values('json')).toEqual([{ a: 'é' }])
      await agrees({ type: 'json', shape: { a: 'text' } }, (r) => r.v.a)
      await fill('blob', [`jsonb('{"a":1}')`])
      await expect(values('json')).rejects.toThrow("'v' holds a blob, which is not JSON")
    })
  })
})

for (const encoding of ['UTF-16le', 'UTF-16be'])
  describe(encoding, () =>
    onEachEngine(
      (database) => {
        const { declare, fill, agrees } = helpers(database)
        textSuite(database)

        test('text methods agree, or are refused', async () => {
          await fill(
            'text collate nocase',
            [...TEXTS, '', 'Ā', 'HI '].map((text) => `'${text}'`),
          )
          await agrees(
            'text',
            (r) => r.v.endsWith('😀'),
            (r) => r.v.endsWith('i '),
            (r) => r.v.endsWith(r.v.trim()),
            (r) => r.v.length,
          )
          expect(() => database.plugin([declare('text', { p: (r) => r.v.split(' ').length })])).toThrow(/UTF-16/)
          const ordered = () => agrees('text', (r) => r.v < 'a')
          await (encoding === 'UTF-16be' ? ordered() : expect(ordered()).rejects.toThrow(/UTF-16/))
        })
      },
      { only: ({ name }) => name === 'SQLite', encoding },
    ),
  )
