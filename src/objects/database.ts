import type { Kysely } from 'kysely'
import type { UntypedDatabase } from '../model/model.js'

export type Database = Kysely<UntypedDatabase>

/** A `Kysely` or a transaction, of any schema. */
export interface AnyDatabase {
  readonly isTransaction: boolean
  readonly selectFrom: unknown
  readonly updateTable: unknown
}
