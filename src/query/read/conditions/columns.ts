import { allOfSql, bounds, type Interval, oneOfSql } from '../../../engines/conditions.js'
import type { Dialect } from '../../../engines/engine.js'
import { columnSlot, joined, q, quoted, type Sql, word } from '../../../engines/sql.js'
import type { Column } from '../../../model/columns/column-type.js'
import { isDay } from '../../../model/columns/dates.js'
import { UUID_FORM } from '../../../model/columns/identifiers.js'
import { declarationBehind, type Expr } from '../../../translate/ir/expr.js'
import { DATE_RANGE } from '../../../translate/values/value.js'
import { ANYTHING, eitherOf, helpful, type Implied, NEVER } from './implied.js'
import { wholeIn, widened } from './inverses.js'
import type { Numbers, Texts } from './wanted.js'

// The conditions on one stored column.

/** A single-precision column is read by its printed digits in some places. */
const SINGLE_PRECISION = 1e-6
const DAY = 86_400_000
/** Each is bound a second time. */
const MAX_TEXTS = 1000
/** Each is a range of its own to the planner. */
const MAX_INTERVALS = 20

function eachInterval({ intervals, isExact }: Numbers, condition: (interval: Interval) => Implied): Implied {
  const hull = (): Interval =>
    intervals.reduce((a, b) => ({ low: Math.min(a.low, b.low), high: Math.max(a.high, b.high) }))
  const isMany = intervals.length > MAX_INTERVALS
  const implied = eitherOf(
    (isMany ? [hull()] : intervals).map((interval) => (interval.low > interval.high ? NEVER : condition(interval))),
  )
  return { ...implied, isWhole: implied.isWhole && isExact && !isMany }
}

/** Numbers are written out, since a parameter would have to fit the column's type. */
export function numbersIn(column: Sql, wanted: Numbers, isInteger: boolean, dialect: Dialect): Implied {
  const limit = isInteger ? Number.MAX_SAFE_INTEGER : 1e300
  const intervals = wanted.intervals.map((interval) =>
    isInteger ? wholeIn(interval) : widened(interval, SINGLE_PRECISION),
  )
  const { literal } = dialect.expressions
  const { misreadNumbers } = dialect.conditions
  const corrected = (test: Sql, operator: '>=' | '<=' | 'in', ...constants: number[]): Sql =>
    misreadNumbers && constants.some(misreadNumbers.includes)
      ? misreadNumbers.correct(test, column, operator, constants)
      : test
  if (isInteger && intervals.length > 0 && intervals.every(({ low, high }) => low === high && Math.abs(low) <= limit)) {
    const values = intervals.map(({ low }) => low)
    const sql = corrected(oneOfSql(column, values.map(literal)), 'in', ...values)
    return { sql, isWhole: wanted.isExact, helps: false }
  }

  const implied = eachInterval({ ...wanted, intervals }, ({ low, high }) => {
    const end = (operator: '>=' | '<=', bound: number): Sql[] =>
      Math.abs(bound) <= limit ? [corrected(q`${column} ${word(operator)} ${literal(bound + 0)}`, operator, bound)] : []
    const [from, to] = [end('>=', low), end('<=', high)]
    const isWhole = isInteger && (from.length > 0 || low === -Infinity) && (to.length > 0 || high === Infinity)
    return { sql: allOfSql(column, [...from, ...to]), isWhole, helps: false }
  })
  if (isInteger || !wanted.orNaN || !dialect.conditions.hasNaN) return implied
  return eitherOf([implied, { sql: q`${column} > 1e300`, isWhole: false, helps: false }])
}

/** Ends outside the years that all engines hold are left open. */
function withinYears({ low, high }: Interval): { interval: Interval; isSame: boolean } {
  const fits = (bound: number): boolean => bound > DATE_RANGE.min && bound <= DATE_RANGE.max
  const interval = { low: fits(low) ? low : -Infinity, high: fits(high) ? high : Infinity }
  return { interval, isSame: interval.low === low && interval.high === high }
}

/** `isRead`: the test is of its milliseconds. Otherwise it may compare the column as it is stored. */
export function instantsIn(column: Expr, wanted: Numbers, { conditions }: Dialect, isRead: boolean): Implied {
  const stored = columnSlot(column)
  return eachInterval(wanted, (given) => {
    const { interval, isSame } = withinYears(wholeIn(given))
    const range = conditions.instantIn(stored, interval, declarationBehind(column) as Column)
    const valid = conditions.hasInstant?.(stored, interval)
    const sql = valid && isRead ? joined([range, valid], ' and ') : range
    return helpful({ sql, isWhole: isSame && (!valid || isRead) })
  })
}

/** For a `'date'` column, by the milliseconds of its midnight. */
export function daysIn(column: Sql, wanted: Numbers): Implied {
  return eachInterval(wanted, ({ low, high }) => {
    const { interval } = withinYears({ low: Math.ceil(low / DAY) * DAY, high })
    const [from, to] = [interval.low, interval.high].map((bound) =>
      Number.isFinite(bound) ? quoted(new Date(Math.floor(bound)).toISOString().slice(0, 10)) : undefined,
    )
    return helpful({ sql: bounds(column, from, to), isWhole: false })
  })
}

export function textsIn(column: Sql, declaration: Column, { texts, equality }: Texts, dialect: Dialect): Implied {
  const { declared, values } = declaration
  if (texts.length === 0) return NEVER
  if (declaration.printed || texts.some(({ value }) => /[\0\p{Surrogate}]/u.test(value))) return ANYTHING
  if (declared === 'text')
    return texts.length > MAX_TEXTS
      ? ANYTHING
      : helpful(dialect.conditions.textIn(column, declaration, texts, equality))

  // Beside a native column, a text that is none of its values is an error.
  const fits = (text: string): boolean =>
    declared === 'uuid'
      ? UUID_FORM.test(text)
      : declared === 'date'
        ? isDay(text) && !text.startsWith('0000')
        : declared === 'bigint'
          ? /^-?\d{1,19}$/.test(text)
          : !!values?.includes(text)
  const valid = texts.filter(({ value }) => fits(value))
  // Stored as text, it can hold anything, and a collation may find that equal to one of its values.
  if (valid.length < texts.length) return ANYTHING
  // None of these is free text.
  if (declared === 'bigint')
    return helpful({
      sql: oneOfSql(
        column,
        valid.flatMap(({ value }) =>
          dialect.conditions.holdsDigitsAsText ? [word(value), quoted(value)] : word(value),
        ),
      ),
      isWhole: false,
    })
  const written = valid.map(({ value }) => ({ value, write: dialect.expressions.literal }))
  const isForeign = equality !== 'exact' && equality.peers.length > 0 && declared === 'enum'
  return isForeign ? ANYTHING : helpful(dialect.conditions.textIn(column, declaration, written, equality))
}
