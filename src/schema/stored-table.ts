import type { ColumnFacts, IndexFacts } from '../engines/introspection.js'

export interface StoredColumn extends ColumnFacts {
  readonly comment: string | undefined
  /** Some of its values, where its type does not say what they are. */
  sample: readonly unknown[]
}

export interface StoredIndex {
  readonly kind: IndexFacts['kind']
  readonly columns: (string | null)[]
}

export interface StoredTable {
  readonly schema: string
  readonly name: string
  readonly isView: boolean
  readonly isInternal: boolean
  readonly columns: StoredColumn[]
  readonly indexes: StoredIndex[]
}

/** A view or table whose columns the database cannot work out. */
export interface BrokenTable {
  readonly schema: string
  readonly name: string
  readonly reason: string
}
