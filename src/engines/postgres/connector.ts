import { PostgresDialect, type PostgresPool } from 'kysely'
import type { Connector } from '../connector.js'
import { postgresEngine } from './postgres.js'

export const postgresConnector: Connector = {
  accepts: (url) => /^postgres(ql)?:\/\//i.test(url),
  driver: 'pg',
  open: (connectionString, { Pool }: { Pool: new (options: object) => PostgresPool }) => ({
    dialect: new PostgresDialect({ pool: new Pool({ connectionString, max: 1, connectionTimeoutMillis: 10_000 }) }),
    engine: postgresEngine(),
  }),
}
