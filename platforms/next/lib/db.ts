import { Kysely, PostgresDialect } from 'kysely'
import { EntityPlugin, postgresEngine } from 'kysely-computed'
import pg from 'pg'
import { entities, type Shop } from '../../fixture/shop.ts'

const kept = globalThis as { pool?: pg.Pool }
kept.pool ??= new pg.Pool({ connectionString: process.env.DATABASE_URL })
export const db = new Kysely<Shop>({
  dialect: new PostgresDialect({ pool: kept.pool }),
  plugins: [new EntityPlugin({ engine: postgresEngine(), entities })],
})
