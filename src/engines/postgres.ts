import { PostgresQueryCompiler } from 'kysely'
import { ComputedError } from '../errors.js'
import { type ExprType, isLiteral } from '../translate/ir/expr.js'
import { unsupported } from '../translate/refusal.js'
import { asFloat, baseOperations, exactPieces, nonZero, oneBased, quoted, unitLength, WHITESPACE } from './base.js'
import { type Dialect, type Engine, engineOf, type Operations, type Template } from './engine.js'
import { joined, list, type Operand, parenthesized, q, type Sql, word } from './sql.js'

const TYPES: Readonly<Record<ExprType, string>> = {
  text: 'text',
  opaque: 'text',
  integer: 'bigint',
  number: 'double precision',
  boolean: 'boolean',
  timestamp: 'timestamptz',
}

const cast = (value: Sql, type: ExprType): Sql => q`cast(${value} as ${word(TYPES[type])})`
const toFloat = (n: Sql): Sql => cast(n, 'number')
const float = asFloat({ toFloat })
const int4 = (n: Operand, value: Sql = n): Sql => (isLiteral(n.expr) ? value : q`cast(${value} as integer)`)

/** An E'' string means the same whatever standard_conforming_strings is. */
function text(value: string): Sql {
  if (value.includes('\0'))
    unsupported('a NUL character, which PostgreSQL cannot hold,', 'Remove it from the constant.')
  return value.includes('\\') ? word(`E'${value.replace(/[\\']/g, '$&$&')}'`) : quoted(value)
}

const SPACES = word(
  `E'${[...WHITESPACE].map((space) => `\\u${space.charCodeAt(0).toString(16).padStart(4, '0')}`).join('')}'`,
)
const FILLER = word(String.raw`E'\uFFFF'`)
const SURROGATE_PAIR = word(String.raw`E'[\U00010000-\U0010FFFF]'`)
const WITH_FILLER = word(String.raw`E'\\&\uFFFF'`)

/** Puts a filler after each character that takes two UTF-16 units, so that positions are JavaScript's. */
const inUnits = (value: Operand): Sql =>
  value.expr.narrow ? value : q`regexp_replace(${value}, ${SURROGATE_PAIR}, ${WITH_FILLER}, 'g')`

const substr = (value: Sql, start: Operand, count: readonly Operand[]): Sql =>
  q`substr(${list([value, int4(start, oneBased(start)), ...count.map((n) => int4(n))])})`

/** The UTC reading of a timestamptz, timestamp or date. Unlike `at time zone`, it is immutable for all three. */
const utc = (date: Sql): Sql => q`timestamp 'epoch' + (coalesce(${date}, cast(null as timestamp)) - 'epoch')`
const datePart =
  (field: string): Template =>
  (date) =>
    q`cast(floor(extract(${word(field)} from ${utc(date)})) as integer)`
const caseMapped =
  (fn: string): Template =>
  (value) =>
    q`${word(fn)}(${value} collate "und-x-icu") collate "default"`
const exactly = (whole: Sql): Sql => q`cast(cast(${whole} as bigint) as numeric)`

/** PostgreSQL has no `%` for doubles. This takes their bits apart and divides the integers. */
function floatRemainder(a: Operand, b: Operand): Sql {
  const [x, y] = [toFloat(a), toFloat(nonZero(b, float))].map((n) => {
    const bits = q`cast(cast('x' || encode(float8send(abs(${n})), 'hex') as bit(64)) as bigint)`
    return { mantissa: q`(${bits} & 4503599627370495) + 4503599627370496`, exponent: q`${bits} >> 52` }
  }) as [Record<'mantissa' | 'exponent', Sql>, Record<'mantissa' | 'exponent', Sql>]
  const shifted = q`${x.mantissa} * power(2.0, ${x.exponent} - ${y.exponent})`
  const rest = q`${toFloat(q`mod(${shifted}, ${y.mantissa})`)} / 4503599627370496 * power(${toFloat(word(2))}, ${y.exponent} - 1023)`
  return q`case when abs(${toFloat(a)}) < abs(${float(b)}) then ${toFloat(a)} else sign(${toFloat(a)}) * ${rest} end`
}

const TWO_TO_MINUS_94 = word(`0.${(5n ** 94n).toString().padStart(94, '0')}`)

const BASE = baseOperations({
  toFloat,
  toWide: (n) => cast(n, 'integer'),
  exact: (value, purpose) => (purpose === 'order' ? q`${value} collate "C"` : value),
})

const OPERATIONS: Operations = {
  ...BASE,
  remainder: floatRemainder,
  sign: (n) => q`cast(sign(${n}) as integer)`,
  toInteger: (n) => cast(q`trunc(${n})`, 'integer'),
  numberText: (n) =>
    q`case when abs(${float(n)}) >= 1e-6 and abs(${float(n)}) < 1e21 then cast(cast(cast(${float(n)} as text) as numeric) as text) else replace(cast(${float(n)} + 0 as text), 'e-0', 'e-') end`,
  exponentText: (n) => cast(float(n), 'text'),
  fixed(n, digits) {
    const { high, middle, low } = exactPieces(float(n))
    const value = q`${exactly(high)} * 1048576 + (${exactly(middle)} * 4503599627370496 + ${exactly(low)}) * ${TWO_TO_MINUS_94}`
    return q`(case when ${n} < 0 then '-' else '' end) || ${cast(q`round(${value}, ${digits})`, 'text')}`
  },

  // `||` takes an enum or uuid beside a text, so only the first of two columns needs its cast.
  concat: (...texts) =>
    joined(
      texts.map((part, i) => parenthesized(i === 0 && texts[1]?.expr.op === 'column' ? part : part.stored)),
      ' || ',
    ),
  upper: caseMapped('upper'),
  lower: caseMapped('lower'),
  length: (value) => unitLength(value, q`octet_length(${value})`, q`length(${inUnits(value)})`),
  characters: (value, start, ...count) => substr(value, start, count),
  units: (value, start, ...count) => q`replace(${substr(inUnits(value), start, count)}, ${FILLER}, '')`,
  indexOf: (value, part) => q`strpos(${inUnits(value)}, ${inUnits(part)}) - 1`,
  includes: (value, part) => q`strpos(${value}, ${part}) > 0`,
  startsWith: (value, part) => q`starts_with(${value}, ${part})`,
  endsWith: (value, part) => q`starts_with(reverse(${value}), reverse(${part}))`,
  trim: (value) => q`btrim(${value}, ${SPACES})`,
  trimStart: (value) => q`ltrim(${value}, ${SPACES})`,
  trimEnd: (value) => q`rtrim(${value}, ${SPACES})`,
  repeat: (value, count) => q`repeat(${value}, ${int4(count)})`,
  // `***=` makes the pattern literal.
  replaceFirst: (value, match, replacement) =>
    q`regexp_replace(${value}, '***=' || ${match}, replace(${replacement}, ${text('\\')}, ${text('\\\\')}))`,

  epoch: (date) => cast(q`floor(extract(epoch from ${utc(date)}) * 1000)`, 'integer'),
  // In two steps, since an interval is multiplied as a double.
  fromEpoch: (ms) =>
    q`(timestamp 'epoch' + ${ms} / 1000 * interval '1 second' + ${ms} % 1000 * interval '1 millisecond') at time zone 'UTC'`,
  isoText: (date) => q`to_char(${utc(date)}, 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`,
  year: datePart('year'),
  month: datePart('month'),
  day: datePart('day'),
  weekday: datePart('dow'),
  hour: datePart('hour'),
  minute: datePart('minute'),
  second: datePart('second'),

  'max:boolean': (value) => q`bool_or(${value})`,
  'scalarOr:boolean': (value, fallback) => q`case when count(*) > 0 then bool_or(${value}) else ${fallback} end`,
}

/** Some types, such as json, have no equality, but all have text. */
const differs: Dialect['differs'] = (column, value, type, constant) => {
  if (type !== 'text' && type !== 'opaque') return q`${column} is distinct from ${value}`
  const asText = (other: Sql): Sql =>
    q`${cast(column, 'text')} collate "C" is distinct from ${cast(other, 'text')} collate "C"`
  // The coalesce gives a constant the column's type. An expression has its own, which may only be assignable to it.
  if (constant) return asText(q`coalesce(${value}, case when false then ${column} end)`)
  return q`${asText(value)} and to_jsonb(${column}) is distinct from to_jsonb(coalesce(${value}, null))`
}

/** A number or a uuid. Its column may be of that type, to which only a literal adapts. */
const ID = /^(\d+|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i

/** As pg binds a date, so that a column without a zone gets the same time either way. */
function localTime(date: Date): string {
  const offset = -date.getTimezoneOffset()
  const zone = new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16)
  return new Date(date.getTime() + offset * 60_000).toISOString().replace('Z', `${offset < 0 ? '-' : '+'}${zone}`)
}

/**
 * The engine for PostgreSQL.
 *
 * @example
 * const plugin = new EntityPlugin({ engine: postgresEngine(), entities: [people] })
 */
export function postgresEngine(): Engine {
  return engineOf({
    name: 'PostgreSQL',
    operations: OPERATIONS,
    compiler: () => new PostgresQueryCompiler(),
    literal: (value) => (typeof value === 'string' ? text(value) : word(String(value))),
    typedNull: (type) => cast(word('null'), type),
    // The column may be an enum, uuid or citext. For text and varchar the cast costs nothing and keeps indexes usable.
    read: (column, type) => (type === 'text' ? cast(column, type) : column),
    typed: cast,
    subqueryNeedsAggregate: true,
    failureAbortsTransaction: true,
    rowLock: { clause: 'for no key update', refusalCode: '0A000' },
    bindText(value, bind) {
      if (!value.includes('\0')) return bind(value)
      throw new ComputedError('invalid-value', 'PostgreSQL cannot hold a NUL character in text. Remove it first.')
    },
    differs,
    duplicateColumns: 'kept',
    havingIgnoresAliases: true,
    // A subquery in each row would take quadratic time to plan, so a text goes through a setting of the transaction.
    sharedValues: {
      areNeeded: (_, total) => total > 32_767,
      literal: (value) =>
        value instanceof Date ? quoted(localTime(value)) : ID.test(value) ? quoted(value) : undefined,
      text: (bound) => ({
        first: q`set_config('kysely_computed.editor', ${bound}, true)`,
        later: word("current_setting('kysely_computed.editor')"),
      }),
    },
  })
}
