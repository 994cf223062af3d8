import { Kysely, MysqlDialect, PostgresDialect } from 'kysely'
import { EntityPlugin, mysqlEngine, postgresEngine } from 'kysely-computed'
import mysql from 'mysql2'
import pg from 'pg'
import { entities, type Shop } from '../fixture/shop.ts'

export function connect(url: string) {
  const [dialect, engine] = url.startsWith('mysql:')
    ? [new MysqlDialect({ pool: mysql.createPool({ uri: url, timezone: 'Z' }) }), mysqlEngine()]
    : [new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) }), postgresEngine()]
  return new Kysely<Shop>({ dialect, plugins: [new EntityPlugin({ engine, entities })] })
}
