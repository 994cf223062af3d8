import type { Connector } from './connector.js'
import { mysqlConnector } from './mysql/connector.js'
import { postgresConnector } from './postgres/connector.js'
import { sqliteConnector } from './sqlite/connector.js'

export const CONNECTORS: readonly Connector[] = [postgresConnector, mysqlConnector, sqliteConnector]
export const URL_FORMS = 'postgres://…, mysql://… or the path of a SQLite file'
