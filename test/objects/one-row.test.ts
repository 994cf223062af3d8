import { CamelCasePlugin, sql } from 'kysely'
import { changes, entity, onChange, saveChanges } from 'kysely-computed'
import pg from 'pg'
import { describe, expect, onTestFinished, test } from 'vitest'
import { onEachEngine } from '../support/database.js'

const edited = (declared, row, values) => Object.assign(declared.track(declared.hydrate(row)), values)

onEachEngine((database) => {
  const { kind } = database
  const run = (text) => sql.raw(text).execute(database.plain)
  const column = async (table, name) =>
    (await database.plain.selectFrom(table).select(name).orderBy(name).execute()).map((row) => row[name])
  const hasTransactions = database.name !== 'D1'

  describe('a key that rows share', () => {
    const declare = (table) => entity(class Line {}, { table, key: 'code', columns: { code: 'text', note: 'text' } })
    const lines = declare('line')
    const line = (code, values = { note: 'new' }, declared = lines) => edited(declared, { code, note: 'a' }, values)
    const fill = async () => {
      await run('drop view if exists line_view')
      await database.createTable('line', { code: 'text', note: 'text' }, { key: [] })
      await run("insert into line values ('twice', 'a'), ('twice', 'b'), ('once', 'c')")
      return database.connect(lines)
    }
    const SHARED = { code: 'invalid-write', message: expect.stringContaining('more than one Line with code = twice') }

    test('writes nothing, with or without the plugin, and other rows can be saved', async () => {
      const db = await fill()
      for (const each of [db, database.plain, db.withSchema(database.schema)]) {
        for (const values of [{ note: 'new' }, { note: 'b' }, { code: 'other' }]) {
          const object = line('twice', values)
          await expect(saveChanges(each, object)).rejects.toMatchObject(SHARED)
          expect(changes(object)).toEqual(values)
        }
      }
      await saveChanges(db, line('once'))
      expect([await column('line', 'note'), await column('line', 'code')]).toEqual([
        ['a', 'b', 'new'],
        ['once', 'twice', 'twice'],
      ])
    })

    test.runIf(hasTransactions)('nor among other objects, nor in a transaction that goes on', async () => {
      const db = await fill()
      await expect(saveChanges(db, line('once'), line('twice'))).rejects.toMatchObject(SHARED)
      await db.transaction().execute((trx) => expect(saveChanges(trx, line('twice'))).rejects.toMatchObject(SHARED))
      expect(await column('line', 'note')).toEqual(['a', 'b', 'c'])
    })

    test('nor through a view', async () => {
      await fill()
      await run('create view line_view as select * from line')
      if (kind === 'sqlite')
        await run(
          'create trigger line_write instead of update on line_view begin update line set note = new.note where code = old.code; end',
        )
      const viewed = declare('line_view')
      const db = database.connect(viewed)
      await expect(saveChanges(db, line('twice', { note: 'new' }, viewed))).rejects.toMatchObject(SHARED)
      await saveChanges(db, line('once', { note: 'new' }, viewed))
      expect(await column('line', 'note')).toEqual(['a', 'b', 'new'])
    })

    test.skipIf(kind === 'postgres')('nor where only the collation makes them one', async () => {
      await run('drop view if exists line_view')
      await database.createTable(
        'line',
        { code: kind === 'sqlite' ? '<text collate nocase>' : 'text', note: 'text' },
        { key: [] },
      )
      await run("insert into line values ('twice', 'a'), ('TWICE', 'b')")
      await expect(saveChanges(database.connect(lines), line('twice'))).rejects.toMatchObject(SHARED)
      expect(await column('line', 'note')).toEqual(['a', 'b'])
    })

    test('the test for it makes no saves of one row deadlock', async () => {
      for (const key of [[], ['code']]) {
        await run('drop view if exists line_view')
        await database.createTable('line', { code: 'text', note: 'text' }, { key })
        await run("insert into line values ('once', 'a'), ('other', 'a')")
        const db = database.connect(lines)
        await Promise.all(Array.from({ length: 60 }, (_, i) => saveChanges(db, line('once', { note: `n${i}` }))))
        expect(await column('line', 'note')).toEqual(['a', expect.stringMatching(/^n\d/)])
      }
    })

    test('a key that the driver has rounded is refused', async () => {
      const declared = entity(class Line {}, { table: 'line', key: 'code', columns: { code: 'opaque', note: 'text' } })
      await expect(
        saveChanges(database.connect(declared), line(2 ** 53, { note: 'new' }, declared)),
      ).rejects.toMatchObject({ code: 'unsafe-integer' })
    })
  })

  describe('a timestamp in the key', () => {
    const inText = (zone) => (fraction) => `'2024-01-31 08:00:${fraction}${zone}'`
    const FORMS = {
      sqlite: [
        ['text', 'timestamp', inText('')],
        ['text', 'timestamp', inText('+02:00')],
        ['real', { type: 'timestamp', stored: 'epoch-s' }, (fraction) => `17066880${fraction}`],
      ],
      postgres: [
        ['timestamptz', 'timestamp', inText('+02')],
        ['timestamptz', 'opaque', inText('+02')],
      ],
      mysql: [
        ['datetime(6)', 'timestamp', inText('')],
        ['timestamp(6)', 'opaque', inText('')],
      ],
    }
    async function fill(type, declaration, literals) {
      await database.createTable(
        'reading',
        { sensor: 'integer', at: `<${type}>`, level: '<integer>' },
        { key: ['sensor', 'at'] },
      )
      await run(`insert into reading values ${literals.map((literal, i) => `(1, ${literal}, ${i})`)}`)
      const columns = { sensor: 'integer', at: declaration, level: 'integer' }
      const readings = entity(class Reading {}, { table: 'reading', key: ['sensor', 'at'], columns })
      const db = database.connect(readings)
      const rows = await db.selectFrom('reading').selectAll().orderBy('level').execute()
      return rows.map((row) => () => saveChanges(db, edited(readings, row, { level: row.level + 100 })))
    }

    test.each(FORMS[kind])(
      '%s, declared %j, finds its own row whatever its microseconds',
      async (type, declaration, literal) => {
        const fractions = ['00', '00.001623', '00.002999', '00.004', '00.005001', '00.5', '00.999999', '02.000123']
        const saves = await fill(type, declaration, fractions.map(literal))
        for (const [i, save] of saves.entries()) {
          await save()
          expect((await column('reading', 'level')).filter((level) => level >= 100)).toEqual(
            fractions.slice(0, i + 1).map((_, n) => n + 100),
          )
        }
      },
    )

    test.each(FORMS[kind])(
      '%s, declared %j, saves neither of two rows in one millisecond',
      async (type, declaration, literal) => {
        for (const save of await fill(type, declaration, ['00.001', '00.001200'].map(literal)))
          await expect(save()).rejects.toThrow(/more than one Reading.*only milliseconds/)
        expect(await column('reading', 'level')).toEqual([0, 1])
      },
    )

    test('a day that is read as a timestamp', async () => {
      // pg reads a day in local time, so it must write it so too.
      pg.defaults.parseInputDatesAsUTC = false
      onTestFinished(() => void Object.assign(pg.defaults, { parseInputDatesAsUTC: true }))
      const [save] = await fill('date', 'timestamp', ["'2024-01-31'", "'2024-02-01'"])
      await save()
      expect(await column('reading', 'level')).toEqual([1, 100])
    })
  })

  describe('generated columns', () => {
    const items = entity(class Item {}, {
      table: 'item',
      key: 'id',
      columns: { id: 'integer', netPrice: 'integer', grossPrice: 'integer', isDear: 'boolean', stock: 'integer' },
      generated: ['id', 'grossPrice', 'isDear', 'stock'],
      computed: { label: (item) => `${item.grossPrice} EUR` },
    })
    const camel = new CamelCasePlugin()
    async function fill() {
      await run('drop table if exists item')
      await run(`create table item (id integer primary key, net_price integer not null, stock integer default 5 not null,
        gross_price integer generated always as (net_price * 2) stored, is_dear boolean generated always as (net_price > 10) stored)`)
      await run('insert into item (id, net_price) values (1, 1), (2, 2)')
      const db = database.connect(items).withPlugin(camel)
      const rows = () => db.selectFrom('item').selectAll().orderBy('id').execute()
      return { db, rows, objects: (await rows()).map((row) => items.track(items.hydrate(row))) }
    }
    const asRow = (item) => ({ ...item, label: item.label })

    test('are read back, also under a new key and without the plugin, and listeners hear of them', async () => {
      const { db, rows, objects } = await fill()
      const heard = []
      Object.assign(objects[0], { netPrice: 20 })
      onChange(objects[0], ({ property, value }) => heard.push([property, value]))
      await saveChanges(db, objects[0])
      await saveChanges(database.plain.withPlugin(camel), Object.assign(objects[1], { id: 3, netPrice: 30 }))
      expect([objects.map(asRow), objects.map(changes)]).toEqual([await rows(), [{}, {}]])
      expect(heard).toEqual([
        ['grossPrice', 40],
        ['isDear', true],
        ['label', '40 EUR'],
      ])
    })

    test.runIf(hasTransactions)('only once the whole save has succeeded', async () => {
      const { db, rows, objects } = await fill()
      for (const item of objects) item.netPrice = 20
      const gone = edited(items, { id: 9 }, { netPrice: 1 })
      await expect(saveChanges(db, ...objects, gone)).rejects.toMatchObject({ code: 'row-gone' })
      expect(objects.map((item) => item.grossPrice)).toEqual([2, 4])
      await saveChanges(db, ...objects)
      expect(objects.map(asRow)).toEqual(await rows())
    })

    test('a change made during the save stays, and columns that were not loaded take no select', async () => {
      const {
        db,
        objects: [item],
      } = await fill()
      const saving = saveChanges(db, Object.assign(item, { netPrice: 3 }))
      item.stock = 9
      await saving
      expect([item.grossPrice, changes(item)]).toEqual([6, { stock: 9 }])
      database.sent.length = 0
      await saveChanges(db, edited(items, { id: 2 }, { netPrice: 4 }))
      expect(database.sent).toEqual([expect.not.stringContaining('returning')])
    })

    test.runIf(kind === 'sqlite' && hasTransactions)('also where a trigger fills them', async () => {
      const {
        db,
        objects: [item],
      } = await fill()
      await run(
        'create trigger restock after update of net_price on item begin update item set stock = 0 where id = new.id; end',
      )
      await saveChanges(db, Object.assign(item, { netPrice: 3 }))
      expect(item.stock).toBe(0)
    })
  })
})
