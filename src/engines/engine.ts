import type { QueryCompiler } from 'kysely'
import type { ExprType } from '../translate/ir/expr.js'
import type { Operand, Sql } from './sql.js'

export type Template = (...operands: Operand[]) => Sql
export type Operations = Readonly<Record<string, Template>>

/** All that differs between databases. */
export interface Dialect {
  readonly name: string
  /** SQL for each operation that the translator emits, with JavaScript's meaning. */
  readonly operations: Operations
  readonly compiler: () => QueryCompiler

  /** A constant of a definition. */
  readonly literal: (value: string | number | boolean) => Sql
  readonly typedNull?: (type: ExprType) => Sql
  /** A declared column, as translations read it. */
  readonly read?: (column: Sql, type: ExprType) => Sql
  /** A bound argument where nothing around it tells its type. */
  readonly typed?: (argument: Sql, type: ExprType) => Sql
  /** Binds a text that the driver might not keep intact. */
  readonly bindText?: (text: string, bind: (text: string) => Sql) => Sql
  /** Converts a value that the driver cannot bind. */
  readonly encode?: (value: unknown) => unknown
  /** Whether a column's value and a new one differ: null-safe and exact. It must not fail where the write would not. */
  readonly differs: (column: Sql, value: Sql, type: ExprType, constant?: { readonly value: unknown }) => Sql
  /** How a stored column of this type would convert a value that it is compared with, if it would. */
  readonly affinity?: (value: unknown, type: ExprType) => ((bound: Sql) => Sql) | undefined
  /** How the rows of an insert get one value without a parameter each. Left out where the driver fills them in itself. */
  readonly sharedValues?: {
    /** By the statement's parameters without and with those of each row. */
    readonly areNeeded: (own: number, total: number) => boolean
    /** For a value that is no free text. */
    readonly literal: (value: string | Date) => Sql | undefined
    /** Binds a text once, in the first row or in a CTE. */
    readonly text: (bound: Sql) => { first: Sql; later: Sql; cte?: { name: string; query: Sql } }
  }
  /** Where stored timestamps come in several spellings: a sargable comparison with an encoded date. */
  readonly compareTimestamp?: (
    column: Sql,
    operator: string,
    encoded: string,
    bind: (value: string) => Sql,
  ) => Sql | undefined

  /** The filter for a subquery that reads a text of an outer row, where that needs care. */
  readonly outerTextFilter?: (filter: Sql) => Sql

  /** A failed statement spoils the transaction around it, unless a savepoint takes it back. */
  readonly failureAbortsTransaction?: boolean
  /** How a select takes the lock that an update would, and how the server says that a view cannot be locked. */
  readonly rowLock?: { readonly clause: string; readonly refusalCode?: string }
  /** An update's count can leave out the rows that had its values already. */
  readonly countsChangedRows?: boolean
  /** Where an update through a view counts no row: the condition that a table is one. */
  readonly isUncountedView?: (table: Sql) => Sql

  /** Why indexes on expressions are refused, if they are. */
  readonly noExpressionIndexes?: string
  /** HAVING sees only selected and grouped columns, not those inside a grouped expression. */
  readonly havingNeedsAggregate?: boolean
  /** HAVING cannot name output columns. */
  readonly havingIgnoresAliases?: boolean
  /** A grouped expression is recognized only as a whole item of the select list or of ORDER BY. */
  readonly matchesGroupedItemsWhole?: boolean
  /** What becomes of the second of two columns with one name in a derived table. */
  readonly duplicateColumns: 'refused' | 'renamed' | 'kept'
  /** In SET, an assignment sees the new values of those before it. */
  readonly assignsLeftToRight?: boolean
  /** In SET, a subquery sees the rows that the statement has updated so far. */
  readonly updatesRowByRow?: boolean
  /** A grouped expression is not recognized inside a subquery. */
  readonly subqueryNeedsAggregate?: boolean
  /** A comma in FROM binds as tightly as a join. */
  readonly commaJoinsFirst?: boolean
  /** RETURNING knows the table by its name only, even if it has an alias. */
  readonly returningIgnoresAlias?: boolean
}

export const DIALECT: unique symbol = Symbol('dialect')

/**
 * A database's SQL, as {@link sqliteEngine}, {@link postgresEngine} or {@link mysqlEngine} gives it.
 *
 * @example
 * const engine: Engine = process.env.DATABASE_URL ? postgresEngine() : sqliteEngine()
 */
export interface Engine {
  readonly name: string
  readonly [DIALECT]: Dialect
}

export function engineOf(dialect: Dialect): Engine {
  return { name: dialect.name, [DIALECT]: dialect }
}
