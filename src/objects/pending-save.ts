import type { EntityModel } from '../model/model.js'
import type { VersionStep } from './version.js'

export type Values = Map<string, unknown>

/** Its values have been through their columns' `to`. */
export interface Statement {
  readonly key: Values
  readonly values: Values
  /** What the row is believed to hold. */
  readonly before: Values
  readonly version: VersionStep | undefined
}

/** One object's part in a save, from its start until it has ended either way. */
export interface PendingSave {
  readonly model: EntityModel
  readonly columns: readonly string[]
  /** The columns to read back. */
  readonly generated: readonly string[]
  /** The row's key and the columns to write, as they are when the statement is sent. */
  statement(): Statement
  /** Marks what the last statement wrote as saved, and takes what was read back. Gives the function that tells listeners of that. */
  commit(generated: Values): () => void
}
