import fc from 'fast-check'
import { CamelCasePlugin, sql } from 'kysely'
import { expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { fillPeople, people } from '../support/people.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'

// Queries derived from one builder, compiled, run, embedded and failed in any order. The oracle is the same query
// on a builder of its own.

const output = fc.tuple(
  fc.constantFrom(
    'pet.name',
    'pet.id',
    'person.isAdult',
    'person.age',
    'person.lastSeen',
    'person.active',
    'person.halfAge',
  ),
  fc.constantFrom('v', 'someValue', 'age', 'name'),
)
const variant = fc.record({
  outputs: fc.uniqueArray(output, { maxLength: 2, selector: ([, alias]) => alias }),
  star: fc.constantFrom(null, null, 'pet', 'person', 'all'),
  rows: fc.constantFrom('some', 'some', 'some', 'none', 'failure'),
  union: fc.constantFrom(false, false, true),
})
const step = fc.tuple(fc.constantFrom('execute', 'execute', 'compile', 'rerun', 'embed', 'explain', 'wait'), fc.nat(3))

function derive(base, { outputs, star, rows, union }) {
  const hasEntity = ['person', 'all'].includes(star) || outputs.some(([column]) => column.startsWith('person'))
  let query = hasEntity ? base.innerJoin('person', 'person.id', 'pet.ownerId') : base
  query = query.select(outputs.map(([column, alias]) => `${column} as ${alias}`))
  if (star || outputs.length === 0) query = star === 'all' ? query.selectAll() : query.selectAll(star ?? 'pet')
  if (rows !== 'some') query = query.where(rows === 'none' ? sql`1 = 0` : sql`no_such_column = 0`)
  return union ? query.unionAll(query) : query
}

onEachEngine((database) => {
  test('builders that share a query id get their own results', { timeout: FUZZ_TIMEOUT }, async () => {
    const camel = new CamelCasePlugin()
    const dbs = [
      database.connect(people).withPlugin(camel),
      database.plain.withPlugin(camel).withPlugin(database.plugin([people])),
    ]
    await fillPeople(database, dbs[0], { schemaDb: database.plain.withPlugin(camel) })
    let numbered = 0
    const outcome = (promise) =>
      promise.then(
        (result) => result.rows ?? result,
        ({ message }) => message.slice(0, 20),
      )

    const property = fc.asyncProperty(
      fc.array(variant, { minLength: 4, maxLength: 4 }),
      fc.array(step, { minLength: 2, maxLength: 10 }),
      fc.constantFrom(...dbs),
      async (variants, steps, db) => {
        const fresh = () => db.selectFrom('pet').where('pet.id', '=', 3)
        const shared = fresh()
        const compiled = []
        const running = []
        const embed = (query) => db.selectFrom(query.as('d')).selectAll().execute()
        for (const [action, i] of steps) {
          const query = derive(shared, variants[i])
          const alone = () => derive(fresh(), variants[i])
          if (action === 'execute') running.push([outcome(query.execute()), () => alone().execute()])
          else if (action === 'embed') running.push([outcome(embed(query)), () => embed(alone())])
          else if (action === 'explain') running.push([outcome(query.explain()), () => alone().explain()])
          else if (action === 'wait') await Promise.all(running.map(([result]) => result))
          else {
            if (action === 'compile' || !compiled[i]) compiled[i] = query.compile()
            if (/kyselycomputed\w+n/.test(compiled[i].sql)) numbered++
            if (action === 'rerun') running.push([outcome(db.executeQuery(compiled[i])), () => alone().execute()])
          }
        }
        for (const [result, oracle] of running) expect(await result).toStrictEqual(await outcome(oracle()))
      },
    )
    await fc.assert(property, { ...fuzzSettings(120), includeErrorInReport: true })
    expect(numbered).toBeGreaterThan(0)
  })
})
