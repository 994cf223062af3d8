import { Kysely, MysqlDialect, PostgresDialect } from 'kysely'
import { type Entity, EntityPlugin, mysqlEngine, postgresEngine } from 'kysely-computed'
import mysql from 'mysql2'
import pg from 'pg'
import { entities, type Shop } from '../fixture/shop.ts'

export function connect<DB = Shop>(url: string, declared: readonly Entity[] = entities) {
  const [dialect, engine] = url.startsWith('mysql:')
    ? [new MysqlDialect({ pool: mysql.createPool({ uri: url, timezone: 'Z' }) }), mysqlEngine()]
    : [new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) }), postgresEngine()]
  return new Kysely<DB>({ dialect, plugins: [new EntityPlugin({ engine, entities: declared })] })
}
