import { type SqliteDatabase, SqliteDialect } from 'kysely'
import type { Connector } from '../connector.js'
import { sqliteEngine } from './sqlite.js'

export const sqliteConnector: Connector = {
  accepts: (url) => /^(sqlite3?|file):/i.test(url) || !/^[a-z][\w+.-]+:|@|password=/i.test(url),
  driver: 'better-sqlite3',
  open(url, Database: new (file: string, options: object) => SqliteDatabase) {
    const file = url.replace(/^(sqlite3?|file):(\/\/)?/i, '')
    const database = async (): Promise<SqliteDatabase> => new Database(file, { readonly: true, fileMustExist: true })
    return { dialect: new SqliteDialect({ database }), engine: sqliteEngine() }
  },
}
