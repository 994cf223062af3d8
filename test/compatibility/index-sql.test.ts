import { readFileSync } from 'node:fs'
import Database from 'better-sqlite3'
import { EntityPlugin, postgresEngine, sqliteEngine } from 'kysely-computed'
import { expect, test } from 'vitest'
import { sampleEntity } from '../support/oracle.js'

// Users' expression indexes match our SQL by its text. A change to index-sql.json needs an upgrade step in the docs.

const RELEASED = JSON.parse(readFileSync('test/compatibility/index-sql.json', 'utf8'))
const ENGINES = { sqlite: sqliteEngine(new Database(':memory:')), bare: sqliteEngine(), postgres: postgresEngine() }

test.each(RELEASED.map(({ getter, ...released }) => [getter, released]))('%s', (getter, released) => {
  const samples = sampleEntity({ value: new Function(`return ${getter}`)() })
  const sqlOn = (engine) => new EntityPlugin({ engine, entities: [samples] }).explain(samples, 'value').sql
  // `bare` is listed only where it differs.
  expect(Object.fromEntries(Object.entries(ENGINES).map(([name, engine]) => [name, sqlOn(engine)]))).toEqual({
    bare: released.sqlite,
    ...released,
  })
})
