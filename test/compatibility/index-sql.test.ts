import { readFileSync } from 'node:fs'
import Database from 'better-sqlite3'
import { sql } from 'kysely'
import { EntityPlugin, postgresEngine, sqliteEngine } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { AWKWARD_ROWS, fillSamples, sampleEntity } from '../support/oracle.js'

// Users' expression indexes match our SQL by its text. index-sql.json has the SQL of the first release, and under
// `now` what has changed since. Such a change needs an upgrade step in the docs, unless the old index still serves.

const RELEASED = JSON.parse(readFileSync('test/compatibility/index-sql.json', 'utf8'))
const ENGINES = { sqlite: sqliteEngine(new Database(':memory:')), bare: sqliteEngine(), postgres: postgresEngine() }
const entityOf = (getter) => sampleEntity({ value: new Function(`return ${getter}`)() })

test.each(RELEASED.map(({ getter, ...released }) => [getter, released]))('%s', (getter, { now, ...released }) => {
  const samples = entityOf(getter)
  const sqlOn = (engine) => new EntityPlugin({ engine, entities: [samples] }).explain(samples, 'value').sql
  // `bare` is listed only where it differs.
  expect(Object.fromEntries(Object.entries(ENGINES).map(([name, engine]) => [name, sqlOn(engine)]))).toEqual({
    bare: released.sqlite,
    ...released,
    ...now,
  })
})

const bare = (text) => text.replace(/ collate "default"|[()]/g, '')
const ONLY_COLLATED = RELEASED.filter(({ now, postgres }) => now?.postgres && bare(now.postgres) === bare(postgres))

onEachEngine(
  (database) => {
    beforeAll(() => fillSamples(database, AWKWARD_ROWS.slice(0, 1)))

    test.each(ONLY_COLLATED.map(({ getter, postgres }) => [getter, postgres]))(
      'the released index still serves %s',
      async (getter, released) => {
        const plan = await database
          .connect(entityOf(getter))
          .transaction()
          .execute(async (trx) => {
            await sql.raw('drop index if exists released').execute(trx)
            await sql.raw(`create index released on sample ((${released}))`).execute(trx)
            await sql`set local enable_sort = off`.execute(trx)
            return trx.selectFrom('sample').select('id').orderBy('value').explain()
          })
        expect(JSON.stringify(plan)).toContain('using released')
      },
    )
  },
  { only: ({ kind }) => kind === 'postgres' },
)
