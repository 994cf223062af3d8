import type { Dialect as KyselyDialect } from 'kysely'
import type { Engine } from './engine.js'

/** Opens a database for the command line, with the project's own driver. */
export interface Connector {
  readonly accepts: (url: string) => boolean
  readonly driver: string
  readonly open: (url: string, driver: never) => { dialect: KyselyDialect; engine: Engine }
}
