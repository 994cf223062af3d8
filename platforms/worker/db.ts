import { Kysely } from 'kysely'
import { EntityPlugin, sqliteEngine } from 'kysely-computed'
import { D1Dialect, type D1DialectConfig } from 'kysely-d1'
import { entities, type Shop } from '../fixture/shop.ts'

// Made once, since this translates the getters. With the binding at hand, sqliteEngine(env.DB) does the same.
const plugin = new EntityPlugin({ engine: sqliteEngine({ build: 'd1' }), entities })

export const connect = (database: D1DialectConfig['database']) =>
  new Kysely<Shop>({ dialect: new D1Dialect({ database }), plugins: [plugin] })
