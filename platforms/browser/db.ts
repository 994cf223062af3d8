import { PGlite } from '@electric-sql/pglite'
import { Kysely } from 'kysely'
import { EntityPlugin, postgresEngine } from 'kysely-computed'
import { PGliteDialect } from 'kysely-pglite-dialect'
import { entities, type Shop } from '../fixture/shop.ts'

export const db = new Kysely<Shop>({
  dialect: new PGliteDialect(new PGlite()),
  plugins: [new EntityPlugin({ engine: postgresEngine(), entities })],
})
