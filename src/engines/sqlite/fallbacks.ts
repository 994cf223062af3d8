import { isLiteral, TRUE } from '../../translate/ir/expr.js'
import { hasValue } from '../../translate/ir/nulls.js'
import { unsupported } from '../../translate/refusal.js'
import { oneBased, unitLength } from '../base.js'
import type { Operations, Template } from '../engine.js'
import { joined, list, type Operand, q, quoted, type Sql, word } from '../sql.js'
import type { FunctionOperations } from './functions.js'
import { ZONES_IN_PLAIN_SQL } from './zones.js'

// What stands in for our functions on a database that does not have them.

/** The end of a CASE that gives the fewest digits which read back as the same number. */
function fewestDigits(n: Sql, digits: (count: number) => Sql): Sql {
  const fits = (count: number): Sql => q`cast(${digits(count)} as real) = ${n}`
  return q`when ${fits(15)} then ${digits(15)} when ${fits(16)} then ${digits(16)} else ${digits(17)} end`
}

const shortest = (n: Sql, digits: (count: number) => Sql): Sql =>
  joined([word('case'), fewestDigits(n, digits)], ' ', true)
const general = (n: Sql, count: number): Sql => q`printf(${quoted(`%!.${count}g`)}, ${n})`
const printFixed = (n: Sql, digits: Operand): Sql => q`printf(${quoted(`%.${digits.expr.data}f`)}, ${n})`

function roughNumberText(n: Operand): Sql {
  const whole = q`case when ${n} = cast(${n} as integer) then cast(cast(${n} as integer) as text)`
  const text = joined([whole, fewestDigits(n, (count) => general(n, count))], ' ', true)
  // printf() takes NULL for 0.
  return hasValue(n.expr) === TRUE ? text : q`case when ${n} is not null then ${text} end`
}

function numberText(n: Sql): Sql {
  const small = shortest(n, (count) => q`printf('%!.*f', ${word(count + 4)} + (abs(${n}) < 1e-5), ${n})`)
  const usual = shortest(n, (count) => general(n, count))
  return q`case when ${n} = cast(${n} as integer) then cast(cast(${n} as integer) as text) when abs(${n}) >= 9e18 and abs(${n}) < 1e21 then printf('%.0f', ${n}) when abs(${n}) >= 1e-6 and abs(${n}) < 1e-4 then ${small} when ${n} is not null then replace(replace(${usual}, '.0e', 'e'), 'e-0', 'e-') end`
}

/** printf() has only 16 digits of a double. So large a number has few bits left for its fraction, which scales without loss. */
function longFixed(size: Sql, digits: number): Sql {
  const scale = word(10 ** digits)
  const whole = q`cast(${size} as integer)`
  const fraction = q`cast((${size} - ${whole}) * ${scale} + 0.5 as integer)`
  const format = quoted(digits > 0 ? `%d.%0${digits}d` : '%d')
  return q`printf(${format}, ${whole} + ${fraction} / ${scale}, ${fraction} % ${scale})`
}

/** printf() rounds a half in its own way. Two halves of the number's bits scale without loss, and say which side it is on. */
function fixed(n: Operand, digits: Operand): Sql {
  const scale = word(`1e${digits.expr.data}`)
  const size = q`abs(${n})`
  const spread = q`${size} * 268435457.0`
  const high = q`${spread} - (${spread} - ${size})`
  const below = q`cast(${size} * ${scale} as integer)`
  const rounded = q`(${below} + (${high} * ${scale} - ${below} - 0.5 + (${size} - ${high}) * ${scale} >= 0)) / ${scale}`
  const sign = q`iif(${n} < 0, '-', '')`
  return q`case when ${size} * ${scale} < 1e15 then ${sign} || ${printFixed(rounded, digits)} when ${size} < 9e18 then ${sign} || ${longFixed(size, Number(digits.expr.data))} when ${n} is not null then ${printFixed(n, digits)} end`
}

/** The byte FF occurs in no UTF-8 text. Before each character of four bytes, it makes that count as two. */
function inUnits(text: Operand): Sql {
  if (isLiteral(text.expr) && !/[\u{10000}-\u{10ffff}]/u.test(String(text.expr.data))) return text
  return ['f0', 'f1', 'f2', 'f3', 'f4'].reduce<Sql>(
    (inner, lead) => q`replace(${inner}, ${word(`x'${lead}'`)}, ${word(`x'ff${lead}'`)})`,
    text,
  )
}

/** A character goes with its first unit. The leading letter makes a cut after a mark count the character behind it. */
const units: Template = (text, start, count) => {
  const charactersIn = (end: Sql): Sql => q`length(replace(substr('x' || ${inUnits(text)}, 1, ${end}), x'ff', ''))`
  const head = count
    ? q`substr(${text}, 1, ${charactersIn(start.expr.max === 0 ? count : q`${start} + ${count}`)})`
    : text
  return start.expr.max === 0 ? head : q`substr(${head}, ${charactersIn(start)} + 1)`
}

function withoutFunctions(fix: string): Pick<Operations, 'reverse' | 'matches' | 'replaceMatches' | 'upper' | 'lower'> {
  const refused =
    (what: string): Template =>
    () =>
      unsupported(`${what} on SQLite without our functions`, fix)
  return {
    reverse: refused('lastIndexOf()'),
    matches: refused('a regular expression'),
    replaceMatches: refused('a regular expression'),
    upper: (text) => q`upper(${text})`,
    lower: (text) => q`lower(${text})`,
  }
}

/** The nearest that plain SQL comes. `fix` is for what it cannot do at all. */
export function inPlainSql(fix: string): FunctionOperations {
  return {
    ...withoutFunctions(fix),
    ...ZONES_IN_PLAIN_SQL,
    length: (text) => unitLength(text, q`length(cast(${text} as blob))`, q`length(${inUnits(text)})`),
    units,
    indexOf: (text, part) => q`instr(${inUnits(text)}, ${inUnits(part)}) - 1`,
    numberText,
    exponentText: numberText,
    fixed,
  }
}

/** For `sqliteEngine()` with no argument. Users' indexes hold this SQL, so it stays as rough as it is. */
export function inRoughSql(fix: string): FunctionOperations {
  return {
    ...withoutFunctions(fix),
    ...ZONES_IN_PLAIN_SQL,
    length: (text) => q`length(${text})`,
    units: (text, start, ...count) => q`substr(${list([text, oneBased(start), ...count])})`,
    indexOf: (text, part) => q`instr(${text}, ${part}) - 1`,
    numberText: roughNumberText,
    exponentText: roughNumberText,
    fixed: (n, digits) => q`case when ${n} is not null then ${printFixed(n, digits)} end`,
  }
}
