import { SqliteQueryCompiler } from 'kysely'
import { ComputedError } from '../errors.js'
import { isLiteral } from '../translate/ir/expr.js'
import { baseOperations, nonZero, oneBased, quoted, WHITESPACE } from './base.js'
import { type Dialect, type Engine, engineOf, type Operations, type Template } from './engine.js'
import { joined, list, q, type Sql, word } from './sql.js'
import { type FunctionRegistry, registerFunctions } from './sqlite-functions.js'

const ISO = word("'%Y-%m-%dT%H:%M:%fZ'")
const SPACES = q`char(${list([...WHITESPACE].map((space) => word(space.charCodeAt(0))))})`

const NUMERAL = /^[ \t-\r]*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?[ \t-\r]*$/i

const isoText = (date: Sql): Sql => q`strftime(${ISO}, ${date})`
const datePart =
  (format: string): Template =>
  (date) =>
    q`cast(strftime(${quoted(format)}, ${date.stored}) as integer)`

const BUILT_IN: Operations = {
  ...baseOperations({
    // Integer arithmetic turns into real arithmetic by itself where it would overflow.
    toFloat: (n) => n,
    toWide: (n) => n,
    // Only a bare column brings a collation of its own.
    exact: (text) => (['column', 'ownSql'].includes(text.expr.op) ? q`${text} collate binary` : text),
  }),
  divide: (a, b) => q`cast(${a} as real) / ${nonZero(b, (n) => n)}`,
  greatest: (...numbers) => q`max(${list(numbers)})`,
  least: (...numbers) => q`min(${list(numbers)})`,
  toInteger: (n) => q`cast(${n} as integer)`,
  sum: (n) => q`total(${n})`,

  includes: (text, part) => q`instr(${text}, ${part}) > 0`,
  startsWith: (text, part) => q`instr(${text}, ${part}) = 1`,
  // The byte FF occurs in no UTF-8 text, so it marks the end.
  endsWith: (text, part) => q`instr(${text} || x'ff', ${part} || x'ff') > 0`,
  trim: (text) => q`trim(${text}, ${SPACES})`,
  trimStart: (text) => q`ltrim(${text}, ${SPACES})`,
  trimEnd: (text) => q`rtrim(${text}, ${SPACES})`,
  repeat(text, count) {
    const repeated = q`replace(hex(zeroblob(${count})), '00', ${text})`
    return isLiteral(count.expr) ? repeated : q`case when ${count} is not null then ${repeated} end`
  },
  replaceFirst(text, match, replacement) {
    const at = q`instr(${text}, ${match})`
    return q`case when ${at} = 0 then ${text} else substr(${text}, 1, ${at} - 1) || ${replacement} || substr(${text}, ${at} + length(${match})) end`
  },

  epoch: (date) => q`cast(round((julianday(${date.stored}) - 2440587.5) * 86400000) as integer)`,
  fromEpoch: (milliseconds) => q`strftime(${ISO}, ${milliseconds} / 1000.0, 'unixepoch')`,
  isoText: (date) => isoText(date.stored),
  year: datePart('%Y'),
  month: datePart('%m'),
  day: datePart('%d'),
  weekday: datePart('%w'),
  hour: datePart('%H'),
  minute: datePart('%M'),
  second: datePart('%S'),
}

function numberText(n: Sql): Sql {
  const digits = (count: number): Sql => q`printf(${quoted(`%!.${count}g`)}, ${n})`
  const fits = (count: number): Sql => q`cast(${digits(count)} as real) = ${n}`
  return q`case when ${n} = cast(${n} as integer) then cast(cast(${n} as integer) as text) when ${fits(15)} then ${digits(15)} when ${fits(16)} then ${digits(16)} else ${digits(17)} end`
}

/** The nearest that SQLite comes without our functions. */
const APPROXIMATE: Operations = {
  upper: (text) => q`upper(${text})`,
  lower: (text) => q`lower(${text})`,
  length: (text) => q`length(${text})`,
  units: (text, start, ...count) => q`substr(${list([text, oneBased(start), ...count])})`,
  indexOf: (text, part) => q`instr(${text}, ${part}) - 1`,
  numberText,
  exponentText: numberText,
  fixed: (n, digits) => q`case when ${n} is not null then printf(${quoted(`%.${digits.expr.data}f`)}, ${n}) end`,
}

function encode(value: unknown): unknown {
  if (typeof value === 'boolean') return value ? 1 : 0
  if (!(value instanceof Date)) return value
  if (!Number.isNaN(value.getTime())) return value.toISOString()
  throw new ComputedError('invalid-value', 'A query was given an Invalid Date. Pass a valid date, or null.')
}

const DIALECT: Omit<Dialect, 'operations'> = {
  name: 'SQLite',
  compiler: () => new SqliteQueryCompiler(),
  literal(value) {
    if (typeof value !== 'string') return word(Number(value))
    return value.includes('\0') ? joined(value.split('\0').map(quoted), ' || char(0) || ') : quoted(value)
  },
  read: (column, type) => (type === 'timestamp' ? isoText(column) : column),
  // better-sqlite3 binds every number as a real.
  typed: (argument, type) => (type === 'integer' ? q`cast(${argument} as integer)` : argument),
  encode,
  differs: (column, value, type) =>
    type === 'timestamp' ? q`${isoText(column)} is not ${isoText(value)}` : q`${column} collate binary is not ${value}`,
  affinity(value, type) {
    if (type === 'text')
      return ['number', 'bigint'].includes(typeof value) ? (bound) => q`cast(${bound} as text)` : undefined
    const isNumeral = type !== 'timestamp' && typeof value === 'string' && NUMERAL.test(value)
    return isNumeral ? (bound) => q`cast(${bound} as numeric)` : undefined
  },
  sharedValues: {
    // Builds take 100, 999 or 32,766 parameters. A subquery in each row is slow to prepare, so a large insert has one only if it must.
    areNeeded: (own, total) => own <= 999 || total > 32_766,
    literal: (value) => (value instanceof Date ? quoted(value.toISOString()) : undefined),
    text(bound) {
      const cell = word('(select editor from kyselycomputedstamp)')
      return { first: cell, later: cell, cte: { name: 'kyselycomputedstamp', query: q`(select ${bound} as editor)` } }
    },
  },
  // SQLite's own `2024-01-31 08:00:00` sorts before every ISO spelling of that day, so the bounds admit both.
  compareTimestamp(column, operator, encoded, bind) {
    if (!['=', '<', '<=', '>', '>='].includes(operator)) return undefined
    const bounds = [
      ...(operator.startsWith('<') ? [] : [q`${column} >= ${bind(encoded.slice(0, 10))}`]),
      ...(operator.startsWith('>') ? [] : [q`${column} < ${bind(`${encoded.slice(0, 19)}~`)}`]),
    ]
    return joined([...bounds, q`${isoText(column)} ${word(operator)} ${bind(encoded)}`], ' and ')
  },
  isUncountedView: (table) => q`exists (select 1 from pragma_table_list(${table}) where type = 'view')`,
  duplicateColumns: 'renamed',
  updatesRowByRow: true,
  commaJoinsFirst: true,
  returningIgnoresAlias: true,
}

/**
 * The engine for SQLite. Given a better-sqlite3 handle, it registers functions named `kysely_computed_*` for what
 * SQLite cannot do: Unicode case mapping, UTF-16 positions and JavaScript's printing of fractions.
 *
 * @example
 * const engine = sqliteEngine(new Database(':memory:'))
 */
export function sqliteEngine(database?: FunctionRegistry): Engine {
  return engineOf({
    ...DIALECT,
    operations: { ...BUILT_IN, ...(database ? registerFunctions(database) : APPROXIMATE) },
  })
}
