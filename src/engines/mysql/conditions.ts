import { type Conditions, likeEscaped, microsecondBounds, oneOfSql, type Text } from '../conditions.js'
import { joined, q, type Sql } from '../sql.js'

const isAscii = (text: string): boolean => !/[^\0-\x7f]/.test(text)

/** A character that the column's character set lacks would be an error, so each beyond ASCII becomes a wildcard. */
function like(column: Sql, { value, write }: Text, end = ''): Sql {
  return q`${column} like ${write(likeEscaped(value).replace(/[^\0-\x7f]/gu, '_') + end)} escape '!'`
}

/** Beyond so many patterns, they cost more than they save. */
const MAX_PATTERNS = 20

export const conditions: Conditions = {
  instantIn: (column, interval) => microsecondBounds(column, interval, (iso) => iso.replace('T', ' ')),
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
    const hasStart = texts.length <= MAX_PATTERNS && texts.every(({ value }) => isAscii(value.charAt(0)))
    return hasStart
      ? {
          sql: joined(
            texts.map((text) => like(column, text)),
            ' or ',
          ),
          isWhole: false,
        }
      : undefined
  },
  startsWith: (column, prefix) => (isAscii(prefix.value.charAt(0)) ? like(column, prefix, '%') : undefined),
  isFalse: (column) => q`${column} = 0`,
}
