import type { Kysely, RawBuilder } from 'kysely'
import type { StoredAs, TypeName } from '../model/columns/column-type.js'

/** What kind of value a column's SQL type holds. `textual` is any other type that arrives as a string. */
export type Family =
  | 'text'
  | 'textual'
  | 'uuid'
  | 'enum'
  | 'integer'
  | 'int64'
  | 'float'
  | 'decimal'
  | 'boolean'
  | 'timestamp'
  | 'date'
  | 'json'
  | 'text[]'
  | 'integer[]'
  | 'int64[]'
  | 'bytes'
  | 'unknown'

export interface TypeFacts {
  readonly family: Family
  readonly values?: readonly string[] | undefined
  readonly precision?: number | undefined
  readonly scale?: number | undefined
  /** The form in which the column's default writes a timestamp. */
  readonly stored?: StoredAs | undefined
}

export interface ColumnFacts extends TypeFacts {
  readonly schema: string
  readonly table: string
  readonly name: string
  readonly sqlType: string
  readonly nullable: boolean
  /** The database computes it, in a way that Kysely's introspector does not report. */
  readonly isGenerated: boolean
  readonly inView: boolean
  /** Its table is a part of another, as a partition is. */
  readonly isInternal?: boolean
  /** This user cannot select it. */
  readonly isForbidden?: boolean
  /** Its table's row policies may let an update reach a row that a select does not. */
  readonly hasBlindUpdates?: boolean
}

/** One column of an index that covers all rows. They come in the index's order. */
export interface IndexFacts {
  readonly schema: string
  readonly table: string
  readonly index: string
  /** `null` for an expression. */
  readonly column: string | null
  readonly kind: 'primary' | 'unique' | 'plain'
}

/** One column of a foreign key. They come in the key's order. */
export interface ForeignKeyFacts {
  readonly table: string
  /** Tells the keys of one table apart. */
  readonly key: string
  readonly column: string
  readonly targetSchema: string
  readonly targetTable: string
  /** `null` where the key refers to the target's primary key without naming it. */
  readonly targetColumn: string | null
}

/** What Kysely's introspector leaves out. */
export interface Introspector {
  /** Where an unqualified table is looked for, in order. */
  searchPath(db: Kysely<unknown>): Promise<string[]>
  /** `onBroken` is told of a table or view whose columns the database cannot work out. */
  columns(
    db: Kysely<unknown>,
    schema: string,
    onBroken: (table: string, reason: string) => void,
  ): Promise<ColumnFacts[]>
  indexes(db: Kysely<unknown>, schema: string): Promise<IndexFacts[]>
  foreignKeys(db: Kysely<unknown>, schema: string): Promise<ForeignKeyFacts[]>
  /** The declarations that fit a family here, beyond those that do everywhere. `epoch` is a timestamp stored as a number. */
  readonly alsoFits: Partial<Record<Family, readonly (TypeName | 'epoch')[]>>
  /** Those that give right answers here, although a closer one exists. */
  readonly alsoWorks: Partial<Record<Family, readonly TypeName[]>>
  /** What the usual driver gives for a column of a declared type, where the plugin gives something else. */
  readonly driverGives: Partial<Record<TypeName, string>>
  /** A value in a form that no collation takes for another. */
  readonly exactText: (column: RawBuilder<unknown>) => RawBuilder<unknown>
  /** It leaves nothing to Kysely's introspector, which some builds forbid. */
  readonly standsAlone?: boolean
  readonly ignoresCase: boolean
  /** A column can hold values of any type, so its rows must be looked at. */
  readonly needsSample: boolean
}
