import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createClient } from '@libsql/client'
import { sqliteEngine } from 'kysely-computed'
import { LibsqlDialect } from 'kysely-libsql'
import { PostgresJSDialect } from 'kysely-postgres-js'
import postgresJs from 'postgres'
import { openD1 } from './d1.js'

// Further databases for the tests in ../../test, by the name in TEST_BUILD.

async function openLibsql({ safeIntegers = false } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'kysely-computed-'))
  const client = createClient({ url: `file:${join(folder, 'test.db')}`, intMode: safeIntegers ? 'bigint' : 'number' })
  await client.execute('pragma synchronous = off')
  const close = async () => {
    client.close()
    rmSync(folder, { recursive: true })
  }
  return { dialect: new LibsqlDialect({ client }), engine: sqliteEngine(client), schema: 'main', close }
}

/** In UTC, since it cannot read the offsets in seconds that old dates have in other zones. */
function throughPostgresJs(server) {
  const open = async (options) => {
    const { url, close, ...rest } = await server.open(options)
    const postgres = postgresJs(url, {
      max: 3,
      onnotice() {},
      connection: { timezone: 'UTC', jit: 'off' },
    })
    return { ...rest, url, dialect: new PostgresJSDialect({ postgres }), close: () => postgres.end().then(close) }
  }
  return { ...server, name: 'postgres.js', open }
}

export function serversOf({ sqlite, postgres }) {
  const bare = (name, open) => ({ ...sqlite, name, isBare: true, open })
  const server = postgres(process.env.TEST_POSTGRES_URL)
  const servers = {
    d1: bare('D1', openD1),
    libsql: bare('libsql', openLibsql),
    'no-math': bare('no-math', (options) => sqlite.open({ ...options, build: 'no-math' })),
    postgres: server,
    'postgres.js': throughPostgresJs(server),
  }
  return [servers[process.env.TEST_BUILD]]
}
