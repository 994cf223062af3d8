import { MysqlDialect, type MysqlPool } from 'kysely'
import type { Connector } from '../connector.js'
import { mysqlEngine } from './mysql.js'

export const mysqlConnector: Connector = {
  accepts: (url) => /^(mysql2?|mariadb):\/\//i.test(url),
  driver: 'mysql2',
  open: (uri, { createPool }: { createPool: (options: object) => MysqlPool }) => ({
    dialect: new MysqlDialect({ pool: createPool({ uri, connectionLimit: 1 }) }),
    engine: mysqlEngine(),
  }),
}
