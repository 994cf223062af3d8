import { sql } from 'kysely'
import { entity, expression, verify, withContext } from 'kysely-computed'
import { beforeAll, expect, test, vi } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { AWKWARD_ROWS, expectedOf, fillSamples, SAMPLE_COLUMNS, sampleEntity } from '../support/oracle.js'

class Base {
  static SEPARATOR = ': '
  get title() {
    return this.s.trim()
  }
  get unlisted() {
    return this.ns ?? '-'
  }
  greet(greeting = 'Hello') {
    return `${greeting}${Base.SEPARATOR}${this.title}`
  }
}

class Derived extends Base {
  get title() {
    return `<${super.title}>`
  }
  get summary() {
    return `${this.greet()} ${this.greet(this.unlisted)} ${this.lambda}`
  }
  get slug() {
    return this.t.toLowerCase()
  }
  get path() {
    return `/${this.slug}`
  }
  greet(greeting) {
    return `${super.greet(greeting)}!`
  }
}

const derived = entity(Derived, {
  table: 'sample',
  key: 'id',
  columns: SAMPLE_COLUMNS,
  uses: () => [Base],
  computed: {
    title: 'getter',
    unlisted: 'getter',
    summary: 'getter',
    lambda: (r) => r.title.length,
    slug: { type: 'text', sql: (eb, ref) => eb.fn('lower', [ref('t')]) },
    path: 'getter',
    tagged: {
      get: (r) => (['<a>', "<O'Brien>"].includes(r.title) ? '?\\' : null),
      type: 'text?',
      sql: (eb, ref) => eb.case().when(ref('title'), 'in', ['<a>', "<O'Brien>"]).then('?\\').end(),
    },
  },
})
const ROWS = AWKWARD_ROWS.filter(({ s, t }) => /^[ -~]*$/.test(s + t) && s !== 'A')

onEachEngine((database) => {
  beforeAll(() => fillSamples(database, ROWS))

  test('inherited getters, super, methods, lambdas and own SQL build on one another', async () => {
    const names = ['title', 'unlisted', 'summary', 'lambda', 'slug', 'path', 'tagged']
    const rows = await database.connect(derived).selectFrom('sample').select(names).orderBy('id').execute()
    const objects = ROWS.map((row) => Object.assign(new Derived(), row))
    expect(rows).toEqual(
      objects.map((object) => Object.fromEntries(names.map((name) => [name, expectedOf(() => object[name])]))),
    )
  })

  test("an sql option's constants are literals, so it can be grouped by", async () => {
    const query = database
      .connect(derived)
      .selectFrom('sample')
      .select('tagged')
      .where('tagged', 'is not', null)
      .groupBy('tagged')
    expect(query.compile().parameters).toEqual([])
    expect(await query.execute()).toEqual([{ tagged: '?\\' }])
  })

  test('a method with arguments reaches SQL through an expression', async () => {
    const greet = expression(derived, (r, greeting) => r.greet(greeting))
    const row = await database
      .connect(derived)
      .selectFrom('sample')
      .select([greet.on('sample', 'Hi').as('a'), greet.on('sample', undefined).as('b')])
      .where('id', '=', 2)
      .executeTakeFirst()
    expect(row).toEqual({ a: 'Hi: <a>!', b: 'Hello: <a>!' })
  })

  test('a member of a value in `uses` follows its changes', async () => {
    const settings = { factor: 2 }
    const db = database.connect(sampleEntity({ value: (r) => r.id * settings.factor }, { uses: () => [settings] }))
    settings.factor = 3
    expect(await db.selectFrom('sample').select('value').where('id', '=', 2).execute()).toEqual([{ value: 6 }])
  })

  test('the clock is read once for each query, and again for the next', async () => {
    const clocked = sampleEntity({ now: () => new Date(), age: (r) => Date.now() - r.d.getTime() })
    const query = database
      .connect(clocked)
      .selectFrom('sample')
      .select(['now', 'age'])
      .where('id', '=', 2)
      .groupBy(['now', 'age'])
    const now = vi.fn().mockReturnValueOnce(new Date(5000)).mockReturnValueOnce(new Date(7001))
    expect(await withContext({ now }, () => query.execute())).toEqual([{ now: new Date(5000), age: 5000 }])
    expect(await withContext({ now }, () => query.execute())).toEqual([{ now: new Date(7001), age: 7001 }])
    expect(now).toHaveBeenCalledTimes(2)
    expect(await verify(database.connect(clocked), clocked)).toEqual({ rows: ROWS.length, mismatches: [] })
  })

  test('a view cannot freeze the clock', () => {
    const db = database.connect(sampleEntity({ now: () => new Date() }))
    expect(() => db.schema.createView('v').as(db.selectFrom('sample').select('now')).compile()).toThrow(
      /reads the clock/,
    )
  })

  test('narrow, decimal and unsigned columns compute as JavaScript numbers', async () => {
    const unsigned = database.kind === 'mysql' ? '<int unsigned>' : '<integer>'
    await database.createTable('money', { id: '<integer>', stock: unsigned, price: '<decimal(10, 2)>' })
    const computed = {
      cents: (r) => Math.floor(r.price * 100),
      text: (r) => `${r.price}`,
      half: (r) => r.price / 2,
      double: (r) => r.id * 2,
      short: (r) => r.stock - 5,
    }
    const money = entity(class {}, {
      table: 'money',
      key: 'id',
      columns: { id: 'integer', stock: 'integer', price: 'number' },
      computed,
    })
    const db = database.connect(money)
    await db
      .insertInto('money')
      .values([
        { id: 2e9, stock: 1, price: 1.15 },
        { id: 1, stock: 0, price: 7 },
      ])
      .execute()
    expect(await db.selectFrom('money').selectAll().orderBy('id').execute()).toEqual([
      { id: 1, stock: 0, price: 7, cents: 700, text: '7', half: 3.5, double: 2, short: -5 },
      { id: 2e9, stock: 1, price: 1.15, cents: 114, text: '1.15', half: 0.575, double: 4e9, short: -4 },
    ])
  })

  test("a column's own collation or type does not change what a getter means", async () => {
    if (database.kind === 'postgres') await sql`create type mood as enum ('sad', 'Glad')`.execute(database.plain)
    const type = { sqlite: '<text collate nocase>', postgres: '<mood>', mysql: '<varchar(9) character set latin1>' }[
      database.kind
    ]
    await database.createTable('diary', { id: 'integer', mood: type })
    const computed = {
      same: (r) => r.mood === 'glad',
      before: (r) => r.mood < 'a',
      twice: (r) => r.mood + r.mood,
      loud: (r) => r.mood.toUpperCase().slice(1, 3).trim(),
    }
    const diary = entity(class {}, { table: 'diary', key: 'id', columns: { id: 'integer', mood: 'text' }, computed })
    const db = database.connect(diary)
    await db
      .insertInto('diary')
      .values([
        { id: 1, mood: 'sad' },
        { id: 2, mood: 'Glad' },
      ])
      .execute()
    expect(await verify(db, diary)).toEqual({ rows: 2, mismatches: [] })
  })

  test.runIf(database.kind === 'mysql')("a computed text keeps its columns' collation", async () => {
    const type = '<varchar(9) collate utf8mb4_german2_ci>'
    await database.createTable('word', { id: 'integer', a: type, b: type })
    const value = (r) => `${r.a.trim().toUpperCase().slice(0, 3).replace('X', '?')}${r.b.padEnd(2, '-')}${r.id / 2}`
    const db = database.connect(
      entity(class {}, {
        table: 'word',
        key: 'id',
        columns: { id: 'integer', a: 'text', b: 'text' },
        computed: { value },
      }),
    )
    await db.insertInto('word').values({ id: 1, a: ' ä ', b: 'b' }).execute()
    expect(await db.selectFrom('word').select('value').where('value', '=', 'aeb-0.5').execute()).toEqual([
      { value: 'Äb-0.5' },
    ])
  })

  test('an integer that a number cannot hold is an error, never rounded', async () => {
    await database.createTable('big', { id: 'integer' })
    await sql`insert into big values (9007199254740993)`.execute(database.plain)
    const db = database.connect(
      entity(class {}, { table: 'big', key: 'id', columns: { id: 'integer' }, computed: { same: (r) => r.id } }),
    )
    for (const name of ['id', 'same'])
      await expect(db.selectFrom('big').select(name).execute()).rejects.toMatchObject({ code: 'unsafe-integer' })
  })
})

test("a 'getter' property stays the class's own function", () => {
  class Plain {
    get title() {
      return this.s
    }
  }
  const before = Object.getOwnPropertyDescriptors(Plain.prototype)
  const plain = entity(Plain, { table: 'sample', key: 'id', columns: SAMPLE_COLUMNS, computed: { title: 'getter' } })
  expect(Object.getOwnPropertyDescriptors(Object.getPrototypeOf(plain.hydrate(ROWS[0]))).title).toEqual(before.title)
})
