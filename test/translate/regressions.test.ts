import { CamelCasePlugin } from 'kysely'
import { entity, verify } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { AWKWARD_ROWS, fillSamples, SAMPLE_COLUMNS } from '../support/oracle.js'
import { fillPeople, people } from '../support/people.js'

// The smallest forms of faults that generated tests can find.

const ROWS = ['a', 'A', 'a ', ''].map((s, i) => ({ ...AWKWARD_ROWS[i], s, ni: [1, 1, 4, null][i] }))

onEachEngine((database) => {
  beforeAll(() => fillSamples(database, ROWS))

  test.each([
    ['a replacer that would throw is harmless without a match', (r) => r.s.replace('a', () => r.ns.trim())],
    ['a string compared with undefined is false', (r) => r.s < r.ns?.trim()],
    ['a text method throws on the NaN of null + undefined', (r) => (r.ni + r.parent?.s.trim()).replace('a', '')],
    ['the latest date of no rows is invalid', (r) => new Date(Math.max(...r.children.map(({ d }) => d.getTime())))],
    ['an invalid date is NaN', (r) => `${new Date(r.i / r.ni).getUTCDay()} ${new Date(r.j / 0) < r.d}`],
    [
      'a boolean beside a subquery of NULL keeps its type',
      (r) => {
        const found = r.children.some(() => (r.parent?.i ? r.s : null) === r.ns)
        if (r.parent) throw new Error('has a parent')
        return found
      },
    ],
    ['constants that stand in for a missing row divide as numbers', (r) => (r.parent?.i ?? 1) / (r.parent?.j ?? 3)],
    [
      'a sum whose filter aggregates its own row',
      (r) => r.children.filter((e) => r.s.split('a').join(e.s)[r.i]).reduce((sum) => sum + r.ni, 0),
    ],
    [
      'a sum whose filter reads the parent of the outer row',
      (r) =>
        r.children
          .filter(() => r.parent?.s)
          .filter(() => r.nb)
          .reduce((sum) => sum + r.ni, 0),
    ],
    ['and multiply without overflow', (r) => (r.parent?.s.length ?? 2e9) * (r.parent ? 1 : 3)],
    [
      'and compare with their case',
      (r) => ['a', r.t].includes(r.parent?.s || 'A') && (r.parent?.t ?? 'B') !== (r.parent?.s ?? 'b'),
    ],
    ['a power reaches the smallest double', (r) => (r.id * 0 + 16) ** -268.68],
    [
      'a replacement that is NULL does not make the text NULL',
      (r) => (r.nd ? r.s.replace('X', () => r.nd.toISOString()) : '?'),
    ],
    ['nor with replaceAll', (r) => (r.nd ? r.s.replaceAll('X', () => r.nd.toISOString()) : '?')],
    ['a sum may start from undefined', (r) => r.children.reduce((sum, child) => sum + child.i, r.parent?.i)],
    ['an aggregate of outer values stays in its subquery', (r) => Math.min(...r.children.map(() => r.parent?.i))],
    [
      'so does the choice between a related row and none',
      (r) => (r.parent ? (r.parent.parent?.s ? r.nb : r.nb) : true),
    ],
    [
      'a missing row empties the subqueries behind it',
      (r) =>
        r.children.reduce((sum) => sum + 1, r.parent?.parent ? r.children.reduce((sum) => sum + r.parent?.i, 0) : r.j),
    ],
    [
      'a subquery is not reused for an outer text that differs only in case or padding',
      (r) => r.parent?.i < (r.s === 'a' ? 5 : -5) || r.parent?.s === r.s,
    ],
  ])('%s', async (_, value) => {
    class Sample {}
    const relations = { parent: { one: () => Sample, by: 'ni' }, children: { many: () => Sample, by: 'ni' } }
    const samples = entity(Sample, {
      table: 'sample',
      key: 'id',
      columns: SAMPLE_COLUMNS,
      computed: { value },
      relations,
    })
    expect(await verify(database.connect(samples), samples)).toEqual({ rows: ROWS.length, mismatches: [] })
  })

  test('one inherited getter with a callback can serve both ends of a relation', async () => {
    class Base {
      get weight() {
        return this.parts().reduce((sum, part) => sum + part.own, 0)
      }
    }
    class Leaf extends Base {
      get own() {
        return this.weight
      }
      parts() {
        return [{ own: this.id }]
      }
    }
    class Root extends Base {
      parts() {
        return this.leaves
      }
    }
    await database.createTable('root', { id: 'integer' })
    await database.plain.insertInto('root').values({ id: 1 }).execute()
    const leaves = entity(Leaf, { table: 'sample', key: 'id', columns: SAMPLE_COLUMNS })
    const roots = entity(Root, {
      table: 'root',
      key: 'id',
      columns: { id: 'integer' },
      relations: { leaves: { many: () => Leaf, by: 'ni' } },
      computed: { weight: 'getter' },
    })
    expect(await database.connect(roots, leaves).selectFrom('root').select('weight').execute()).toEqual([{ weight: 3 }])
  })

  test("a derived table's columns keep their types after CamelCasePlugin has respelled them", async () => {
    const db = database.connect(people).withPlugin(new CamelCasePlugin())
    await fillPeople(database, db, { schemaDb: database.plain.withPlugin(new CamelCasePlugin()) })
    const query = db
      .selectFrom(db.selectFrom('person').select(['id', 'isAdult']).as('d'))
      .select('isAdult')
      .where('isAdult', '=', true)
      .where('id', '=', 1)
    expect(await query.execute()).toStrictEqual([{ isAdult: true }])
  })
})
