import { deepStrictEqual } from 'node:assert'
import { CompiledQuery, sql } from 'kysely'
import { casesFor, entities, NOW, ROWS, statementsFor } from './filter-cases.js'
import { EntityPlugin, withContext } from './library.js'
import { formatTime, verdict } from './measure.js'
import { onEachEngine, race, timed } from './servers.js'

async function measure(name, plain, engine) {
  for (const statement of statementsFor(name)) await sql.raw(statement).execute(plain)
  const db = plain.withPlugin(new EntityPlugin({ engine, entities }))
  console.log(`\n${name}, ${ROWS.toLocaleString('en')} rows`)
  console.log(`  ${''.padEnd(34)}${['expert', 'direct', 'ours', 'ratio'].map((title) => title.padStart(10)).join('')}`)
  const results = []
  for (const { title, table, condition, expert, isWide, target = isWide ? 1.05 : 1.2 } of casesFor(name)) {
    if (!title.match(process.env.BENCH_FILTER ?? '')) continue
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
    console.log(`  ${title.padEnd(34)}${cells.join('')}  ${verdict(own.ratio, target)}`)
    results.push({ title, rows: ROWS, baselineMs: baseline.time, oursMs: own.time, ratio: own.ratio, target, isWide })
    if (process.env.BENCH_FILTER) console.log(queries[2].sql)
  }
  return results
}

await onEachEngine('filters', measure)
