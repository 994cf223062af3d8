import { createRequire } from 'node:module'
import { CamelCasePlugin, sql } from 'kysely'
import { checkSchema, entity, expression, verify } from 'kysely-computed'
import { beforeEach, expect, test } from 'vitest'
import { onEachEngine } from '../../support/database.js'
import { createTyped, EXACT_DRIVERS, TYPED_ROWS, typedEntity } from '../../support/typed.js'

const AT = new Date('2024-01-31T08:00:00Z')
const OLD = new Date('1969-12-31T23:59:58Z')
const FORMS = ['ms', 'secs', 'plain']
const SOURCES = [...FORMS, 'viaMs', 'viaPlain']
const ROW = { ...TYPED_ROWS[1], ms: AT, secs: AT, plain: AT, price: '0.10' }

class Typed {}
const typed = typedEntity(
  {
    viaMs: (r) => r.ms,
    viaPlain: (r) => r.plain,
    amount: (r) => r.cost ?? r.price,
    parentMs: (r) => r.parent?.ms,
    parentYear: (r) => r.parent?.secs?.getUTCFullYear(),
  },
  { key: 'uid', relations: { parent: { one: () => Typed, by: 'parentUid' } } },
  Typed,
)

onEachEngine((database) => {
  const { kind } = database
  let db: ReturnType<typeof database.connect>
  const from = () => db.selectFrom('typed')
  const read = async (name) => (await from().select(name).where('id', '=', 2).executeTakeFirst())[name]
  const set = (values) => db.updateTable('typed').set(values).execute()
  const single = async (type, declared, computed = {}) => {
    await database.createTable('single', { id: 'integer', v: `<${type}>` })
    const definition = entity(class {}, {
      table: 'single',
      key: 'id',
      columns: { id: 'integer', v: declared },
      computed,
    })
    return [database.connect(definition), definition]
  }

  beforeEach(async () => {
    await createTyped(database)
    db = database.connect(typed)
    await db.insertInto('typed').values(ROW).execute()
  })

  test('an epoch timestamp is read through a relation', async () => {
    await set({ parentUid: ROW.uid })
    expect([await read('parentMs'), await read('parentYear')]).toEqual([AT, 2024])
  })

  test.each(FORMS)('%s is assigned from every other form', async (target) => {
    for (const source of SOURCES.filter((name) => !name.toLowerCase().endsWith(target))) {
      for (const at of [AT, OLD]) {
        await set({ ms: at, secs: at, plain: at, [target]: new Date(0) })
        await set((eb) => ({ [target]: eb.ref(source) }))
        expect(await read(target), source).toEqual(at)
      }
    }
    if (kind === 'sqlite' && target === 'plain')
      expect((await sql`select plain from typed`.execute(database.plain)).rows).toEqual([
        { plain: '1969-12-31 23:59:58' },
      ])
  })

  test('an insert from a query converts its columns, and checks its values', async () => {
    const given = { id: 3, price: '1.5', plain: OLD, doc: { en: 'Tea' }, tags: ['a'] }
    const copied = { uid: 'uid', status: 'status', big: 'big', day: 'day', ms: 'secs', secs: 'viaPlain' }
    const insert = (values) =>
      db
        .insertInto('typed')
        .columns([...Object.keys(values), ...Object.keys(copied)])
        .expression(
          from().select((eb) => [
            ...Object.entries(values).map(([name, value]) => eb.val(value).as(`given${name}`)),
            ...Object.values(copied),
          ]),
        )
        .execute()
    await expect(insert({ ...given, price: '1.239' })).rejects.toMatchObject({ code: 'invalid-value' })
    await insert(given)
    expect(await from().selectAll().where('id', '=', 3).execute()).toMatchObject([
      { ...given, price: '1.50', ms: AT, secs: AT },
    ])
  })

  test.each(SOURCES)('%s meets every form in a choice, a union, a list of rows and a case', async (a) => {
    for (const b of SOURCES) {
      const either = (eb) => eb.fn.coalesce(a, b)
      const chosen = from()
        .select((eb) => either(eb).as('v'))
        .where((eb) => eb(either(eb), '>', OLD))
      expect(await chosen.execute(), b).toEqual([{ v: AT }])
      const union = from()
        .select(`${a} as v`)
        .unionAll(from().select(`${b} as v`))
      for (const query of [union, db.selectFrom(union.as('u')).selectAll()])
        expect(await query.execute(), b).toEqual([{ v: AT }, { v: AT }])
      expect(await from().select('id').where(a, 'in', from().select(b)).execute(), b).toHaveLength(1)
    }
    const matches = (eb) => eb.case(a).when(OLD).then('old').when(AT).then('new').end()
    expect(
      await from()
        .select((eb) => matches(eb).as('v'))
        .execute(),
    ).toEqual([{ v: 'new' }])
  })

  test('a union takes a date beside an epoch column, and decimals of two scales', async () => {
    const dates = from()
      .select('secs')
      .unionAll(from().select((eb) => eb.val(OLD).as('secs')))
    expect(await dates.execute()).toEqual([{ secs: AT }, { secs: OLD }])
    await set({ price: '5', cost: '7' })
    const amounts = await from().select('price').unionAll(from().select('cost as price')).execute()
    expect(amounts).toEqual([
      { price: expect.stringMatching(/^5(\.0+)?$/) },
      { price: expect.stringMatching(/^7(\.0+)?$/) },
    ])
  })

  test('a * that cannot convert is refused', () => {
    const other = entity(class {}, { table: 'other', key: 'ms', columns: { ms: 'timestamp' } })
    const both = database.connect(typed, other)
    const others = both.selectFrom('other').selectAll()
    expect(() => both.selectFrom('typed').select('ms').union(others).compile()).toThrow(/by name/)
  })

  test('arithmetic keeps the digits of bigints and decimals', async () => {
    await set((eb) => ({ big: eb(eb('big', '+', '2'), '-', '1'), price: eb('price', '+', '0.20') }))
    expect([await read('big'), await read('price')]).toEqual(['9007199254740994', '0.30'])
    expect(await from().select('id').where('price', '=', '0.30').execute()).toHaveLength(1)
  })

  test('a property that gives the text of a decimal is assigned to one', async () => {
    await set({ cost: null })
    await set((eb) => ({ cost: eb.ref('amount') }))
    expect(Number(await read('cost'))).toBe(0.1)
  })

  test.each([
    ['decimal(30, 8)', 'decimal', ['0.00000001', '-0.00000025']],
    ['decimal(30, 10)', { type: 'decimal', scale: 10 }, ['123456.5000000000', '-987654321.2500000000']],
  ])('%s is read as it was written', async (type, declared, values) => {
    const [own, definition] = await single(type, declared, { shown: (r) => `${r.v}!` })
    await own
      .insertInto('single')
      .values(values.map((v, id) => ({ id, v })))
      .execute()
    expect(await own.selectFrom('single').select(['v', 'shown']).orderBy('id').execute()).toEqual(
      values.map((v) => ({ v, shown: `${v}!` })),
    )
    expect((await verify(own, definition)).mismatches).toEqual([])
  })

  test.runIf(kind === 'postgres')("the keys beside PostgreSQL's JSON operators are no documents", async () => {
    await set({ doc: { en: 'Tea' } })
    for (const operator of ['?|', '?&'])
      expect(
        await from()
          .select('id')
          .where('doc', operator, sql.val(['en']))
          .execute(),
      ).toHaveLength(1)
  })

  test.runIf(kind === 'mysql')('a bigint with ZEROFILL', async () => {
    const [own] = await single('bigint(8) zerofill', 'bigint', { shown: (r) => `${r.v}!` })
    await own.insertInto('single').values({ id: 1, v: '42' }).execute()
    expect(await own.selectFrom('single').select(['v', 'shown']).execute()).toEqual([{ v: '42', shown: '42!' }])
  })

  test.runIf(kind === 'mysql').each(['latin1', 'ascii'])('an emoji as an argument beside %s', async (charset) => {
    const [own, definition] = await single(`varchar(9) character set ${charset}`, 'text')
    const row = { id: 1, v: 'ROOT' }
    await own.insertInto('single').values(row).execute()
    for (const fn of [(r, s) => r.v.padEnd(6, s), (r, s) => r.v + s, (r, s) => (r.id ? s : r.v)]) {
      const tested = expression(definition, fn)
      for (const text of ['→', '😀'])
        expect(await own.selectFrom('single').select(tested.on('single', text).as('v')).execute()).toEqual([
          { v: fn(row, text) },
        ])
    }
  })

  test.runIf(kind === 'sqlite').each([
    ['unixepoch()', 'epoch-s'],
    ["strftime('%s', 'now')", 'epoch-s'],
    ['unixepoch() * 1000', 'epoch-ms'],
  ])('checkSchema takes the form of an empty column from its default, %s', async (byDefault, stored) => {
    const [own] = await single(`timestamp not null default (${byDefault})`, 'timestamp')
    expect(await checkSchema(own)).toMatchObject([
      { severity: 'error', message: expect.stringContaining(`stored: '${stored}'`) },
    ])
  })

  test.each(['line1', 'line_1'])('checkSchema names the option that %s needs of CamelCasePlugin', async (name) => {
    await database.createTable('address', { id: 'integer', line_1: 'text' })
    const address = entity(class {}, { table: 'address', key: 'id', columns: { id: 'integer', [name]: 'text' } })
    for (const Plugin of [CamelCasePlugin, createRequire(import.meta.url)('kysely').CamelCasePlugin])
      expect(await checkSchema(database.connect(address).withPlugin(new Plugin()))).toMatchObject([
        { code: 'missing-column', message: expect.stringContaining('underscoreBeforeDigits') },
      ])
  })

  test.runIf(kind === 'postgres')('JSON can be written out, as in a view', async () => {
    await set({ doc: { en: 'Tea' } })
    const teas = from().select('id').where('doc', '@>', { en: 'Tea' }).where('doc', '?', sql.lit('en'))
    await db.schema.createView('teas').as(teas).execute()
    const rows = await database.plain.selectFrom('teas').selectAll().execute()
    await database.plain.schema.dropView('teas').execute()
    expect(rows).toHaveLength(1)
  })

  test('JSON that was made text already is refused where the shape says what it is', async () => {
    await expect(async () => set({ doc: JSON.stringify({ en: 'Tea' }) })).rejects.toThrow(/without JSON.stringify/)
  })
}, EXACT_DRIVERS)
