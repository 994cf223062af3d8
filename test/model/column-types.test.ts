import { CamelCasePlugin, sql } from 'kysely'
import * as postgresJson from 'kysely/helpers/postgres'
import * as sqliteJson from 'kysely/helpers/sqlite'
import { changes, contract, entity, expression, saveChanges, verify, withContext } from 'kysely-computed'
import { beforeEach, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'
import { createTyped, EXACT_DRIVERS, TYPED_COLUMNS, TYPED_ROWS, typedEntity, uuidOf } from '../support/typed.js'

const NAMES = Object.keys(TYPED_COLUMNS)
const [FIRST, SECOND] = TYPED_ROWS
const NOW = new Date('2024-05-06T07:08:09.910Z')

class Typed {}
const relations = { children: { many: () => Typed, by: 'parentUid' }, parent: { one: () => Typed, by: 'parentUid' } }
const typed = typedEntity(
  {
    rootUid: (r) => r.parentUid ?? r.uid,
    amount: (r) => r.price,
    childTotal: { get: (r) => r.children.reduce((sum, child) => sum + Number(child.price), 0), lazy: true },
    parentTags: { get: (r) => r.parent?.tags.join(), lazy: true },
  },
  { key: 'uid', relations },
  Typed,
)

const suite = (asText) => (database) => {
  const { kind } = database
  let db: ReturnType<typeof database.connect>
  const from = () => db.selectFrom('typed')
  const ids = async (query) => (await query.select('typed.id').orderBy('typed.id').execute()).map(({ id }) => id)
  const idsWhere = (test) => TYPED_ROWS.filter(test).map(({ id }) => id)

  beforeEach(async () => {
    await createTyped(database, { asText, extra: { editor: kind === 'sqlite' ? 'text' : '<uuid>' } })
    db = database.connect(typed)
    await db.insertInto('typed').values(TYPED_ROWS).execute()
  })

  test('what is written is read: by name, by star, through a derived table, and as objects', async () => {
    expect(await from().select(NAMES).orderBy('id').execute()).toStrictEqual(TYPED_ROWS)
    const starred = await db.selectFrom(from().selectAll().as('d')).selectAll().orderBy('id').execute()
    expect(starred).toMatchObject(TYPED_ROWS)
    expect(starred.map((row) => ({ ...typed.hydrate(row) }))).toEqual(
      TYPED_ROWS.map((row) => ({ ...row, editor: null })),
    )
    expect(await verify(db, typed, { batchSize: 7 })).toEqual({ rows: TYPED_ROWS.length, mismatches: [] })
  })

  test('an update, also one that is embedded, writes each value once', async () => {
    const { id, uid, ...values } = TYPED_ROWS[3]
    await sql`${db.updateTable('typed').set(values).where('id', '=', 1)}`.execute(db)
    expect(await from().select(Object.keys(values)).where('id', '=', 1).executeTakeFirst()).toStrictEqual(values)
  })

  test('the stored forms', async () => {
    const row = await database.plain
      .selectFrom('typed')
      .select(['ms', 'secs', 'plain'])
      .where('id', '=', 2)
      .executeTakeFirst()
    expect([Number(row.ms), Number(row.secs)]).toEqual([1706688000123, 1706688000])
    if (kind === 'sqlite') expect(row.plain).toBe('1999-12-31 23:59:59')
  })

  test('filters', async () => {
    const half = new Date(1706688000500)
    for (const [query, test] of [
      [from().where('uid', 'in', [uuidOf(2), uuidOf(3)]), ({ id }) => id === 2 || id === 3],
      [from().where('status', '=', 'paid'), ({ status }) => status === 'paid'],
      [from().where('big', '=', '9007199254740992'), () => false],
      [from().where('big', 'in', ['9007199254740993', '9']), ({ big }) => big.startsWith('9')],
      [from().where('price', '>', '9'), ({ price }) => price > 9],
      [from().where('amount', '>', '9'), ({ price }) => price > 9],
      [from().where('day', '>=', '2024-01-31'), ({ day }) => day >= '2024-01-31'],
      [from().where('day', '=', new Date('2024-01-31')), ({ day }) => day === '2024-01-31'],
      [from().where('ms', '>', new Date(0)), ({ ms }) => ms > 0],
      [from().where('secs', '<', half), ({ secs }) => secs && secs < half],
      [from().where('secs', '>=', half), ({ secs }) => secs >= half],
      [from().where('secs', 'in', [half, new Date(0)]), ({ secs }) => secs?.getTime() === 0],
      [from().where((eb) => eb.between('secs', new Date(-500), new Date(4e12))), ({ secs }) => secs && secs >= 0],
      [
        from().where((eb) => eb(eb.fn.coalesce('secs', eb.val(half)), '>', new Date(0))),
        ({ secs }) => !secs || secs > 0,
      ],
      [from().where('plain', '=', FIRST.plain), ({ plain }) => +plain === +FIRST.plain],
      [from().whereRef('ms', '>', 'secs'), ({ ms, secs }) => secs && ms > secs],
      [from().whereRef('secs', '=', 'plain'), ({ plain, secs }) => secs && +secs === +plain],
      [from().whereRef('plain', '<', 'ms'), ({ plain, ms }) => plain < ms],
      [from().where('tags', '=', ['a']), ({ tags }) => tags.join() === 'a'],
      [from().where('rootUid', '=', uuidOf(1)), ({ id, parentUid }) => id === 1 || parentUid === uuidOf(1)],
    ])
      expect(await ids(query), query.select('id').compile().sql).toEqual(idsWhere(test))
  })

  test('a property that chooses among uuids joins with one, and can be grouped by', async () => {
    const joined = from().innerJoin('typed as root', 'root.uid', 'typed.rootUid')
    expect(await ids(joined)).toEqual(idsWhere(({ parentUid }) => parentUid !== uuidOf(99)))
    const groups = from()
      .groupBy('typed.rootUid')
      .select((eb) =>
        eb.selectFrom('typed as root').select('root.id').whereRef('root.uid', '=', 'typed.rootUid').as('id'),
      )
    expect(await groups.execute()).toContainEqual({ id: 2 })
  })

  test.each([
    ['uid', 'nope'],
    ['status', 'PAID'],
    ['big', '1.5'],
    ['big', 2 ** 53],
    ['big', '99999999999999999999'],
    ['price', '1.005'],
    ['price', '1,5'],
    ['cost', Number.NaN],
    ['day', '2023-02-29'],
    ['day', new Date(5)],
    ['ms', new Date(Number.NaN)],
    ['any', { n: 1n }],
    ['any', [Number.POSITIVE_INFINITY]],
    ['tags', 'a'],
    ['tags', [1]],
    ['scores', [1.5]],
  ])('%s does not take %s', (name, value) => {
    for (const write of [
      db.updateTable('typed').set({ [name]: value }),
      db.insertInto('typed').values({ [name]: value }),
    ])
      expect(errorOf(() => write.compile())).toMatchObject({
        code: 'invalid-value',
        message: expect.stringContaining(`'${name}' was given`),
      })
  })

  test.runIf(kind === 'sqlite')('a decimal that a numeric column would round is refused', async () => {
    await expect(db.updateTable('typed').set({ price: '12345678901234567.01' }).execute()).rejects.toThrow(
      /price would round/,
    )
  })

  test('tracking sees a change inside JSON, and stamps in the stored form', async () => {
    const columns = { ...TYPED_COLUMNS, editor: 'uuid?' }
    for (const updatedAt of ['ms', 'secs', 'plain']) {
      const audited = typedEntity({}, { columns, audit: { updatedAt, updatedBy: 'editor', onlyOnChange: true } })
      const each = database.connect(audited)
      const read = (id) => each.selectFrom('typed').selectAll().where('id', '=', id).executeTakeFirst()
      const asUser = (run) => withContext({ user: uuidOf(7), now: () => NOW }, run)
      const stamp = updatedAt === 'ms' ? NOW : new Date('2024-05-06T07:08:09Z')
      const isKept = kind === 'sqlite' || updatedAt !== 'plain'

      const object = audited.track(audited.hydrate(await read(1)))
      object.doc.lines.push({ sku: updatedAt })
      object.tags.push(updatedAt)
      expect(Object.keys(changes(object))).toEqual(['doc', 'tags'])
      await asUser(() => saveChanges(each, object))
      expect(await read(1)).toEqual({ ...object, [updatedAt]: stamp, editor: uuidOf(7) })
      expect(object[updatedAt]).toEqual(stamp)

      const { id, editor, [updatedAt]: _, ...same } = await read(2)
      const update = (values) => asUser(() => each.updateTable('typed').set(values).where('id', '=', 2).execute())
      await each.updateTable('typed').set({ editor: null }).execute()
      await update(same)
      expect((await read(2)).editor).toBeNull()
      await update({ doc: { en: updatedAt } })
      expect(await read(2)).toMatchObject({ editor: uuidOf(7), ...(isKept && { [updatedAt]: stamp }) })
    }
  })

  test.skipIf(kind === 'mysql')('nested rows lose nothing', async () => {
    const { jsonArrayFrom } = kind === 'sqlite' ? sqliteJson : postgresJson
    const rows = (eb) => eb.selectFrom('typed as child').orderBy('child.id', 'desc')
    for (const selected of [
      (eb) => rows(eb).select(NAMES),
      ...(kind === 'postgres' ? [(eb) => rows(eb).selectAll()] : []),
    ]) {
      const row = await from()
        .select((eb) => jsonArrayFrom(selected(eb)).as('children'))
        .executeTakeFirst()
      expect(typed.hydrate(row).children.map((child) => ({ ...child }))).toMatchObject(TYPED_ROWS.toReversed())
    }
  })

  test('so do the members of a built object', async () => {
    const name = kind === 'postgres' ? 'json_build_object' : 'json_object'
    const built = (eb) =>
      eb
        .fn(
          name,
          ['big', 'cost', 'any'].flatMap((column) => [sql.lit(column), column]),
        )
        .as('v')
    const { v } = await from().select(built).where('id', '=', 2).executeTakeFirst()
    expect(typeof v === 'string' ? JSON.parse(v) : v).toEqual({ big: SECOND.big, cost: SECOND.cost, any: SECOND.any })
  })

  test("a contract's members, and an expression's arguments", async () => {
    const { id, uid, status, big, price, day, secs, doc, tags } = TYPED_COLUMNS
    const members = { id, uid, status, big, price, day, secs, doc, tags }
    const thing = contract()('thing', { members, computed: { en: (t) => t.doc?.en } })
    await createTyped(database, { name: 'other', asText })
    const both = database.connect(
      typedEntity({}, { implements: [thing] }),
      typedEntity({}, { table: 'other', implements: [thing] }),
    )
    await both.insertInto('other').values(FIRST).execute()
    const things = both.selectFrom('thing').innerJoin('other', 'other.uid', 'thing.uid').selectAll('thing')
    const expected = { ...Object.fromEntries(Object.keys(members).map((name) => [name, FIRST[name]])), en: 'Tea' }
    expect(await things.execute()).toMatchObject([expected, expected])

    const matches = expression(
      thing,
      (t, key, least, day, tag) => t.uid !== key && t.price > least && t.day >= day && t.tags.includes(tag),
    )
    const args = ['no uuid', 1, '1970-01-01', 'a']
    for (const table of ['thing', 'typed']) {
      const rows = await both
        .selectFrom(table)
        .select('id')
        .where(matches.on(table, ...args))
        .orderBy('id')
        .execute()
      expect(rows.map((row) => row.id)).toEqual(idsWhere((row) => matches(row, ...args)))
    }
  })

  test('keys inside JSON stay as they are, beside CamelCasePlugin with maintainNestedObjectKeys', async () => {
    const camel = new CamelCasePlugin({ maintainNestedObjectKeys: true })
    await createTyped(database, { asText, db: database.plain.withPlugin(camel) })
    const declared = typedEntity(
      { first: (r) => r.any?.first_name },
      { columns: { ...TYPED_COLUMNS, any: { type: 'json', shape: { first_name: 'text' }, nullable: true } } },
    )
    const each = database.connect(declared).withPlugin(camel)
    await each
      .insertInto('typed')
      .values({ ...FIRST, any: { first_name: 'Ada' } })
      .execute()
    expect(await each.selectFrom('typed').select(['any', 'first']).execute()).toEqual([
      { any: { first_name: 'Ada' }, first: 'Ada' },
    ])
    expect({ ...typed.hydrate({ children: [{ parent_uid: uuidOf(1) }] }).children[0] }).toEqual({
      parentUid: uuidOf(1),
    })
  })

  test('own SQL can have such a type', async () => {
    const computed = {
      twice: {
        get: (r) => (r.price * 2).toFixed(2),
        type: { type: 'decimal', scale: 2 },
        sql: (eb, ref) => eb(ref('price'), '*', 2),
      },
      isDear: (r) => r.twice > 20,
    }
    const declared = typedEntity(computed)
    expect((await verify(database.connect(declared), declared)).mismatches).toEqual([])
  })
}

describe('stored natively', () => onEachEngine(suite(false), EXACT_DRIVERS))
describe('stored as text', () => onEachEngine(suite(true), EXACT_DRIVERS))

describe("with the drivers' defaults", () =>
  onEachEngine((database) => {
    test('a bigint is exact, or the error names the setting', async () => {
      await database.createTable('wide', { id: 'integer' })
      const db = database.connect(
        entity(class {}, {
          table: 'wide',
          key: 'id',
          columns: { id: 'bigint' },
          computed: { text: (r) => `#${r.id}` },
        }),
      )
      await db
        .insertInto('wide')
        .values([{ id: '9007199254740993' }, { id: 5n }])
        .execute()
      expect(await db.selectFrom('wide').select('text').orderBy('id').execute()).toEqual([
        { text: '#5' },
        { text: '#9007199254740993' },
      ])
      const read = await db
        .selectFrom('wide')
        .select('id')
        .orderBy('id', 'desc')
        .executeTakeFirst()
        .then(
          ({ id }) => id,
          ({ message }) => message,
        )
      expect(read).toMatch(
        { sqlite: /defaultSafeIntegers/, mysql: /supportBigNumbers/, postgres: /^9007199254740993$/ }[database.kind],
      )
    })

    test.each([
      [/'money' is no type/, { type: 'money' }],
      [/'enum' has no valid `values`/, 'enum'],
      [/no valid `scale`/, { type: 'decimal', scale: -1 }],
      [/no valid `stored`/, { type: 'timestamp', stored: 'unix' }],
      [/no valid `shape`/, { type: 'json', shape: { a: 'integer' } }],
      [/'scale' is not an option/, { type: 'text', scale: 2 }],
    ])('a faulty declaration: %s', (message, id) => {
      expect(() => database.plugin([entity(class {}, { table: 't', key: 'id', columns: { id } })])).toThrow(message)
    })
  }))

for (const timezone of ['local', '+05:45', '-08:00'])
  onEachEngine(
    (database) => {
      test(`a date is the same day with mysql2 in the zone ${timezone}`, async () => {
        await createTyped(database)
        const db = database.connect(typed)
        await db.insertInto('typed').values(TYPED_ROWS).execute()
        expect(await db.selectFrom('typed').select('day').orderBy('id').execute()).toEqual(
          TYPED_ROWS.map(({ day }) => ({ day })),
        )
      })
    },
    { only: ({ kind }) => kind === 'mysql', driver: { timezone } },
  )
