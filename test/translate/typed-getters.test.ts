// biome-ignore-all lint: the getters are the test's input, and many are deliberately unidiomatic
import { CamelCasePlugin, sql } from 'kysely'
import { verify } from 'kysely-computed'
import { beforeAll, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'
import { agrees, expectedOf } from '../support/oracle.js'
import { createTyped, EXACT_DRIVERS, TYPED_ROWS, typedEntity } from '../support/typed.js'

const FAMILIES = {
  'uuids and enums': [
    (r) => r.parentUid ?? r.uid,
    (r) => r.parentUid ?? 'nobody',
    (r) => (r.status === 'paid' ? r.uid : null),
    (r) => `${r.status}/${r.uid.slice(0, 8).toUpperCase()}`,
    (r) => r.uid === r.parentUid || r.uid === 'no uuid',
    (r) => r.status > 'draft' || r.status === 'void',
    (r) => ({ paid: 1, Void: 2 })[r.status] ?? r.status.length,
    (r) => r.status,
  ],
  'numbers in text': [
    (r) => r.price,
    (r) => r.cost ?? r.price,
    (r) => (r.id > 3 ? r.big : null),
    (r) => `${r.price} ${r.cost} ${r.big}`,
    (r) => Number(r.price) * r.id,
    (r) => +r.cost + parseFloat(r.price),
    (r) => Number(r.big),
    (r) => parseInt(r.price) + Number.parseInt(r.cost ?? '7', 10),
    (r) => parseInt(r.cost),
    (r) => r.price > 5,
    (r) => r.big.slice(3) < r.day,
    (r) => r.price > r.cost,
    (r) => r.big < '9',
    (r) => r.price - r.cost,
    (r) => r.price + 1,
    (r) => r.price == 5,
    (r) => Math.round(r.price * 100),
    (r) => (r.price ? r.big.length : 0),
  ],
  days: [
    (r) => r.due ?? r.day,
    (r) => new Date(r.day),
    (r) => new Date(r.due).getTime(),
    (r) => new Date(r.due ?? r.day).getUTCDay(),
    (r) => r.day.slice(0, 7),
    (r) => r.day < '2024-01-31',
    (r) => (new Date(r.due ?? '2024-03-01') - new Date(r.day)) / 86400000,
    (r) => new Date(r.day) < r.plain,
  ],
  'stored timestamps': [
    (r) => r.ms,
    (r) => r.secs ?? r.plain,
    (r) => r.ms > r.secs,
    (r) => r.ms.getTime() - r.plain.getTime(),
    (r) => r.secs?.getUTCFullYear(),
    (r) => r.ms.toISOString() + r.plain.toISOString(),
    (r) => r.secs < new Date(),
  ],
  JSON: [
    (r) => r.any === null,
    (r) => (r.any ? 'yes' : 'no'),
    (r) => r.doc,
    (r) => r.doc != null,
    (r) => r.doc.en,
    (r) => r.doc?.en ?? 'none',
    (r) => `${r.doc?.en} ${r.doc?.count} ${r.doc?.on}`,
    (r) => r.doc?.en === 'Tea',
    (r) => r.doc?.en === null,
    (r) => r.doc?.count * 2,
    (r) => r.doc?.on,
    (r) => r.doc?.on === false,
    (r) => r.doc?.['we"ird.\\?[0]'],
    (r) => r.doc.someKey.city.length,
    (r) => r.doc?.someKey?.city?.toUpperCase(),
    (r) => r.doc?.[r.id > 9 ? 'en' : null],
    (r) => {
      const { en = 'default', someKey } = r.doc ?? {}
      return `${en}${someKey?.city}`
    },
  ],
  arrays: [
    (r) => r.tags.length,
    (r) => r.scores?.length,
    (r) => r.tags[0],
    (r) => `${r.tags[1]}`,
    (r) => r.tags.at(-1),
    (r) => r.tags[r.id % 3],
    (r) => r.tags.at(1 - (r.id % 4)),
    (r) => r.tags.includes('a'),
    (r) => r.tags.includes(r.doc?.lines?.[0]?.sku),
    (r) => r.scores?.includes(2),
    (r) => r.tags.some((tag) => tag.startsWith('b')),
    (r) => r.tags.every((tag) => tag.length === 1),
    (r) => r.tags.find((tag) => tag?.includes('A')),
    (r) => r.tags.filter(Boolean).length,
    (r) => r.tags.filter((tag) => tag !== 'a')[1],
    (r) => r.tags.join(),
    (r) => r.tags.map((tag, i) => `${i}:${tag}`).join(r.status),
    (r) =>
      r.tags
        .filter((tag) => tag)
        .map((tag) => tag.toUpperCase())
        .join(' → '),
    (r) => r.scores.reduce((sum, score) => sum + score, 0),
    (r) => (r.scores ?? []).length,
    (r) => Math.max(...(r.scores ?? [])),
    (r) => {
      const [first, second = 'none'] = r.tags
      return `${first}${second}`
    },
  ],
  'arrays in JSON': [
    (r) => r.doc?.someKey?.zips?.length,
    (r) => r.doc?.someKey?.zips?.join('+'),
    (r) => r.doc?.lines?.[0]?.tags?.[1],
    (r) => r.doc.lines.reduce((sum, line) => sum + (line?.qty ?? 0), 0),
    (r) => r.doc.lines.reduce((sum, line) => sum + line.qty, 0),
    (r) => r.doc?.lines?.find((line) => line.sku === 'a')?.qty,
    (r) => r.doc?.lines?.findLast((line) => line?.qty > 0)?.tags?.join(),
    (r) => r.doc?.lines?.some((line) => line?.tags?.includes('a')),
    (r) => r.doc?.lines?.map((line) => line?.tags?.filter((tag) => r.tags.includes(tag)).length).join(),
    (r) => r.doc?.lines?.at(-1)?.sku,
  ],
}

for (const asText of [false, true]) {
  describe(asText ? 'stored as text' : 'stored natively', () =>
    onEachEngine((database) => {
      const camel = new CamelCasePlugin()
      const connect = (declared) => database.connect(declared).withPlugin(camel)
      beforeAll(async () => {
        await createTyped(database, { asText, db: database.plain.withPlugin(camel) })
        await connect(typedEntity()).insertInto('typed').values(TYPED_ROWS).execute()
      })

      describe.each(Object.entries(FAMILIES))('%s', (_, getters) => {
        test.each(getters.map((fn) => [String(fn).replace(/\s+/g, ' '), fn]))('%s', async (_, value) => {
          const results = await connect(typedEntity({ value }))
            .selectFrom('typed')
            .select('value')
            .orderBy('id')
            .execute()
          const [first] = TYPED_ROWS.map((row, i) => ({
            id: row.id,
            getter: expectedOf(() => value(row)),
            sql: results[i].value,
          })).filter(({ getter, sql }) => !agrees(sql, getter))
          expect(first, JSON.stringify(first)).toBeUndefined()
        })
      })

      test('a member of another type counts as missing, and shows in verify', async () => {
        const docs = [
          { en: 5, count: '5', on: 1, someKey: [], lines: { 0: { sku: 'a' } } },
          [{ en: 'a' }],
          7,
          { lines: [7, 'a', []] },
        ]
        const computed = {
          summary: (r) => `${r.doc?.en}${r.doc?.count}${r.doc?.on}${r.doc?.someKey?.city}${r.doc?.lines?.[0]?.sku}`,
        }
        const declared = typedEntity(computed)
        const db = connect(declared)
        await db.deleteFrom('typed').execute()
        await db
          .insertInto('typed')
          .values(docs.map((doc, i) => ({ ...TYPED_ROWS[i], doc })))
          .execute()
        expect(await db.selectFrom('typed').select('summary').execute()).toEqual(
          docs.map(() => ({ summary: 'undefined'.repeat(5) })),
        )
        expect((await verify(db, declared)).mismatches.map(({ key }) => key)).toEqual([1])
      })

      test
        .runIf(asText)
        .each([
          '',
          'not json',
          '{"en": "a"',
          '{"en": "a",}',
          '{"en": "a", 1}',
          "{'en': 'a'}",
          '[1, "en": 2]',
          '{"en": "a"} x',
          '{"en": [1}]',
        ])('the text %j fails no getter', async (text) => {
        await sql`update typed set doc = ${text}`.execute(database.plain)
        const db = connect(
          typedEntity({ en: (r) => r.doc?.en ?? 'none', n: (r) => r.doc?.lines?.filter(Boolean).length }),
        )
        expect(await db.selectFrom('typed').select(['en', 'n']).executeTakeFirst()).toEqual({ en: 'none', n: null })
        await expect(db.selectFrom('typed').select('doc').execute()).rejects.toThrow(/'doc' holds .* which is not JSON/)
      })

      test('a deep document with spaces is read', async () => {
        await sql`update typed set doc = ${` {\n"deep": ${'['.repeat(20)}1${']'.repeat(20)}, "en" : "\\u00e9 ~@" } `}`.execute(
          database.plain,
        )
        expect(
          await connect(typedEntity({ en: (r) => r.doc?.en }))
            .selectFrom('typed')
            .select('en')
            .executeTakeFirst(),
        ).toEqual({ en: 'é ~@' })
      })

      test.each([
        [/shape is not declared/, (r) => r.any.en],
        [/shape is not declared/, (r) => r.any === 'a'],
        [/'fr' is not in the shape/, (r) => r.doc.fr],
        [/declare it as 'decimal'/, (r) => Number(r.status)],
        [/declare it as 'date'/, (r) => new Date(r.uid)],
        [/radix/, (r) => parseInt(r.big, 16)],
      ])('refused: %s', (message, value) => {
        expect(errorOf(() => database.plugin([typedEntity({ value })])).message).toMatch(message)
      })
    }, EXACT_DRIVERS),
  )
}
