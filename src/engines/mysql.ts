import { MysqlQueryCompiler } from 'kysely'
import { isLiteral } from '../translate/ir/expr.js'
import { asFloat, baseOperations, exactPieces, oneBased, quoted, WHITESPACE } from './base.js'
import { type Dialect, type Engine, engineOf, type Operations, type Template } from './engine.js'
import { joined, list, type Operand, q, type Sql, word } from './sql.js'

const toFloat = (n: Sql): Sql => q`cast(${n} as double)`
const float = asFloat({ toFloat })
const unicode = (value: Sql): Sql => q`convert(${value} using utf8mb4)`
const binary = (value: Sql): Sql => q`cast(${unicode(value)} as binary)`
const bytes = (value: Operand): Sql => (isLiteral(value.expr) ? value : binary(value))
const ascii = (character: string): Sql => q`char(${word(character.charCodeAt(0))} using ascii)`

/** A backslash depends on NO_BACKSLASH_ESCAPES, and drivers that fill in values themselves may take `?` for one. */
function text(value: string): Sql {
  const pieces = value.split(/([\\?\0])/)
  return pieces.length === 1
    ? quoted(value)
    : q`concat(${list(pieces.map((piece, i) => (i % 2 ? ascii(piece) : quoted(piece))))})`
}

/** mysql2 escapes these with backslashes, which NO_BACKSLASH_ESCAPES takes literally. */
const ESCAPED_BY_DRIVER = ['\\', "'", '"', '\0', '\b', '\t', '\n', '\r', '\x1a']

/** Binds the text with a stand-in for each such character, and has the server put them back. */
function bindText(value: string, bind: (text: string) => Sql): Sql {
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

const unitCount = (value: Sql): Sql => q`length(convert(${value} using utf16)) div 2`

/** SQL positions count characters. In the mask, each character is an 'a', and a 'b' follows if it takes two units. */
function units(value: Operand, start: Operand, count?: Operand): Sql {
  const mask = q`regexp_replace(regexp_replace(${unicode(value)}, '[^\u{10000}-\u{10ffff}]', 'a'), '[^a]', 'ab')`
  const characters = (part: Sql): Sql => q`length(replace(${part}, 'b', ''))`
  const from = start.expr.max === 0 ? word(1) : q`${characters(q`left(${mask}, ${start})`)} + 1`
  if (!count) return q`substr(${value}, ${from})`
  return q`substr(${value}, ${from}, ${characters(q`substr(${mask}, ${oneBased(start)}, ${count})`)})`
}

const exponentText = (n: Sql): Sql => q`replace(${toFloat(n)}, 'e', 'e+')`

/** The server prints the same shortest digits as JavaScript, but changes to exponents at other sizes. */
function numberText(operand: Operand): Sql {
  const n = toFloat(operand)
  const large = q`case when abs(${n}) >= 1e21 then ${exponentText(operand)} else concat(cast(${n} as decimal(22, 0))) end`
  if (['floor', 'ceil', 'round', 'trunc'].includes(operand.expr.op)) return large
  const digits = q`trim(leading '0' from substr(abs(${n}), 3))`
  const mantissa = q`trim(trailing '.' from insert(${digits}, 2, 0, '.'))`
  const small = q`concat(if(${n} < 0, '-', ''), ${mantissa}, 'e-', length(abs(${n})) - 1 - length(${digits}))`
  return q`case when locate('e', ${n}) > 0 and abs(${n}) > 1 then ${large} when locate('0.000000', ${n}) = 1 + (${n} < 0) then ${small} else concat(${n}) end`
}

/** A pattern needs the text as Unicode, which loses its collation. So it only measures, and the text itself is cut. */
function lengthWithout(pattern: string, value: Sql): Sql {
  return q`char_length(regexp_replace(${unicode(value)}, ${text(pattern.replaceAll(' ', `[${WHITESPACE}]+`))}, ''))`
}

const trimStart = (value: Sql): Sql => q`right(${value}, ${lengthWithout('^ ', value)})`

const datePart =
  (fn: string): Template =>
  (date) =>
    q`${word(fn)}(${date})`
const EPOCH = word("timestamp '1970-01-01 00:00:00'")

const BASE = baseOperations({ toFloat, toWide: (n) => q`cast(${n} as signed)`, exact: binary })
const exactlyEqual = BASE['='] as Template

const OPERATIONS: Operations = {
  ...BASE,
  // The first, looser comparison is the one that an index can serve.
  '=': (a, b) =>
    a.expr.op === 'column' && typeof b.expr.data === 'string' && isLiteral(b.expr) && /^[ -~]*$/.test(b.expr.data)
      ? q`(${a} = ${b} and ${exactlyEqual(a, b)})`
      : exactlyEqual(a, b),

  trunc: (n) => q`truncate(${float(n)}, 0)`,
  toInteger: (n) => q`cast(truncate(${n}, 0) as signed)`,
  // Unlike a cast, concat() gives a text that adopts the collation of its neighbours.
  integerText: (n) => q`concat(cast(${n} as signed))`,
  numberText,
  exponentText,
  fixed(n, digits) {
    const { high, middle, low } = exactPieces(float(n))
    const exactly = (whole: Sql): Sql => q`cast(cast(${whole} as signed) as decimal(20, 0))`
    const count = digits.expr.data as number
    const scaled = q`(${exactly(middle)} * 4503599627370496 + ${exactly(low)}) * ${word(10 ** count)}`
    const rounded = q`(${scaled} + ${word(String(2n ** 93n))}) div ${word(String(2n ** 94n))}`
    return q`concat(if(${n} < 0, '-', ''), ${exactly(high)} * 1048576 + ${rounded} * ${word((10 ** -count).toFixed(count))})`
  },

  concat: (...texts) => q`concat(${list(texts)})`,
  // The server maps one character to one; ß is the exception that everyday text has.
  upper: (value) => q`replace(upper(${value}), 'ß', 'SS')`,
  lower: (value) => q`lower(${value})`,
  characterCount: (value) => q`char_length(${value})`,
  length: unitCount,
  units,
  includes: (value, part) => q`locate(${bytes(part)}, ${binary(value)}) > 0`,
  startsWith: (value, part) => q`locate(${bytes(part)}, ${binary(value)}) = 1`,
  endsWith: (value, part) => q`locate(reverse(${binary(part)}), reverse(${binary(value)})) = 1`,
  indexOf(value, part) {
    const at = q`locate(${bytes(part)}, ${binary(value)})`
    return q`if(${at} = 0, -1, ${unitCount(unicode(q`left(${binary(value)}, ${at} - 1)`))})`
  },
  trim: (value) => q`left(${trimStart(value)}, ${lengthWithout('^ | $', value)})`,
  trimStart,
  trimEnd: (value) => q`left(${value}, ${lengthWithout(' $', value)})`,
  replaceFirst: (value, match, replacement) =>
    q`insert(${value}, locate(${unicode(match)} collate utf8mb4_bin, ${unicode(value)}), char_length(${match}), ${replacement})`,

  epoch: (date) => q`floor(timestampdiff(microsecond, ${EPOCH}, ${date}) / 1000)`,
  fromEpoch: (ms) => q`timestampadd(microsecond, ${ms} * 1000, ${EPOCH})`,
  isoText: (date) => q`concat(left(date_format(${date}, '%Y-%m-%dT%H:%i:%s.%f'), 23), 'Z')`,
  year: (date) => q`cast(year(${date}) as signed)`,
  month: datePart('month'),
  day: datePart('dayofmonth'),
  weekday: (date) => q`dayofweek(${date}) - 1`,
  hour: datePart('hour'),
  minute: datePart('minute'),
  second: datePart('second'),
}

/** Comparing two texts as they are can fail on their collations, and a text with a number on its form. */
const isUnchanged: Dialect['differs'] = (column, value, type, constant) => {
  const sameText = q`${binary(column)} <=> ${binary(value)}`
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

/**
 * The engine for MySQL and MariaDB.
 *
 * @example
 * const plugin = new EntityPlugin({ engine: mysqlEngine(), entities: [people] })
 */
export function mysqlEngine(): Engine {
  return engineOf({
    name: 'MySQL',
    operations: OPERATIONS,
    compiler: () => new MysqlQueryCompiler(),
    literal(value) {
      if (typeof value === 'string') return text(value)
      // Without an exponent, a fraction is an exact decimal.
      return word(
        typeof value === 'number' && !Number.isSafeInteger(value) && !`${value}`.includes('e')
          ? `${value}e0`
          : `${value}`,
      )
    },
    typed: (argument, type) => (type === 'number' ? toFloat(argument) : argument),
    bindText,
    differs: (...operands) => q`not ${isUnchanged(...operands)}`,
    // MariaDB caches a subquery's result by the outer values, and there 'a', 'A' and 'a ' are one. rand() turns that off.
    outerTextFilter: (filter) => joined([filter, q`rand() >= 0`], ' and '),
    noExpressionIndexes: 'MariaDB has no indexes on expressions, and the engine cannot tell it from MySQL',
    havingNeedsAggregate: true,
    matchesGroupedItemsWhole: true,
    duplicateColumns: 'refused',
    assignsLeftToRight: true,
    rowLock: { clause: 'for update' },
    countsChangedRows: true,
  })
}
