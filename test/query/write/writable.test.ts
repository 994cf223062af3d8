import { CamelCasePlugin, Kysely, PostgresDialect, sql } from 'kysely'
import { EntityPlugin, entity, postgresEngine, withLocale } from 'kysely-computed'
import { beforeEach, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../../support/database.js'

class Member {
  get fullName() {
    return `${this.firstName} ${this.lastName}`
  }
  set fullName(name) {
    ;[this.firstName, this.lastName] = name.split(' ')
    this.hasName = this.lastName !== undefined
  }
  get initial() {
    return this.firstName.charAt(0)
  }
  set initial(letter) {
    this.firstName = letter + this.firstName.slice(1)
  }
}

const COLUMNS = {
  id: 'integer',
  firstName: 'text?',
  lastName: 'text?',
  hasName: 'boolean?',
  englishTitle: 'text?',
  germanTitle: 'text?',
  frenchTitle: 'text?',
}
const members = entity(Member, {
  table: 'member',
  key: 'id',
  columns: COLUMNS,
  computed: {
    fullName: { writable: true },
    initial: { writable: true },
    title: {
      writable: true,
      get: (m) => m.englishTitle,
      locales: { de: (m) => m.germanTitle ?? m.englishTitle, fr: (m) => m.frenchTitle || m.englishTitle },
    },
  },
})

onEachEngine((database) => {
  describe.each(['before', 'after'])('%s CamelCasePlugin', (order) => {
    let db: ReturnType<typeof database.connect>
    const select = (...names) => db.selectFrom('member').select(names).orderBy('id').execute()

    beforeEach(async () => {
      const camel = database.plain.withPlugin(new CamelCasePlugin())
      await database.createTable('member', COLUMNS, { db: camel })
      db =
        order === 'after'
          ? camel.withPlugin(database.plugin([members]))
          : database.connect(members).withPlugin(new CamelCasePlugin())
      await db
        .insertInto('member')
        .values([
          { id: 1, fullName: 'Ada Lovelace', title: 'Countess' },
          { id: 2, firstName: 'Emmy' },
        ])
        .execute()
    })

    test('inserts and updates run the setter', async () => {
      expect(await select('firstName', 'lastName', 'hasName')).toEqual([
        { firstName: 'Ada', lastName: 'Lovelace', hasName: true },
        { firstName: 'Emmy', lastName: null, hasName: null },
      ])
      await db.updateTable('member').set({ fullName: 'Hypatia' }).where('fullName', '=', 'Ada Lovelace').execute()
      expect((await select('firstName', 'lastName', 'hasName'))[0]).toEqual({
        firstName: 'Hypatia',
        lastName: null,
        hasName: false,
      })
    })

    test("a localized property writes the current locale's column", async () => {
      await withLocale('de-AT', () => db.updateTable('member').set({ title: 'Gräfin' }).execute())
      await withLocale('fr', () => db.insertInto('member').values({ id: 3, title: 'Marquise' }).execute())
      expect((await select('englishTitle', 'germanTitle', 'frenchTitle')).map(Object.values)).toEqual([
        ['Countess', 'Gräfin', null],
        [null, 'Gräfin', null],
        [null, null, 'Marquise'],
      ])
    })

    test.runIf(database.kind === 'postgres')('also when the write was built in another locale', async () => {
      const query = db
        .with('a', () => db.updateTable('member').set({ title: 'Gräfin' }))
        .with('b', () => db.insertInto('member').values({ id: 3, title: 'Frau' }))
        .selectNoFrom(sql`1`.as('one'))
      await withLocale('de', () => query.execute())
      expect((await select('germanTitle')).flatMap(Object.values)).toEqual(['Gräfin', 'Gräfin', 'Frau'])
    })

    test('what cannot be written is a clear error', () => {
      const update = (values) => db.updateTable('member').set(values)
      for (const [write, reason] of [
        [update({ initial: 'X' }), "reads 'firstName' of the row"],
        [update({ fullName: sql`'a b'` }), 'SQL expression'],
        [update({ fullName: 'A B', lastName: 'C' }), 'both directly and through'],
        [db.insertInto('member').values({ lastName: 'C', fullName: 'A B' }), 'both directly and through'],
        [
          db.insertInto('member').columns(['fullName']).expression(db.selectFrom('member').select('fullName')),
          'comes from a query',
        ],
      ]) {
        expect(errorOf(() => write.compile())).toMatchObject({
          code: 'invalid-write',
          message: expect.stringContaining(reason),
        })
      }
    })
  })
})

test("on objects too, a localized property writes the current locale's column", () => {
  const member = Object.assign(new Member(), { englishTitle: 'Countess' })
  withLocale('de', () => Object.assign(member, { title: 'Gräfin' }))
  expect({ ...member }).toEqual({ englishTitle: 'Countess', germanTitle: 'Gräfin' })
})

test("a locale's own column wins over the setter, which serves the default variant", () => {
  class Book {
    get title() {
      return this.englishTitle
    }
    set title(title) {
      this.englishTitle = title.trim()
    }
  }
  const books = entity(Book, {
    table: 'member',
    key: 'id',
    columns: COLUMNS,
    computed: { title: { writable: true, locales: { de: (b) => b.germanTitle } } },
  })
  const db = new Kysely({
    dialect: new PostgresDialect({}),
    plugins: [new EntityPlugin({ engine: postgresEngine(), entities: [books] })],
  })
  const write = () => [
    { ...Object.assign(new Book(), { title: ' x' }) },
    db.updateTable('member').set({ title: ' x' }).compile().sql,
  ]
  expect(write()).toEqual([{ englishTitle: 'x' }, 'update "member" set "englishTitle" = $1'])
  expect(withLocale('de', write)).toEqual([{ germanTitle: ' x' }, 'update "member" set "germanTitle" = $1'])
})
