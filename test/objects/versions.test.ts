import { CamelCasePlugin, sql } from 'kysely'
import { changes, contract, entity, saveChanges, withContext } from 'kysely-computed'
import { beforeEach, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'

const COLUMNS = { id: 'integer', title: 'text', total: 'integer?', views: 'integer?', rowVersion: 'integer' }
const AUDIT = { version: 'rowVersion', ignore: ['views'] }
const declare = (options) =>
  entity(class Page {}, { table: 'page', key: 'id', columns: COLUMNS, audit: AUDIT, ...options })
const pages = declare({ generated: ['rowVersion'] })
const careful = declare({ audit: { ...AUDIT, onlyOnChange: true } })
const outcomeOf = (saving) =>
  saving.then(
    () => 'saved',
    (error) => error.code ?? error,
  )

function fixture(database) {
  const camel = new CamelCasePlugin()
  const state = {
    connect: (declared) => database.connect(declared).withPlugin(camel),
    rows: () => state.db.selectFrom('page').selectAll().orderBy('id').execute(),
    versions: async () => (await state.rows()).map(({ rowVersion }) => rowVersion),
    async load(id, values = {}, declared = pages) {
      const row = await state.db.selectFrom('page').selectAll().where('id', '=', id).executeTakeFirst()
      return Object.assign(declared.track(declared.hydrate(row)), values)
    },
  }
  beforeEach(async () => {
    await sql`drop view if exists page_view`.execute(database.plain)
    await database.createTable('page', COLUMNS, { db: database.plain.withPlugin(camel) })
    state.db = state.connect(pages)
    await state.db
      .insertInto('page')
      .values([1, 2].map((id) => ({ id, title: 'old', total: 0 })))
      .execute()
  })
  return state
}

function secondWriterIsStale(state) {
  test.each([{ title: 'second' }, { title: 'first' }, { total: 1 }, { views: 1 }])(
    'the second of two writers is stale, and keeps %j',
    async (values) => {
      const [first, second] = [await state.load(1, { title: 'first' }), await state.load(1, values)]
      await saveChanges(state.db, first)
      await expect(saveChanges(state.db, second)).rejects.toMatchObject({
        code: 'stale-row',
        message: expect.stringContaining('Page with id = 1 is at version 2, and the object at 1'),
      })
      expect([first.rowVersion, changes(first), second.rowVersion, changes(second)]).toEqual([2, {}, 1, values])
      expect((await state.rows())[0]).toEqual({ ...first })
    },
  )
}

onEachEngine((database) => {
  const { kind } = database
  const state = fixture(database)
  const { connect, load, versions } = state
  const hasTransactions = database.name !== 'D1'

  describe('in queries', () => {
    const upsert = (insert) =>
      kind === 'mysql'
        ? insert.onDuplicateKeyUpdate({ title: sql`values(title)` })
        : insert.onConflict((oc) => oc.column('id').doUpdateSet((eb) => ({ title: eb.ref('excluded.title') })))
    const copies = (db, offset, table = 'page as source') =>
      db
        .selectFrom(table)
        .select([sql`id + ${sql.lit(offset)}`.as('id'), 'title'])
        .where('id', '<', 3)
    const insertFrom = (db, query) => db.insertInto('page').columns(['id', 'title']).expression(query)

    test('every kind of insert starts it at 1, unless the caller sets it', async () => {
      const { db } = state
      await db
        .insertInto('page')
        .values([
          { id: 3, title: 'a', rowVersion: 7 },
          { id: 4, title: 'a' },
        ])
        .execute()
      for (const query of [copies(db, 10), copies(db, 20).distinct(), copies(db, 30).union(copies(db, 30))])
        await insertFrom(db, query).execute()
      expect(await versions()).toEqual([1, 1, 7, 1, 1, 1, 1, 1, 1, 1])
    })

    test('an update adds 1 if it is an edit', async () => {
      const { db } = state
      await db.updateTable('page').set({ title: 'old' }).execute()
      await db.withSchema(database.schema).updateTable('page as p').set({ total: 1 }).where('p.id', '=', 2).execute()
      await db.updateTable('page').set({ views: 1 }).execute()
      await withContext({ audit: false }, () => db.updateTable('page').set({ title: 'quiet' }).execute())
      expect(await versions()).toEqual([2, 3])
      await db.updateTable('page').set({ title: 'own', rowVersion: 9 }).execute()
      expect(await versions()).toEqual([9, 9])
    })

    test('an update that joins its own table, or stands in a CTE, adds 1 once', async () => {
      const { db } = state
      if (kind === 'mysql') await db.updateTable(['page', 'page as other']).set('page.title', 'new').execute()
      else await db.updateTable('page').from('page as other').set({ title: 'new' }).execute()
      if (kind === 'postgres')
        await db
          .with('done', () => db.updateTable('page').set({ title: 'x' }).returning('id'))
          .selectFrom('done')
          .selectAll()
          .execute()
      expect(await versions()).toEqual(kind === 'postgres' ? [3, 3] : [2, 2])
    })

    test.each([
      ['always', pages, [2, 2, 1], [2, 3, 2], [3, 4, 3]],
      ['onlyOnChange', careful, [1, 2, 1], [1, 3, 2], [2, 4, 2]],
    ])('upserts and updates, stamped %s', async (_, declared, ...expected) => {
      const db = connect(declared)
      await upsert(
        db.insertInto('page').values(['old', 'new', 'third'].map((title, i) => ({ id: i + 1, title }))),
      ).execute()
      expect(await versions()).toEqual(expected[0])
      await upsert(
        insertFrom(
          db,
          db
            .selectFrom('page as source')
            .select(['id', sql.lit('next').as('title')])
            .where('id', '>', 1),
        ),
      ).execute()
      expect(await versions()).toEqual(expected[1])
      await db.updateTable('page').set({ title: sql`case when id = 3 then 'next' else 'last' end` }).execute()
      expect(await versions()).toEqual(expected[2])
    })

    test.runIf(kind === 'mysql')('an upsert from its own table needs an alias', () => {
      expect(() => upsert(insertFrom(state.db, copies(state.db, 0, 'page'))).compile()).toThrow(
        /Give the selected table an alias/,
      )
    })

    test.runIf(kind === 'postgres').for([
      [pages, [2, 2, 1]],
      [careful, [1, 2, 1]],
    ])('a merge', async ([declared, expected], { skip }) => {
      if (!(await database.hasMerge())) skip()
      const source = sql`(select * from (values (1, 'old', 50), (2, 'new', 50), (3, 'new', 50)) as v (id, title, row_version))`
      await connect(declared)
        .mergeInto('page')
        .using(source.as('source'), 'source.id', 'page.id')
        .whenMatched()
        .thenUpdateSet((eb) => ({ title: eb.ref('source.title') }))
        .whenNotMatched()
        .thenInsertValues((eb) => ({ id: eb.ref('source.id'), title: eb.ref('source.title') }))
        .execute()
      expect(await versions()).toEqual(expected)
    })

    test("a contract's setting counts, beside other stamps, and NULL is followed by 1", async () => {
      const audit = { version: 'rowVersion', updatedBy: 'views', onlyOnChange: true }
      const counted = contract()('counted', { members: { id: 'integer' }, audit })
      const shared = declare({
        audit: undefined,
        implements: [counted],
        columns: { ...COLUMNS, rowVersion: 'integer?' },
      })
      const db = connect(shared)
      await db.updateTable('page').set({ rowVersion: null }).execute()
      await withContext({ user: 5 }, async () => {
        await db.updateTable('page').set({ title: 'new' }).where('id', '=', 1).execute()
        await saveChanges(db, await load(2, { title: 'new' }, shared))
      })
      expect(await state.rows()).toEqual([1, 2].map((id) => ({ id, title: 'new', total: 0, views: 5, rowVersion: 1 })))
    })

    test.each([
      [{ audit: { version: 'title' } }, /no fitting column/],
      [{ audit: { version: 'id' } }, /a part of the key/],
      [{ audit: { version: 'views', updatedBy: 'views' } }, /twice/],
    ])('%j is refused', (options, message) => {
      expect(errorOf(() => connect(declare(options))).message).toMatch(message)
    })
  })

  describe('in saves', () => {
    secondWriterIsStale(state)

    test('each is one statement, and adds 1 if it is an edit', async () => {
      const page = await load(1)
      database.sent.length = 0
      await saveChanges(state.db, Object.assign(page, { title: 'a', total: 1 }))
      await saveChanges(state.db, Object.assign(page, { title: 'b' }))
      await saveChanges(state.db, Object.assign(page, { views: 1 }))
      await saveChanges(
        state.db,
        withContext({ audit: false }, () => Object.assign(page, { title: 'c' })),
      )
      page.title = 'undone'
      await saveChanges(state.db, Object.assign(page, { title: 'c', views: 2 }))
      expect(database.sent.map((text) => text.split(' ')[0])).toEqual(Array(5).fill('update'))
      expect([page.rowVersion, (await state.rows())[0]]).toEqual([3, { ...page }])
    })

    test('the version that a client last saw can be assigned, and is no change', async () => {
      await state.db.updateTable('page').set({ title: 'newer' }).execute()
      const page = await load(1, { rowVersion: 1 })
      expect([changes(page), await outcomeOf(saveChanges(state.db, page))]).toEqual([{}, 'saved'])
      page.title = 'mine'
      const outcomes = []
      for (const rowVersion of [1, 3, '2', 1.5, null, undefined, 2])
        outcomes.push(await outcomeOf(saveChanges(state.db, Object.assign(page, { rowVersion }))))
      expect(outcomes).toEqual([
        'stale-row',
        'stale-row',
        'invalid-value',
        'invalid-value',
        'invalid-value',
        'not-loaded',
        'saved',
      ])
      expect(await versions()).toEqual([3, 2])
    })

    test('an object needs its version, and a row that has gone is not stale', async () => {
      const save = (row) =>
        outcomeOf(saveChanges(state.db, Object.assign(pages.track(pages.hydrate(row)), { title: 'new' })))
      expect([
        await save({ id: 1 }),
        await save({ id: 9, rowVersion: 1 }),
        await save({ id: 1, rowVersion: 1 }),
      ]).toEqual(['not-loaded', 'row-gone', 'saved'])
    })

    test.runIf(hasTransactions)('one stale object leaves all rows and objects as they were', async () => {
      const objects = [await load(1, { title: 'a' }), await load(2, { title: 'b', rowVersion: 0 })]
      expect(await outcomeOf(saveChanges(state.db, ...objects))).toBe('stale-row')
      expect([await versions(), objects[0].rowVersion, changes(objects[0])]).toEqual([[1, 1], 1, { title: 'a' }])
      await saveChanges(state.db, objects[0], Object.assign(objects[1], { rowVersion: 1 }))
      expect(await versions()).toEqual([2, 2])
    })

    test('overlapping saves of one object do not make each other stale', async () => {
      const page = await load(1)
      const saveThrice = (db) =>
        Promise.all([1, 2, 3].map(() => saveChanges(db, Object.assign(page, { total: page.total + 1 }))))
      await saveThrice(state.db)
      if (hasTransactions) await state.db.transaction().execute(saveThrice)
      expect([(await state.rows())[0], changes(page)]).toEqual([{ ...page }, {}])
    })

    test.runIf(kind === 'sqlite')('through a view with a trigger', async () => {
      await sql`create view page_view as select * from page`.execute(database.plain)
      await sql`create trigger write instead of update on page_view begin update page set title = new.title, row_version = new.row_version where id = old.id; end`.execute(
        database.plain,
      )
      const viewed = declare({ table: 'pageView' })
      const outcomes = []
      for (const page of [await load(1, { title: 'a' }, viewed), await load(1, { title: 'b' }, viewed)])
        outcomes.push(await outcomeOf(saveChanges(connect(viewed), page)))
      expect([outcomes, (await state.rows())[0].title]).toEqual([['saved', 'stale-row'], 'a'])
    })

    // libsql's client refuses a second transaction, and does not wait for the first.
    test.each(database.isBare ? ['alone'] : ['alone', 'in a transaction', 'in pairs'])(
      'racing writers lose no update: %s',
      async (mode) => {
        const count = { saved: 0, 'stale-row': 0 }
        const ids = mode === 'in pairs' ? [1, 2] : [1]
        const write = async (_, writer) => {
          for (let saved = 0; saved < 8; ) {
            const objects = await Promise.all((writer % 2 ? ids : ids.toReversed()).map((id) => load(id)))
            for (const page of objects) page.total++
            const save = (db) => saveChanges(db, ...objects)
            const outcome = await outcomeOf(
              mode === 'in a transaction' ? state.db.transaction().execute(save) : save(state.db),
            )
            expect(Object.keys(count)).toContain(outcome)
            count[outcome]++
            if (outcome === 'saved') saved++
          }
        }
        await Promise.all(Array.from({ length: 4 }, write))
        expect((await state.rows()).slice(0, ids.length)).toMatchObject(ids.map(() => ({ total: 32, rowVersion: 33 })))
        expect(count['stale-row']).toBeGreaterThan(0)
      },
    )
  })
})

onEachEngine(
  (database) => describe('where the driver counts changed rows only', () => secondWriterIsStale(fixture(database))),
  { only: ({ kind }) => kind === 'mysql', driver: { flags: ['-FOUND_ROWS'] } },
)
