import { isLiteral } from '../../translate/ir/expr.js'
import { asFloat } from '../base.js'
import { list, type Operand, q, quoted, type Sql, word } from '../sql.js'

export const toFloat = (n: Sql): Sql => q`cast(${n} as double)`
export const float = asFloat({ toFloat })
export const unicode = (value: Sql): Sql => q`convert(${value} using utf8mb4)`
export const binary = (value: Sql): Sql => q`cast(${unicode(value)} as binary)`
export const bytes = (value: Operand): Sql => (isLiteral(value.expr) ? value : binary(value))
const ascii = (character: string): Sql => q`char(${word(character.charCodeAt(0))} using ascii)`

/** A backslash depends on NO_BACKSLASH_ESCAPES, and drivers that fill in values themselves may take `?` for one. */
const UNQUOTABLE = /([\\?\0])/

export const isOneLiteral = (value: string): boolean => !UNQUOTABLE.test(value)

export function text(value: string): Sql {
  if (isOneLiteral(value)) return quoted(value)
  return q`concat(${list(value.split(UNQUOTABLE).map((piece, i) => (i % 2 ? ascii(piece) : quoted(piece))))})`
}

/** mysql2 escapes these with backslashes, which NO_BACKSLASH_ESCAPES takes literally. */
const ESCAPED_BY_DRIVER = ['\\', "'", '"', '\0', '\b', '\t', '\n', '\r', '\x1a']

/** Binds the text with a stand-in for each such character, and has the server put them back. */
export function bindText(value: string, bind: (text: string) => Sql): Sql {
  const special = ESCAPED_BY_DRIVER.filter((character) => value.includes(character))
  if (special.length === 0) return bind(value)
  const taken = new Set(value.match(/(?<=~)\d+(?=:)/g))
  let serial = 0
  while (taken.has(String(serial))) serial++
  const standIn = (i: number): string => `~${serial}:${i}`
  const masked = special.reduce((result, character, i) => result.replaceAll(character, standIn(i)), value)
  return special.reduce(
    (sql, character, i) => q`replace(${sql}, ${quoted(standIn(i))}, ${ascii(character)})`,
    bind(masked),
  )
}
