import { deepStrictEqual } from 'node:assert'
import Database from 'better-sqlite3'
import { CompiledQuery, Kysely, MysqlDialect, PostgresDialect, SqliteDialect, sql } from 'kysely'
import mysql from 'mysql2'
import pg from 'pg'
import { casesFor, entities, NOW, ROWS, statementsFor } from './filter-cases.js'
import { EntityPlugin, mysqlEngine, postgresEngine, sqliteEngine, withContext } from './library.js'
import { formatTime, median, verdict } from './measure.js'

const SCHEMA = `kysely_computed_bench_${process.pid}`
/** Each contender gets about this long, in at least `MIN_ROUNDS` interleaved rounds. */
const BUDGET_MS = 250
const MIN_ROUNDS = 5

async function timed(run) {
  const start = performance.now()
  const { rows } = await run()
  return { time: performance.now() - start, rows }
}

/** The median time of each, and the median of its rounds' ratios to the first. */
async function race(runs) {
  const { time: once } = await timed(runs[0])
  const rounds = Math.max(MIN_ROUNDS, Math.min(301, Math.round(BUDGET_MS / once)))
  const times = runs.map(() => [])
  for (let round = 0; round < rounds; round++) {
    const order = [...runs.keys()]
    for (const i of round % 2 ? order.reverse() : order) times[i].push((await timed(runs[i])).time)
  }
  return times.map((own) => ({ time: median(own), ratio: median(own.map((time, round) => time / times[0][round])) }))
}

async function measure(name, plain, engine) {
  for (const statement of statementsFor(name)) await sql.raw(statement).execute(plain)
  const db = plain.withPlugin(new EntityPlugin({ engine, entities }))
  console.log(`\n${name}, ${ROWS.toLocaleString('en')} rows`)
  console.log(`  ${''.padEnd(34)}${['expert', 'direct', 'ours', 'ratio'].map((title) => title.padStart(10)).join('')}`)
  for (const { title, table, condition, expert, isWide } of casesFor(name)) {
    if (!title.includes(process.env.BENCH_FILTER ?? '')) continue
    // The sum reads each row that is found, as an application would.
    const totals = `count(*) as n, sum(${table === 'job' ? 'loose_tries' : 'length(name)'}) as total`
    const compiled = (where) =>
      withContext({ now: () => new Date(NOW) }, () =>
        db.selectFrom(table).select(sql.raw(totals)).where(where).compile(),
      )
    const queries = [
      CompiledQuery.raw(`select ${totals} from ${table} where ${expert}`),
      // Inside raw SQL, a property is its formula and no more.
      compiled((eb) => sql`(${condition(eb)})`),
      compiled(condition),
    ]
    const [byExpert, direct, ours] = queries.map((query) => () => plain.executeQuery(query))
    const first = [await timed(byExpert), await timed(direct), await timed(ours)]
    for (const { rows } of first) deepStrictEqual(rows, first[0].rows, `${name}: ${title} gives a wrong result`)
    const [baseline, own] = await race([isWide ? direct : byExpert, ours])
    const times = [...(isWide ? [first[0].time, baseline.time] : [baseline.time, first[1].time]), own.time]
    const cells = [...times.map(formatTime), own.ratio.toFixed(2)].map((cell) => cell.padStart(10))
    console.log(`  ${title.padEnd(34)}${cells.join('')}  ${verdict(own.ratio, isWide ? 1.05 : 1.2)}`)
    if (process.env.BENCH_FILTER) console.log(queries[2].sql)
  }
}

/** In a schema of its own, which is dropped afterwards. */
async function onServer(name, dialect, engine, [enter, drop]) {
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

const database = new Database(':memory:')
await measure('SQLite', new Kysely({ dialect: new SqliteDialect({ database }) }), sqliteEngine(database))
database.close()

const { TEST_POSTGRES_URL, TEST_MYSQL_URL } = process.env
if (TEST_POSTGRES_URL) {
  const dialect = new PostgresDialect({ pool: new pg.Pool({ connectionString: TEST_POSTGRES_URL }) })
  await onServer('PostgreSQL', dialect, postgresEngine(), [
    `set search_path = ${SCHEMA}`,
    `drop schema ${SCHEMA} cascade`,
  ])
} else console.log('\nPostgreSQL was skipped: set TEST_POSTGRES_URL.')
if (TEST_MYSQL_URL) {
  const dialect = new MysqlDialect({ pool: mysql.createPool({ uri: TEST_MYSQL_URL, timezone: 'Z' }) })
  await onServer('MySQL', dialect, mysqlEngine(), [`use ${SCHEMA}`, `drop schema ${SCHEMA}`])
} else console.log('\nMySQL was skipped: set TEST_MYSQL_URL.')
