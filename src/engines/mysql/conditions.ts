import type { Expr } from '../../translate/ir/expr.js'
import { TRAITS } from '../../translate/ir/operations.js'
import { contains } from '../../translate/ir/subqueries.js'
import { isStoredTimestamp } from '../base.js'
import { type Conditions, likeEscaped, microsecondBounds, oneOfSql, type Text } from '../conditions.js'
import { joined, list, parenthesized, q, type Sql, word } from '../sql.js'

const readsTimestamp = (expr: Expr): boolean => contains(isStoredTimestamp)(expr)
const isAscii = (text: string): boolean => !/[^\0-\x7f]/.test(text)

/** The ASCII at a text's start, as far as a character follows that no collation ignores or sorts last. */
const SAFE_START = /^[\0-\x7f]*(?=[ -~]|(?=[^\u{10000}-\u{10ffff}])[\p{Lu}\p{Ll}\p{Lo}])/u

/**
 * `undefined` if no index could serve it. A character that the column's character set lacks would be an error, so each
 * beyond ASCII becomes a wildcard. The server reads an index from the pattern's start up to that start and U+FFFF,
 * which misses a row that goes on with an emoji. So where one may follow, the wildcards begin a character earlier.
 */
function like(column: Sql, { value, write }: Text, end: '' | '%'): Sql | undefined {
  const mayGoBeyond = end !== '' || /[\ufffd-\u{10ffff}]/u.test(value)
  const start = (mayGoBeyond ? SAFE_START : /^[\0-\x7f]*/).exec(value)?.[0]
  if (!start) return undefined
  const rest = likeEscaped(value.slice(start.length).replace(/^./su, '\x80')).replace(/[^\0-\x7f]/gu, '_')
  return q`${column} like ${write(likeEscaped(start) + rest + end)} escape '!'`
}

/** Beside a YEAR column, the server reads these as years such as 2024. */
const isShortYear = (constant: number): boolean => constant > 0 && constant < 100

/** All years but 0 are above 100, so those values get a test of their own. On other columns that changes nothing. */
function despiteYears(test: Sql, column: Sql, operator: '>=' | '<=' | 'in', constants: readonly number[]): Sql {
  if (operator === '>=') return parenthesized(joined([test, q`${column} >= 100`], ' or '))
  const long = constants.filter((constant) => constant >= 100).map(word)
  const others = long.length > 0 ? [q`${column} in (${list(long)})`] : []
  return parenthesized(joined([joined([test, q`${column} < 100`], ' and '), ...others], ' or '))
}

/** Beyond so many patterns, they cost more than they save. */
const MAX_PATTERNS = 20

export const conditions: Conditions = {
  instantIn: (column, interval) => microsecondBounds(column, interval, (iso) => iso.replace('T', ' ')),
  // A date with a zero month or day sorts between two months.
  hasInstant(column, { low, high }) {
    const [first, last] = [low - 1, high].map((time) => new Date(time).toJSON()?.slice(0, 7))
    return first && first === last ? undefined : q`to_days(${column}) > 0`
  },
  textIn(column, { declared }, texts, equality) {
    // By the property's collation, the test itself has met the column's character set.
    if (equality !== 'exact' || texts.every(({ value }) => isAscii(value))) {
      const isWhole = equality !== 'exact' && equality.peers.length === 0 && declared === 'text'
      return {
        sql: oneOfSql(
          column,
          texts.map(({ value, write }) => write(value)),
        ),
        isWhole,
      }
    }
    if (texts.length > MAX_PATTERNS) return undefined
    const patterns = texts.map((text) => like(column, text, ''))
    return patterns.every((sql) => sql !== undefined) ? { sql: joined(patterns, ' or '), isWhole: false } : undefined
  },
  startsWith: (column, prefix) => like(column, prefix, '%'),
  misreadNumbers: { includes: isShortYear, correct: despiteYears },
  isNullForSome: ({ op, args }) => op === 'storedDay' || (!!TRAITS[op].readsDate && args.some(readsTimestamp)),
  isFalse: (column) => q`${column} = 0`,
}
