import { CamelCasePlugin, sql } from 'kysely'
import { contract, entity, withContext } from 'kysely-computed'
import { beforeEach, describe, expect, test, vi } from 'vitest'
import { errorOf, onEachEngine } from '../../support/database.js'

const COLUMNS = {
  id: 'integer',
  title: 'text?',
  price: 'number?',
  dueAt: 'timestamp?',
  viewCount: 'integer?',
  createdAt: 'timestamp?',
  createdBy: 'text?',
  editDate: 'timestamp?',
  editor: 'text?',
}
const AUDIT = {
  createdAt: 'createdAt',
  createdBy: 'createdBy',
  updatedAt: 'editDate',
  updatedBy: 'editor',
  ignore: ['viewCount'],
}
const declare = (options) => entity(class Note {}, { table: 'note', key: 'id', columns: COLUMNS, ...options })
const notes = declare({ audit: AUDIT })
const carefulNotes = declare({ audit: { ...AUDIT, onlyOnChange: true } })

const [FIRST, SECOND, OWN] = ['2020-01-01T01:01:01.001Z', '2021-02-02T02:02:02.002Z', '1999-09-09T09:09:09.009Z'].map(
  (text) => new Date(text),
)
const OLD = { createdAt: FIRST, createdBy: 'author', editDate: FIRST, editor: 'author' }
const EDITED = { ...OLD, editDate: SECOND, editor: 'reviser' }
const NEW = { ...EDITED, createdAt: SECOND, createdBy: 'reviser' }
const later = (query, context = {}) =>
  withContext({ user: 'reviser', now: () => SECOND, ...context }, () => query.execute())

onEachEngine((database) => {
  const { kind } = database

  describe.each(['alone', 'before', 'after'])('with CamelCasePlugin: %s', (order) => {
    const camel = new CamelCasePlugin()
    const connect = (declared) => {
      const ours = database.plugin([declared])
      return { alone: [ours], before: [camel, ours], after: [ours, camel] }[order].reduce(
        (each, plugin) => each.withPlugin(plugin),
        database.plain,
      )
    }
    let db: ReturnType<typeof connect>
    let careful: typeof db
    const stamps = () => db.selectFrom('note').select(Object.keys(OLD)).orderBy('id').execute()
    const upsert = (each, rows) => {
      const insert = each.insertInto('note').values(rows)
      if (kind === 'mysql') return insert.onDuplicateKeyUpdate({ title: sql`values(title)` })
      return insert.onConflict((oc) => oc.column('id').doUpdateSet((eb) => ({ title: eb.ref('excluded.title') })))
    }

    beforeEach(async () => {
      const extra = kind === 'postgres' ? '<json>' : 'text'
      await database.createTable(
        'note',
        { ...COLUMNS, id: kind === 'sqlite' ? 'integer' : '<bigint default 9>', extra },
        { db: order === 'alone' ? database.plain : database.plain.withPlugin(camel) },
      )
      await database.createTable('draft', { id: 'integer', title: 'text' })
      db = connect(notes)
      careful = connect(carefulNotes)
      await db
        .insertInto('draft')
        .values([
          { id: 2, title: 'revised' },
          { id: 3, title: 'new' },
        ])
        .execute()
      const rows = [
        { id: 1, title: 'one', price: 1.5, dueAt: OWN, extra: '{"a":1}' },
        { id: 2, title: null },
      ]
      await later(db.insertInto('note').values(rows), { user: 'author', now: () => FIRST })
    })

    test('an insert of many rows reads the clock once', async () => {
      const now = vi.fn(() => SECOND)
      await later(db.insertInto('note').values([{ id: 3 }, { id: 4, editDate: OWN }, { id: 5, editor: null }]), { now })
      expect(await stamps()).toEqual([OLD, OLD, NEW, { ...NEW, editDate: OWN }, { ...NEW, editor: null }])
      expect(now).toHaveBeenCalledOnce()
    })

    test('default values', async () => {
      await later(db.insertInto('note').defaultValues())
      expect(await stamps()).toEqual([OLD, OLD, NEW])
    })

    test('insert-select: plain, distinct and union', async () => {
      const drafts = (offset) =>
        db
          .selectFrom('draft')
          .select([sql`id + ${sql.lit(offset)}`.as('id'), 'title'])
          .where('id', '=', 3)
      for (const query of [drafts(0), drafts(1).distinct(), drafts(2).union(drafts(3))])
        await later(db.insertInto('note').columns(['id', 'title']).expression(query))
      expect(await stamps()).toEqual([OLD, OLD, NEW, NEW, NEW, NEW])
    })

    test('a bulk update and an aliased one', async () => {
      await later(db.updateTable('note as n').set({ title: 'x' }).where('n.id', '=', 2))
      expect(await stamps()).toEqual([OLD, EDITED])
      await later(db.updateTable('note').set({ extra: null }))
      expect(await stamps()).toEqual([EDITED, EDITED])
    })

    test.each([false, true])('an update from another table, onlyOnChange: %s', async (onlyOnChange) => {
      const each = onlyOnChange ? careful : db
      const update =
        kind === 'mysql'
          ? each.updateTable(['note', 'draft']).set('note.title', sql.ref('draft.title'))
          : each.updateTable('note').from('draft').set('title', sql.ref('draft.title'))
      await later(update.whereRef('draft.id', '=', 'note.id'))
      expect(await stamps()).toEqual([OLD, EDITED])
    })

    test('an upsert moves the edit stamps and keeps the creation stamps', async () => {
      await later(
        upsert(db, [
          { id: 2, title: 'x' },
          { id: 3, title: 'y' },
        ]),
      )
      expect(await stamps()).toEqual([OLD, EDITED, NEW])
    })

    test.runIf(kind !== 'postgres')('replace makes a new row', async () => {
      await later(db.replaceInto('note').values({ id: 2 }))
      expect(await stamps()).toEqual([OLD, NEW])
    })

    test.runIf(kind === 'postgres')('merge', async ({ skip }) => {
      if (!(await database.hasMerge())) skip()
      const merge = careful
        .mergeInto('note as n')
        .using('draft', 'draft.id', 'n.id')
        .whenMatched()
        .thenUpdateSet({ title: sql.ref('draft.title') })
      await later(merge.whenNotMatched().thenInsertValues({ id: sql.ref('draft.id'), title: sql.ref('draft.title') }))
      expect(await stamps()).toEqual([OLD, EDITED, NEW])
    })

    test.runIf(kind === 'postgres')(
      'writes inside CTEs are stamped when they run, not when they are built',
      async () => {
        const query = withContext({ user: 'builder' }, () =>
          db
            .with('a', () => db.updateTable('note').set({ title: 'x' }).where('id', '=', 2).returning('id'))
            .with('b', () => db.insertInto('note').values([{ id: 3 }, { id: 4, editDate: OWN }]))
            .with('c', () =>
              db
                .insertInto('note')
                .columns(['id'])
                .expression(db.selectNoFrom(sql`5`.as('id')).distinct()),
            )
            .with('d', (qb) => qb.insertInto('note').values({ id: 6 }))
            .selectFrom('a')
            .selectAll(),
        )
        await later(query)
        expect(await stamps()).toEqual([OLD, EDITED, NEW, { ...NEW, editDate: OWN }, NEW, NEW])
      },
    )

    test("the caller's value wins, in a single assignment", async () => {
      const update = db.updateTable('note').set({ title: 'x', editDate: OWN }).where('id', '=', 2)
      expect(update.compile().sql.match(/edit_?date/gi)).toHaveLength(1)
      await later(update)
      expect(await stamps()).toEqual([OLD, { ...EDITED, editDate: OWN }])
    })

    test('housekeeping goes unstamped', async () => {
      await later(db.updateTable('note').set({ viewCount: 1, createdAt: FIRST }))
      await later(db.updateTable('note').set({ title: 'x' }), { audit: false })
      await later(db.insertInto('note').values({ id: 3 }), { audit: false })
      expect(await stamps()).toEqual([OLD, OLD, { createdAt: null, createdBy: null, editDate: null, editor: null }])
    })

    test.each([
      [{ title: 'one' }, [OLD, EDITED]],
      [{ title: null }, [EDITED, OLD]],
      [{ title: 'One' }, [EDITED, EDITED]],
      [{ title: 'one ' }, [EDITED, EDITED]],
      [{ price: 1.5, dueAt: OWN, extra: '{"a":1}', viewCount: 7 }, [OLD, EDITED]],
      [{ extra: '{"A":1}' }, [EDITED, EDITED]],
      [{ price: sql`price + 1` }, [EDITED, OLD]],
      [{ title: sql`upper(title)`, price: sql`price` }, [EDITED, OLD]],
    ])('onlyOnChange, case %#', async (values, expected) => {
      await later(careful.updateTable('note').set(values))
      expect(await stamps()).toEqual(expected)
    })

    test('onlyOnChange in an upsert', async () => {
      await later(
        upsert(careful, [
          { id: 1, title: 'one' },
          { id: 2, title: 'two' },
        ]),
      )
      expect(await stamps()).toEqual([OLD, EDITED])
    })

    test('without a user, a nullable editor becomes NULL', async () => {
      await later(db.updateTable('note').set({ title: 'x' }).where('id', '=', 2), { user: null })
      expect(await stamps()).toEqual([OLD, { ...EDITED, editor: null }])
    })

    test('and a required one is an error before anything is sent', () => {
      const strict = connect(declare({ columns: { ...COLUMNS, editor: 'text' }, audit: AUDIT }))
      for (const write of [
        strict.updateTable('note').set({ title: 'x' }),
        strict.insertInto('note').values({ id: 3 }),
      ]) {
        expect(errorOf(() => write.compile())).toMatchObject({
          code: 'missing-user',
          message: expect.stringContaining('Note.editor'),
        })
      }
      expect(strict.updateTable('note').set({ title: 'x', editor: 'me' }).compile().parameters).toContain('me')
    })

    test('a contract shares its setting', async () => {
      const audited = contract()('audited', { members: { editDate: 'timestamp?' }, audit: AUDIT })
      await later(
        connect(declare({ implements: [audited] }))
          .updateTable('note')
          .set({ title: 'x' }),
      )
      expect(await stamps()).toEqual([EDITED, EDITED])
    })

    test('a compiled query keeps its stamp, and raw SQL gets none', async () => {
      const compiled = withContext({ user: 'reviser', now: () => SECOND }, () =>
        db.updateTable('note').set({ title: 'x' }).where('id', '=', 2).compile(),
      )
      await withContext({ user: 'somebody' }, () =>
        Promise.all([db.executeQuery(compiled), sql`update note set title = 'y' where id = 1`.execute(db)]),
      )
      expect(await stamps()).toEqual([OLD, EDITED])
    })

    test('interleaved requests keep their users', async () => {
      const ids = Array.from({ length: 50 }, (_, i) => i + 10)
      await Promise.all(
        ids.map((id) =>
          withContext({ user: id }, () =>
            db.transaction().execute((trx) => trx.insertInto('note').values({ id }).execute()),
          ),
        ),
      )
      expect((await stamps()).slice(2).map(({ editor }) => editor)).toEqual(ids.map(String))
    })
  })
})
