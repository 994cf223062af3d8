import Decimal from 'decimal.js'
import { CamelCasePlugin, ParseJSONResultsPlugin, sql } from 'kysely'
import * as mysqlJson from 'kysely/helpers/mysql'
import * as postgresJson from 'kysely/helpers/postgres'
import * as sqliteJson from 'kysely/helpers/sqlite'
import { changes, checkSchema, contract, entity, onChange, saveChanges, verify, withContext } from 'kysely-computed'
import { DateTime } from 'luxon'
import { beforeEach, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'

class Money {
  constructor(public cents) {}
}
/** Neither JSON nor String() tells two of these apart. */
class Id {
  #number
  constructor(number) {
    this.#number = number
  }
  get number() {
    return this.#number
  }
}
class Place {
  constructor(public city) {}
}

const money = { type: 'integer', from: (cents) => new Money(cents), to: (value) => value.cents }
const id = { type: 'integer', from: (number) => new Id(number), to: (value) => value.number }
const instant = { type: 'timestamp', from: (date) => DateTime.fromJSDate(date), to: (value) => value.toJSDate() }
const amount = { type: 'decimal', scale: 2, from: (text) => new Decimal(text), to: (value) => value.toFixed() }
const dollars = { type: 'integer', from: (cents) => cents / 100, to: (value) => Math.round(value * 100) }
const place = { type: 'json', nullable: true, from: ({ city }) => new Place(city), to: ({ city }) => ({ city }) }

const at = (day) => DateTime.fromMillis(Date.UTC(2024, 0, day, 8))
const NOW = at(20)

/** What a value is, in a form that `toEqual` sees all of. */
function shown(value) {
  if (value instanceof Id) return `Id ${value.number}`
  if (value instanceof Money) return `Money ${value.cents}`
  if (value instanceof Place) return `Place ${value.city}`
  if (value instanceof Decimal) return `Decimal ${value.toFixed()}`
  if (DateTime.isDateTime(value)) return `DateTime ${value.toMillis()}`
  if (Array.isArray(value)) return Array.from(value, shown)
  if (typeof value !== 'object' || value === null || value instanceof Date) return value
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, shown(member)]))
}
const expectSame = (actual, expected) => expect(shown(actual)).toEqual(shown(expected))

const priced = contract()('priced', { members: { price: money, fee: dollars, due: instant, amount } })
const COLUMNS = {
  id,
  parent: { ...id, nullable: true },
  price: money,
  fee: dollars,
  amount,
  due: instant,
  seen: { ...instant, stored: 'epoch-s', nullable: true },
  made: { ...instant, stored: 'sql' },
  place,
  tags: { type: 'text', from: (text) => text.split(','), to: (tags) => tags.join() },
}
const NAMES = Object.keys(COLUMNS)
const STAMPS = { edited: { ...instant, nullable: true }, editor: { ...id, nullable: true } }

function declare(options = {}) {
  class Bill {}
  return entity(Bill, {
    table: 'bill',
    key: 'id',
    columns: { ...COLUMNS, ...STAMPS },
    relations: {
      parts: { many: () => Bill, by: 'parent', orderBy: '-price' },
      whole: { one: () => Bill, by: 'parent' },
    },
    computed: { partCount: { get: (bill) => bill.parts.length, lazy: true } },
    audit: { updatedAt: 'edited', updatedBy: 'editor', onlyOnChange: true },
    implements: [priced],
    ...options,
  })
}
const bills = declare()

const ROWS = [1, 2, 3].map((n) => ({
  id: new Id(n),
  parent: n > 1 ? new Id(1) : null,
  price: new Money([0, 900, 80, 1000][n]),
  fee: n * 2,
  amount: new Decimal(n).times('4.25'),
  due: at(n),
  seen: n > 1 ? at(n + 10) : null,
  made: at(n),
  place: n > 1 ? new Place(`City ${n}`) : null,
  tags: ['a', `b${n}`],
}))

onEachEngine((database) => {
  const { kind } = database
  let db: ReturnType<typeof database.connect>
  const from = () => db.selectFrom('bill')
  const all = (on = db) => on.selectFrom('bill').select(NAMES).orderBy('id').execute()
  const ids = async (query) => (await query.select('id').orderBy('id').execute()).map((row) => row.id.number)
  const load = async (n) =>
    bills.track(bills.hydrate(await from().selectAll().where('id', '=', new Id(n)).executeTakeFirst()))
  const editing = (run) => withContext({ user: 7, now: () => NOW.toJSDate() }, run)

  beforeEach(async () => {
    await database.createTable('bill', {
      id: 'integer',
      parent: 'integer',
      price: 'integer',
      fee: '<integer>',
      amount: '<decimal(12, 2)>',
      due: 'timestamp',
      seen: 'integer',
      made: 'timestamp',
      place: { sqlite: 'text', postgres: '<jsonb>', mysql: '<json>' }[kind],
      tags: 'text',
      edited: 'timestamp',
      editor: 'integer',
    })
    db = database.connect(bills)
    await withContext({ audit: false }, () => db.insertInto('bill').values(ROWS).execute())
  })

  test('a property is neither compared with such a column nor written to it', async () => {
    const on = database.connect(
      declare({ computed: { half: (bill) => bill.fee / 2, isDear: (bill) => bill.fee > bill.fee / 2 + 1 } }),
    )
    for (const query of [
      on.updateTable('bill').set((eb) => ({ fee: eb.ref('half') })),
      on.insertInto('bill').columns(['fee']).expression(on.selectFrom('bill').select('half')),
      on.selectFrom('bill').select('id').whereRef('fee', '>', 'half'),
      on.selectFrom('bill').select('id').whereRef('half', '<', 'fee'),
      on.selectFrom('bill').select('id').where('fee', 'in', on.selectFrom('bill').select('half')),
    ])
      expect(errorOf(() => query.compile()).message).toMatch(/cannot apply `to`/)
    expect(await ids(on.selectFrom('bill').where('isDear', '=', true))).toEqual([2, 3])
  })

  test('the database holds what `to` gives, and results what `from` gives', async () => {
    const stored = await database.plain
      .selectFrom('bill')
      .select(['price', 'fee', 'tags'])
      .orderBy('id')
      .executeTakeFirst()
    expect([Number(stored.price), stored.fee, stored.tags]).toEqual([900, 200, 'a,b1'])
    expectSame(await all(), ROWS)
    const cte = db.with('c', (q) => q.selectFrom('bill').selectAll()).selectFrom('c')
    expectSame(
      await cte.select(['price as p', 'fee as f']).orderBy('id').execute(),
      ROWS.map((r) => ({ p: r.price, f: r.fee })),
    )
    expectSame(
      await from()
        .select((eb) => eb.fn.max('price').as('top'))
        .execute(),
      [{ top: new Money(1000) }],
    )
    expectSame(await all(db.withPlugin(database.plugin([bills]))), ROWS)
  })

  test('streams and returning', async () => {
    if (['SQLite', 'PostgreSQL', 'MySQL'].includes(database.name)) {
      const rows = []
      for await (const row of from().select(NAMES).orderBy('id').stream(2)) rows.push({ ...bills.hydrate(row) })
      expectSame(rows, ROWS)
    }
    if (kind !== 'mysql')
      expectSame(await db.deleteFrom('bill').where('fee', '=', 2).returning(NAMES).execute(), [ROWS[0]])
    else expect((await db.deleteFrom('bill').where('fee', '=', 2).executeTakeFirst()).numDeletedRows).toBe(1n)
  })

  test('unions and choices, across stored forms and with values', async () => {
    const first = (column) => from().select(`${column} as v`).where('id', '=', new Id(2))
    const value = (v) => db.selectNoFrom((eb) => eb.val(v).as('v'))
    const values = async (query) => (await query.execute()).map(({ v }) => v)
    expectSame(await values(first('due').unionAll(first('seen')).unionAll(first('made'))), [at(2), at(12), at(2)])
    expectSame(await values(first('fee').unionAll(value(1.5))), [4, 1.5])
    const choice = (make) =>
      values(
        from()
          .select((eb) => make(eb).as('v'))
          .orderBy('id'),
      )
    expectSame(await choice((eb) => eb.fn.coalesce('seen', 'due')), [at(1), at(12), at(13)])
    expectSame(await choice((eb) => eb.fn.coalesce('seen', eb.val(at(5)))), [at(5), at(12), at(13)])
    expectSame(await choice((eb) => eb.fn.coalesce('parent', sql.lit(0))), [new Id(0), new Id(1), new Id(1)])
    expectSame(await choice((eb) => eb.case('fee').when(4).then(0.5).else(eb.ref('fee')).end()), [2, 0.5, 6])
    expectSame(await choice((eb) => eb.case('made').when(at(2)).then(0.5).else(eb.ref('fee')).end()), [2, 0.5, 6])
  })

  test('columns with different `from`s meet in SQL, but give no field', async () => {
    const mixed = from().select('price as v').union(from().select('fee as v'))
    await expect(mixed.execute()).rejects.toThrow(/'v' takes its values from columns that do not have the same `from`/)
    expect(await ids(from().where('price', 'in', mixed))).toEqual([1, 2, 3])
  })

  test('filters, alone and as subqueries, also of another plugin', async () => {
    const other = database.connect(bills)
    for (const [filter, expected] of [
      [(eb) => eb('price', '=', new Money(80)), [2]],
      [(eb) => eb('price', 'in', [new Money(80), new Money(900)]), [1, 2]],
      [(eb) => eb(eb.val(new Money(900)), '<', eb.ref('price')), [3]],
      [(eb) => eb('fee', '>', 2), [2, 3]],
      [(eb) => eb('fee', 'not in', [2, 6]), [2]],
      [(eb) => eb.between('fee', 3, 6), [2, 3]],
      [(eb) => eb('fee', '=', sql.lit(400)), [2]],
      [(eb) => eb('price', '=', sql`${new Money(80)}`), [2]],
      [(eb) => eb(eb('fee', '*', 2), '=', 8), [2]],
      [(eb) => eb(eb('fee', '+', 1), '=', 7), [3]],
      [(eb) => eb(eb.refTuple('id', 'fee'), '=', eb.tuple(new Id(2), 4)), [2]],
      [(eb) => eb('amount', '>=', new Decimal('8.5')), [2, 3]],
      [(eb) => eb('due', '<', at(2)), [1]],
      [(eb) => eb('made', '>=', at(2)), [2, 3]],
      [(eb) => eb('made', 'in', [at(1), at(3)]), [1, 3]],
      [(eb) => eb.between('made', at(2), at(3)), [2, 3]],
      [(eb) => eb(eb.selectFrom('bill as b').select('b.made').whereRef('b.id', '=', 'bill.id'), '=', at(2)), [2]],
      [(eb) => eb('seen', '>', at(12).minus(1)), [2, 3]],
      [(eb) => eb('seen', 'is', null), [1]],
      [(eb) => eb('tags', '=', ['a', 'b2']), [2]],
      [(eb) => eb('tags', 'like', '%b3'), [3]],
    ]) {
      expect(await ids(from().where(filter)), String(filter)).toEqual(expected)
      for (const builder of [db, other]) {
        const inner = builder.selectFrom('bill').select('id').where(filter)
        expect(await ids(from().where('id', 'in', inner)), String(filter)).toEqual(expected)
      }
    }
  })

  test('updates, upserts and embedded writes apply `to` once', async () => {
    const { id: _, ...values } = ROWS[2]
    await sql`${db.updateTable('bill').set(values).where('fee', '=', 2)}`.execute(db)
    await sql`${db.insertInto('bill').values({ ...values, id: new Id(4) })}`.execute(db)
    const insert = db.insertInto('bill').values(ROWS[1])
    await (kind === 'mysql'
      ? insert.onDuplicateKeyUpdate(values)
      : insert.onConflict((c) => c.column('id').doUpdateSet(values))
    ).execute()
    expectSame(
      await all(),
      [1, 2, 3, 4].map((n) => ({ ...values, id: new Id(n) })),
    )
    await db
      .updateTable('bill')
      .set((eb) => ({ price: eb('price', '+', new Money(5)), fee: eb('fee', '*', 2), place: null }))
      .execute()
    expectSame(await from().select(['price', 'fee', 'place']).executeTakeFirst(), {
      price: new Money(1005),
      fee: 12,
      place: null,
    })
  })

  test('stamps, only on a change', async () => {
    const { id: _, ...same } = ROWS[1]
    await editing(() => db.updateTable('bill').set(same).where('id', '>', new Id(1)).execute())
    await editing(() =>
      db
        .withPlugin(database.plugin([bills]))
        .insertInto('bill')
        .values({ ...same, id: new Id(4) })
        .execute(),
    )
    const [none, stamped] = [
      { edited: null, editor: null },
      { edited: NOW, editor: new Id(7) },
    ]
    expectSame(await from().select(['edited', 'editor']).orderBy('id').execute(), [none, none, stamped, stamped])
  })

  test("a contract's table", async () => {
    const rows = await db
      .selectFrom('priced')
      .select(['price', 'fee', 'due', 'amount'])
      .where('fee', '>', 2)
      .where('due', '<', at(3))
      .execute()
    const { price, fee, due, amount } = ROWS[1]
    expectSame(rows, [{ price, fee, due, amount }])
    const own = declare({
      relations: {},
      computed: {},
      columns: { ...COLUMNS, ...STAMPS, price: { ...money, from: (c) => new Money(c) } },
    })
    expect(errorOf(() => database.plugin([own])).message).toMatch(/price.*same `from`/s)
  })

  test('nested rows hold fields, and are hydrated once and in order', async () => {
    const json = { sqlite: sqliteJson, postgres: postgresJson, mysql: mysqlJson }[kind]
    // Kysely's own list for MySQL has a cast that MariaDB lacks.
    const members = sql.raw(NAMES.map((name) => `'${name}', agg.${name}`).join())
    const listOf = (query) =>
      kind === 'mysql'
        ? sql`(select json_arrayagg(json_object(${members})) from ${query} as agg)`
        : json.jsonArrayFrom(query)
    // MariaDB lets no derived table see the outer row.
    const parts = (eb) => eb.selectFrom('bill as part').select(NAMES).where('part.parent', '=', new Id(1))
    for (const on of [db, db.withPlugin(new ParseJSONResultsPlugin()), db.withPlugin(new CamelCasePlugin())]) {
      const row = await on
        .selectFrom('bill')
        .select((eb) => [
          'fee',
          listOf(parts(eb)).as('parts'),
          json.jsonBuildObject({ due: eb.ref('due') }).as('built'),
        ])
        .where('id', '=', new Id(1))
        .executeTakeFirst()
      expectSame(row, { fee: 2, parts: ROWS.slice(1), built: { due: at(1) } })
      expectSame(bills.hydrate(row), { fee: 2, parts: [ROWS[2], ROWS[1]], built: { due: at(1) } })
    }
  })

  test('hydrate applies `from` once, or says that it cannot tell', async () => {
    const rows = await all()
    expectSame(rows.map(bills.hydrate), ROWS)
    expectSame(
      rows.map(bills.hydrate).map((bill) => bills.hydrate(bill)),
      ROWS,
    )
    expectSame((await all(db.withPlugin(new CamelCasePlugin()))).map(bills.hydrate), ROWS)
    const withoutFee = (list) => Array.from(list, ({ fee, ...rest }) => rest)
    const raw = await all(database.plain)
    for (const list of [raw, rows, ROWS]) expectSame(withoutFee(list).map(bills.hydrate), withoutFee(ROWS))
    for (const row of [raw[0], { ...rows[0] }])
      expect(() => bills.hydrate(row)).toThrow(/cannot tell whether .* in 'fee'/)
  })

  test('tracking compares through `to`, and saves a change in place', async () => {
    const bill = await load(2)
    const heard = []
    onChange(bill, ({ property }) => heard.push(property))
    Object.assign(bill, { price: new Money(80), due: at(2).setZone('Asia/Tokyo'), amount: new Decimal('8.500') })
    expect([changes(bill), heard]).toEqual([{}, []])
    editing(() => Object.assign(bill, { fee: 5 }))
    expectSame(changes(bill), { fee: 5, edited: NOW, editor: new Id(7) })
    bill.fee = 4
    expectSame([changes(bill), bill.edited], [{}, null])

    bill.price.cents = 81
    bill.place.city = 'Oslo'
    expectSame(changes(bill), { price: new Money(81), place: new Place('Oslo') })
    await editing(() => saveChanges(db, Object.assign(bill, { fee: 4.5, seen: null })))
    expect(changes(bill)).toEqual({})
    expectSame([bill.price, bill.fee, bill.edited], [new Money(81), 4.5, NOW])
    expectSame(await load(2), bill)
  })

  test('a foreign key follows its relation, and a stray related object is noticed', async () => {
    const [second, third] = [await load(2), await load(3)]
    third.whole = second
    await saveChanges(db, third, second)
    expectSame((await load(3)).parent, new Id(2))
    third.parts = [second]
    await expect(saveChanges(db, third)).rejects.toThrow(/points elsewhere/)
  })

  test('a converted timestamp as the key, and generated columns, with and without the plugin', async () => {
    class Slot {}
    const columns = { id, made: COLUMNS.made, price: money, fee: dollars }
    for (const [key, hasPlugin] of [
      ['made', true],
      ['id', false],
    ]) {
      const slots = entity(Slot, { table: 'bill', key, columns, generated: ['fee'] })
      const slot = slots.track(
        slots.hydrate(await from().select(Object.keys(columns)).where('id', '=', new Id(2)).executeTakeFirst()),
      )
      await database.plain
        .updateTable('bill')
        .set({ fee: hasPlugin ? 700 : 800 })
        .execute()
      slot.price = new Money(key.length)
      await saveChanges(hasPlugin ? database.connect(slots) : database.plain, slot)
      expectSame([slot.fee, changes(slot)], [hasPlugin ? 7 : 8, {}])
      expect(await ids(from().where('price', '=', new Money(key.length)))).toEqual([2])
    }
  })

  test('verify and checkSchema, also for a module that was loaded twice', async () => {
    expect(await verify(db, bills, { batchSize: 2 })).toEqual({ rows: 3, mismatches: [] })
    const unconverted = Object.entries({ ...COLUMNS, ...STAMPS }).map(([name, { from, to, ...rest }]) => [name, rest])
    const plain = declare({ columns: Object.fromEntries(unconverted), implements: [] })
    expect(await checkSchema(db)).toEqual(await checkSchema(database.connect(plain)))
    const twin = declare({ columns: { ...COLUMNS, ...STAMPS, fee: { ...dollars, from: (cents) => cents / 100 } } })
    expect(await verify(db, twin)).toEqual({ rows: 3, mismatches: [] })
  })

  test('a `from` or `to` that fails names the column, and nothing is lost', async () => {
    await expect(async () => from().selectAll().where('due', '=', new Date()).execute()).rejects.toThrow(
      /`to` of 'due' was given .* and threw/,
    )
    await expect(async () => db.updateTable('bill').set({ price: 5 }).execute()).rejects.toThrow(
      /`to` of 'price' was given 5 and gave undefined/,
    )
    const bill = await load(1)
    expect(errorOf(() => Object.assign(bill, { price: 5 })).code).toBe('invalid-value')
    expectSame([bill.price, changes(bill)], [new Money(900), {}])

    const cause = new Error('No such price')
    const failing = () => {
      throw cause
    }
    const broken = entity(class Broken {}, {
      table: 'bill',
      key: 'id',
      columns: { id, price: { ...money, from: failing } },
    })
    const error = await database
      .connect(broken)
      .selectFrom('bill')
      .select('price')
      .execute()
      .catch((thrown) => thrown)
    expect(error).toMatchObject({
      code: 'invalid-value',
      cause,
      message: expect.stringMatching(/`from` of 'price'.*No such price/),
    })
  })
})

describe('declarations', () => {
  const hydrate = (column, value, options = {}) =>
    entity(class Row {}, { table: 'row', key: 'id', columns: { id: 'integer', column }, ...options }).hydrate({
      column: value,
    }).column

  test('`from` and `to` come together, and not for a version', () => {
    expect(() => hydrate({ type: 'integer', from: money.from }, 1)).toThrow(/`to` is missing/)
    expect(() => hydrate({ type: 'integer', to: money.to }, 1)).toThrow(/`from` is missing/)
    expect(() => hydrate(money, 1, { audit: { version: 'column' } })).toThrow(/audit.version.*`from`/)
  })

  test('hydrate takes a value that has only one reading', () => {
    const labels = ['low', 'high']
    const level = { type: 'integer', from: (n) => labels[n], to: (label) => labels.indexOf(label) }
    expect([hydrate(level, 1), hydrate(level, 'high')]).toEqual(['high', 'high'])
    expect(() => hydrate({ ...level, from: (n) => labels[n] ?? null }, 5)).toThrow(/gave null/)
    expect(() => hydrate(level, 5)).toThrow(/`from` of 'column' was given 5/)
    expect(hydrate({ type: 'text', from: (text) => text, to: (text) => text }, 'a')).toBe('a')
    const opaque = { type: 'opaque', from: (value) => new Money(value.number), to: ({ cents }) => new Id(cents) }
    expectSame([hydrate(opaque, new Id(3)), hydrate(opaque, new Money(3))], [new Money(3), new Money(3)])
  })
})
