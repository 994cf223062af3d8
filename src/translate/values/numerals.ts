import type { TypeName } from '../../model/columns/column-type.js'
import { isDay } from '../../model/columns/dates.js'
import {
  declarationBehind,
  type Expr,
  type ExprType,
  isLiteral,
  isNullLiteral,
  literal,
  operation,
} from '../ir/expr.js'
import { hasValue, mapChoices } from '../ir/nulls.js'
import { TRAITS } from '../ir/operations.js'
import { LIMITS } from '../limits.js'
import { unsupported } from '../refusal.js'
import { choose, constant, DATE_RANGE, scalar, THROWN, type Value } from './value.js'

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

/** The number that a text was printed from, as by toFixed(). */
function printed(text: Expr, read: (text: string) => number): Value | undefined {
  const { op, args } = text
  const [first, second] = args as [Expr, Expr]
  if (isNullLiteral(text)) return THROWN
  if (isLiteral(text)) return constant(read(String(text.data)))
  if (op === 'case' || op === 'coalesce') {
    const [condition, chosen, others] =
      op === 'case' ? [first, second, args.slice(2)] : [hasValue(first), first, args.slice(1)]
    const rest = others.length === 1 ? (others[0] as Expr) : operation(op, 'text', others)
    const [then, otherwise] = [printed(chosen, read), printed(rest, read)]
    return then && otherwise && choose(condition, then, otherwise)
  }
  if (read === Number.parseInt) return undefined
  if (
    op === 'concat' &&
    args.length === 2 &&
    first.op === 'integerText' &&
    isLiteral(second) &&
    /^\.0+$/.test(String(second.data))
  )
    return printed(first, read)
  if (op === 'fixed') return scalar(operation('parseNumber', 'number', [text]))
  return TRAITS[op].printsNumber ? scalar(first) : undefined
}

export function numberIn(text: Expr, read: (text: string) => number = Number): Value {
  const numeral = numeralOf(text, read)
  return numeral
    ? scalar(numeral)
    : (text.size < LIMITS.size && printed(text, read)) ||
        refuseTextAs('a number', text, "a number, declare it as 'decimal' or 'bigint'")
}

/** Another declaration helps only where the text is a column's own, and not one that was made of it. */
export function refuseTextAs(what: string, text: Expr, declaration: string): never {
  const isStored = mapChoices(text, 'text', (leaf) => (isLiteral(leaf) || declarationBehind(leaf) ? leaf : undefined))
  return unsupported(
    `reading a string as ${what}`,
    isStored
      ? `If each value in the column is ${declaration}. An empty text would then fail the query, so where there are others, use the \`sql\` option.`
      : undefined,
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

/** The milliseconds of a text that is a day or an instant. */
export function instantIn(text: Expr): Expr | undefined {
  const ofLiteral = (iso: string): number => (new Date(iso).toJSON() === iso ? Date.parse(iso) : Number.NaN)
  const convert = (stored: Expr): Expr => operation('storedInstant', 'integer', [stored], DATE_RANGE)
  return midnightOf(text) ?? ofDeclared(text, ['iso-text'], 'integer', convert, ofLiteral)
}
