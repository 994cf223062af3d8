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

/** Whether an index keeps two rows from having the same values in these columns. */
export function isUnique({ indexes }: StoredTable, names: readonly string[]): boolean {
  return indexes.some(
    ({ kind, columns }) => kind !== 'plain' && columns.every((each) => each !== null && names.includes(each)),
  )
}

export interface StoredForeignKey {
  readonly columns: string[]
  readonly targetSchema: string
  readonly targetTable: string
  /** Empty for the target's primary key. */
  readonly referenced: string[]
}

/** A view or table whose columns the database cannot work out. */
export interface BrokenTable {
  readonly schema: string
  readonly name: string
  readonly reason: string
}
