import { SqliteQueryCompiler } from 'kysely'
import { sqliteEngine } from 'kysely-computed'
import { D1Dialect } from 'kysely-d1'
import { startWorker } from '../support/miniflare.js'

// The tests run in Node, and each statement in a Worker, on its real binding.
const RELAY = `export default {
  async fetch(request, env) {
    const { sql, parameters } = await request.json()
    return Response.json(await env.DB.prepare(sql).bind(...parameters).all().catch(({ message }) => ({ error: message })))
  },
}`
const MAX_PARAMETERS = 100

export async function openD1() {
  const worker = startWorker(RELAY)
  const send = async (sql, parameters) =>
    (
      await worker.dispatchFetch('http://localhost/', { method: 'POST', body: JSON.stringify({ sql, parameters }) })
    ).json()
  const database = { prepare: (sql) => ({ bind: (...parameters) => ({ all: () => send(sql, parameters) }) }) }
  const dialect = new D1Dialect({ database })
  const driver = dialect.createDriver()
  const acquire = driver.acquireConnection.bind(driver)
  driver.acquireConnection = async () => insertingInParts(await acquire())
  dialect.createDriver = () => driver
  return { dialect, engine: sqliteEngine({ build: 'd1' }), schema: 'main', close: () => worker.dispose() }
}

/** The tests fill their tables with one insert each, which is more than D1 takes from anybody. */
function insertingInParts(connection) {
  const execute = connection.executeQuery.bind(connection)
  connection.executeQuery = async (compiled) => {
    const { query, parameters, queryId } = compiled
    const rows = query.kind === 'InsertQueryNode' && query.values?.values
    if (parameters.length <= MAX_PARAMETERS || !(rows?.length > 1)) return execute(compiled)
    const half = rows.length >> 1
    for (const values of [rows.slice(0, half), rows.slice(half)])
      await connection.executeQuery(
        new SqliteQueryCompiler().compileQuery({ ...query, values: { ...query.values, values } }, queryId),
      )
    return { rows: [] }
  }
  return connection
}
