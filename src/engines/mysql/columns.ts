import type { Column, Converter } from '../../model/columns/column-type.js'
import { bigintDecoder, decimalDecoder, fitsDouble } from '../../model/columns/numerals.js'
import { declarationBehind, type Expr, isLiteral } from '../../translate/ir/expr.js'
import type { Op } from '../../translate/ir/operations.js'
import { contains } from '../../translate/ir/subqueries.js'
import type { ExpressionRules, Purpose, ValueRules } from '../engine.js'
import { q, type Sql, word } from '../sql.js'
import { binary, toFloat, unicode } from './casts.js'

function reader(readText: (column: Sql) => Sql): NonNullable<ExpressionRules['read']> {
  return (column, { type, declared }) => {
    // Adding drops the padding of ZEROFILL.
    if (declared === 'bigint') return readText(q`${column} + 0`)
    if (type === 'json') return q`if(json_valid(${column}), ${unicode(column)}, null)`
    return type === 'text' ? readText(column) : column
  }
}

/** The column may be a uuid, an enum or a number. Unlike a cast, concat() leaves a text its collation. */
export const read: NonNullable<ExpressionRules['read']> = reader((column) => q`concat(${column})`)

/** An empty utf8mb3 text turns latin1 and ascii into Unicode, and leaves utf8mb4 with the collation that it has. */
const WIDENED = { read: reader((column) => q`concat(${column}, convert('' using utf8mb3))`) }
const AS_STORED = { read: reader((column) => column) }
const CONVERTED = { read: reader(unicode) }

/** A constant or an argument that joins a column's text must fit that column's character set. */
export function adapt(root: Expr): Partial<ExpressionRules> | undefined {
  // Alone, it stays the column that an index knows.
  if (root.op === 'column' && declarationBehind(root)?.declared === 'text') return AS_STORED
  const joins = (matches: (text: Expr, op: Op) => boolean): boolean =>
    contains(
      ({ type, op, args }) =>
        type === 'text' && op !== 'jsonValue' && args.some((arg) => arg.type === 'text' && matches(arg, op)),
    )(root)
  // These may hold an emoji, which utf8mb3 would lose without an error.
  const isWide = (text: Expr, op: Op): boolean =>
    text.op === 'jsonValue' ||
    (isLiteral(text) && !text.narrow) ||
    (text.op === 'argument' && (op === 'replaceAll' || !!text.hasPairs))
  if (joins(isWide)) return CONVERTED
  return joins(({ op, data }) => op === 'argument' || (op === 'literal' && /[^\0-\x7f]/.test(String(data))))
    ? WIDENED
    : undefined
}

const EXACT_NUMBERS = 'Give mysql2 supportBigNumbers: true, and leave its decimalNumbers off.'

const decodeBigint = bigintDecoder(EXACT_NUMBERS)

export function decoder(declaration: Column): Converter | undefined {
  if (declaration.declared === 'bigint')
    return (value, name) => String(decodeBigint(value, name)).replace(/^0+(?=\d)/, '')
  return declaration.declared === 'decimal' ? decimalDecoder(declaration, EXACT_NUMBERS) : undefined
}

/** mysql2 takes the years 0 to 99 for 1900 to 1999, and a zero month or day for the one before the first. */
export function misreadDay(day: Sql): Sql {
  const text = q`concat(${day})`
  return q`case when ${text} like '00%' or ${text} like '%-00%' then ${text} end`
}

/** A text beside a number may be compared as a double, and is one in arithmetic. */
export function aroundStored(
  value: unknown,
  { declared }: Column,
  { table, isOperand }: Purpose,
): ((bound: Sql) => Sql) | undefined {
  const isNumeral = (declared === 'bigint' || declared === 'decimal') && /^-?\d+(\.\d+)?$/.test(String(value))
  if (!isNumeral || table !== undefined || (!isOperand && fitsDouble(String(value)))) return undefined
  const scale = Math.min(String(value).split('.')[1]?.length ?? 0, 30)
  return (bound) => q`cast(${bound} as decimal(65, ${word(scale)}))`
}

/** Comparing two texts as they are can fail on their collations, and a text with a number on its form. */
export const isUnchanged: ValueRules['differs'] = (column, value, { type, declared }, constant) => {
  // MariaDB's uuid and inet6 have many spellings for one value. They have a number's coercibility, and a collation.
  const isParsed = q`coercibility(${column}) = 5 and collation(${column}) <> 'binary'`
  const sameText = q`if(${isParsed}, ${column} <=> ${unicode(value)} collate utf8mb4_bin, ${binary(column)} <=> ${binary(value)})`
  if (type === 'json') {
    const normalized = (json: Sql): Sql => binary(q`if(json_valid(${json}), json_extract(${json}, '$'), ${json})`)
    return q`${normalized(column)} <=> ${normalized(value)}`
  }
  if (declared === 'decimal') return q`${column} <=> cast(${value} as decimal(65, 30))`
  if (type === 'text') return sameText
  let sameValue = q`${column} <=> ${value}`
  // A float holds the nearest single-precision number, and prints as it was written.
  const given = /^-?\d+\.\d+$/.test(String(constant?.value)) ? Number(constant?.value) : constant?.value
  if (typeof given === 'number' && Number.isFinite(Math.fround(given)) && Math.fround(given) !== given) {
    const single = word(Math.fround(given).toExponential())
    sameValue = q`${sameValue} or (${column} <=> ${single} and concat(${column}) = ${word(given.toExponential())})`
  }
  if (type !== 'opaque') return sameValue
  if (!constant) {
    const [old, next] = [column, value].map((each) => q`cast(${each} as binary)`) as [Sql, Sql]
    // 1.5 and 1.50 are one number. A double tells such short ones apart.
    const isShortNumber = (each: Sql): Sql => q`hex(${each}) regexp '^(2D)?(3[0-9]){1,9}(2E(3[0-9]){1,6})?$'`
    sameValue = q`${old} <=> ${next} or if(${isShortNumber(old)} and ${isShortNumber(next)}, ${toFloat(old)} = ${toFloat(next)}, false)`
  }
  // Numbers and dates have the collation 'binary', and many spellings for one value.
  return q`if(collation(${column}) = 'binary', ${sameValue}, ${sameText})`
}
