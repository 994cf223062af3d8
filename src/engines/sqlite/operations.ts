import { WHITESPACE } from '../../translate/builtins/whitespace.js'
import { declarationBehind, isLiteral } from '../../translate/ir/expr.js'
import { baseOperations, nonZero } from '../base.js'
import type { Operations, Template } from '../engine.js'
import { list, q, quoted, type Sql, word } from '../sql.js'
import type { FunctionOperations } from './functions.js'
import { JSON_OPERATIONS } from './json.js'
import { ZONE_OPERATIONS } from './zones.js'

const ISO = word("'%Y-%m-%dT%H:%M:%fZ'")
const SPACES = q`char(${list([...WHITESPACE].map((space) => word(space.charCodeAt(0))))})`

export const isoText = (date: Sql): Sql => q`strftime(${ISO}, ${date})`
const datePart =
  (format: string): Template =>
  (date) =>
    q`cast(strftime(${quoted(format)}, ${date.stored}) as integer)`

export const BUILT_IN: Omit<Operations, keyof FunctionOperations> = {
  ...baseOperations({
    // Integer arithmetic turns into real arithmetic by itself where it would overflow.
    toFloat: (n) => n,
    toWide: (n) => n,
    flagsAreNumbers: true,
    // Only a bare column brings a collation of its own.
    exact(text, purpose) {
      const declared = declarationBehind(text.expr)?.declared
      // Beside a column of a type such as DATE, a text of digits would become a number.
      const read = purpose === 'order' && /^(date|uuid|enum)$/.test(declared ?? '') ? q`cast(${text} as text)` : text
      return declared ? q`${read} collate binary` : text
    },
  }),
  divide: (a, b) => q`cast(${a} as real) / ${nonZero(b, (n) => n)}`,
  greatest: (...numbers) => q`max(${list(numbers)})`,
  least: (...numbers) => q`min(${list(numbers)})`,
  toInteger: (n) => q`cast(${n} as integer)`,
  storedNumber: (text) => q`cast(${text.stored} as real)`,
  storedInteger: (text) =>
    q`case when abs(cast(${text.stored} as real)) < 9e18 then cast(cast(${text.stored} as integer) as real) else cast(${text.stored} as real) end`,
  storedDay: (text) => q`cast(julianday(${text.stored}) - 2440587.5 as integer) * 86400000`,
  parseNumber: (text) => q`cast(${text} as real)`,
  storedWhole: (text) => q`cast(${text.stored} as integer)`,
  ...JSON_OPERATIONS,
  ...ZONE_OPERATIONS,
  joined: (text, keys) => q`group_concat(${text}, '' order by ${keys})`,
  // JSON functions print a real with 15 digits, and quote() with as many as it takes.
  packValue(value) {
    const { type, op } = value.expr
    if (type === 'number' && (op === 'stored' || op === 'column'))
      return q`case typeof(${value}) when 'real' then quote(${value}) else json_quote(${value}) end`
    if (type === 'json') return q`json_quote(cast(${value} as text))`
    const isComputedNumber = (type === 'number' || type === 'integer') && op !== 'stored'
    // Appending nothing takes off the mark by which json_quote() would leave a text as it is.
    return isComputedNumber
      ? q`lower(quote(${value}))`
      : q`json_quote(${type === 'text' && op !== 'column' ? q`${value} || ''` : value})`
  },
  packRows: (text, keys) =>
    q`'[' || coalesce(group_concat(${text}, ',' order by ${keys}) || ',', '') || count(*) || ']'`,
  sum: (n) => q`total(${n})`,
  anchored: (key, value) => q`case when ${key.stored} = ${key.stored} then ${value} end`,

  includes: (text, part) => q`instr(${text}, ${part}) > 0`,
  startsWith: (text, part) => q`instr(${text}, ${part}) = 1`,
  // The byte FF occurs in no UTF-8 text, so it marks the end.
  endsWith: (text, part) => q`instr(${text} || x'ff', ${part} || x'ff') > 0`,
  split: (text, separator) => q`'[' || replace(json_quote(replace(${text}, ${separator}, x'ff')), x'ff', '","') || ']'`,
  // The bytes that start U+E000 to U+FFFF move above those that start an emoji.
  byCodeUnit: (text) => q`replace(replace(${text}, x'ee', x'f5'), x'ef', x'f6')`,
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
