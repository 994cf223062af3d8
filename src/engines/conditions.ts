import type { Column } from '../model/columns/column-type.js'
import type { Expr } from '../translate/ir/expr.js'
import { joined, list, q, quoted, type Sql, word } from './sql.js'

/** A condition on stored columns that a test implies. */
export interface Condition {
  readonly sql: Sql
  /** It is true exactly where the test is. */
  readonly isWhole: boolean
}

/** Both ends are included, and may be infinite. */
export interface Interval {
  readonly low: number
  readonly high: number
}

/** A text that a column is compared with. */
export interface Text {
  readonly value: string
  /** Writes it, or a text made from it, bound if it is the caller's. */
  readonly write: (value: string) => Sql
}

/** How a text test compares: as JavaScript does, or by the collation of a property that these other columns feed too. */
export type Equality = 'exact' | { readonly peers: readonly Sql[] }

/** A key of an object, or `null` for any element of an array. */
export type JsonStep = string | null

/** Conditions that an index on a column can serve. Each gives `undefined` where it has none. */
export interface Conditions {
  /** The column's instant, in whole milliseconds, is in the interval. Its ends are in the years 1 to 9999, or infinite. */
  instantIn(column: Sql, interval: Interval, declaration: Column): Sql
  /** Leaves out the stored values that sort within the interval, and are no instant. `undefined` if none does. */
  readonly hasInstant?: (column: Sql, interval: Interval) => Sql | undefined
  /** The column, which is declared as text or as an enum or uuid that these fit, equals one of the texts. */
  textIn(column: Sql, declaration: Column, texts: readonly Text[], equality: Equality): Condition | undefined
  startsWith(column: Sql, prefix: Text): Sql | undefined
  /** The column compares so with the text, by code point. */
  readonly textOrder?: (column: Sql, operator: string, bound: Text) => Sql
  /** The column includes the text, or ends with it. */
  readonly hasPart?: (column: Sql, part: Text, isAtEnd: boolean) => Sql | undefined
  /** The same after `toLowerCase()`. It may rely on the ASCII in `part` only. */
  readonly hasPartInLowerCase?: (column: Sql, part: Text, isAtEnd: boolean) => Sql | undefined
  /** A document or an array has the text at this path. */
  readonly holdsText?: (column: Sql, declaration: Column, path: readonly JsonStep[], text: Text) => Sql | undefined
  /** Also lets through the values of a decimal or bigint column that are not compared as numbers. */
  readonly orAsText?: (column: Sql, condition: Sql) => Sql
  /** A bigint may be stored as text in a column that converts nothing. */
  readonly holdsDigitsAsText?: boolean
  /** Constants that the engine takes for others beside some columns, and how a test against them is made exact. */
  readonly misreadNumbers?: {
    readonly includes: (constant: number) => boolean
    readonly correct: (test: Sql, column: Sql, operator: '>=' | '<=' | 'in', constants: readonly number[]) => Sql
  }
  /** The operation gives NULL for some stored values that are not NULL, such as a zero date. */
  readonly isNullForSome?: (expr: Expr) => boolean
  /** A stored boolean is false. Left out where an index serves the column as it is. */
  readonly isFalse?: (column: Sql) => Sql
  /** NaN can be stored, and is above every number. */
  readonly hasNaN?: boolean
  /** A correlated subquery is always run for each row, and `a in (select b)` goes by a's collation alone. */
  readonly plansAsWritten?: boolean
}

export function bounds(column: Sql, low: Sql | undefined, high: Sql | undefined, lowOperator = '>='): Sql {
  const tests = [...(low ? [q`${column} ${word(lowOperator)} ${low}`] : []), ...(high ? [q`${column} <= ${high}`] : [])]
  return allOfSql(column, tests)
}

/** For tests that a NULL in the column fails. */
export function allOfSql(column: Sql, tests: readonly Sql[]): Sql {
  return tests.length > 0 ? joined(tests, ' and ') : q`${column} is not null`
}

export function oneOfSql(column: Sql, values: readonly Sql[]): Sql {
  return values.length === 1 ? q`${column} = ${values[0] as Sql}` : q`${column} in (${list(values)})`
}

/**
 * For engines that keep microseconds. The bounds are the last ones before and inside the interval, so they stay
 * right for a column that drops the time of day.
 */
export function microsecondBounds(column: Sql, { low, high }: Interval, write: (iso: string) => string): Sql {
  const endOf = (milliseconds: number): Sql | undefined =>
    Number.isFinite(milliseconds) ? quoted(write(`${new Date(milliseconds).toISOString().slice(0, -1)}999`)) : undefined
  return bounds(column, endOf(low - 1), endOf(high), '>')
}

/**
 * The runs of ASCII in a lower-case text, without an `i` at the end of one, which may have been `İ`. Their letters were
 * ASCII before `toLowerCase()` too, but for `k`, which may have been the Kelvin sign.
 */
export function asciiRuns(text: string): string[] {
  return text.split(/i?[^\0-\x7f]+|i$/)
}

/** For a LIKE whose escape character is `!`. */
export function likeEscaped(text: string): string {
  return text.replace(/[!%_]/g, '!$&')
}
