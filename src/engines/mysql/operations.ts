import { WHITESPACE } from '../../translate/builtins/whitespace.js'
import { TRAITS } from '../../translate/ir/operations.js'
import { baseOperations, exactPieces, oneBased } from '../base.js'
import type { Operations, Template } from '../engine.js'
import { arrayPieces } from '../packing.js'
import { patternText } from '../patterns.js'
import { list, type Operand, q, type Sql, word } from '../sql.js'
import { binary, bytes, float, text, toFloat, unicode } from './casts.js'
import { JSON_OPERATIONS } from './json.js'
import { ZONE_OPERATIONS } from './zones.js'

/** Whether a column is read as `concat(column)` and no more. */
const isPlainRead = ({ size, stored }: Operand): boolean => size === stored.size + 'concat()'.length
const byCodePoint = (value: Sql): Sql => q`${unicode(value)} collate utf8mb4_bin`
/**
 * Searching a text fails where its columns' collations disagree, or where its character set lacks what is sought. So
 * that is done in Unicode. The way through JSON frees the result of that collation, and it takes its columns' again.
 */
function likeTexts(texts: readonly Operand[], result: Sql): Sql {
  const empty = [...new Set(texts.flatMap(textColumnsIn))].map((column) => q`coalesce(left(${column}, 0), '')`)
  const parts = empty.length > 0 ? [...empty, word("convert('' using utf8mb3)")] : []
  return q`concat(${list([...parts, q`json_unquote(json_quote(${result}))`])})`
}

function textColumnsIn(text: Operand): Operand[] {
  if (text.expr.type !== 'text' || text.expr.size > 200) return []
  return text.expr.op === 'column' ? [text] : text.operands.flatMap(textColumnsIn)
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
  if (TRAITS[operand.expr.op].isRounded) return large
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

const pattern = (source: Operand, flags: Operand): Sql =>
  text(patternText(source, flags, { end: '\\z', character: (hex) => `\\x{${hex}}` }))

const datePart =
  (fn: string): Template =>
  (date) =>
    q`${word(fn)}(${date})`
const EPOCH = word("timestamp '1970-01-01 00:00:00'")

const BASE = baseOperations({ toFloat, toWide: (n) => q`cast(${n} as signed)`, exact: binary, flagsAreNumbers: true })

export const OPERATIONS: Operations = {
  ...BASE,
  ...JSON_OPERATIONS,
  ...ZONE_OPERATIONS,
  // An aggregate compares its texts, which fails where their columns' collations disagree.
  'scalarOr:text': (value, fallback) =>
    q`case when count(*) > 0 then max(${value.expr.op === 'column' ? value : unicode(value)}) else ${fallback} end`,
  joined: (value, keys) => q`group_concat(${value} order by ${keys} separator '')`,
  // A number goes as a string too, since ZEROFILL pads it. Where a text outgrows max_allowed_packet, the server makes it
  // NULL, so a mark that is no JSON takes its place.
  packValue(value) {
    const { type } = value.expr
    if (type === 'boolean') return q`case ${value} <> 0 when 1 then 'true' when 0 then 'false' else 'null' end`
    return q`coalesce(json_quote(concat(${unicode(value)})), 'null')`
  },
  pack: (...members) => q`coalesce(concat(${list(arrayPieces(members))}), '!')`,
  packRows: (text, keys) =>
    q`coalesce(concat('[', coalesce(group_concat(${text}, ',' order by ${keys} separator ''), ''), count(*), ']'), '!')`,
  // DISTINCT and UNION then tell 'a' from 'A'.
  packed: (text, tag) => byCodePoint(q`coalesce(concat(${tag}, ${text}), '!')`),
  storedInteger: (text) => toFloat(q`truncate(${text.stored}, 0)`),
  storedDay: (day) => q`datediff(${day.stored}, '1970-01-01') * 86400000`,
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

  // Such a call makes text of its columns by itself.
  concat: (...texts) => q`concat(${list(texts.map((part) => (isPlainRead(part) ? part.stored : part)))})`,
  // The server maps one character to one; ß is the exception that everyday text has.
  upper: (value) => likeTexts([value], q`replace(${unicode(q`upper(${value})`)}, 'ß', 'SS')`),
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
  replaceAll: (value, match, by) => likeTexts([value, by], q`replace(${list([value, match, by].map(unicode))})`),
  replaceFirst: (value, match, by) =>
    q`insert(${value}, locate(${byCodePoint(match)}, ${byCodePoint(value)}), char_length(${match}), ${by})`,

  // The byte FF occurs in no UTF-8 text, so it marks the separators. In JSON, ~1 does.
  split(value, separator) {
    const marked = q`replace(replace(replace(${binary(value)}, ${binary(separator)}, x'ff'), '~', '~0'), x'ff', '~1')`
    return q`concat('[', replace(replace(json_quote(${unicode(marked)}), '~1', '","'), '~0', '~'), ']')`
  },
  matches: (value, source, flags) => q`${byCodePoint(value)} regexp ${pattern(source, flags)}`,
  replaceMatches(value, source, flags, by) {
    const [subject, sought] = [byCodePoint(value), pattern(source, flags)]
    const once = q`insert(${subject}, regexp_instr(${subject}, ${sought}), coalesce(char_length(regexp_substr(${subject}, ${sought})), 0), ${by})`
    return likeTexts(
      [value],
      String(flags.expr.data).includes('g') ? q`regexp_replace(${subject}, ${sought}, ${by})` : once,
    )
  },
  byCodeUnit: (value) => q`cast(convert(${value} using utf16) as binary)`,
  storedWhole: (text) => text.stored,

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
