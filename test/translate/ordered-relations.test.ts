import { currentLocale, entity, saveChanges, verify, withLocale } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { expectedOf } from '../support/oracle.js'

const TEXT_COLUMNS = { code: 'text', lang: 'text', title: 'text?', rank: 'integer?', at: 'timestamp' }
const TITLES = ['b', 'B', null, 'a ', '\uff21', '😀', 'ä', 'a']
const LANGS = ['en', 'de', 'fr', 'it']
const ITEMS = ['x', 'y', 'z'].map((code, i) => ({ id: i + 1, code, nextCode: ['y', 'x', null][i] }))
const TEXTS = TITLES.map((title, i) => ({
  code: i < 4 ? 'x' : 'y',
  lang: LANGS[i % 4],
  title,
  rank: [2, null, 2, 1][i % 4],
  at: new Date((i % 3) * 1000),
}))

function declare(computed, orderBy = 'title') {
  class Item {}
  class Text {}
  class Profile {}
  const relations = {
    texts: { many: () => Text, by: 'code', references: 'code', orderBy },
    unordered: { many: () => Text, by: 'code', references: 'code' },
    next: { one: () => Item, by: 'nextCode', references: 'code' },
    profile: { hasOne: () => Profile, by: 'itemId' },
  }
  return [
    entity(Item, {
      table: 'item',
      key: 'id',
      columns: { id: 'integer', code: 'text', nextCode: 'text?' },
      relations,
      computed,
    }),
    entity(Text, {
      table: 'item_text',
      key: ['code', 'lang'],
      columns: TEXT_COLUMNS,
      relations: { item: { one: () => Item, by: 'code', references: 'code' } },
    }),
    entity(Profile, { table: 'profile', key: 'id', columns: { id: 'integer', itemId: 'integer', bio: 'text' } }),
  ]
}

/** By title, as JavaScript sorts. */
const OBJECTS = ITEMS.map((item) => {
  const own = TEXTS.filter(({ code }) => code === item.code)
  const texts = own.toSorted((a, b) => ((a.title ?? '') < (b.title ?? '') ? -1 : 1)).map((text) => ({ ...text, item }))
  return { ...item, texts, unordered: own, profile: item.id === 2 ? { bio: 'hello' } : null }
})
for (const object of OBJECTS) object.next = OBJECTS.find(({ code }) => code === object.nextCode) ?? null

onEachEngine((database) => {
  const valuesOf = async (entities) =>
    (
      await database
        .connect(...entities)
        .selectFrom('item')
        .select('value')
        .orderBy('id')
        .execute()
    ).map(({ value }) => value)

  beforeAll(async () => {
    await database.createTable('item', { id: 'integer', code: 'text', nextCode: 'text?' })
    await database.createTable('item_text', TEXT_COLUMNS, { key: ['code', 'lang'] })
    await database.createTable('profile', { id: 'integer', itemId: 'integer', bio: 'text' })
    const db = database.connect(...declare({}))
    await db.insertInto('item').values(ITEMS).execute()
    await db.insertInto('item_text').values(TEXTS).execute()
    await db.insertInto('profile').values({ id: 1, itemId: 2, bio: 'hello' }).execute()
  })

  test.each(
    [
      (r) => r.profile?.bio ?? 'none',
      (r) => r.next?.next?.id,
      (r) => r.texts.map((t) => t.title).join('|'),
      (r) => r.texts[0]?.lang,
      (r) => `${r.texts.at(-1).title}${r.texts[1].lang}`,
      (r) => r.texts.find((t) => t.rank === 2)?.at,
      (r) => r.texts.findLast((t) => t.title)?.item.id,
      (r) => r.next?.texts.find((t) => t.lang === r.texts[0].lang)?.title,
      (r) => r.texts.filter((t) => r.next?.texts.find((u) => u.rank === t.rank)?.lang === t.lang).length,
      (r) => r.texts.map((t) => t.rank).at(-2),
      (r) => {
        const [first] = r.texts
        return first ? first.lang : '-'
      },
      (r) => !!r.unordered.find((t) => t.title === 'B'),
    ].map((fn) => [String(fn), fn]),
  )('%s', async (_, value) => {
    const entities = declare({ value })
    expect(await valuesOf(entities)).toEqual(OBJECTS.map((object) => expectedOf(() => value(object))))
    expect((await verify(database.connect(...entities), entities[0])).mismatches).toEqual([])
  })

  test.each([
    ['rank', 'de it en fr'],
    ['-rank', 'en fr it de'],
    [['-at', '-lang'], 'fr de it en'],
  ])('orderBy %j, in SQL and in hydrate', async (orderBy, expected) => {
    const entities = declare({ value: (r) => r.texts.map((t) => t.lang).join(' ') }, orderBy)
    expect((await valuesOf(entities))[0]).toBe(expected)
    expect(entities[0].hydrate({ ...ITEMS[0], texts: TEXTS.slice(0, 4).toReversed() }).value).toBe(expected)
  })

  test.each([
    ['currentLocale()', (r) => r.texts.find((t) => t.lang === currentLocale())?.title ?? r.code],
    ['locales', { get: (r) => r.code, locales: { de: (r) => r.texts.find((t) => t.lang === 'de')?.title ?? r.code } }],
  ])('a table of translations, through %s', async (_, value) => {
    const entities = declare({ value })
    const items = database
      .connect(...entities)
      .selectFrom('item')
      .selectAll()
    expect(await valuesOf(entities)).toEqual(['x', 'y', 'z'])
    await withLocale('de', async () => {
      const rows = await items.where('value', 'in', ['B', 'z']).orderBy('value', 'desc').execute()
      expect(rows.map((row) => entities[0].hydrate(row).value)).toEqual(['z', 'B'])
      expect(entities[0].hydrate({ ...ITEMS[1], texts: TEXTS.slice(4) }).value).toBe('😀')
    })
  })

  test('without an order, what needs one is refused with that hint', () => {
    for (const value of [
      (r) => r.unordered.find((t) => t.rank)?.title,
      (r) => r.unordered[0].title,
      (r) => r.unordered.map((t) => t.lang).join(),
    ])
      expect(() => database.connect(...declare({ value }))).toThrow(/`orderBy`/)
    expect(() => database.connect(...declare({}, '-name'))).toThrow(/'name' is not a column of Text/)
  })

  test('a save follows `references`, and refuses a `hasOne` that points elsewhere', async () => {
    const entities = declare({})
    const item = entities[0].track(entities[0].hydrate(ITEMS[2]))
    item.next = entities[0].hydrate(ITEMS[0])
    expect(item.nextCode).toBe('x')
    item.profile = entities[2].hydrate({ id: 1, itemId: 2, bio: 'hello' })
    await expect(saveChanges(database.connect(...entities), item)).rejects.toThrow(/points elsewhere/)
  })
})
