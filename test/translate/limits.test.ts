import { entity, expression } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'
import { AWKWARD_ROWS, disagreements, fillSamples, SAMPLE_COLUMNS, sampleEntity } from '../support/oracle.js'

const lambda = (body) => new Function('r', body)
const times = (count, fn) => Array.from({ length: count }, (_, i) => fn(i))
const chain = (count, first, next) =>
  Object.fromEntries(times(count, (i) => [`p${i}`, lambda(`return ${i === 0 ? first : next(`r.p${i - 1}`)}`)]))

onEachEngine((database) => {
  const rows = AWKWARD_ROWS.slice(0, 30)
  const refusal = (computed) => errorOf(() => database.plugin([sampleEntity(computed)])).code
  beforeAll(() => fillSamples(database, rows))

  test.each([
    ['numbers', 'r.i', (p) => `${p} + ${p}`],
    ['texts', 'r.s', (p) => `${p} + ${p}`],
    ['constants', '"ab"', (p) => `${p} + ${p}`],
    ['quotients', 'r.nx', (p) => `${p} / (${p} - 1)`],
    ['conditions', 'r.b', (p) => `${p} === (r.i > Number(${p}))`],
  ])('30 properties that each use the one before twice are refused: %s', (_, first, next) => {
    expect(refusal(Object.fromEntries(Object.entries(chain(30, first, next)).reverse()))).toBe('too-complex')
  })

  test.each([
    ['overwrite', (i) => `if (r.i > ${i}) n = ${i}`],
    ['add to', (i) => `if (r.i > ${i}) n += r.j`],
    ['append to', (i) => `if (r.i > ${i}) s += '${i}'`],
  ])('30 ifs that %s a local translate compactly', async (_, statement) => {
    const fn = lambda(`let n = 0, s = r.s; ${times(30, statement).join(';')}; return s + n`)
    expect(await disagreements(database, rows, fn)).toEqual([])
  })

  test('30 ifs that test and double a local are refused', () => {
    expect(
      refusal({ value: lambda(`let n = r.i; ${times(30, (i) => `if (n > ${i}) n = n * n`).join(';')}; return n`) }),
    ).toBe('too-complex')
  })

  test('helpers that call each other twice are refused', () => {
    expect(
      refusal({
        value: lambda(
          `const f0 = (n) => n; ${times(40, (i) => `const f${i + 1} = (n) => f${i}(f${i}(n))`).join(';')}; return f40(r.i)`,
        ),
      }),
    ).toBe('too-complex')
  })

  test('more than 100 subqueries are refused', () => {
    const withSubqueries = (count) => {
      class Node {}
      const value = lambda(`return ${times(count, (i) => `r.children.filter((c) => c.i > ${i}).length`).join('+')}`)
      const relations = { children: { many: () => Node, by: 'ni' } }
      return database.plugin([
        entity(Node, { table: 'sample', key: 'id', columns: SAMPLE_COLUMNS, relations, computed: { value } }),
      ])
    }
    expect(withSubqueries(100)).toBeDefined()
    expect(() => withSubqueries(101)).toThrow(/over 100 subqueries/)
  })

  test('inlining goes 100 deep, and no further', async () => {
    const db = database.connect(sampleEntity(chain(100, 'r.id', (p) => `${p} + 1`)))
    expect(await db.selectFrom('sample').select('p99').where('id', '=', 1).execute()).toEqual([{ p99: 100 }])
    expect(refusal(chain(101, 'r.id', (p) => p))).toBe('too-complex')
  })

  test('a switch of 300 cases, and a table of 1,000 entries', async () => {
    expect(
      await disagreements(
        database,
        rows,
        lambda(`switch (r.i) { ${times(300, (i) => `case ${i}: return 'n${i}'`).join(';')} }`),
      ),
    ).toEqual([])
    expect(
      await disagreements(database, rows, lambda(`return ({ ${times(1000, (i) => `${i}: 'n${i}'`)} })[r.i]`)),
    ).toEqual([])
  })

  test('whatever plain Kysely compiles passes through', async () => {
    const samples = sampleEntity({ next: (r) => r.id + 1 })
    const db = database.connect(samples)
    const ids = db.selectFrom('sample').select('id')
    const chained = (count) => times(count, (i) => i).reduce((query, i) => query.where('next', '<>', i + 3), ids)
    expect(chained(1000).compile().parameters).toHaveLength(1000)
    expect(await chained(500).execute()).toEqual([{ id: 1 }])

    const list = times(30_000, (i) => -i + 2)
    expect(await ids.where('next', 'in', list).execute()).toEqual([{ id: 1 }])
    expect(await ids.where(expression(samples, (r, all) => all.includes(r.next)).on('sample', list)).execute()).toEqual(
      [{ id: 1 }],
    )

    const audited = sampleEntity({}, { audit: { createdAt: 'nd' } })
    await database
      .connect(audited)
      .insertInto('sample')
      .values(times(10_000, (i) => ({ id: i + 100, b: true })))
      .execute()
    expect(await ids.where('id', '>=', 100).where('nd', 'is not', null).execute()).toHaveLength(10_000)
  })
})
