import { Kysely, PostgresDialect } from 'kysely'
import { EntityPlugin, postgresEngine } from 'kysely-computed'
import pg from 'pg'
import { entities, type Shop } from '../../fixture/shop.ts'

const kept = globalThis as { db?: Kysely<Shop> }
kept.db ??= new Kysely<Shop>({
  dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString: process.env.DATABASE_URL }) }),
  plugins: [new EntityPlugin({ engine: postgresEngine(), entities })],
})
export const db = kept.db
