// What the benchmarks on all three engines share.
import { writeFileSync } from 'node:fs'
import Database from 'better-sqlite3'
import { Kysely, MysqlDialect, PostgresDialect, SqliteDialect, sql } from 'kysely'
import mysql from 'mysql2'
import pg from 'pg'
import { mysqlEngine, postgresEngine, sqliteEngine } from './library.js'
import { median } from './measure.js'

const SCHEMA = `kysely_computed_bench_${process.pid}`
/** Each contender gets about this long, in at least `MIN_ROUNDS` interleaved rounds. */
const BUDGET_MS = 250
const MIN_ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5)

export async function timed(run) {
  const start = performance.now()
  const { rows } = await run()
  return { time: performance.now() - start, rows }
}

/** The median time of each, and the median of its rounds' ratios to the first. */
export async function race(runs) {
  const { time: once } = await timed(runs[0])
  const rounds = Math.max(MIN_ROUNDS, Math.min(301, Math.round(BUDGET_MS / once)))
  const times = runs.map(() => [])
  for (let round = 0; round < rounds; round++) {
    const order = [...runs.keys()]
    for (const i of round % 2 ? order.reverse() : order) times[i].push((await timed(runs[i])).time)
  }
  return times.map((own) => ({ time: median(own), ratio: median(own.map((time, round) => time / times[0][round])) }))
}

/** In a schema of its own, which is dropped afterwards. */
async function onServer(name, dialect, engine, [enter, drop], measure) {
  const pool = new Kysely({ dialect })
  await pool.connection().execute(async (plain) => {
    await sql.raw(`create schema ${SCHEMA}`).execute(plain)
    try {
      await sql.raw(enter).execute(plain)
      await measure(name, plain, engine)
    } finally {
      await sql.raw(drop).execute(plain)
    }
  })
  await pool.destroy()
}

/**
 * Calls `measure(name, db, engine)` on each engine, or on those in BENCH_ENGINES. It gives a list of ratios, which go to
 * `<BENCH_JSON>/<part>.json` if that folder is named.
 */
export async function onEachEngine(part, measure) {
  const { TEST_POSTGRES_URL, TEST_MYSQL_URL, BENCH_ENGINES = 'SQLite PostgreSQL MySQL', BENCH_JSON } = process.env
  const results = []
  const record = async (name, ...rest) =>
    results.push(...(await measure(name, ...rest)).map((result) => ({ engine: name, ...result })))
  const runs = (name, url) => {
    if (!url) console.log(`\n${name} was skipped: set its URL in TEST_POSTGRES_URL or TEST_MYSQL_URL.`)
    return url && BENCH_ENGINES.includes(name)
  }

  if (BENCH_ENGINES.includes('SQLite')) {
    const database = new Database(':memory:')
    await record('SQLite', new Kysely({ dialect: new SqliteDialect({ database }) }), sqliteEngine(database))
    database.close()
  }
  if (runs('PostgreSQL', TEST_POSTGRES_URL)) {
    const dialect = new PostgresDialect({ pool: new pg.Pool({ connectionString: TEST_POSTGRES_URL }) })
    const statements = [`set search_path = ${SCHEMA}, public`, `drop schema ${SCHEMA} cascade`]
    await onServer('PostgreSQL', dialect, postgresEngine(), statements, record)
  }
  if (runs('MySQL', TEST_MYSQL_URL)) {
    const dialect = new MysqlDialect({ pool: mysql.createPool({ uri: TEST_MYSQL_URL, timezone: 'Z' }) })
    await onServer('MySQL', dialect, mysqlEngine(), [`use ${SCHEMA}`, `drop schema ${SCHEMA}`], record)
  }
  if (BENCH_JSON) writeFileSync(`${BENCH_JSON}/${part}.json`, `${JSON.stringify(results, null, 2)}\n`)
}

export const DIGITS = [
  'create table digit (d integer)',
  'insert into digit values (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)',
]

/** A table `n` of the numbers `i` below `count`. It needs `DIGITS`. */
export function numbers(count) {
  const digits = [...'abcdefgh'.slice(0, String(count - 1).length)]
  return `(select * from (select ${digits.map((name, i) => `${name}.d * ${10 ** i}`).join(' + ')} as i from ${digits.map((name) => `digit as ${name}`).join(', ')}) as n where i < ${count} order by i) as n`
}

export const analyze = (engine, table) =>
  `${{ MySQL: 'analyze table', PostgreSQL: 'vacuum analyze' }[engine] ?? 'analyze'} ${table}`
