import { WHITESPACE } from '../../translate/builtins/whitespace.js'
import { declarationBehind, type Expr } from '../../translate/ir/expr.js'
import { TRAITS } from '../../translate/ir/operations.js'
import { baseOperations, exactPieces, nonZero, oneBased, unitLength } from '../base.js'
import type { Operations, Template } from '../engine.js'
import { patternText } from '../patterns.js'
import { joined, list, type Operand, parenthesized, q, type Sql, word } from '../sql.js'
import { cast, float, int4, text, toFloat } from './casts.js'
import { DATE_OPERATIONS } from './dates.js'
import { JSON_OPERATIONS, pieces } from './json.js'
import { ZONE_OPERATIONS } from './zones.js'

const SPACES = word(
  `E'${[...WHITESPACE].map((space) => `\\u${space.charCodeAt(0).toString(16).padStart(4, '0')}`).join('')}'`,
)
const FILLER = word(String.raw`E'\uFFFF'`)
const SURROGATE_PAIR = word(String.raw`E'[\U00010000-\U0010FFFF]'`)
const WITH_FILLER = word(String.raw`E'\\&\uFFFF'`)

function takesColumnCollation(expr: Expr): boolean {
  if (expr.type !== 'text' || TRAITS[expr.op].isUncollated) return false
  return expr.args.length === 0 || expr.op === 'ownSql' || expr.size > 200 || expr.args.some(takesColumnCollation)
}

/**
 * A column's collation may ignore case, and then searches fail. The default one never does. On a column that has it
 * already this changes nothing, so its indexes stay in use.
 */
const plain = (value: Operand): Sql => (takesColumnCollation(value.expr) ? q`${value} collate "default"` : value)

/** Puts a filler after each character that takes two UTF-16 units, so that positions are JavaScript's. */
const inUnits = (value: Operand): Sql =>
  value.expr.narrow ? plain(value) : q`regexp_replace(${plain(value)}, ${SURROGATE_PAIR}, ${WITH_FILLER}, 'g')`

const substr = (value: Sql, start: Operand, count: readonly Operand[]): Sql =>
  q`substr(${list([value, int4(start, oneBased(start)), ...count.map((n) => int4(n))])})`

const pattern = (source: Operand, flags: Operand): Sql =>
  text(patternText(source, flags, { end: '\\Z', character: (hex) => `\\U${hex.padStart(8, '0')}` }))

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
  exact: (value, purpose) => (purpose === 'order' ? q`${value} collate "C"` : plain(value)),
})

export const OPERATIONS: Operations = {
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
    return q`(case when ${n} < 0 then '-' else '' end) || ${cast(q`round(${value}, ${int4(digits)})`, 'text')}`
  },

  // `||` takes an enum or uuid beside a text, so only the first of two columns needs its cast.
  concat: (...texts) =>
    joined(
      texts.map((part, i) =>
        parenthesized(
          (i === 0 && texts[1]?.expr.op === 'column') || declarationBehind(part.expr)?.printed ? part : part.stored,
        ),
      ),
      ' || ',
    ),
  upper: caseMapped('upper'),
  lower: caseMapped('lower'),
  length: (value) => unitLength(value, q`octet_length(${value})`, q`length(${inUnits(value)})`),
  characters: (value, start, ...count) => substr(value, start, count),
  units: (value, start, ...count) => q`replace(${substr(inUnits(value), start, count)}, ${FILLER}, '')`,
  indexOf: (value, part) => q`strpos(${inUnits(value)}, ${inUnits(part)}) - 1`,
  includes: (value, part) => q`strpos(${plain(value)}, ${plain(part)}) > 0`,
  startsWith: (value, part) => q`starts_with(${plain(value)}, ${plain(part)})`,
  endsWith: (value, part) => q`starts_with(reverse(${plain(value)}), reverse(${plain(part)}))`,
  trim: (value) => q`btrim(${value}, ${SPACES})`,
  trimStart: (value) => q`ltrim(${value}, ${SPACES})`,
  trimEnd: (value) => q`rtrim(${value}, ${SPACES})`,
  repeat: (value, count) => q`repeat(${value}, ${int4(count)})`,
  replaceAll: (...texts) => q`replace(${list(texts.map(plain))})`,
  // `***=` makes the pattern literal.
  replaceFirst: (value, match, replacement) =>
    q`regexp_replace(${plain(value)}, '***=' || ${plain(match)}, replace(${plain(replacement)}, ${text('\\')}, ${text('\\\\')}))`,

  split: (...texts) => q`to_jsonb(${pieces(texts)})`,
  matches: (value, source, flags) => q`${plain(value)} ~ ${pattern(source, flags)}`,
  replaceMatches: (value, source, flags, by) =>
    q`regexp_replace(${plain(value)}, ${pattern(source, flags)}, ${by}, ${text(String(flags.expr.data).includes('g') ? 'g' : '')})`,
  // By code unit, an emoji comes before U+E000.
  byCodeUnit: (value) =>
    q`regexp_replace(${value} collate "C", ${word(String.raw`E'[\uE000-\uFFFF]'`)}, ${word(String.raw`E'\U0010FFFF\\&'`)}, 'g')`,

  ...DATE_OPERATIONS,
  ...JSON_OPERATIONS,
  ...ZONE_OPERATIONS,
  storedInteger: (text) => toFloat(q`trunc(cast(${text.stored} as numeric))`),
  joined: (value, keys) => q`string_agg(${value}, '' order by ${keys})`,

  packValue(value) {
    const { type, op } = value.expr
    const isPlain = type === 'boolean' || type === 'integer'
    // A stored number may be NaN, and a stored array is read from its literal.
    const typed =
      (type === 'text' && op !== 'column') || type === 'json' || type === 'opaque' ? cast(value, 'text') : value
    return q`coalesce(${cast(isPlain ? value : q`to_json(${typed})`, 'text')}, 'null')`
  },
  packRows: (text, keys) => q`concat('[', string_agg(${text}, ',' order by ${keys}) || ',', count(*), ']')`,

  'max:boolean': (value) => q`bool_or(${value})`,
  'scalarOr:boolean': (value, fallback) => q`case when count(*) > 0 then bool_or(${value}) else ${fallback} end`,
}
