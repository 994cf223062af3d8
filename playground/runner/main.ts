// The worker that runs the editor's code. Its first message brings the port to the page.
import { ENGINES, type EngineName, type Job, type Problem, type Report } from '../messages.js'
import { databaseFor, formatSql } from './engines.js'
import { openPostgres } from './postgres.js'
import { problemsOf } from './problems.js'
import { type Program, runProgram } from './program.js'
import { Script } from './script.js'
import { show } from './show.js'
import { comparisonTable, resultTable } from './tables.js'

type Send = (report: Report) => void

addEventListener(
  'message',
  ({ ports: [port] }) => {
    if (port) port.onmessage = ({ data }) => run(data, (report) => port.postMessage(report))
  },
  { once: true },
)

async function run({ source, files }: Job, send: Send): Promise<void> {
  let script: Script | undefined
  const reporting = async (step: () => Promise<void>): Promise<void> => {
    try {
      await step()
    } catch (error) {
      for (const problem of problemsOf(error, script)) send({ kind: 'problem', problem })
    }
  }
  await reporting(async () => {
    script = new Script(source)
    const program = await runProgram(script)
    if (!compile(program, script, send).includes('PostgreSQL')) return
    send({ kind: 'progress', text: 'Running on PGlite…' })
    const db = await openPostgres(files, program)
    // The query comes last, since it may change the rows.
    for (const entity of program.entities) {
      await reporting(async () => {
        const table = await comparisonTable(db, entity)
        if (table) send({ kind: 'table', table })
      })
    }
    send({ kind: 'table', table: resultTable(await program.query(db).execute()) })
  })
  send({ kind: 'done' })
}

/** Reports each engine's SQL or refusals, and gives the engines that have SQL. */
function compile(program: Program, script: Script, send: Send): EngineName[] {
  const refusals = new Map<string, Problem & { engines: EngineName[] }>()
  const compiled = ENGINES.filter((engine) => {
    try {
      const { sql, parameters } = program.query(databaseFor(engine, program.entities)).compile()
      send({ kind: 'sql', engine, sql: formatSql(engine, sql), parameters: parameters.length ? show(parameters) : '' })
      return true
    } catch (error) {
      for (const problem of problemsOf(error, script)) {
        const engines = [...(refusals.get(problem.message)?.engines ?? []), engine]
        refusals.set(problem.message, { ...problem, engines })
      }
      return false
    }
  })
  for (const { engines, ...problem } of refusals.values())
    send({ kind: 'problem', problem: engines.length < ENGINES.length ? { ...problem, engines } : problem })
  return compiled
}
