import { readFileSync, rmSync } from 'node:fs'
import { resolve } from 'node:path'
import { buildSync } from 'esbuild'
import { sql } from 'kysely'
import * as first from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { VERSION } from '../../src/copies.js'
import { errorOf, openDatabase } from '../support/database.js'
import { sqlite } from '../support/servers.js'

// As in Next.js: the library and the entities' module are each loaded twice, and the database is made once.

function load({ contract, entity, expression }, suffix = '') {
  class Pet {
    get label() {
      return `${this.name}${suffix} of ${this.parent?.name}`
    }
  }
  class Dog extends Pet {}
  const named = contract()('named', { members: { name: 'text' } })
  const pets = entity(Pet, {
    table: 'pet',
    key: 'id',
    columns: { id: 'integer', name: 'text', kind: 'text', parentId: 'integer?', editor: 'text?' },
    relations: { parent: { one: () => Pet, by: 'parentId' } },
    computed: { label: 'getter', greeting: { get: (p) => p.label, locales: { de: (p) => `Hallo ${p.label}` } } },
    discriminator: { column: 'kind', classes: { dog: Dog } },
    implements: [named],
    audit: { updatedBy: 'editor' },
  })
  const isCalled = expression(named, (n, name) => n.name === name)
  return {
    pets,
    isCalled,
    hasLabel: expression(pets, (p) => p.label > 'Rex'),
    isDog: expression(pets, (p) => p instanceof Dog),
  }
}

const state = {}
beforeAll(async () => {
  const outfile = resolve('.tmp/second-copy.js')
  buildSync({ entryPoints: ['src/index.ts'], outfile, bundle: true, format: 'esm', packages: 'external' })
  const second = await import(outfile)
  rmSync(outfile)
  const database = await openDatabase(sqlite)
  await sql`create table pet as select 1 as id, 'Rex' as name, 'dog' as kind, 2 as parentId, null as editor
    union select 2, 'Ada', 'cat', null, null`.execute(database.plain)
  const own = load(first)
  Object.assign(state, { second, own, twin: load(second), db: database.connect(own.pets), database })
  return database.close
})
const ids = async (filter) =>
  (await state.db.selectFrom('pet').select('id').where(filter).execute()).map(({ id }) => id)

test('copies know each other by the version of the package', () => {
  expect(VERSION).toBe(JSON.parse(readFileSync('package.json', 'utf8')).version)
  expect(state.second.withContext).not.toBe(first.withContext)
})

test("one copy's context reaches the other's plugin, and its objects are saved through it", async () => {
  const { second, twin, db } = state
  const query = db.selectFrom('pet').selectAll().where('id', '=', 1)
  const row = await second.withLocale('de', () => query.executeTakeFirst())
  const rex = twin.pets.track(twin.pets.hydrate(row))
  expect(first.withLocale('de', () => rex.greeting)).toBe('Hallo Rex of Ada')
  expect(rex.greeting).toBe('Rex of Ada')
  for (const [library, kind] of [
    [second, 'pup'],
    [first, 'dog'],
  ]) {
    await library.withContext({ user: kind }, () => library.saveChanges(db, Object.assign(rex, { kind })))
    expect(await query.executeTakeFirst()).toMatchObject({ kind, editor: kind })
  }
})

test("verify runs the caller's own getters", async () => {
  const { second, twin, db } = state
  expect(await second.verify(db, twin.pets)).toEqual({ rows: 2, mismatches: [] })
  const { mismatches } = await second.verify(db, load(second, ' II').pets)
  expect(mismatches[0]).toMatchObject({ getter: 'Rex II of Ada', sql: 'Rex of Ada' })
  expect((await second.checkSchema(db)).map(({ code }) => code)).toContain('nullable')
})

test('expressions find their table, and are refused where the class itself counts', async () => {
  const { own, twin } = state
  expect([await ids(twin.isCalled.on('pet', 'Ada')), await ids(twin.hasLabel.on('pet'))]).toEqual([[2], [1]])
  expect(await ids(own.isDog.on('pet'))).toEqual([1])
  await expect(ids(twin.isDog.on('pet'))).rejects.toThrow(/loaded twice/)
})

test("a plugin takes the other copy's entities and engine", async () => {
  const { second, twin, own, database } = state
  for (const [{ EntityPlugin }, { pets }] of [
    [first, twin],
    [second, own],
  ]) {
    const db = database.plain.withPlugin(new EntityPlugin({ engine: database.engine, entities: [pets] }))
    expect(await first.verify(db, pets)).toEqual({ rows: 2, mismatches: [] })
  }
})

test("errors are instances of either copy's classes", () => {
  const { second, db } = state
  const error = errorOf(() => db.updateTable('pet').set({ label: '' }).compile())
  class Own extends second.ComputedError {}
  const classes = [second.ComputedError, second.TranslationError, Own]
  expect(classes.map((each) => error instanceof each)).toEqual([true, false, false])
  expect([new Error(), null, 'text'].some((other) => other instanceof second.ComputedError)).toBe(false)
})
