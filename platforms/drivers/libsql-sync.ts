import { Kysely, SqliteDialect } from 'kysely'
import { EntityPlugin, sqliteEngine } from 'kysely-computed'
import Database from 'libsql'
import { entities, type Shop } from '../fixture/shop.ts'

const database = new Database('shop.db')
// It does not say which statements give rows.
const prepare = (text: string) => {
  const statement = database.prepare(text)
  return Object.defineProperty(statement, 'reader', { value: statement.columns().length > 0 })
}
export const engine = sqliteEngine(database)
export const db = new Kysely<Shop>({
  dialect: new SqliteDialect({ database: { prepare, close: () => database.close() } }),
  plugins: [new EntityPlugin({ engine, entities })],
})
