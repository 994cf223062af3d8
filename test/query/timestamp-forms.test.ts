import { sql } from 'kysely'
import { entity } from 'kysely-computed'
import { beforeEach, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'

// One instant in each stored form. The oracle is that they are all equal.

const AT = new Date('2024-01-31T08:00:00.000Z')
const LATER = new Date('2024-01-31T09:00:00.000Z')
const FORMS = { iso: 'iso', only: 'iso-only', plain: 'sql', ms: 'epoch-ms', secs: 'epoch-s' }
const NAMES = Object.keys(FORMS)
const columns = Object.fromEntries(
  NAMES.map((name) => [name, { type: 'timestamp', stored: FORMS[name], nullable: true }]),
)
const forms = entity(class Form {}, {
  table: 'form',
  key: 'id',
  columns: { id: 'integer', ...columns },
  computed: { passed: (row) => row.only },
})

onEachEngine((database) => {
  const isText = database.kind === 'sqlite'
  const connect = () => database.connect(forms)
  beforeEach(async () => {
    const timestamps = { iso: 'timestamp?', only: 'timestamp?', plain: 'timestamp?' }
    await database.createTable('form', { id: 'integer', ...timestamps, ms: 'integer?', secs: 'integer?' })
    await connect()
      .insertInto('form')
      .values({ id: 1, ...Object.fromEntries(NAMES.map((name) => [name, AT])) })
      .execute()
    if (isText) await database.plain.updateTable('form').set({ iso: '2024-01-31 09:00+01' }).execute()
  })

  test('they are equal in a range, a list and a tuple', async () => {
    const db = connect()
    for (const a of [...NAMES, 'passed'])
      for (const b of [...NAMES, 'passed'])
        for (const [filter, count] of [
          [(eb) => eb.between(a, eb.ref(b), eb.ref(b)), 1],
          [(eb) => eb.between(a, eb.ref(b), LATER), 1],
          [(eb) => eb.between(a, LATER, eb.ref(b)), 0],
          [(eb) => eb(a, 'in', [LATER, eb.ref(b)]), 1],
          [(eb) => eb(a, 'not in', [eb.ref(b)]), 0],
          [(eb) => eb(eb.refTuple('id', a), '=', eb.refTuple('id', b)), 1],
          [(eb) => eb(eb.refTuple(a, 'id'), 'in', [eb.tuple(LATER, 1), eb.refTuple(b, 'id')]), 1],
        ])
          expect
            .soft(await db.selectFrom('form').select('id').where(filter).execute(), `${a} ${b} ${filter}`)
            .toHaveLength(count)
  })

  test.each(NAMES)("a choice and a union of 'iso-only' and %s are timestamps", async (other) => {
    const db = connect()
    const choice = db.selectFrom('form').select((eb) => eb.fn.coalesce(other, 'only').as('at'))
    const both = db
      .selectFrom('form')
      .select('only as at')
      .unionAll(db.selectFrom('form').select(`${other} as at`))
    expect(await choice.where((eb) => eb(eb.fn.coalesce(other, 'only'), '=', AT)).execute()).toEqual([{ at: AT }])
    expect(await db.selectFrom(both.as('u')).select('at').where('at', '=', AT).execute()).toEqual([
      { at: AT },
      { at: AT },
    ])
  })

  test("a row may leave 'iso-only' out, beside one that gives it as SQL", async () => {
    const db = connect()
    const only = db.selectFrom(db.selectFrom('form').select('plain').limit(1).as('first')).select('plain')
    await db
      .insertInto('form')
      .values([{ id: 2 }, { id: 3, only }, { id: 4, only: null }])
      .execute()
    const rows = await db.selectFrom('form').select('only').orderBy('id').execute()
    expect(rows.map((row) => row.only)).toEqual([AT, null, AT, null])
  })

  test.each([AT, true, 5, 'a'])('a property that is always null can be compared with %s', async (value) => {
    const isShown = false
    const computed = { shown: (row) => (isShown ? row.id : null) }
    const query = database
      .connect(entity(class {}, { table: 'form', key: 'id', columns: { id: 'integer' }, computed }))
      .selectFrom('form')
      .select('id')
    expect(await query.where('shown', '=', value).execute()).toEqual([])
    expect(await query.where('shown', 'in', [value, value]).execute()).toEqual([])
  })

  test.runIf(isText)("whatever is assigned to 'iso-only' takes its spelling", async () => {
    const db = connect()
    for (const only of [
      ...NAMES.map((name) => (eb) => eb.fn.coalesce(name, 'only')),
      (eb) => eb.selectFrom('form').select('plain'),
      (eb) => eb.case().when('id', '=', 1).then(AT).else(eb.ref('plain')).end(),
      sql`datetime(${AT.toISOString()})`,
    ]) {
      await db.updateTable('form').set({ only }).execute()
      expect(await database.plain.selectFrom('form').select('only').execute(), String(only)).toEqual([
        { only: AT.toISOString() },
      ])
    }
    await db.updateTable('form').set({ only: sql`'soon'` }).execute()
    await expect(db.selectFrom('form').select('only').execute()).rejects.toThrow(/soon/)
  })
})
