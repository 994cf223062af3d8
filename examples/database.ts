import Database from 'better-sqlite3'
import { CamelCasePlugin, Kysely, type LogConfig, SqliteDialect } from 'kysely'
import { EntityPlugin, sqliteEngine } from 'kysely-computed'
import { migrations } from '../migrations/index.js'
import { Migrator } from './migrator.js'
import { entities, type Schema } from './schema.js'
import { seed } from './seed.js'

/** Opens, migrates and fills the example database. Rows that are there already stay as they are. */
export async function openDatabase(
  file: string = process.env.DATABASE_FILE ?? 'example.sqlite',
  log: LogConfig = [],
): Promise<Kysely<Schema>> {
  const database = new Database(file)
  const db = new Kysely<Schema>({
    dialect: new SqliteDialect({ database }),
    plugins: [new EntityPlugin({ engine: sqliteEngine(database), entities }), new CamelCasePlugin()],
    log,
  })
  const { error } = await new Migrator({ db, provider: { getMigrations: async () => migrations } }).migrateToLatest()
  if (error) throw error
  await seed(db)
  return db
}
