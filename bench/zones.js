// Filters and groups by local time, against an expert's SQL.
import { deepStrictEqual } from 'node:assert'
import { CompiledQuery, sql } from 'kysely'
import { EntityPlugin, entity, withContext } from './library.js'
import { formatTime, verdict } from './measure.js'
import { onEachEngine, race } from './servers.js'

const ZONE = 'America/New_York'
process.env.TZ = ZONE
const ROWS = Number(process.env.BENCH_ROWS ?? 1_000_000)
const NOW = new Date(2024, 6, 15, 12)
/** The rows cover ten years from 2020. */
const SECONDS_APART = Math.floor(315_000_000 / ROWS)

const startOfDay = (date) => new Date(date).setHours(0, 0, 0, 0)
const computed = {
  day: (sale) => sale.at.toLocaleDateString('en-CA'),
  month: (sale) => sale.at.getFullYear() * 100 + sale.at.getMonth() + 1,
  monthText: (sale) => sale.at.toLocaleDateString('en-CA', { year: 'numeric', month: '2-digit' }),
  year: (sale) => sale.at.getFullYear(),
  isToday: (sale) => startOfDay(sale.at) === startOfDay(new Date()),
}
const salesWith = (stored) =>
  entity(class Sale {}, {
    table: 'sale',
    key: 'id',
    columns: { id: 'integer', at: { type: 'timestamp', stored }, cents: 'integer' },
    computed,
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
    monthText: "strftime('%Y-%m', at, 'localtime')",
  },
  PostgreSQL: {
    type: 'timestamptz',
    rows: `select n, to_timestamp(1577836800 + n * ${SECONDS_APART}), n % 100 from generate_series(1, ${ROWS}) n`,
    analyze: 'analyze sale',
    instant: (date) => date.toISOString(),
    month: `cast(to_char(at at time zone '${ZONE}', 'YYYYMM') as integer)`,
    monthText: `to_char(at at time zone '${ZONE}', 'YYYY-MM')`,
    monthStart: `date_trunc('month', at at time zone '${ZONE}')`,
  },
  // Without zone tables, an expert has no SQL for a local month.
  MySQL: {
    type: 'datetime(3)',
    rows: `select seq, timestamp '2020-01-01 00:00:00' + interval seq * ${SECONDS_APART} second, seq % 100 from seq_1_to_${ROWS}`,
    analyze: 'analyze table sale',
    instant: (date) => date.toISOString().slice(0, 19).replace('T', ' '),
  },
}

/** `queries` are the expert's and ours. */
async function contest(plain, title, target, queries) {
  const runs = queries.map((query) => () => plain.executeQuery(query))
  const totalsOf = async (run) => (await run()).rows.map(({ n, total }) => `${n} ${total}`).sort()
  deepStrictEqual(await totalsOf(runs[1]), await totalsOf(runs[0]), `${title} gives a wrong result`)
  const [expert, { time, ratio }] = await race(runs)
  const characters = queries[1].sql.length
  const figures = [formatTime(expert.time), formatTime(time), ratio.toFixed(2), String(characters)]
  console.log(`  ${title.padEnd(40)}${figures.map((text) => text.padStart(10)).join('')}  ${verdict(ratio, target)}`)
  return { title, rows: ROWS, baselineMs: expert.time, oursMs: time, ratio, target, characters }
}

async function measure(name, plain, engine) {
  const { type, rows, analyze, instant, month, monthText, monthStart } = ENGINES[name]
  const table = `create table sale (id integer primary key, at ${type} not null, cents integer not null)`
  for (const statement of [table, `insert into sale ${rows}`, 'create index sale_at on sale (at)', analyze])
    await sql.raw(statement).execute(plain)
  const totals = 'count(*) as n, sum(cents) as total'
  const queryOver = (stored) =>
    plain
      .withPlugin(new EntityPlugin({ engine, entities: [salesWith(stored)] }))
      .selectFrom('sale')
      .select(sql.raw(totals))
  console.log(`\n${name}, ${ROWS.toLocaleString('en')} rows`)
  console.log(`  ${''.padEnd(40)}${['expert', 'ours', 'ratio', 'SQL'].map((title) => title.padStart(10)).join('')}`)
  const results = []
  // The expert's range takes for granted what 'iso-only' declares.
  for (const [stored, remark] of name === 'SQLite'
    ? [
        ['iso-only', ''],
        ['iso', ', in any spelling'],
      ]
    : [['iso', '']])
    for (const [property, value, from, to] of FILTERS)
      results.push(
        await contest(plain, `filter by ${property}${remark}`, 1.3, [
          CompiledQuery.raw(`select ${totals} from sale where at >= '${instant(from)}' and at < '${instant(to)}'`),
          withContext({ now: () => NOW }, () => queryOver(stored).where(property, '=', value).compile()),
        ]),
      )
  for (const [title, property, expert] of [
    ['group by month', 'month', month],
    ['group by month as text', 'monthText', monthText],
    ['the same, against date_trunc', 'monthText', monthStart],
  ])
    if (expert)
      results.push(
        await contest(plain, title, 1.5, [
          CompiledQuery.raw(`select ${expert} as month, ${totals} from sale group by 1`),
          queryOver('iso').select(property).groupBy(property).compile(),
        ]),
      )
  return results
}

await onEachEngine('zones', measure)
