import { Kysely, sql } from 'kysely'
import { EntityPlugin } from 'kysely-computed'
import { afterAll, beforeAll, describe } from 'vitest'
import { servers } from './servers.js'

export async function openDatabase(server, options = {}) {
  const { dialect, engine, close, schema, url } = await server.open(options)
  const sent = []
  const plain = new Kysely({ dialect, log: ({ query }) => void (sent.push(query.sql) > 100 && sent.shift()) })
  const plugin = (entities, extra = {}) => new EntityPlugin({ engine, entities, ...extra })
  return {
    engine,
    close,
    /** The name that `withSchema` takes. */
    schema,
    /** The latest statements. */
    sent,
    url,
    /** Kysely without the plugin. */
    plain,
    plugin,
    /** MERGE came with PostgreSQL 15. */
    hasMerge: async () => (await sql`show server_version_num`.execute(plain)).rows[0].server_version_num >= 150_000,
    connect: (...entities) => plain.withPlugin(plugin(entities)),
    /** `columns` holds declared types, or SQL types in angle brackets. */
    async createTable(name, columns, { key = ['id'], db = plain } = {}) {
      await db.schema.dropTable(name).ifExists().execute()
      let table = db.schema.createTable(name)
      for (const [column, type] of Object.entries(columns)) {
        table = table.addColumn(column, sql.raw(server.types[type.replace('?', '')] ?? type.slice(1, -1)))
      }
      await (key.length > 0 ? table.addPrimaryKeyConstraint(`${name.replace('.', '_')}_key`, key) : table).execute()
    },
  }
}

/** Runs a suite on each engine. Its argument is filled with an empty database before the first test. */
export function onEachEngine(suite, { only = () => true, ...options } = {}) {
  for (const server of servers.filter(only)) {
    describe(server.name, () => {
      const database = { name: server.name, kind: server.kind, types: server.types, isBare: server.isBare }
      beforeAll(async () => void Object.assign(database, await openDatabase(server, options)))
      afterAll(() => database.close())
      suite(database)
    })
  }
}

export function errorOf(run) {
  try {
    run()
  } catch (error) {
    return error
  }
  throw new Error('Expected an error')
}
