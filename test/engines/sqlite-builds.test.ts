import Database from 'better-sqlite3'
import { Kysely, SqliteDialect } from 'kysely'
import { changes, EntityPlugin, saveChanges, sqliteEngine } from 'kysely-computed'
import { beforeAll, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'
import { AWKWARD_ROWS, disagreements, fillSamples, sampleEntity } from '../support/oracle.js'

// The builds themselves are tested in platforms/. Their SQL also runs on this one.

const sqlOf = (given, value) => {
  const samples = sampleEntity({ value })
  return new EntityPlugin({ engine: sqliteEngine(given), entities: [samples] }).explain(samples, 'value').sql
}
const onSqlite = (suite, options) => onEachEngine(suite, { only: ({ kind }) => kind === 'sqlite', ...options })

describe.each(['standard', 'd1', 'libsql', 'no-math'])('the build %s', (build) => {
  onSqlite(
    (database) => {
      const connect = (...entities) =>
        database.plain.withPlugin(database.plugin(entities, { engine: sqliteEngine({ build }) }))
      const rows = AWKWARD_ROWS.map((row, i) => ({ ...row, y: [0.1, 2.675, -1.5e-5, 1e-6, 3, 1e22, 0][i % 7] }))
      beforeAll(() => fillSamples(database, rows))

      test.each([
        (r) => Math.floor(r.x) + Math.ceil(r.y),
        (r) => Math.round(r.x) + Math.trunc(r.nx),
        (r) => r.x % r.y,
        (r) => r.x % 4,
        (r) => r.i * r.j,
        (r) => `${r.y} ${r.nx}`,
        (r) => r.y.toFixed(2) + r.nx?.toFixed(),
        (r) => r.s.length + r.s.indexOf('z') + r.s.indexOf(r.t),
        (r) => r.s.slice(3) + r.s.padEnd(6, '.'),
        new Function('r', `return Math.max(${Array.from({ length: 40 }, (_, i) => `r.j % ${i + 2}`)})`),
      ])('%s', async (value) => {
        expect(await disagreements({ connect }, rows, value)).toEqual([])
      })
    },
    { functions: false },
  )
})

onSqlite(
  (database) =>
    test('with no argument, the text of a missing number is not 0.0', async () => {
      await fillSamples(database, AWKWARD_ROWS)
      expect(await disagreements(database, AWKWARD_ROWS, (r) => `${r.nx} ${r.nx / r.nx}`)).toEqual([])
    }),
  { functions: false },
)

test('a handle that lacks the math functions gets them, or else SQL that needs none', () => {
  const prepare = () => {
    throw new Error('no such function: floor')
  }
  const registered = []
  const floor = (r) => Math.floor(r.x)
  expect(sqlOf({ prepare, function: (name) => registered.push(name) }, floor)).toBe('floor("x")')
  expect(registered).toContain('floor')
  expect(sqlOf({ prepare }, floor)).toBe(sqlOf({ build: 'no-math' }, floor))
  expect(errorOf(() => sqlOf({ prepare }, (r) => Math.sqrt(r.x))).message).toMatch(/without its math functions/)
})

test.each([[{}], [{ build: 'D1' }], ['d1'], [{ prepare: () => Promise.reject(new Error()) }]])(
  '%o is refused',
  (given) => {
    expect(errorOf(() => sqliteEngine(given)).message).toMatch(/\{ build \} with one of 'standard', 'd1'/)
  },
)

test.each(['d1', 'libsql'])('a getter that is too deep for %s is refused at start-up', (build) => {
  const deep = new Function('r', `return r.s${".replaceAll('a', 'aa').trim()".repeat(50)}`)
  expect(errorOf(() => sqlOf({ build }, deep)).message).toMatch(/deep, and (D1|libsql) takes 100/)
  expect(sqlOf({ build: 'standard' }, deep)).toContain('trim')
})

test("a driver's refusal to begin a transaction names the way out, and nothing is written", async () => {
  const database = new Database(':memory:').exec(
    'create table sample (id, i); insert into sample values (1, 0), (2, 0)',
  )
  const dialect = new SqliteDialect({ database })
  const driver = dialect.createDriver()
  driver.beginTransaction = () => Promise.reject(new Error('Transactions are not supported yet.'))
  const db = new Kysely({ dialect: Object.assign(dialect, { createDriver: () => driver }) })
  const samples = sampleEntity()
  const objects = [1, 2].map((id) => Object.assign(samples.track(samples.hydrate({ id, i: 0 })), { i: 1 }))
  await expect(saveChanges(db, ...objects)).rejects.toThrow(/Save them one by one/)
  expect([objects.map(changes), database.prepare('select sum(i) from sample').pluck().get()]).toEqual([
    [{ i: 1 }, { i: 1 }],
    0,
  ])
  for (const object of objects) await saveChanges(db, object)
  expect(database.prepare('select sum(i) from sample').pluck().get()).toBe(2)
})
