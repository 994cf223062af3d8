import { sql } from 'kysely'
import { jsonBuildObject } from 'kysely/helpers/sqlite'
import { entity, verify, withContext } from 'kysely-computed'
import { beforeEach, describe, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { createTyped, EXACT_DRIVERS, TYPED_ROWS, typedEntity, uuidOf } from '../support/typed.js'

// A value is encoded only where its destination is known, and only once.

const typed = typedEntity({ made: (r) => r.plain })

onEachEngine((database) => {
  const { kind } = database
  let db: ReturnType<typeof database.connect>
  const set = (values) => db.updateTable('typed').set(values).where('id', '=', 1).execute()
  const read = async (name) => (await db.selectFrom('typed').select(name).where('id', '=', 1).executeTakeFirst())[name]
  const ids = async (condition) =>
    (await db.selectFrom('typed').select('id').where(condition).orderBy('id').execute()).map(({ id }) => id)

  beforeEach(async () => {
    await createTyped(database, { asText: kind !== 'postgres' })
    db = database.connect(typed)
    await db.insertInto('typed').values(TYPED_ROWS.slice(0, 3)).execute()
  })

  test('an array is itself, or in a list of one', async () => {
    for (const operator of ['<>', sql`<>`])
      for (const given of [['a'], [['a']]]) expect(await ids((eb) => eb('tags', operator, given))).toEqual([1, 3])
    expect(await ids((eb) => eb('tags', '=', [[]]))).toEqual([1])
    expect(await ids((eb) => eb('scores', '=', [[1, 2, 3]]))).toEqual([3])
  })

  test('a raw operator that spells out a comparison is one', async () => {
    expect(await ids((eb) => eb('ms', sql`>`, new Date(0)))).toEqual([2])
  })

  test('a text in SQL is JSON already, and a value is not', async () => {
    await set({ any: sql`${'{"a":1}'}` })
    expect(await read('any')).toEqual({ a: 1 })
    await set((eb) => ({ any: eb.val('{"a":1}') }))
    expect(await read('any')).toBe('{"a":1}')
    await set({ any: sql.val([1]) })
    expect(await read('any')).toEqual([1])
  })

  test("a text in SQL is converted where it is a field's value, and else left to the database", async () => {
    await set({ ms: sql.val('2024-01-31T08:00:00Z'), price: sql.lit('4.5') })
    expect([await read('ms'), await read('price')]).toEqual([new Date('2024-01-31T08:00:00Z'), '4.50'])
    await set({ day: sql.lit(kind === 'postgres' ? 'epoch' : '1970-01-01'), price: sql.lit('1.005') })
    expect([await read('day'), await read('price')]).toEqual(['1970-01-01', kind === 'sqlite' ? '1.005' : '1.01'])
  })

  test
    .skipIf(kind === 'postgres')
    .each([
      (eb, on) => eb.fn('json_set', [sql.lit('{}'), sql.lit('$.on'), eb.val(on)]),
      (eb, on) => eb.fn('json_object', [sql.lit('on'), sql.val(on)]),
      (_, on) => sql`json_insert('{}', '$.on', ${on})`,
      (_, on) => sql`JSON_SET(json_object('on', 'a)'), '$.on', ${on})`,
      (eb, on) => jsonBuildObject({ on: eb.val(on) }),
    ])('a boolean that goes into JSON stays one: %s', async (build) => {
    for (const on of [true, false]) {
      await sql`${db.updateTable('typed').set((eb) => ({ any: build(eb, on) }))}`.execute(db)
      expect(await read('any')).toEqual({ on })
    }
  })

  test.runIf(kind === 'sqlite')('one that is compared with a part of JSON is a number', async () => {
    expect(await ids(sql`json_extract(doc, '$.on') = ${true}`)).toEqual([1])
    expect(await ids(sql`json_array(json_extract(doc, '$.on') = ${true}) = '[1]'`)).toEqual([1])
  })

  test.runIf(kind === 'sqlite').each(['2024-01-31T08:00:00.000Z', '2024-01-31 08:00:00', '2024-01-31T13:45+05:45'])(
    'the text %s is an instant beside a timestamp in any form',
    async (text) => {
      for (const name of ['plain', 'made']) {
        expect(await ids((eb) => eb(name, '>=', text))).toEqual([1, 3])
        expect(await ids((eb) => eb(name, '>', text))).toEqual([3])
        expect(await ids((eb) => eb(eb.val(text), '>=', eb.ref(name)))).toEqual([1, 2])
        expect(await ids((eb) => eb(name, 'in', [text]))).toEqual([1])
        expect(await ids((eb) => eb.between(name, text, text))).toEqual([1])
      }
    },
  )

  describe('a stamped insert from raw SQL', () => {
    const columns = { id: 'integer', n: 'integer?', editor: 'text?' }
    const stamped = entity(class {}, { table: 'stamped', key: 'id', columns, audit: { updatedBy: 'editor' } })
    const everywhere = [
      sql`select ${1}, ${2}`,
      sql`select ${1}, ${2} from typed where id = ${1} order by id limit 1`,
      sql`select id, ${2} /* from */ from (select 1 as id, 'from )' as x) as t group by 1`,
      sql`with one as (select 1 as id) select ${sql.join([sql.ref('id'), 2])} from one`,
      sql`select 1, 2 union select 3, 4`,
      sql`select distinct 1, 2 from typed`,
      sql`values (${1}, ${2}), (${3}, (${4}))`,
    ]
    const onPostgres = [
      sql`(select ${1}, ${2})`,
      sql`select ${1}, ${2} -- the end`,
      sql`select case when 1 is distinct from 2 then 1 end, ${2} as from`,
      sql`select distinct on (status) id, ${2} from typed order by status`,
      sql`select '1', ${2} where $$ from $$ <> E'\\''`,
    ]
    test.each([...everywhere, ...(kind === 'postgres' ? onPostgres : [])])(
      'gives what plain Kysely does: %#',
      async (rows) => {
        const after = async (each) => {
          await database.createTable('stamped', columns)
          await withContext({ user: 'me' }, () =>
            each.insertInto('stamped').columns(['id', 'n']).expression(rows).execute(),
          )
          return database.plain.selectFrom('stamped').selectAll().orderBy('id').execute()
        }
        const expected = (await after(database.plain)).map((row) => ({ ...row, editor: 'me' }))
        expect(await after(database.connect(stamped))).toEqual(expected)
      },
    )
  })

  test('an enum is read with a label that was added since', async () => {
    if (kind === 'postgres') await sql`alter type status add value 'late'`.execute(db)
    await database.plain.updateTable('typed').set({ status: 'late' }).where('id', '=', 1).execute()
    const computed = {
      isOpen: (r) => r.status !== 'paid',
      rank: (r) => ({ paid: 1, draft: 2, Void: 3 })[r.status] ?? 0,
      word: (r) => (r.status === 'paid' ? 'a' : r.status === 'draft' ? 'b' : r.status === 'Void' ? 'c' : r.status),
    }
    const declared = typedEntity(computed)
    db = database.connect(declared)
    expect(await read('status')).toBe('late')
    expect((await verify(db, declared)).mismatches).toEqual([])
    for (const [name, value] of [
      ['rank', 0],
      ['word', 'late'],
    ])
      expect(await ids((eb) => eb(name, '=', value))).toEqual([1])
    expect(await ids((eb) => eb('isOpen', '=', true))).toEqual([1, 2, 3])
  })

  test.skipIf(kind === 'mysql').each(['NaN', 'Infinity', '-Infinity', '1.5e+21', '-25E-3'])(
    'the decimal %s, once read, can be written',
    async (text) => {
      await database.plain.updateTable('typed').set({ cost: text }).execute()
      const cost = await read('cost')
      await set({ cost: null })
      await set({ cost })
      expect(Number(await read('cost'))).toBe(Number(text))
    },
  )

  test.each(['uuid', 'text', 'opaque'])("a native uuid in upper case is no change, declared '%s'", async (type) => {
    const isNative = kind !== 'sqlite'
    await database.createTable('keyed', { id: 'integer', v: isNative ? '<uuid>' : 'text', editor: 'text' })
    const columns = { id: 'integer', v: type, editor: 'text?' }
    const audit = { updatedBy: 'editor', onlyOnChange: true }
    const own = database.connect(entity(class {}, { table: 'keyed', key: 'id', columns, audit }))
    await database.plain
      .insertInto('keyed')
      .values({ id: 1, v: uuidOf(1) })
      .execute()
    const editorAfter = async (v) => {
      await withContext({ user: 'me' }, () => own.updateTable('keyed').set({ v }).execute())
      return (await own.selectFrom('keyed').select('editor').executeTakeFirst()).editor
    }
    expect(await editorAfter(uuidOf(1).toUpperCase())).toBe(isNative ? null : 'me')
    expect(await editorAfter(uuidOf(2))).toBe('me')
  })
}, EXACT_DRIVERS)

test.each([
  ['1815-12-10T00:53:28+00:53:28', '1815-12-10T00:00:00Z'],
  ['1815-12-09T20:29:08.5-03:30:52', '1815-12-10T00:00:00.500Z'],
  ['0001-01-01T00:00:00+00:00 BC', '0000-01-01T00:00:00Z'],
  ['0044-03-15 12:00:00+00 BC', '-000043-03-15T12:00:00Z'],
  ['12024-01-31T08:00:00', '+012024-01-31T08:00:00Z'],
])("hydrate reads PostgreSQL's %s", (plain, instant) => {
  expect(typed.hydrate({ plain }).plain).toEqual(new Date(instant))
})
