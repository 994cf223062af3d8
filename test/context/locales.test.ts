import { EventEmitter } from 'node:events'
import { CamelCasePlugin, sql } from 'kysely'
import {
  currentLocale,
  EntityPlugin,
  entity,
  negotiateLocale,
  requestContext,
  sqliteEngine,
  withContext,
  withLocale,
} from 'kysely-computed'
import { beforeAll, describe, expect, test } from 'vitest'
import { parseLocale } from '../../src/context/locale-tag.js'
import { LocaleVariants } from '../../src/translate/variants.js'
import { onEachEngine } from '../support/database.js'

class Country {
  get greeting() {
    return 'Hello'
  }
  get banner() {
    return `${this.greeting}, ${this.name}`
  }
}

const COLUMNS = { id: 'integer', englishName: 'text', germanName: 'text?' }
const countries = entity(Country, {
  table: 'country',
  key: 'id',
  columns: COLUMNS,
  computed: {
    name: { get: (c) => c.englishName, locales: { de: (c) => c.germanName ?? c.englishName } },
    greeting: { locales: { de: () => 'Hallo', 'de-CH': () => 'Grüezi', de_at: () => 'Servus' } },
    banner: 'getter',
  },
})
const ROWS = [
  { id: 1, englishName: 'Austria', germanName: 'Österreich' },
  { id: 2, englishName: 'Peru', germanName: null },
  { id: 3, englishName: 'Norway', germanName: 'Norwegen' },
  { id: 4, englishName: 'Cyprus', germanName: 'Zypern' },
]

const BANNERS = [
  [undefined, 'Hello, Austria'],
  ['de', 'Hallo, Österreich'],
  ['DE', 'Hallo, Österreich'],
  ['  de ', 'Hallo, Österreich'],
  ['de_DE.UTF-8', 'Hallo, Österreich'],
  ['de_DE@euro', 'Hallo, Österreich'],
  ['de_CH', 'Grüezi, Österreich'],
  ['de-ch-1996', 'Grüezi, Österreich'],
  ['de-Latn-AT', 'Servus, Österreich'],
  ...[
    'fr',
    'den',
    '',
    '*',
    'de;q=0',
    'de-',
    '__proto__',
    'constructor',
    "de'; drop table country",
    'de\0',
    '\\',
    '?',
    '$1',
    'x'.repeat(1e5),
  ].map((tag) => [tag, 'Hello, Austria']),
]

onEachEngine((database) => {
  let db: ReturnType<typeof database.connect>
  beforeAll(async () => {
    await database.createTable('country', COLUMNS, { db: database.plain.withPlugin(new CamelCasePlugin()) })
    db = database.connect(countries).withPlugin(new CamelCasePlugin())
    await db.insertInto('country').values(ROWS).execute()
  })
  const names = async (query) => (await query.execute()).map(({ name }) => name)

  test('getters and SQL switch together, for tags as people send them', async () => {
    const austria = countries.hydrate(ROWS[0])
    const query = db.selectFrom('country').select('banner').where('id', '=', 1)
    for (const [tag, banner] of BANNERS) {
      expect(await withLocale(tag, async () => [austria.banner, (await query.executeTakeFirst()).banner])).toEqual([
        banner,
        banner,
      ])
    }
  })

  test('a missing translation sorts by its fallback', async () => {
    expect(
      await withLocale('de', () => names(db.selectFrom('country').select('name').where('id', '>', 1).orderBy('name'))),
    ).toEqual(['Norwegen', 'Peru', 'Zypern'])
  })

  test('a query built once follows the locale of each run, in every part', async () => {
    const one = (id) => db.selectFrom('country').select('name').where('id', '=', id)
    const query = withLocale('de-CH', () =>
      one(1)
        .unionAll(one(3))
        .unionAll(
          db.selectFrom(db.selectFrom('country').selectAll().as('c')).select('name').where('name', 'in', one(4)),
        )
        .orderBy(sql`1`),
    )
    expect((await withLocale('de', () => names(query))).sort()).toEqual(['Norwegen', 'Zypern', 'Österreich'])
    expect(await names(query)).toEqual(['Austria', 'Cyprus', 'Norway'])
  })

  test("1,000 interleaved requests never see each other's locale", async () => {
    const query = (each) => each.selectFrom('country').select('banner').where('id', '=', 1).executeTakeFirst()
    const inTransaction = (trx) => query(trx).then(() => query(trx))
    const requests = Array.from({ length: 1000 }, (_, i) => BANNERS[i % 11])
    const banners = await Promise.all(
      requests.map(([tag], i) =>
        withLocale(tag, async () => {
          await new Promise((resolve) => setTimeout(resolve, i % 7))
          return (await (i % 2 ? query(db) : db.transaction().execute(inTransaction))).banner
        }),
      ),
    )
    expect(banners).toEqual(requests.map(([, banner]) => banner))
  })

  test("sorting in the language's order", () =>
    withLocale('de', async () => {
      const collation = { postgres: 'und-x-icu', mysql: 'utf8mb4_unicode_ci' }[database.kind]
      const query =
        database.kind === 'sqlite'
          ? db.selectFrom('country').select('name').orderBy('name')
          : db
              .selectFrom('country')
              .select('name')
              .orderBy('name', (by) => by.collate(collation))
      const sorted = await names(query)
      if (database.kind === 'sqlite') {
        // SQLite has no such collation, so the application sorts.
        expect(sorted.at(-1)).toBe('Österreich')
        sorted.sort(new Intl.Collator('de').compare)
      }
      expect(sorted).toEqual(['Norwegen', 'Österreich', 'Peru', 'Zypern'])
    }))
})

describe('the context', () => {
  test('nests and inherits', () => {
    expect(currentLocale()).toBeUndefined()
    withLocale('de_ch', () => {
      expect(withContext({ user: 1 }, currentLocale)).toBe('de-CH')
      expect(withLocale('ZH-hant-tw', currentLocale)).toBe('zh-Hant-TW')
      expect(withLocale(null, currentLocale)).toBeUndefined()
      expect(withLocale('???', currentLocale)).toBeUndefined()
      expect(currentLocale()).toBe('de-CH')
    })
  })

  test('refuses a user that is no id, and a clock that is no function', () => {
    expect(() => withContext({ user: { id: 1 } }, () => {})).toThrow(/Pass its id/)
    expect(() => withContext({ now: new Date() }, () => {})).toThrow(/not a function/)
  })

  test('distinct tags build no further variants', () => {
    const variants = new LocaleVariants(() => ({
      reads: { locales: new Set(['de', 'de-CH']), outer: { mayChange: false } },
    }))
    for (let i = 0; i < 20_000; i++)
      variants.declaredFor(parseLocale(`${['de', 'de-CH', 'fr'][i % 3]}-x-${i}`).fallbacks)
    expect(variants.all()).toHaveLength(3)
  })
})

test.each([
  ['de', 'de'],
  ['DE-ch,en;q=0.5', 'de'],
  ['de_DE.UTF-8', 'de'],
  ['  de-Latn-AT ; q=0.4 , it', 'de'],
  ['en;q=0.2, de;q=0.9', 'de'],
  ['pt', 'pt-BR'],
  ['pt-PT, de;q=0.1', 'pt-BR'],
  ['de;q=0', 'en'],
  ['de-CH, de;q=0', 'en'],
  ['en;q=0, *', 'de'],
  ['*', 'en'],
  ['', 'en'],
  [undefined, 'en'],
  [['it', 'de'], 'de'],
  [';;;,q=,\0', 'en'],
])('negotiateLocale(%j) is %s', (header, expected) => {
  expect(negotiateLocale(header, ['en', 'de', 'pt-BR'])).toBe(expected)
})

test('negotiateLocale refuses a faulty list', () => {
  expect(() => negotiateLocale('de', [])).toThrow(/No locale/)
  expect(() => negotiateLocale('de', ['en', 'not a tag'])).toThrow(/not a language tag/)
})

test.each([
  ['zh-CN,zh;q=0.9', ['en', 'zh-Hant', 'zh-Hans'], 'zh-Hans'],
  ['zh-TW', ['en', 'zh-Hans', 'zh', 'zh-Hant'], 'zh-Hant'],
  ['zh', ['en', 'zh-Hant', 'zh-Hans'], 'zh-Hans'],
  ['zh-HK', ['en', 'zh', 'zh-CN', 'zh-TW'], 'zh-TW'],
  ['zh-Hant', ['en', 'zh-CN', 'zh-TW'], 'zh-TW'],
  ['zh-TW', ['en', 'zh-Hans'], 'zh-Hans'],
  ['sr-ME', ['en', 'sr-Cyrl', 'sr-Latn'], 'sr-Latn'],
  ['es-419, qq-1a-x-1', ['en', 'es-ES', 'es'], 'es'],
])('a region implies a script: %s of %j is %s', (header, supported, expected) => {
  expect(negotiateLocale(header, supported)).toBe(expected)
})

test('so it does for variants, on objects and in SQL', () => {
  const locales = { zh: () => 'any', 'zh-Hant': () => 'traditional', 'zh-MO': () => 'Macao' }
  const words = entity(class {}, {
    table: 'word',
    key: 'id',
    columns: { id: 'integer' },
    computed: { text: { get: () => 'none', locales } },
  })
  const plugin = new EntityPlugin({ engine: sqliteEngine(), entities: [words] })
  for (const [tag, text] of Object.entries({
    'zh-TW': 'traditional',
    zh_mo: 'Macao',
    'zh-CN': 'any',
    'zh-Hans-TW': 'any',
  })) {
    expect(withLocale(tag, () => [words.hydrate({ id: 1 }).text, plugin.explain(words, 'text').sql])).toEqual([
      text,
      expect.stringContaining(text),
    ])
  }
})

test("a request's events have the context of the last middleware", () => {
  const request = Object.assign(new EventEmitter(), { headers: {} })
  const heard = []
  const listen = () => request.on('end', () => heard.push(currentLocale()))
  requestContext({ locale: () => 'de' })(request, null, () =>
    requestContext({ locale: () => 'fr' })(request, null, listen),
  )
  request.emit('end')
  expect(heard).toEqual(['fr'])
})
