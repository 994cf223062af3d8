import type { CompiledQuery, QueryCompiler } from 'kysely'
import { sharedName } from '../copies.js'
import type { Column, Converter, TypeName } from '../model/columns/column-type.js'
import type { EngineName } from '../model/model.js'
import type { Expr, ExprType } from '../translate/ir/expr.js'
import type { Op, OpWith } from '../translate/ir/operations.js'
import type { Conditions } from './conditions.js'
import type { Introspector } from './introspection.js'
import type { SavingRules } from './saving.js'
import type { Operand, Sql } from './sql.js'

export type Template = (...operands: Operand[]) => Sql
/** The operations that an engine writes. */
export type EngineOp = Exclude<Op, OpWith<'isStructural'>>
/** A row for each, and perhaps others for results of one type, such as `'add:integer'`. */
export type Operations = Readonly<Record<EngineOp, Template> & Partial<Record<`${EngineOp}:${ExprType}`, Template>>>
/** Rows to lay over others. */
export type SomeOperations = Partial<Operations>

/** What a value is for: the name of its column, and that column's table if it is written. */
export interface Purpose {
  readonly name: string
  readonly table?: string | undefined
  /** Which way an instant between two stored ones may move without changing a comparison. */
  readonly round?: ((units: number) => number) | undefined
  /** It is an operand of arithmetic. */
  readonly isOperand?: boolean
}

/** All that differs between databases, grouped by who asks. */
export interface Dialect {
  readonly name: string
  readonly kind: EngineName
  readonly compiler: () => QueryCompiler
  readonly expressions: ExpressionRules
  readonly conditions: Conditions
  readonly relations: RelationRules
  readonly values: ValueRules
  readonly statements: StatementRules
  readonly saving: SavingRules
  readonly introspector: Introspector
}

/** How a translation is written as SQL. */
export interface ExpressionRules {
  /** SQL for each operation that the translator emits, with JavaScript's meaning. */
  readonly operations: Operations
  /** A constant of a definition. */
  readonly literal: (value: string | number | boolean) => Sql
  readonly typedNull?: (type: ExprType) => Sql
  /** A bound argument where nothing around it tells its type. */
  readonly typed?: (argument: Sql, type: ExprType) => Sql
  /** A bound number, with the type that it would have as a literal. */
  readonly likeLiteral?: (bound: Sql, value: number) => Sql
  /** A declared column, as translations read it. */
  readonly read?: (column: Sql, declaration: Column) => Sql
  /** A `wallTime` as text, by a pattern of `Letter`s, where it can. Left out where a zone's rules are spelled out in SQL. */
  readonly printWall?: ((wall: Operand, pattern: string) => Sql | undefined) | undefined
  /** Corrects an operation's SQL where its operands need it. */
  readonly refine?: (sql: Sql, expr: Expr, operands: readonly Operand[]) => Sql
  /** What differs for one whole expression, if anything does. */
  readonly adapt?: (root: Expr) => Partial<ExpressionRules> | undefined
  /**
   * SQL that also copes with rare stored timestamps. Expression indexes hold the plain SQL, so that stays in use
   * wherever an index could serve it.
   */
  readonly careful?: {
    readonly changes: Partial<ExpressionRules>
    /** `'instead'` where the plain SQL cannot be kept beside it. */
    readonly needed: (root: Expr) => 'beside' | 'instead' | undefined
    /** The plain SQL gives NULL for such a value, and does not fail. */
    readonly plainGivesNull: boolean
  }
  /** Where `max` does not take a uuid: another aggregate that gives one of a group's. */
  readonly anyUuid?: (uuid: Sql) => Sql
  /** A subquery in IN can have a LIMIT. */
  readonly limitsInSubqueries?: boolean
  /** An aggregate whose filter has a subquery needs a GROUP BY, in case it stands inside another aggregate. */
  readonly groupsAroundSubqueries?: boolean
  /** The filter for a subquery that reads a text of an outer row, where that needs care. */
  readonly outerTextFilter?: (filter: Sql) => Sql
}

/** Where a join is faster than a subquery for each row. */
export interface RelationRules {
  /**
   * The types of the keys by which a related table is grouped and joined. No text is among them, since GROUP BY goes by
   * the collation of one key, and the join by those of both.
   */
  readonly groupsBy: readonly TypeName[]
  /** A derived table may be worked out again for each row, with every grouped table inside it. So only the outermost select gets one. */
  readonly repeatsDerivedTables?: boolean
  /** Under DISTINCT, a joined derived table is still searched by its table's indexes. */
  readonly joinsUnderDistinct: boolean
}

/** How a query's own values and declared columns are bound, compared and read. */
export interface ValueRules {
  /** Decoders that know this engine's drivers. */
  readonly decoder?: (declaration: Column) => Converter | undefined
  /** Converts a value that the driver cannot bind. */
  readonly encode?: (value: unknown) => unknown
  /** Binds a text that the driver might not keep intact. */
  readonly bindText?: (text: string, bind: (text: string) => Sql) => Sql
  /** What is bound for a declared column's value, where that is not what `encode` gives. */
  readonly store?: (value: unknown, declaration: Column, name: string, isWrite: boolean) => unknown
  /** SQL around such a bound value, where it needs any. */
  readonly aroundStored?: (value: unknown, declaration: Column, purpose: Purpose) => ((bound: Sql) => Sql) | undefined
  /** SQL around an expression that is assigned to a declared column, where it needs any. */
  readonly assigned?: (
    value: Sql,
    target: Column,
    source: { readonly column: Column | undefined; readonly isArithmetic: boolean },
  ) => Sql | undefined
  /** Where drivers parse JSON columns: the text that one holds. */
  readonly jsonText?: (column: Sql) => Sql
  /** Where `encode` makes a number of a boolean: what a function that builds JSON takes for one. */
  readonly jsonFlag?: (flag: boolean) => Sql
  /** Where drivers take some days for others: the text of such a day, and NULL for the rest. */
  readonly misreadDay?: (day: Sql) => Sql
  /** Where a text cannot be compared with a column of a type such as uuid: that column as text. */
  readonly asText?: (column: Sql, declaration: Column | undefined) => Sql
  /** Whether a column's value and a new one differ: null-safe and exact. It must not fail where the write would not. */
  readonly differs: (column: Sql, value: Sql, declaration: Column, constant?: { readonly value: unknown }) => Sql
  /** How a stored column of this type would convert a value that it is compared with, if it would. */
  readonly affinity?: (value: unknown, type: ExprType) => ((bound: Sql) => Sql) | undefined
  /** Where stored timestamps come in several spellings: a sargable comparison with an encoded date. */
  readonly compareTimestamp?: (
    column: Sql,
    operator: string,
    encoded: string,
    bind: (value: string) => Sql,
  ) => Sql | undefined
  /** How the rows of an insert get one value without a parameter each. Left out where the driver fills them in itself. */
  readonly sharedValues?: {
    /** By the statement's parameters without and with those of each row. */
    readonly areNeeded: (own: number, total: number) => boolean
    /** For a value that is no free text. */
    readonly literal: (value: string | Date) => Sql | undefined
    /** Binds a text once: in the first row, in a CTE, or in a select `around` the rows, for the columns that hold it. */
    readonly text: (
      bound: Sql,
      rows: number,
    ) => {
      first: Sql
      later: Sql
      cte?: { name: string; query: Sql }
      around?: (values: Sql, holdsText: readonly boolean[]) => Sql
    }
  }
}

/** What the database makes of the clauses of a statement. */
export interface StatementRules {
  /** Of a build whose limits an ordinary getter can reach. */
  readonly limits?: {
    /** What a statement, or a property that is to stand in one, has too much of. */
    readonly excess: (query: Pick<CompiledQuery, 'sql' | 'parameters'>, isProperty: boolean) => string | undefined
  }
  /** A longer union is nested. */
  readonly maxUnionTerms?: number
  /** Why indexes on expressions are refused, if they are. */
  readonly noExpressionIndexes?: string
  /** HAVING sees only selected and grouped columns, not those inside a grouped expression. */
  readonly havingNeedsAggregate?: boolean
  /** HAVING cannot name output columns. */
  readonly havingIgnoresAliases?: boolean
  /** A grouped expression is recognized only as a whole item of the select list or of ORDER BY. */
  readonly matchesGroupedItemsWhole?: boolean
  /** A grouped expression is not recognized inside a subquery. */
  readonly subqueryNeedsAggregate?: boolean
  /** What becomes of the second of two columns with one name in a derived table. */
  readonly duplicateColumns: 'refused' | 'renamed' | 'kept'
  /** Of two columns with one name in a result, its driver keeps the first. Others keep the last. */
  readonly keepsFirstDuplicate?: boolean
  /** In SET, an assignment sees the new values of those before it. */
  readonly assignsLeftToRight?: boolean
  /** In SET, a subquery sees the rows that the statement has updated so far. */
  readonly updatesRowByRow?: boolean
  /** A comma in FROM binds as tightly as a join. */
  readonly commaJoinsFirst?: boolean
  /** A parameter takes the type of the column that it is inserted into, but only in the outermost select list. */
  readonly typesInsertedParameters?: boolean
  /** RETURNING knows the table by its name only, even if it has an alias. */
  readonly returningIgnoresAlias?: boolean
}

export const DIALECT: unique symbol = Symbol.for(sharedName('dialect'))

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
