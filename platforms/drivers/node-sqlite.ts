import { DatabaseSync } from 'node:sqlite'
import { Kysely, SqliteDialect } from 'kysely'
import { EntityPlugin, sqliteEngine } from 'kysely-computed'
import { entities, type Shop } from '../fixture/shop.ts'

const database = new DatabaseSync('shop.db')
// Kysely expects the statements of better-sqlite3.
const prepare = (text: string) => {
  const statement = database.prepare(text)
  return {
    reader: /^\s*(select|with|pragma|explain)\b|\breturning\b/i.test(text),
    all: (values: never[]) => statement.all(...values),
    run: (values: never[]) => statement.run(...values),
    iterate: (values: never[]) => statement.iterate(...values),
  }
}
export const engine = sqliteEngine(database)
export const db = new Kysely<Shop>({
  dialect: new SqliteDialect({ database: { prepare, close: () => database.close() } }),
  plugins: [new EntityPlugin({ engine, entities })],
})
