import { bounds, type Conditions, oneOfSql } from '../conditions.js'
import { joined, parenthesized, q, quoted, type Sql } from '../sql.js'
import { anyInstant, MAX_OFFSET, textAfter, textBefore } from './timestamps.js'

/** Our own spelling, which sorts as its instants do. */
const OWN_SPELLING = quoted('??????????T????????????Z')

export const conditions: Conditions = {
  instantIn(column, { low, high }) {
    const iso = (milliseconds: number): Sql | undefined =>
      Number.isFinite(milliseconds) ? quoted(new Date(milliseconds).toISOString()) : undefined
    const text = (bound: string | undefined): Sql | undefined => (bound === undefined ? undefined : quoted(bound))
    // Text that starts with no digit is no date.
    const possible = bounds(
      column,
      quoted(textBefore(low - MAX_OFFSET) ?? '0'),
      quoted(textAfter(high + MAX_OFFSET) ?? ':'),
    )
    // Only the rows near an end need their zone read.
    const [first, last] = [textAfter(low + MAX_OFFSET), textBefore(high - MAX_OFFSET)]
    const isKnown = (first !== undefined || low === -Infinity) && (last !== undefined || high === Infinity)
    const certain = isKnown ? [bounds(column, text(first), text(last))] : []
    const within = (instant: Sql): Sql => bounds(instant, iso(low), iso(high))
    const exact = q`case when ${column} glob ${OWN_SPELLING} then ${within(column)} else ${within(anyInstant(column))} end`
    return { sql: joined([possible, parenthesized(joined([...certain, exact], ' or '))], ' and '), isWhole: true }
  },
  textIn(column, _, texts, equality) {
    const among = (subject: Sql): Sql =>
      oneOfSql(
        subject,
        texts.map(({ value, write }) => write(value)),
      )
    // A property that is more than a column has no collation. COLLATE would keep an OR around it from using indexes.
    if (equality === 'exact' || texts.length > 1) return { sql: among(column), isWhole: false }
    return { sql: joined([among(column), among(q`coalesce(${column}, null)`)], ' and '), isWhole: true }
  },
  // The byte FF is above all of UTF-8, in each built-in collation.
  startsWith: (column, { value, write }) => bounds(column, write(value), q`${write(value)} || x'ff'`),
  // Every text is above every number.
  orAsText: (column, condition) => joined([condition, q`${column} >= ''`], ' or '),
  isFalse: (column) => q`${column} = 0`,
  plansAsWritten: true,
}
