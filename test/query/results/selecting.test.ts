import { AsyncLocalStorage } from 'node:async_hooks'
import { createHash } from 'node:crypto'
import dayjs from 'dayjs'
import Decimal from 'decimal.js'
import { CamelCasePlugin, ParseJSONResultsPlugin, sql } from 'kysely'
import * as mysqlHelpers from 'kysely/helpers/mysql'
import * as postgresHelpers from 'kysely/helpers/postgres'
import * as sqliteHelpers from 'kysely/helpers/sqlite'
import { contract, currentLocale, entity, expression, onChange, verify, withLocale } from 'kysely-computed'
import _ from 'lodash'
import { DateTime } from 'luxon'
import { beforeAll, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../../support/database.js'
import { asSelected, eventModel, fillEvents, ROWS } from '../../support/events.js'
import { createTyped, EXACT_DRIVERS, TYPED_COLUMNS, TYPED_ROWS } from '../../support/typed.js'

const card = (e) => ({
  event_title: e.title,
  URL: '[1]',
  at: e.startsAt,
  seats: e.ranked.map((t) => ({ seat_name: t.seat })),
})
const link = (e) => new URL(`/events/${e.id}?title=${e.title}`, 'https://example.org').toString()
const requests = new AsyncLocalStorage()

onEachEngine((database) => {
  const { kind } = database
  const { jsonObjectFrom } = { sqlite: sqliteHelpers, postgres: postgresHelpers, mysql: mysqlHelpers }[kind]
  beforeAll(() => fillEvents(database))
  const open = (computed, options) => {
    const model = eventModel(computed, options)
    const expected = (name) => model.objects.map((object) => asSelected(() => object[name]))
    return { ...model, expected, db: database.connect(...model.entities) }
  }
  const column = async (query, name = 'value') => (await query.execute()).map((row) => row[name])

  describe('an array or object', () => {
    test('keeps its type through aliases, CTEs, derived tables, unions, outer joins and returning', async () => {
      const { db, expected } = open({ card, ids: (e) => e.tickets.map((t) => t.id) })
      const cards = expected('card')
      const inner = db.selectFrom('event').select(['id', 'card as value'])
      for (const query of [
        inner.orderBy('id'),
        db.selectFrom(inner.as('d')).selectAll().orderBy('id'),
        db
          .with('c', () => inner)
          .selectFrom('c')
          .select('c.value')
          .where('value', 'is not', null)
          .orderBy('id'),
        db
          .selectFrom('event as e')
          .select((eb) => eb.selectFrom('event').select('card').whereRef('id', '=', 'e.id').as('value'))
          .orderBy('id'),
        inner.distinct().orderBy('id'),
      ])
        expect(await column(query)).toStrictEqual(cards)
      const both = inner
        .where('id', '=', 1)
        .unionAll(db.selectFrom('event').select(['id', 'ids as value']).where('id', '=', 2))
      expect(await column(both.orderBy('id'))).toStrictEqual([cards[0], expected('ids')[1]])
      const joined = db
        .selectFrom('venue')
        .leftJoin('event', (join) => join.onRef('event.id', '=', 'venue.id').on('event.id', '<', 2))
      expect(await column(joined.select('card as value').orderBy('venue.id'))).toStrictEqual([cards[0], null, null])
      expect(await column(joined.select('venue.id').where('card', 'is', null).orderBy('venue.id'), 'id')).toEqual([
        2, 3,
      ])
      if (kind === 'mysql') return
      const updated = db.updateTable('event').set({ isOpen: true }).where('id', '=', 1).returning('card as value')
      expect(await column(updated)).toStrictEqual([cards[0]])
    })

    test("keeps the getter's keys, wherever CamelCasePlugin stands", async () => {
      await sql`create view event_view as select id, title as event_title from event`.execute(database.plain)
      const value = (row) => [{ event_title: row.eventTitle, URL: row.id }]
      const views = entity(class {}, {
        table: 'eventView',
        key: 'id',
        columns: { id: 'integer', eventTitle: 'text' },
        computed: { shapedValue: value, deferredValue: { get: value, sql: false } },
      })
      const [ours, camel] = [database.plugin([views]), new CamelCasePlugin()]
      const shaped = [{ event_title: ROWS.event[4].title, URL: 5 }]
      for (const plugins of [
        [ours, camel],
        [camel, ours],
        [new ParseJSONResultsPlugin(), ours, camel],
      ]) {
        const db = plugins.reduce((all, plugin) => all.withPlugin(plugin), database.plain)
        const rows = await db
          .selectFrom('eventView')
          .select(['shapedValue', 'deferredValue'])
          .where('id', '=', 5)
          .execute()
        expect(rows).toStrictEqual([{ shapedValue: shaped, deferredValue: shaped }])
        expect(rows.map((row) => ({ ...row, shapedValue: 1 }))[0].shapedValue).toBe(1)
      }
      await sql`drop view event_view`.execute(database.plain)
    })

    test('can be tested for null, and is refused anywhere else', async () => {
      const { db, events } = open({ place: (e) => e.venue, card })
      const from = db.selectFrom('event').select('id')
      const titled = expression(events, (e, isOpen) => (e.isOpen === isOpen ? [e.title] : undefined))
      expect(await column(from.where('place', 'is', null).orderBy('id'), 'id')).toEqual([2, 4, 7, 9])
      expect(await column(from.where(titled.on('event', false), 'is not', null).orderBy('id'), 'id')).toEqual([
        2, 4, 6, 8,
      ])
      const derived = db.selectFrom(from.select('card').as('d')).select('id')
      for (const query of [
        from.where('card', '=', 'x'),
        from.orderBy('card'),
        from.select('card as c').orderBy('c'),
        from.groupBy('card'),
        from.select((eb) => eb.fn.max('card').as('c')),
        from.where(titled.on('event', true), 'like', '%'),
        from.where('title', 'in', db.selectFrom('event').select('card')),
        from.select(sql`length((${db.selectFrom('event').select('card')}))`.as('n')),
        from.select('title').union(db.selectFrom('event').select(['id', 'card'])),
        derived.where('card', 'like', '%'),
        derived.orderBy('card'),
        db.updateTable('event').set((eb) => ({ title: eb.ref('card') })),
        db.insertInto('note').columns(['id', 'text']).expression(from.select('card')),
        db.schema.createView('v').as(from.select('card')),
        db.schema.createIndex('i').on('event').column('card'),
      ])
        expect(errorOf(() => query.compile())).toMatchObject({
          code: 'select-only',
          message: expect.stringMatching(/property of its own/),
        })
    })

    test("inside Kysely's JSON helpers", async () => {
      const { db, expected } = open({ ids: (e) => e.tickets.map((t) => ({ id: t.id })) })
      const query = db.selectNoFrom(
        jsonObjectFrom(db.selectFrom('event').select('ids').where('id', '=', 1)).as('value'),
      )
      const [value] = await column(query)
      expect(typeof value === 'string' ? JSON.parse(value) : value).toEqual({ ids: expected('ids')[0] })
    })

    test('with locales, outer values, hydrate, onChange, verify and explain', async () => {
      let limit = 300
      const value = {
        get: (e) => [e.title],
        locales: { de: (e) => ({ titel: e.title, teuer: e.tickets.filter((t) => t.cents > limit).length }) },
      }
      const { db, events, entities, expected } = open({ value, card })
      const query = db.selectFrom('event').select('value').orderBy('id')
      for (const [locale, cents] of [
        ['en', 300],
        ['de', 300],
        ['de', 0],
      ]) {
        limit = cents
        await withLocale(locale, async () => expect(await column(query)).toStrictEqual(expected('value')))
      }
      expect(await verify(db, events)).toEqual({ rows: 9, mismatches: [] })
      const object = events.track(
        events.hydrate(await db.selectFrom('event').selectAll().where('id', '=', 1).executeTakeFirst()),
      )
      expect(object.card).toStrictEqual(expected('card')[0])
      const changed = []
      onChange(object, ({ property }) => changed.push(property))
      object.rating = 5
      object.title = 'new'
      expect(changed).toEqual(expect.arrayContaining(['rating', 'title', 'value']))
      expect(changed.filter((name) => name === 'value')).toHaveLength(1)
      expect(database.plugin(entities).explain(events, 'card').columns).toEqual(['title', 'startsAt', 'id'])
    })

    test('every column type is exact in a row, and as a leaf', async () => {
      await createTyped(database)
      const names = Object.keys(TYPED_COLUMNS)
      const leaves = new Function(`return (r) => ({ ${names.map((name) => `${name}: r.${name}`)} })`)()
      const typed = entity(class {}, {
        table: 'typed',
        key: 'id',
        columns: TYPED_COLUMNS,
        computed: { row: (r) => r, leaves },
      })
      const db = database.connect(typed)
      await db.insertInto('typed').values(TYPED_ROWS).execute()
      const rows = await db.selectFrom('typed').selectAll().execute()
      expect(rows).toHaveLength(TYPED_ROWS.length)
      for (const { row, leaves: own, ...stored } of rows) expect([row, own]).toEqual([stored, stored])
    })

    test('own SQL gives JSON and arrays', async () => {
      const list = (_, ref, { engine }) =>
        engine === 'postgres' ? sql`array[${ref('title')}, 'x']` : sql`json_array(${ref('title')}, 'x')`
      const object = (_, ref, { engine }) =>
        sql`${sql.raw(engine === 'postgres' ? 'json_build_object' : 'json_object')}('a_b', ${ref('id')})`
      const { db, expected } = open({
        list: { type: 'text[]', get: (e) => [e.title, 'x'], sql: list },
        object: { type: 'json', get: (e) => ({ a_b: e.id }), sql: object },
        both: (e) => ({ count: e.list.length, object: e.object }),
      })
      for (const name of ['list', 'object', 'both'])
        expect(await column(db.selectFrom('event').select(name).orderBy('id'), name)).toStrictEqual(expected(name))
    })

    test('a list of 100,000 rows is whole, or an error', async () => {
      await database.createTable('many', { id: 'integer', owner: 'integer' })
      const digits = sql`(${sql.raw([0, 1, 2, 3, 4].map((n) => `select ${n} as n`).join(' union all '))})`
      const bits = sql.join([0, 1, 2, 3, 4, 5, 6, 7].map((i) => sql`${digits} as ${sql.raw(`d${i}`)}`))
      const id = sql.raw([0, 1, 2, 3, 4, 5, 6, 7].map((i) => `d${i}.n * ${5 ** i}`).join(' + '))
      await sql`insert into many select ${id}, 0 from ${bits} where ${id} < 100000`.execute(database.plain)
      class Many {}
      const many = entity(Many, {
        table: 'many',
        key: 'id',
        columns: { id: 'integer', owner: 'integer' },
        relations: { all: { many: () => Many, by: 'owner' } },
        computed: {
          ids: (m) => m.all.map((each) => each.id),
          last: (m) => m.all.toSorted((a, b) => b.id - a.id).slice(0, 2),
        },
      })
      await database
        .connect(many)
        .connection()
        .execute(async (db) => {
          const query = db.selectFrom('many').select(['ids', 'last']).where('id', '=', 0)
          if (kind === 'mysql') {
            for (const length of [20, 21, 22, 23, 24, 1024]) {
              await sql`set group_concat_max_len = ${length}`.execute(db)
              await expect(query.clearSelect().select('ids').execute()).rejects.toThrow(/raise group_concat_max_len/)
            }
            await sql`set group_concat_max_len = 10000000`.execute(db)
          }
          const { ids, last } = await query.executeTakeFirst()
          expect([ids.length, ids.every((each, i) => each === i), last[1]]).toEqual([
            100_000,
            true,
            { id: 99_998, owner: 0 },
          ])
        })
    })
  })

  describe('a getter without SQL', () => {
    test.each([
      link,
      (e) => DateTime.fromJSDate(e.startsAt, { zone: 'utc' }).plus({ months: e.id }).toISODate(),
      (e) => dayjs(e.startsAt).add(1, 'week').format('YYYY/MM/DD'),
      (e) => e.tickets.reduce((sum, t) => sum.plus(t.weight), new Decimal(0)).toFixed(3),
      (e) => _.mapValues(_.groupBy(e.tickets, 'cents'), (tickets) => tickets.length),
      (e) => _.sumBy(e.ranked, (t) => t.scans.length + t.label.length),
      (e) => _.uniqBy(e.tickets, 'cents').map((t) => t.seat),
      (e) => _.pick(e, ['id', 'title']),
      (e) => createHash('sha256').update(`${e.venue.name}${e.title}`).digest('hex'),
      ({ venue, notes }) => [venue, notes.toSorted((a, b) => a.text.localeCompare(b.text))[0]],
      (e) => JSON.stringify({ ...e }),
      (e) => {
        const byGate = {}
        for (const { scans } of e.tickets) for (const s of scans) byGate[s.gate] = s.at
        return byGate
      },
    ])('the hint leads to it: %s', async (get) => {
      expect(() => open({ value: get })).toThrow(/If you only select it, declare it as \{ sql: false \}/)
      const { db, events, expected } = open({ value: { get, sql: false } })
      expect(await db.selectFrom('event').select('value').orderBy('id').execute()).toStrictEqual(
        expected('value').map((value) => ({ value })),
      )
      expect(await column(db.selectFrom('event').selectAll().orderBy('id'))).toStrictEqual(expected('value'))
      expect((await verify(db, events)).mismatches).toEqual([])
    })

    test('stands in the outermost select list and in returning, and nowhere else', async () => {
      const { db, expected } = open({ link: { get: link, sql: false }, later: { get: link, sql: false, lazy: true } })
      const links = expected('link')
      const all = db.selectFrom('event').selectAll()
      expect(await all.where('id', '=', 1).execute()).toEqual([{ ...ROWS.event[0], link: links[0] }])
      expect(await column(db.selectFrom(all.as('d')).selectAll().orderBy('id'), 'link')).toEqual(links)
      expect(
        await column(
          db
            .with('c', () => all)
            .selectFrom('c')
            .select('later as value')
            .orderBy('id'),
        ),
      ).toEqual(links)
      const pairs = db.selectFrom('event as a').leftJoin('event as b', (join) => join.onRef('b.id', '=', 'a.venueId'))
      expect(
        await pairs.select(['a.link', 'b.link as other']).where('a.id', 'in', [2, 3]).orderBy('a.id').execute(),
      ).toEqual([
        { link: links[1], other: null },
        { link: links[2], other: links[1] },
      ])
      if (kind !== 'mysql')
        expect(
          await db.updateTable('event').set({ isOpen: true }).where('id', '=', 1).returning('link').execute(),
        ).toEqual([{ link: links[0] }])
      const from = db.selectFrom('event').select('link')
      for (const query of [
        from.where('link', 'is', null),
        from.orderBy('link'),
        from.groupBy('link'),
        from.distinct(),
        all.distinct(),
        from.unionAll(from),
        db.selectFrom(from.as('d')).selectAll(),
        db.selectNoFrom(from.as('d')),
        db.insertInto('note').columns(['text']).expression(from),
        db.schema.createView('v').as(from),
      ])
        expect(errorOf(() => query.compile())).toMatchObject({
          code: 'select-only',
          message: expect.stringMatching(/has no SQL/),
        })
      expect(() => open({ link: { get: link, sql: false }, size: (e) => e.link.length })).toThrow(
        /Event.link, which has no SQL/,
      )
    })

    test('a read that the source does not show says what to add to `needs`', async () => {
      const describeIt = (e) => {
        try {
          return `${e.title} at ${e.venue?.name}`
        } catch {
          return 'unknown'
        }
      }
      const select = (get, needs) =>
        column(
          open({ value: { get, sql: false, needs } })
            .db.selectFrom('event')
            .select('value')
            .where('id', '=', 1),
        )
      const get = (e) => describeIt(e)
      await expect(select(get)).rejects.toMatchObject({
        code: 'not-loaded',
        message: expect.stringContaining("needs: ['title']"),
      })
      await expect(select(get, ['title', 'venue.id'])).rejects.toThrow("needs: ['venue.name']")
      await expect(select((e) => JSON.stringify(e), ['id'])).rejects.toThrow("needs: ['title']")
      expect(await select(get, ['title', 'venue.name'])).toEqual([`${ROWS.event[0].title} at ${ROWS.venue[0].name}`])
      expect(() => select(get, ['venue.nam'])).toThrow(/'venue.nam' in `needs` leads to nothing/)
    })

    test("runs in the query's context, in a stream too", async () => {
      const { db } = open({ value: { get: (e) => `${currentLocale()} ${requests.getStore()} ${e.id}`, sql: false } })
      const build = () => db.selectFrom('event').select('value').where('id', '<', 4).orderBy('id')
      const inRequest = (n, run) => requests.run(n, () => withLocale(n % 2 ? 'de' : 'fr', run))
      const shared = build()
      const answers = await Promise.all([1, 2, 3].map((n) => inRequest(n, () => column(shared))))
      expect(answers.map(([first]) => first)).toEqual(['de 1 1', 'fr 2 1', 'de 3 1'])
      if (!['SQLite', 'PostgreSQL', 'MySQL'].includes(database.name)) return
      const stream = build().stream(1)
      const values = [(await inRequest(5, () => stream.next())).value]
      for await (const row of stream) values.push(row)
      expect(values).toEqual([1, 2, 3].map((id) => ({ value: `de 5 ${id}` })))
    })

    test('an opaque column can be tested for null in SQL, and read by such a getter', async () => {
      const columns = { id: 'integer', city: 'opaque?' }
      const declare = (computed) => database.connect(entity(class {}, { table: 'venue', key: 'id', columns, computed }))
      const db = declare({ has: (v) => v.city != null, loud: { get: (v) => v.city?.toUpperCase(), sql: false } })
      expect(await db.selectFrom('venue').select(['has', 'loud']).where('id', '<', 3).orderBy('id').execute()).toEqual([
        { has: false, loud: null },
        { has: true, loud: 'BERN' },
      ])
      for (const value of [(v) => !!v.city, (v) => v.city === 'Bern', (v) => typeof v.city, (v) => [v]])
        expect(() => declare({ value })).toThrow(/opaque.*sql: false/s)
    })
  })

  test('columns with `from`, in SQL where that is inlined, and as they are in any result', async () => {
    class Money {
      constructor(cents) {
        this.cents = cents
      }
      get isFree() {
        return this.cents === 0
      }
    }
    const declare = (computed) =>
      entity(class {}, {
        table: 'ticket',
        key: 'id',
        columns: {
          id: 'integer',
          cents: { type: 'integer', from: (cents) => new Money(cents), to: (money) => money.cents },
          weight: { type: 'number', from: (kilos) => kilos * 4, to: (quarters) => quarters / 4 },
          soldAt: {
            type: 'timestamp',
            nullable: true,
            from: (date) => DateTime.fromJSDate(date),
            to: (time) => time.toJSDate(),
          },
        },
        computed,
      })
    const year = (t) => t.soldAt?.year
    const getters = {
      amount: (t) => t.cents.cents,
      isFree: (t) => t.cents.isFree,
      heavier: (t) => t.weight + 1,
      isSold: (t) => t.soldAt !== null,
      sold: (t) => t.soldAt,
      all: (t) => ({ price: t.cents, weight: t.weight, at: t.soldAt, row: t }),
    }
    expect(() => database.connect(declare({ year }))).toThrow(/'soldAt', whose `from` does not translate.*sql: false/s)
    const tickets = declare({ ...getters, year: { get: year, sql: false } })
    const db = database.connect(tickets)
    const rows = await db.selectFrom('ticket').selectAll().orderBy('id').execute()
    for (const row of rows) {
      const { id, cents, weight, soldAt } = row
      const stored = { id, cents, weight, soldAt }
      for (const [name, get] of Object.entries({ ...getters, year }))
        expect(row[name], name).toStrictEqual(get(stored) ?? null)
    }
    expect(await column(db.selectFrom('ticket').select('id').where('amount', '>', 500).orderBy('id'), 'id')).toEqual([
      6, 13, 20,
    ])
    expect((await verify(db, tickets)).mismatches).toEqual([])
  })

  test('contracts and subclasses', async () => {
    const named = contract()('named', {
      members: { id: 'integer', label: 'text' },
      computed: { pair: (n) => [n.id, n.label], hex: { get: (n) => Buffer.from(n.label).toString('hex'), sql: false } },
    })
    class Note {
      get parts() {
        return [this.text]
      }
      get code() {
        return encodeURIComponent(this.text)
      }
    }
    class First extends Note {
      get parts() {
        return { first: this.id }
      }
      get code() {
        return `${super.code}#${this.id}`
      }
    }
    const notes = entity(Note, {
      table: 'note',
      key: 'id',
      columns: { id: 'integer', eventId: 'integer', text: 'text' },
      discriminator: { column: 'eventId', classes: { 1: First } },
      computed: { label: (n) => n.text, parts: 'getter', code: { sql: false } },
      implements: [named],
    })
    const venues = entity(class {}, {
      table: 'venue',
      key: 'id',
      columns: { id: 'integer', name: 'text' },
      computed: { label: (v) => `${v.name}!` },
      implements: [named],
    })
    const db = database.connect(notes, venues)
    const objects = [...ROWS.note.map(notes.hydrate), ...ROWS.venue.map(venues.hydrate)]
    const rows = await db.selectFrom('named').select(['pair', 'hex']).orderBy('entityTable').orderBy('id').execute()
    expect(rows).toEqual(objects.map(({ pair, hex }) => ({ pair, hex })))
    expect(await db.selectFrom('note').select(['parts', 'code', 'hex']).orderBy('id').execute()).toEqual(
      objects.slice(0, 9).map(({ parts, code, hex }) => ({ parts, code, hex })),
    )
    expect(errorOf(() => db.selectFrom('named').select('id').where('hex', '=', '').compile()).code).toBe('select-only')
  })
}, EXACT_DRIVERS)
