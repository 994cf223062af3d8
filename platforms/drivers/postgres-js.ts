import { Kysely } from 'kysely'
import { EntityPlugin, postgresEngine } from 'kysely-computed'
import { PostgresJSDialect } from 'kysely-postgres-js'
import postgres from 'postgres'
import { entities, type Shop } from '../fixture/shop.ts'

export const db = new Kysely<Shop>({
  dialect: new PostgresJSDialect({ postgres: postgres(process.env.DATABASE_URL as string, { onnotice() {} }) }),
  plugins: [new EntityPlugin({ engine: postgresEngine(), entities })],
})
