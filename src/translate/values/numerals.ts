import type { TypeName } from '../../model/columns/column-type.js'
import { isDay } from '../../model/columns/dates.js'
import { declarationBehind, type Expr, type ExprType, isLiteral, literal, operation } from '../ir/expr.js'
import { mapChoices } from '../ir/nulls.js'
import { unsupported } from '../refusal.js'
import { DATE_RANGE } from './value.js'

// Columns that are strings to a getter, and numbers or days to the database.

function ofDeclared(
  text: Expr,
  declared: readonly TypeName[],
  type: ExprType,
  convert: (stored: Expr) => Expr,
  ofLiteral: (text: string) => number,
): Expr | undefined {
  return mapChoices(text, type, (leaf) => {
    if (declared.some((name) => name === declarationBehind(leaf)?.declared)) return convert(leaf)
    const number = isLiteral(leaf) ? ofLiteral(String(leaf.data)) : Number.NaN
    return Number.isFinite(number) ? literal(number) : undefined
  })
}

/** `Number(text)`, `parseFloat(text)` or `parseInt(text)`, if the text is a decimal or a bigint. */
export function numeralOf(text: Expr, read: (text: string) => number = Number): Expr | undefined {
  const op = read === Number.parseInt ? 'storedInteger' : 'storedNumber'
  return ofDeclared(text, ['decimal', 'bigint'], 'number', (stored) => operation(op, 'number', [stored]), read)
}

export function refuseTextAsNumber(): never {
  return unsupported(
    'reading a string as a number',
    "If the column holds numbers, declare it as 'decimal' or 'bigint'.",
  )
}

/** The milliseconds of a day's midnight in UTC, if the text is a date. */
export function midnightOf(text: Expr): Expr | undefined {
  const ofLiteral = (day: string): number => (isDay(day) ? Date.parse(day) : Number.NaN)
  return ofDeclared(
    text,
    ['date'],
    'integer',
    (stored) => operation('storedDay', 'integer', [stored], DATE_RANGE),
    ofLiteral,
  )
}
