import { Database } from 'bun:sqlite'
import { Kysely } from 'kysely'
import { BunSqliteDialect } from 'kysely-bun-sqlite'
import { EntityPlugin, sqliteEngine } from 'kysely-computed'
import { entities, type Shop } from '../fixture/shop.ts'

const database = new Database('shop.db')
export const engine = sqliteEngine(database)
export const db = new Kysely<Shop>({
  dialect: new BunSqliteDialect({ database }),
  plugins: [new EntityPlugin({ engine, entities })],
})
