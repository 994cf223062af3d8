// Filters and groups by local time, against an expert's SQL. BENCH_JSON names a file for the ratios.
import { deepStrictEqual } from 'node:assert'
import { writeFileSync } from 'node:fs'
import Database from 'better-sqlite3'
import { CompiledQuery, Kysely, MysqlDialect, PostgresDialect, SqliteDialect, sql } from 'kysely'
import mysql from 'mysql2'
import pg from 'pg'
import { EntityPlugin, entity, mysqlEngine, postgresEngine, sqliteEngine, withContext } from './library.js'
import { formatTime, median, verdict } from './measure.js'

const ZONE = 'America/New_York'
process.env.TZ = ZONE
const { BENCH_JSON, BENCH_ROWS, TEST_POSTGRES_URL, TEST_MYSQL_URL } = process.env
const ROWS = Number(BENCH_ROWS ?? 1_000_000)
const SCHEMA = `kysely_computed_bench_${process.pid}`
const NOW = new Date(2024, 6, 15, 12)
/** The rows cover ten years from 2020. */
const SECONDS_APART = Math.floor(315_000_000 / ROWS)
const BUDGET_MS = 300

const startOfDay = (date) => new Date(date).setHours(0, 0, 0, 0)
const sales = entity(class Sale {}, {
  table: 'sale',
  key: 'id',
  columns: { id: 'integer', at: 'timestamp', cents: 'integer' },
  computed: {
    day: (sale) => sale.at.toLocaleDateString('en-CA'),
    month: (sale) => sale.at.getFullYear() * 100 + sale.at.getMonth() + 1,
    year: (sale) => sale.at.getFullYear(),
    isToday: (sale) => startOfDay(sale.at) === startOfDay(new Date()),
  },
})

const FILTERS = [
  ['day', '2024-07-15', new Date(2024, 6, 15), new Date(2024, 6, 16)],
  ['month', 202407, new Date(2024, 6), new Date(2024, 7)],
  ['year', 2024, new Date(2024, 0), new Date(2025, 0)],
  ['isToday', true, new Date(2024, 6, 15), new Date(2024, 6, 16)],
]

const ENGINES = {
  SQLite: {
    type: 'text',
    rows: `with recursive numbers(n) as (select 1 union all select n + 1 from numbers where n < ${ROWS})
      select n, strftime('%Y-%m-%dT%H:%M:%fZ', 1577836800 + n * ${SECONDS_APART}, 'unixepoch'), n % 100 from numbers`,
    analyze: 'analyze',
    instant: (date) => date.toISOString(),
    month: "cast(strftime('%Y%m', at, 'localtime') as integer)",
  },
  PostgreSQL: {
    type: 'timestamptz',
    rows: `select n, to_timestamp(1577836800 + n * ${SECONDS_APART}), n % 100 from generate_series(1, ${ROWS}) n`,
    analyze: 'analyze sale',
    instant: (date) => date.toISOString(),
    month: `date_trunc('month', at at time zone '${ZONE}')`,
  },
  // Without zone tables, an expert has no SQL for a local month.
  MySQL: {
    type: 'datetime(3)',
    rows: `select seq, timestamp '2020-01-01 00:00:00' + interval seq * ${SECONDS_APART} second, seq % 100 from seq_1_to_${ROWS}`,
    analyze: 'analyze table sale',
    instant: (date) => date.toISOString().slice(0, 19).replace('T', ' '),
  },
}

const results = []

/** Times the expert's query and ours in turns. The ratio is the median of the rounds' ratios. */
async function race(plain, name, title, target, queries) {
  const timed = async (query) => {
    const start = performance.now()
    const { rows } = await plain.executeQuery(query)
    return { time: performance.now() - start, totals: rows.map(({ n, total }) => `${n} ${total}`).sort() }
  }
  const [expert, ours] = [await timed(queries[0]), await timed(queries[1])]
  deepStrictEqual(ours.totals, expert.totals, `${name}, ${title}: wrong result`)
  const times = [[], []]
  for (let round = 0; round < Math.max(3, Math.min(201, BUDGET_MS / ours.time)); round++)
    for (const i of round % 2 ? [1, 0] : [0, 1]) times[i].push((await timed(queries[i])).time)
  const ratio = median(times[1].map((time, round) => time / times[0][round]))
  const characters = queries[1].sql.length
  results.push({ engine: name, title, ratio, target, characters })
  const figures = [...times.map((own) => formatTime(median(own))), ratio.toFixed(2), String(characters)]
  console.log(`  ${title.padEnd(20)}${figures.map((text) => text.padStart(10)).join('')}  ${verdict(ratio, target)}`)
}

async function measure(name, plain, engine) {
  const { type, rows, analyze, instant, month } = ENGINES[name]
  const table = `create table sale (id integer primary key, at ${type} not null, cents integer not null)`
  for (const statement of [table, `insert into sale ${rows}`, 'create index sale_at on sale (at)', analyze])
    await sql.raw(statement).execute(plain)
  const totals = 'count(*) as n, sum(cents) as total'
  const query = plain
    .withPlugin(new EntityPlugin({ engine, entities: [sales] }))
    .selectFrom('sale')
    .select(sql.raw(totals))
  console.log(`\n${name}, ${ROWS.toLocaleString('en')} rows`)
  console.log(`  ${''.padEnd(20)}${['expert', 'ours', 'ratio', 'SQL'].map((title) => title.padStart(10)).join('')}`)
  for (const [property, value, from, to] of FILTERS)
    await race(plain, name, `filter by ${property}`, 1.3, [
      CompiledQuery.raw(`select ${totals} from sale where at >= '${instant(from)}' and at < '${instant(to)}'`),
      withContext({ now: () => NOW }, () => query.where(property, '=', value).compile()),
    ])
  if (month)
    await race(plain, name, 'group by month', 1.5, [
      CompiledQuery.raw(`select ${month} as month, ${totals} from sale group by 1`),
      query.select('month').groupBy('month').compile(),
    ])
}

const database = new Database(':memory:')
await measure('SQLite', new Kysely({ dialect: new SqliteDialect({ database }) }), sqliteEngine(database))
database.close()

const SERVERS = [
  [
    'PostgreSQL',
    TEST_POSTGRES_URL,
    (connectionString) => new PostgresDialect({ pool: new pg.Pool({ connectionString }) }),
    postgresEngine(),
    'set search_path =',
    'cascade',
  ],
  ['MySQL', TEST_MYSQL_URL, (uri) => new MysqlDialect({ pool: mysql.createPool({ uri }) }), mysqlEngine(), 'use', ''],
]
for (const [name, url, dialectAt, engine, enter, cascade] of SERVERS) {
  if (!url) {
    console.log(`\n${name} was skipped: its URL is not set.`)
    continue
  }
  const pool = new Kysely({ dialect: dialectAt(url) })
  await pool.connection().execute(async (plain) => {
    const run = (statement) => sql.raw(statement).execute(plain)
    await run(`create schema ${SCHEMA}`)
    await run(`${enter} ${SCHEMA}`)
      .then(() => measure(name, plain, engine))
      .finally(() => run(`drop schema ${SCHEMA} ${cascade}`))
  })
  await pool.destroy()
}

if (BENCH_JSON) writeFileSync(BENCH_JSON, `${JSON.stringify({ rows: ROWS, results }, null, 2)}\n`)
