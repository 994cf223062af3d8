import { type Dialect, type Driver, DummyDriver, Kysely, MysqlDialect, PostgresDialect, SqliteDialect } from 'kysely'
import { type Engine, type Entity, EntityPlugin, mysqlEngine, postgresEngine, sqliteEngine } from 'kysely-computed'
import { type DialectOptions, formatDialect, mysql, postgresql, sqlite } from 'sql-formatter'
import type { EngineName } from '../messages.js'
import type { Database } from './internals.js'

/** The dialects only lend their compilers, and never read this. */
const NO_CONNECTION = {} as never

const SETUPS: Record<EngineName, { engine: Engine; dialect: Dialect; grammar: DialectOptions }> = {
  PostgreSQL: { engine: postgresEngine(), dialect: new PostgresDialect(NO_CONNECTION), grammar: postgresql },
  // As with better-sqlite3, whose handle can register functions.
  SQLite: { engine: sqliteEngine({ function() {} }), dialect: new SqliteDialect(NO_CONNECTION), grammar: sqlite },
  MySQL: { engine: mysqlEngine(), dialect: new MysqlDialect(NO_CONNECTION), grammar: mysql },
}

/** Without a driver, it only compiles. */
export function databaseFor(
  name: EngineName,
  entities: readonly Entity[],
  driver: Driver = new DummyDriver(),
): Database {
  const { engine, dialect } = SETUPS[name]
  return new Kysely({
    dialect: Object.assign(Object.create(dialect), { createDriver: () => driver }),
    plugins: [new EntityPlugin({ engine, entities })],
  })
}

export function formatSql(name: EngineName, sql: string): string {
  try {
    return formatDialect(sql, { dialect: SETUPS[name].grammar })
  } catch {
    // The formatter knows less SQL than the engines do.
    return sql
  }
}
