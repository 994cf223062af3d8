import { type ExprType, isLiteral } from '../../translate/ir/expr.js'
import { unsupported } from '../../translate/refusal.js'
import { asFloat } from '../base.js'
import { type Operand, q, quoted, type Sql, word } from '../sql.js'

const TYPES: Readonly<Record<ExprType, string>> = {
  text: 'text',
  opaque: 'text',
  integer: 'bigint',
  number: 'double precision',
  json: 'jsonb',
  boolean: 'boolean',
  timestamp: 'timestamptz',
}

export const cast = (value: Sql, type: ExprType): Sql => q`cast(${value} as ${word(TYPES[type])})`
export const toFloat = (n: Sql): Sql => cast(n, 'number')
export const float = asFloat({ toFloat })
export const int4 = (n: Operand, value: Sql = n): Sql =>
  isLiteral(n.expr) && /^-?\d/.test(String(n.parts[0])) ? value : q`cast(${value} as integer)`

/** An E'' string means the same whatever standard_conforming_strings is. */
export function text(value: string): Sql {
  if (value.includes('\0'))
    unsupported('a NUL character, which PostgreSQL cannot hold,', 'Remove it from the constant.')
  return value.includes('\\') ? word(`E'${value.replace(/[\\']/g, '$&$&')}'`) : quoted(value)
}
