import { createClient } from '@libsql/client'
import { Kysely } from 'kysely'
import { EntityPlugin, sqliteEngine } from 'kysely-computed'
import { LibsqlDialect } from 'kysely-libsql'
import { entities, type Shop } from '../fixture/shop.ts'

const client = createClient({ url: 'file:shop.db' })
export const engine = sqliteEngine(client)
export const db = new Kysely<Shop>({
  dialect: new LibsqlDialect({ client }),
  plugins: [new EntityPlugin({ engine, entities })],
})
