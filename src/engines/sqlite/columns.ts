import { ComputedError } from '../../errors.js'
import { type Column, type Converter, misfit, misread } from '../../model/columns/column-type.js'
import { AN_INSTANT, epochUnit, givenDate, isIsoText } from '../../model/columns/dates.js'
import { bigintDecoder, decimalDecoder, fitsDouble } from '../../model/columns/numerals.js'
import { arrayAsJson } from '../base.js'
import type { ExpressionRules, Operations, Purpose, Template, ValueRules } from '../engine.js'
import { operandOf, q, quoted, type Sql, word } from '../sql.js'
import { text } from './literal.js'
import { anyInstant } from './timestamps.js'

export function encode(value: unknown): unknown {
  if (typeof value === 'boolean') return value ? 1 : 0
  if (!(value instanceof Date)) return value
  if (!Number.isNaN(value.getTime())) return value.toISOString()
  throw new ComputedError('invalid-value', 'A query was given an Invalid Date. Pass a valid date, or null.')
}

const EXACT_INTEGERS =
  'Have the driver give bigints: database.defaultSafeIntegers() in better-sqlite3, readBigInts in node:sqlite, ' +
  'safeIntegers in bun:sqlite. D1 cannot, so there make it a text column.'

const decodeIsoOnly: Converter = (value, name) =>
  isIsoText(value)
    ? new Date(value as string)
    : misread(value, name, AN_INSTANT, "Rewrite the value, or take `stored: 'iso-only'` out of the declaration.")

export function decoder(declaration: Column): Converter | undefined {
  if (declaration.stored === 'iso-only') return decodeIsoOnly
  if (declaration.declared === 'bigint') return bigintDecoder(EXACT_INTEGERS)
  return declaration.declared === 'decimal' ? decimalDecoder(declaration, EXACT_INTEGERS, true) : undefined
}

export function store(value: unknown, declaration: Column, name: string, isWrite: boolean): unknown {
  if (isWrite && declaration.stored === 'sql')
    return givenDate(value, name).toISOString().slice(0, 19).replace('T', ' ')
  if (isWrite && declaration.stored === 'iso-only') return givenDate(value, name).toISOString()
  if (isWrite && declaration.declared === 'bigint' && BigInt(String(value)) >= 2n ** 63n)
    misfit(value, name, 'an integer below 2⁶³')
  return encode(arrayAsJson(value, declaration))
}

/** A column that is not text turns a decimal into a double. Only the database knows which it is, so it raises the error. */
export function aroundStored(
  value: unknown,
  { declared }: Column,
  { name, table }: Purpose,
): ((bound: Sql) => Sql) | undefined {
  if (declared !== 'decimal' || table === undefined || fitsDouble(String(value)) || /^-?\d{1,18}$/.test(String(value)))
    return undefined
  if (String(Number(value)) === value) return undefined
  const isNamed = (column: string, wanted: string): Sql =>
    q`replace(${word(column)}, '_', '') = ${text(wanted.replaceAll('_', ''))} collate nocase`
  const rounds = q`exists (select 1 from sqlite_master as t, pragma_table_info(t.name) as c where t.type = 'table' and ${isNamed('t.name', table)} and ${isNamed('c.name', name)} and not (c.type like '%char%' or c.type like '%text%' or c.type like '%clob%' or lower(c.type) in ('', 'blob', 'any')))`
  const message = text(`the column ${name} would round a decimal of over 15 digits. Make it a text column`)
  return (bound) => q`case when ${rounds} then json_extract('{}', ${message}) else ${bound} end`
}

/** The same digits as `decimalDecoder` gives a number. */
function decimalText(column: Sql, scale: number, numberText: Template): Sql {
  const whole = q`cast(${column} as integer)`
  const padded = q`printf(${quoted(`%.${scale}f`)}, ${column})`
  const fits = q`abs(${column}) < ${word(`1e${15 - scale}`)} and cast(${padded} as real) = ${column}`
  const zeros = (0).toFixed(scale).slice(1)
  const digits = numberText(operandOf(column, 'number'))
  const exponentAt = q`instr(${digits}, 'e')`
  const leading = q`substr(hex(zeroblob(200)), 1, -cast(substr(${digits}, ${exponentAt} + 1) as integer) - 1)`
  const significant = q`trim(replace(substr(${digits}, 1, ${exponentAt} - 1), '.', ''), '-0')`
  const small = q`case when ${column} < 0 then '-0.' else '0.' end || ${leading} || ${significant}`
  const filled = q`${digits} || substr(${quoted(zeros)}, length(${digits}) - instr(${digits}, '.') + 2)`
  return q`case when typeof(${column}) in ('text', 'null') then ${column} when ${column} = ${whole} then ${whole} || ${quoted(zeros)} when ${fits} then ${padded} when abs(${column}) >= 1e15 then ${digits} when abs(${column}) < 1 and ${exponentAt} > 0 then ${small} else ${filled} end`
}

export const assigned: ValueRules['assigned'] = (value, { declared, stored, scale }, { column, isArithmetic }) => {
  if (stored === 'sql' && column?.type === 'timestamp' && column.stored !== 'sql') return q`datetime(${value})`
  // What is no timestamp is kept, for reading it to report.
  if (stored === 'iso-only' && column?.stored !== stored) return q`coalesce(${anyInstant(value)}, ${value})`
  // Its arithmetic is in doubles, where 0.10 + 0.20 has 17 digits.
  return declared === 'decimal' && scale !== undefined && isArithmetic ? q`round(${value}, ${word(scale)})` : undefined
}

export function reader(
  operations: Operations,
  readTimestamp: (column: Sql) => Sql,
): NonNullable<ExpressionRules['read']> {
  return (column, declaration) => {
    const { declared, type, scale = 0 } = declaration
    if (declared === 'bigint') return q`cast(${column} as text)`
    if (declared === 'decimal') return decimalText(column, scale, operations.numberText)
    if (type === 'json') return q`case when json_valid(${column}) then ${column} end`
    return type === 'timestamp' && !epochUnit(declaration) ? readTimestamp(column) : column
  }
}

export const differs: ValueRules['differs'] = (column, value, declaration) => {
  const { type } = declaration
  if (type === 'timestamp' && !epochUnit(declaration)) return q`${anyInstant(column)} is not ${anyInstant(value)}`
  const minified = (json: Sql): Sql => q`case when json_valid(${json}) then json(${json}) else ${json} end`
  return type === 'json'
    ? q`${minified(column)} is not ${minified(value)}`
    : q`${column} collate binary is not ${value}`
}

const NUMERAL = /^[ \t-\r]*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?[ \t-\r]*$/i

export const affinity: ValueRules['affinity'] = (value, type) => {
  if (type === 'text')
    return ['number', 'bigint'].includes(typeof value) ? (bound) => q`cast(${bound} as text)` : undefined
  const isNumeral = type !== 'timestamp' && typeof value === 'string' && NUMERAL.test(value)
  return isNumeral ? (bound) => q`cast(${bound} as numeric)` : undefined
}
