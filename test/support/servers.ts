import { PGlite } from '@electric-sql/pglite'
import Database from 'better-sqlite3'
import { MysqlDialect, PostgresDialect, SqliteDialect } from 'kysely'
import { mysqlEngine, postgresEngine, sqliteEngine } from 'kysely-computed'
import mysql from 'mysql2'
import pg from 'pg'
import Cursor from 'pg-cursor'

// Each `open` gives an empty database. On a server that is a scratch database, so nobody's tables are touched.

// Otherwise pg writes dates in local time, and loses the seconds of historic offsets.
pg.defaults.parseInputDatesAsUTC = true

let serial = 0
const scratchName = () => `kysely_computed_${process.pid}_${++serial}`
const POOL_SIZE = 3

const SQLITE_TYPES = {
  text: 'text',
  integer: 'integer',
  number: 'real',
  boolean: 'integer',
  timestamp: 'text',
  opaque: 'text',
}
const POSTGRES_TYPES = {
  text: 'text',
  integer: 'bigint',
  number: 'double precision',
  boolean: 'boolean',
  timestamp: 'timestamptz',
  opaque: 'text',
}
const MYSQL_TYPES = {
  text: 'varchar(190)',
  integer: 'bigint',
  number: 'double',
  boolean: 'boolean',
  timestamp: 'datetime(3)',
  opaque: 'varchar(190)',
}

export const sqlite = {
  name: 'SQLite',
  kind: 'sqlite',
  types: SQLITE_TYPES,
  async open({ functions = true, build = undefined, safeIntegers = false, file = ':memory:', encoding = '' } = {}) {
    const database = new Database(file).defaultSafeIntegers(safeIntegers)
    if (encoding) database.pragma(`encoding = '${encoding}'`)
    const engine = sqliteEngine(build ? { build } : functions ? database : undefined)
    return {
      dialect: new SqliteDialect({ database }),
      engine,
      schema: 'main',
      url: file,
      close: async () => database.close(),
    }
  },
}

let embedded: PGlite | undefined

const pglite = {
  name: 'PGlite',
  kind: 'postgres',
  types: POSTGRES_TYPES,
  async open() {
    embedded ??= new PGlite()
    const database = embedded
    await database.exec("drop schema public cascade; create schema public; set time zone 'Etc/GMT+3'")
    // PGlite is one connection, so its clients take turns.
    let turn = Promise.resolve()
    const connect = async () => {
      const previous = turn
      let release = () => {}
      turn = new Promise((resolve) => {
        release = resolve
      })
      await previous
      const query = async (text, parameters) => {
        const { rows, affectedRows } = await database.query(text, parameters)
        return {
          rows,
          rowCount: affectedRows,
          command: affectedRows || /^(update|delete)/.test(text) ? 'UPDATE' : 'SELECT',
        }
      }
      return { query, release }
    }
    return {
      dialect: new PostgresDialect({ pool: { connect, end: async () => {} } }),
      engine: postgresEngine(),
      schema: 'public',
      close: async () => {},
    }
  },
}

const postgres = (url) => ({
  name: 'PostgreSQL',
  kind: 'postgres',
  types: POSTGRES_TYPES,
  async open({ pool: settings = {} } = {}) {
    const name = scratchName()
    const admin = new pg.Client(url)
    await admin.connect()
    await admin.query(`create database ${name}`)
    const connectionString = Object.assign(new URL(url), { pathname: name }).href
    const pool = new pg.Pool({
      connectionString,
      max: POOL_SIZE,
      options: '-c timezone=America/St_Johns -c jit=off',
      ...settings,
    })
    const close = async () => {
      await pool.end()
      await admin.query(`drop database ${name}`)
      await admin.end()
    }
    return {
      dialect: new PostgresDialect({ pool, cursor: Cursor }),
      engine: postgresEngine(),
      schema: 'public',
      url: connectionString,
      close,
    }
  },
})

const mariadb = (url) => ({
  name: 'MySQL',
  kind: 'mysql',
  types: MYSQL_TYPES,
  async open({ sqlMode = '', fullGroupBy = true, driver = {} } = {}) {
    const name = scratchName()
    const admin = mysql.createConnection(url).promise()
    await admin.query(`create database ${name} character set utf8mb4`)
    const uri = Object.assign(new URL(url), { pathname: name }).href
    const pool = mysql.createPool({ uri, connectionLimit: POOL_SIZE, timezone: 'Z', ...driver })
    pool.on('connection', (connection) =>
      connection.query(
        `set time_zone = '-03:30', sql_mode = concat(@@sql_mode, ',${fullGroupBy ? 'ONLY_FULL_GROUP_BY,' : ''}${sqlMode}')`,
      ),
    )
    // The server drops a handshake that has to wait while a long test compiles its queries.
    await Promise.all(Array.from({ length: POOL_SIZE }, () => pool.promise().query('select 1')))
    const close = async () => {
      await pool.promise().end()
      await admin.query(`drop database ${name}`)
      await admin.end()
    }
    return { dialect: new MysqlDialect({ pool }), engine: mysqlEngine(), schema: name, url: uri, close }
  },
})

const { TEST_POSTGRES_URL, TEST_MYSQL_URL, TEST_ALL_ENGINES, TEST_SERVERS } = process.env
if (TEST_ALL_ENGINES && !(TEST_POSTGRES_URL && TEST_MYSQL_URL)) {
  throw new Error('TEST_ALL_ENGINES is set, but an engine would be skipped: set TEST_POSTGRES_URL and TEST_MYSQL_URL.')
}

const standard = [
  sqlite,
  pglite,
  ...(TEST_POSTGRES_URL ? [postgres(TEST_POSTGRES_URL)] : []),
  ...(TEST_MYSQL_URL ? [mariadb(TEST_MYSQL_URL)] : []),
]

/** `TEST_SERVERS` names a module that gives others in their place. */
export const servers = TEST_SERVERS ? (await import(TEST_SERVERS)).serversOf({ sqlite, postgres }) : standard
