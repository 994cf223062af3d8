import { CamelCasePlugin } from 'kysely'
import { entity } from 'kysely-computed'
import { beforeAll, describe, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'

// Under withSchema, Kysely up to 0.28.17 and 0.29.5 gives a locked table or a whole row a node of another form.

const COLUMNS = { id: 'integer', name: 'text' }
const jobs = entity(class Job {}, {
  table: 'job',
  key: 'id',
  columns: COLUMNS,
  computed: { label: (job) => `job ${job.name}` },
})
const others = entity(class Other {}, { table: 'other', key: 'id', columns: COLUMNS })

const LOCKS = ['forUpdate', 'forShare', 'forKeyShare', 'forNoKeyUpdate']

onEachEngine((database) => {
  const scoped = (db) => db.withSchema(database.schema)

  beforeAll(async () => {
    await database.createTable('job', COLUMNS)
    await database.plain.insertInto('job').values({ id: 1, name: 'a' }).execute()
  })

  describe.each([
    ['an entity', () => database.connect(jobs)],
    ['no entity', () => database.connect(others)],
    [
      'after CamelCasePlugin',
      () => database.plain.withPlugin(new CamelCasePlugin()).withPlugin(database.plugin([jobs])),
    ],
  ])('%s', (_, connect) => {
    test.each(LOCKS)('%s names its table as in plain Kysely', (lock) => {
      const lockedIn = (creator) => creator.selectFrom('job').select('name')[lock]('job')
      const locked = (db) => lockedIn(scoped(db))
      const around = (db) => scoped(db).selectFrom('job').select('name').where('name', 'in', lockedIn)
      for (const query of [locked, around])
        expect(query(connect()).compile().sql).toBe(query(database.plain).compile().sql)
    })
  })

  test('a whole row of a table that is no entity is left as it is', () => {
    const query = (db) =>
      scoped(db)
        .selectFrom('job')
        .select((eb) => [eb.fn.toJson('job').as('one'), eb.fn.jsonAgg('job').as('all')])
    expect(query(database.connect(others)).compile().sql).toBe(query(database.plain).compile().sql)
  })

  test.runIf(database.kind === 'postgres')('a whole row of an entity has its properties', async () => {
    const row = { id: 1, name: 'a', label: 'job a' }
    const db = scoped(database.connect(jobs))
    const one = db.selectFrom('job').select((eb) => ['label', eb.fn.toJson('job').as('row')])
    expect(await one.forUpdate('job').execute()).toEqual([{ label: 'job a', row }])
    const all = db.selectFrom('job as j').select((eb) => eb.fn.jsonAgg('j').as('rows'))
    expect(await all.execute()).toEqual([{ rows: [row] }])
  })
})
