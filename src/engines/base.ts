import type { Column } from '../model/columns/column-type.js'
import { epochUnit } from '../model/columns/dates.js'
import { declarationBehind, type Expr, isLiteral, isNullLiteral } from '../translate/ir/expr.js'
import { TRAITS } from '../translate/ir/operations.js'
import type { SomeOperations, Template } from './engine.js'
import { arrayPieces, piped } from './packing.js'
import { joined, list, type Operand, parenthesized, q, type Sql, word } from './sql.js'

export interface Conversions {
  /** To a double. */
  readonly toFloat: (number: Operand) => Sql
  /** To a signed 64-bit integer. */
  readonly toWide: (integer: Operand) => Sql
  /** For comparing by code point, with case and trailing spaces counting. */
  readonly exact: (text: Operand, purpose: 'equality' | 'order') => Sql
  /** A stored boolean may be any number. */
  readonly flagsAreNumbers?: boolean
}

export function asFloat({ toFloat }: Pick<Conversions, 'toFloat'>): (number: Operand) => Sql {
  return (number) => (number.expr.type === 'number' && TRAITS[number.expr.op].isWide ? number : toFloat(number))
}

/**
 * Converts two operands. A constant can stay as it is, since the other decides the type or collation.
 * Both are constant where a missing related row has been substituted.
 */
function converted(convert: (operand: Operand) => Sql, a: Operand, b: Operand): [Sql, Sql] {
  return [isLiteral(a.expr) && !isLiteral(b.expr) ? a : convert(a), isLiteral(b.expr) ? b : convert(b)]
}

function infix(operator: string, convert: (operand: Operand) => Sql): Template {
  return (a, b) => {
    const [left, right] = converted(convert, a, b)
    return q`${left} ${word(operator)} ${right}`
  }
}

/** SQL counts from 1. */
export function oneBased(position: Operand): Sql {
  return isLiteral(position.expr) ? word((position.expr.data as number) + 1) : q`${position} + 1`
}

/** `when a then b …`, with an `else` if one operand is left over. */
function branches(operands: readonly Sql[]): Sql {
  const parts = operands.map((operand, i) => {
    const keyword = i % 2 === 1 ? 'then' : i === operands.length - 1 ? 'else' : 'when'
    return joined([word(keyword), operand], ' ')
  })
  return joined(parts, ' ', true)
}

export const caseSql: Template = (...operands) =>
  q`case ${branches(isNullLiteral((operands.at(-1) as Operand).expr) ? operands.slice(0, -1) : operands)} end`

/** Standard SQL. Each engine lays its differences over these, and adds the rows that are missing. */
export function baseOperations(conversions: Conversions) {
  const float = asFloat(conversions)
  const wide = (integer: Operand): Sql => (TRAITS[integer.expr.op].isWide ? integer : conversions.toWide(integer))
  const same = (number: Operand): Sql => (number.expr.type === 'integer' ? wide(number) : float(number))
  const exact = (value: Operand, purpose: 'equality' | 'order' = 'equality'): Sql => {
    const { type, op } = value.expr
    if (type === 'text') return conversions.exact(value, purpose)
    return type === 'boolean' && conversions.flagsAreNumbers && TRAITS[op].passesOn ? q`${value} <> 0` : value
  }

  const comparison = (operator: string, purpose: 'equality' | 'order'): Template =>
    infix(operator, (value) => exact(value, purpose))
  const junction =
    (operator: string): Template =>
    (...terms) =>
      joined(
        terms.map((term) => (term.expr.op === 'and' || term.expr.op === 'or' ? parenthesized(term) : term)),
        ` ${operator} `,
      )

  return {
    '=': comparison('=', 'equality'),
    '<>': comparison('<>', 'equality'),
    '<': comparison('<', 'order'),
    '<=': comparison('<=', 'order'),
    '>': comparison('>', 'order'),
    '>=': comparison('>=', 'order'),
    in: (value, ...candidates) =>
      q`${exact(value)} in (${list(candidates.map((candidate) => (isLiteral(candidate.expr) ? candidate : exact(candidate))))})`,
    and: junction('and'),
    or: junction('or'),
    not: (condition) => q`not ${condition}`,
    isNull: (value) => q`${value.stored} is null`,
    isNotNull: (value) => q`${value.stored} is not null`,
    case: caseSql,
    lookup: (key, ...entries) => q`case ${exact(key)} ${branches(entries)} end`,
    coalesce: (...values) => q`coalesce(${list(values)})`,

    add: infix('+', float),
    'add:integer': infix('+', wide),
    subtract: infix('-', float),
    'subtract:integer': infix('-', wide),
    multiply: infix('*', float),
    'multiply:integer': infix('*', wide),
    divide: (a, b) => q`${float(a)} / ${nonZero(b, float)}`,
    'remainder:integer': (a, b) => q`${wide(a)} % ${nonZero(b, wide)}`,
    remainder: (a, b) => q`mod(${float(a)}, ${nonZero(b, float)})`,
    storedNumber: (text) => conversions.toFloat({ ...text, ...text.stored }),
    negate: (n) => q`-${same(n)}`,
    abs: (n) => q`abs(${same(n)})`,
    sign: (n) => q`sign(${n})`,
    floor: (n) => q`floor(${float(n)})`,
    ceil: (n) => q`ceil(${float(n)})`,
    trunc: (n) => q`trunc(${float(n)})`,
    // Halves go up. floor(n + 0.5) would round the addition first.
    round: (n) => q`ceil(floor(${float(n)} * 2) / 2.0)`,
    sqrt: (n) => q`sqrt(${float(n)})`,
    ln: (n) => q`ln(${float(n)})`,
    log10: (n) => q`log10(${float(n)})`,
    exp: (n) => q`exp(${float(n)})`,
    parseNumber: (text) => conversions.toFloat(text),
    storedWhole: (text) => conversions.toWide({ ...text, ...text.stored }),
    reverse: (text) => q`reverse(${text})`,
    power: (base, exponent) => q`power(${list(converted(float, base, exponent))})`,
    greatest: (...numbers) => q`greatest(${list(numbers)})`,
    least: (...numbers) => q`least(${list(numbers)})`,

    concat: (...texts) => joined(texts.map(parenthesized), ' || '),
    integerText: (n) => q`cast(${n} as text)`,
    characterCount: (text) => q`length(${text})`,
    characters: (text, start, ...count) => q`substr(${list([text, oneBased(start), ...count])})`,
    repeat: (text, count) => q`repeat(${text}, ${count})`,
    replaceAll: (text, match, replacement) => q`replace(${text}, ${match}, ${replacement})`,

    // Keys are matched as a foreign key matches them: by the database's own equality.
    links: (a, b) => q`${a.stored} = ${b.stored}`,
    parseJson: (text) => text,
    sameKey: (a, b) => q`coalesce(${a.stored} = ${b.stored}, false)`,
    pack: (...members) => piped(...arrayPieces(members)),
    packed: (text, tag) => piped(tag, text),
    anchored: (key, value) => q`case when ${key.stored} is not null then ${value} end`,
    // The select lists of subqueries.
    exists: () => word(1),
    count: () => q`count(*)`,
    countDistinct: (value) => q`count(distinct ${exact(value)})`,
    sum: (n) => q`coalesce(sum(${float(n)}), 0)`,
    min: (n) => q`min(${n})`,
    max: (n) => q`max(${n})`,
    scalar: (value) => value,
    first: (value) => value,
    descending: (key) => joined([key, word('desc')], ' '),
    scalarOr: (value, fallback) => q`case when count(*) > 0 then max(${value}) else ${fallback} end`,
  } satisfies SomeOperations
}

/** The exact count of UTF-16 units is slow, and a column's text that has one byte for each character does not need it. */
export function unitLength(text: Operand, bytes: Sql, exact: Sql): Sql {
  return text.expr.op === 'column' ? q`case when ${bytes} = length(${text}) then ${bytes} else ${exact} end` : exact
}

export function nonZero(divisor: Operand, convert: (number: Operand) => Sql): Sql {
  const { min, max } = divisor.expr
  return isLiteral(divisor.expr) && (min > 0 || max < 0) ? divisor : q`nullif(${convert(divisor)}, 0)`
}

/**
 * A double's magnitude as three integers, high·2²⁰ + middle·2⁻⁴² + low·2⁻⁹⁴. Databases turn a double into a decimal
 * by its printed digits, but toFixed() rounds its exact value: (1.005).toFixed(2) is '1.00'.
 */
export function exactPieces(number: Sql): { high: Sql; middle: Sql; low: Sql } {
  const magnitude = q`abs(${number})`
  const high = q`floor(${magnitude} / 1048576)`
  const scaled = q`${magnitude} * 4398046511104`
  return {
    high,
    middle: q`floor((${magnitude} - ${high} * 1048576) * 4398046511104)`,
    low: q`floor((${scaled} - floor(${scaled})) * 4503599627370496)`,
  }
}

/** The steps of a JSON operation's path, in the notation that all engines share. */
export function jsonPath(steps: readonly Operand[]): string {
  return `$${steps.map(({ expr: { data } }) => (typeof data === 'number' ? `[${data}]` : `.${JSON.stringify(data)}`)).join('')}`
}

export function isStoredTimestamp(expr: Expr): boolean {
  const declaration = expr.op === 'column' ? declarationBehind(expr) : undefined
  return declaration?.type === 'timestamp' && !epochUnit(declaration)
}

/** For engines whose arrays are JSON. */
export function arrayAsJson(value: unknown, { type, declared }: Column): unknown {
  return type === 'json' && declared !== 'json' && Array.isArray(value) ? JSON.stringify(value) : value
}
