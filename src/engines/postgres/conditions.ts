import { type Conditions, likeEscaped, microsecondBounds, oneOfSql } from '../conditions.js'
import { list, q, quoted, type Sql, word } from '../sql.js'
import { cast } from './casts.js'

/** A text in the collation of these columns. The planner sees a constant. */
function collatedLike(columns: readonly Sql[], value: Sql): Sql {
  return q`coalesce(${list([...columns.map((column) => q`case when false then ${cast(column, 'text')} end`), value])})`
}

/** The first text after all that start with this one, by code point. */
function successor(prefix: string): string | undefined {
  const characters = [...prefix]
  const next = (characters.pop()?.codePointAt(0) ?? Infinity) + 1
  return next <= 0x10ffff ? characters.join('') + String.fromCodePoint(next === 0xd800 ? 0xe000 : next) : undefined
}

export const conditions: Conditions = {
  instantIn: (column, interval) => ({ sql: microsecondBounds(column, interval, (iso) => `${iso}Z`), isWhole: true }),
  textIn(column, { declared }, texts, equality) {
    const values = texts.map(({ value, write }) => write(value))
    // A uuid or an enum is found by its own equality, which for a uuid ignores case.
    if (declared !== 'text')
      return {
        // A domain over an enum has no `=`. CASE gives it the enum's type, and the planner keeps only the column.
        sql: oneOfSql(declared === 'enum' ? q`case when true then ${column} end` : column, values),
        isWhole: declared === 'uuid' && texts.every(({ value }) => !/[A-F]/.test(value)),
      }
    const peers = equality === 'exact' ? [] : equality.peers
    const collated = peers.length > 0 ? values.map((value) => collatedLike(peers, value)) : values
    return { sql: oneOfSql(cast(column, 'text'), collated), isWhole: equality !== 'exact' }
  },
  // Only in the order of code points are the texts with a prefix a range. Elsewhere LIKE uses a text_pattern_ops index,
  // unless the collation ignores differences. The planner settles which it is.
  startsWith(column, { value, write }) {
    const [subject, end] = [cast(column, 'text'), successor(value)]
    if (end === undefined) return undefined
    const isByCodePoint = q`${collatedLike([column], quoted('a'))} > 'B'`
    const isDeterministic = q`${collatedLike([column], word(String.raw`E'\u00e1'`))} <> ${word(String.raw`E'a\u0301'`)}`
    const range = q`${subject} >= ${write(value)} and ${subject} < ${write(end)}`
    return q`case when ${isByCodePoint} then ${range} when ${isDeterministic} then ${subject} like ${write(`${likeEscaped(value)}%`)} escape '!' else true end`
  },
  // An infinite day has no midnight.
  isNullForSome: ({ op }) => op === 'storedDay',
  hasNaN: true,
}
