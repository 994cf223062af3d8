import fc from 'fast-check'
import { entity, TranslationError } from 'kysely-computed'
import { expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { agrees, expectedOf, SAMPLE_COLUMNS } from '../support/oracle.js'
import { createBlindCollation, createTyped, EXACT_DRIVERS, TYPED_COLUMNS, TYPED_ROWS } from '../support/typed.js'
import { compile, getterSource, plainSource, TEXTS, uses } from './grammar.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'

const ROWS = 24
const GETTERS_PER_TABLE = 100
const text = fc.oneof(
  fc.constantFrom(...TEXTS),
  fc.string({ unit: fc.constantFrom(...'aAbX %_ßé😀\\\n'), maxLength: 5 }),
)
const integer = fc.oneof(fc.integer({ min: -3, max: 6 }), fc.constantFrom(0, 1, 2), fc.integer())
const number = fc.oneof(
  integer,
  fc.constantFrom(0.5, -0.5, 2.5, -2.5, 0.1, 1.005, 1e-7),
  fc.integer({ min: -99_999, max: 99_999 }).map((n) => n / 100),
)
const date = fc.date({ min: new Date('1900-01-01'), max: new Date('2100-01-01'), noInvalidDate: true })
const maybe = (arbitrary) => fc.option(arbitrary, { freq: 3 })
const row = fc.record({
  ...{ s: text, t: text, ns: maybe(text), i: integer, j: integer, ni: maybe(fc.integer({ min: 0, max: 9 })) },
  ...{ x: number, y: number, nx: maybe(number), b: fc.boolean(), nb: maybe(fc.boolean()), d: date, nd: maybe(date) },
})

const COLLATED = {
  sqlite: { s: '<text collate nocase>', ns: '<text collate rtrim>' },
  postgres: { s: '<text collate blind>', t: '<varchar(9) collate blind>' },
  mysql: { s: '<varchar(9) collate utf8mb4_unicode_ci>', ns: '<varchar(9) collate utf8mb4_bin>' },
}

class Base {
  get label() {
    return this.ns ?? `${this.s}${this.i}`
  }
}

function entityWith(value) {
  class Sample extends Base {}
  const relations = {
    parent: { one: () => Sample, by: 'ni' },
    children: { many: () => Sample, by: 'ni' },
    ranked: { many: () => Sample, by: 'ni', orderBy: ['-nb', 'ns'] },
  }
  return entity(Sample, {
    table: 'sample',
    key: 'id',
    columns: { ...TYPED_COLUMNS, ...SAMPLE_COLUMNS },
    computed: { value },
    relations,
    uses,
  })
}

async function freshRows(database, seed) {
  const typed = (i) => TYPED_ROWS[(i * 7 + Math.abs(seed)) % TYPED_ROWS.length]
  const rows = fc.sample(row, { seed, numRuns: ROWS }).map((values, i) => ({ ...typed(i), ...values, id: i + 1 }))
  // The tables take turns in their collations, and in storing uuids, enums, dates and JSON as text.
  const turn = Math.floor(seed / GETTERS_PER_TABLE)
  const extra = { ...SAMPLE_COLUMNS, ...(turn % 3 === 0 && COLLATED[database.kind]) }
  await createTyped(database, { name: 'sample', asText: turn % 2 === 0, extra })
  await database
    .connect(entityWith((r) => r.id))
    .insertInto('sample')
    .values(rows)
    .execute()
  const objects = rows.map((values) => Object.assign(new Base(), values))
  for (const object of objects) {
    object.parent = objects[object.ni - 1] ?? null
    object.children = objects.filter(({ ni }) => ni === object.id)
    const rank = ({ nb }) => (nb === null ? 0 : nb + 1)
    const byText = (a, b) => (a === null || b === null ? (a !== null) - (b !== null) : (a > b) - (a < b))
    object.ranked = object.children.toSorted((a, b) => rank(b) - rank(a) || byText(a.ns, b.ns))
  }
  return objects
}

/** Refusals that the grammar can reach: it has no idea of size, or of where a constant is cut. */
const isFairRefusal = (error) =>
  error instanceof TranslationError && /expands to|SQL would be|surrogate/.test(error.message)

onEachEngine((database) => {
  test('generated getters give in SQL what they give in JavaScript', { timeout: FUZZ_TIMEOUT }, async () => {
    const settings = fuzzSettings(500)
    await createBlindCollation(database)
    const count = { getters: 0, refused: 0, beyondBuild: 0, outOfRange: 0, compared: 0, excused: 0 }
    let objects = []
    let failing = false

    const property = fc.asyncProperty(getterSource, async (source) => {
      // The rows stay as they are while a failure is being shrunk.
      if (!failing && count.getters++ % GETTERS_PER_TABLE === 0)
        objects = await freshRows(database, settings.seed + count.getters)
      const { fn, checked, oracle } = compile(source)
      try {
        const results = await database
          .connect(entityWith(fn))
          .selectFrom('sample')
          .select('value')
          .orderBy('id')
          .execute()
        for (const [i, object] of objects.entries()) {
          oracle.excused = false
          const getter = expectedOf(() => checked(object))
          count[oracle.excused ? 'excused' : 'compared']++
          if (oracle.excused || agrees(results[i].value, getter)) continue
          const { parent, children, ranked, ...columns } = object
          throw new Error(JSON.stringify({ getter, sql: results[i].value, columns }))
        }
      } catch (error) {
        if (database.isBare && /without (our|its math) functions|(D1|libsql) takes|D1 cannot/.test(error.message))
          count.beyondBuild++
        else if (isFairRefusal(error)) count.refused++
        else if (
          source.includes('**') &&
          /out of range: (over|under)flow|DOUBLE value is out of range/.test(error.message)
        )
          count.outOfRange++
        else {
          failing = true
          throw new Error(`${plainSource(source)}\n${error.message}`, { cause: error })
        }
      }
    })
    await fc.assert(property, { ...settings, includeErrorInReport: true })

    if (process.env.FUZZ_RUNS) console.log(database.name, { seed: settings.seed, ...count })
    expect(count.refused + count.outOfRange).toBeLessThan(count.getters * 0.02)
    expect(count.beyondBuild).toBeLessThan(count.getters * 0.12)
    expect(count.excused).toBeLessThan(count.compared * 0.05)
  })
}, EXACT_DRIVERS)
