import { asciiRuns, bounds, type Conditions, oneOfSql } from '../conditions.js'
import { joined, parenthesized, q, quoted, type Sql } from '../sql.js'
import { anyInstant, MAX_OFFSET, textAfter, textBefore } from './timestamps.js'

/** Our own spelling, which sorts as its instants do. */
const OWN_SPELLING = quoted('??????????T????????????Z')

/** A text above all that start with this one, in each built-in collation, and in UTF-8 as in both orders of UTF-16. */
function textAbove(prefix: string): string | undefined {
  const characters = [...prefix]
  // Only the lowest byte may change, and SQLite replaces U+FFFE.
  const last = characters.findLastIndex((each) => (each.codePointAt(0) as number) % 256 < 0xfd)
  const code = characters[last]?.codePointAt(0)
  if (code === undefined) return undefined
  // NOCASE reads Z as z, and RTRIM drops a space. The `!` keeps a numeric column from taking the text for a number.
  const next = characters[last] === 'Z' ? '{' : String.fromCodePoint(Math.max(code + 1, 0x21))
  return `${characters.slice(0, last).join('')}${next}!`
}

export const conditions: Conditions = {
  instantIn(column, { low, high }, { stored }) {
    const iso = (milliseconds: number): Sql | undefined =>
      Number.isFinite(milliseconds) ? quoted(new Date(milliseconds).toISOString()) : undefined
    if (stored === 'iso-only') return bounds(column, iso(low), iso(high))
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
    const certain = isKnown && !(first && last && first > last) ? [bounds(column, text(first), text(last))] : []
    const instant = q`case when ${column} glob ${OWN_SPELLING} then ${column} else ${anyInstant(column)} end`
    const [from, to] = [iso(low), iso(high)]
    const exact = from && to ? q`${instant} between ${from} and ${to}` : bounds(instant, from, to)
    return joined([possible, parenthesized(joined([...certain, exact], ' or '))], ' and ')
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
  startsWith(column, { value, write }) {
    const end = textAbove(value)
    return end === undefined ? undefined : bounds(column, write(value), write(end))
  },
  // No index serves this, but SQLite's own lower() spares most rows the call of ours.
  hasPartInLowerCase(column, { value, write }) {
    const runs = asciiRuns(value).flatMap((run) => run.split('k'))
    const longest = runs.reduce((a, b) => (b.length > a.length ? b : a))
    return longest ? q`instr(lower(${column}), ${write(longest)}) > 0` : undefined
  },
  holdsDigitsAsText: true,
  // Every text is above every number.
  orAsText: (column, condition) => joined([condition, q`${column} >= ''`], ' or '),
  isFalse: (column) => q`${column} = 0`,
  plansAsWritten: true,
}
