import { asciiRuns, type Conditions, likeEscaped, microsecondBounds, oneOfSql } from '../conditions.js'
import { joined, list, q, quoted, type Sql, word } from '../sql.js'
import { cast, text } from './casts.js'
import { isJsonb } from './json.js'

/** A text in the collation of these columns. The planner sees a constant. */
function collatedLike(columns: readonly Sql[], value: Sql): Sql {
  return q`coalesce(${list([...columns.map((column) => q`case when false then ${cast(column, 'text')} end`), value])})`
}

const isByCodePoint = (column: Sql): Sql => q`${collatedLike([column], quoted('a'))} > 'B'`
/** LIKE fails in any other collation. */
const isDeterministic = (column: Sql): Sql =>
  q`${collatedLike([column], word(String.raw`E'\u00e1'`))} <> ${word(String.raw`E'a\u0301'`)}`

/** An element of a char(n), inet or timestamp array, which a cast to text spells otherwise than JSON does. */
const CHANGED_BY_CAST = / $|^[\d.]+\.\d+$|^[\da-f]*:[\da-f:.]+$|^\d+-\d\d-\d\dT/

/** The first text after all that start with this one, by code point. */
function successor(prefix: string): string | undefined {
  const characters = [...prefix]
  const next = (characters.pop()?.codePointAt(0) ?? Infinity) + 1
  return next <= 0x10ffff ? characters.join('') + String.fromCodePoint(next === 0xd800 ? 0xe000 : next) : undefined
}

export const conditions: Conditions = {
  instantIn: (column, interval) => microsecondBounds(column, interval, (iso) => `${iso}Z`),
  textIn(column, { declared }, texts, equality) {
    const values = texts.map(({ value, write }) => write(value))
    // A uuid or an enum is found by its own equality, which for a uuid ignores case.
    if (declared !== 'text')
      return {
        // A domain over an enum has no `=`. CASE gives it the enum's type, and the planner keeps only the column.
        sql: oneOfSql(declared === 'enum' ? q`case when true then ${column} end` : column, values),
        isWhole: declared === 'uuid' && texts.every(({ value }) => !/[A-F]/.test(value)),
      }
    const peers = equality === 'exact' ? [] : equality.peers
    const collated = peers.length > 0 ? values.map((value) => collatedLike(peers, value)) : values
    return { sql: oneOfSql(cast(column, 'text'), collated), isWhole: equality !== 'exact' }
  },
  // Only in the order of code points are the texts with a prefix a range. Elsewhere LIKE uses a text_pattern_ops index,
  // unless the collation ignores differences. The planner settles which it is.
  startsWith(column, { value, write }) {
    const [subject, end] = [cast(column, 'text'), successor(value)]
    if (end === undefined) return undefined
    const range = q`${subject} >= ${write(value)} and ${subject} < ${write(end)}`
    return q`case when ${isByCodePoint(column)} then ${range} when ${isDeterministic(column)} then ${subject} like ${write(`${likeEscaped(value)}%`)} escape '!' else true end`
  },
  textOrder: (column, operator, { value, write }) =>
    q`case when ${isByCodePoint(column)} then ${cast(column, 'text')} ${word(operator)} ${write(value)} else true end`,
  hasPart(column, { value, write }, isAtEnd) {
    const pattern = write(`%${likeEscaped(value)}${isAtEnd ? '' : '%'}`)
    return q`case when ${isDeterministic(column)} then ${cast(column, 'text')} like ${pattern} escape '!' else true end`
  },
  // One test for a trigram index on the column, and one for an index on lower() of it.
  hasPartInLowerCase(column, { value, write }, isAtEnd) {
    const runs = asciiRuns(value).map(likeEscaped)
    if (runs.every((run) => run === '')) return undefined
    const subject = cast(column, 'text')
    const matches = (pattern: string): Sql =>
      q`${subject} ilike ${write(pattern)} escape '!' and lower(${subject}) like ${write(pattern)} escape '!'`
    const pattern = `%${runs.join('%')}${isAtEnd ? '' : '%'}`
    // Turkish has another lower case for I, and the C collation has none for the Kelvin sign.
    const isUsual = q`lower(${collatedLike([column], word(String.raw`E'I\u212a'`))}) = 'ik'`
    return q`case when not ${isDeterministic(column)} then true when ${isUsual} then ${matches(pattern)} else ${matches(pattern.replace(/[ik]/g, '_'))} end`
  },
  holdsText(column, { declared }, path, { value, write }) {
    if (declared !== 'json') {
      const isElement = declared === 'text[]' && path.length === 1 && path[0] === null && !CHANGED_BY_CAST.test(value)
      return isElement ? q`cast(${column} as text[]) @> (array[${cast(write(value), 'text')}])` : undefined
    }
    const document = cast(column, 'json')
    const sought = path.reduceRight<string>(
      (inner, key) => (key === null ? `[${inner}]` : `{${JSON.stringify(key)}:${inner}}`),
      JSON.stringify(value),
    )
    // One test for a GIN index, and one for an index on the field.
    const tests = [q`${document} @> ${cast(cast(write(sought), 'text'), 'json')}`]
    const keys = path.filter((key) => key !== null)
    if (keys.length > 0 && keys.length === path.length) {
      const field = keys.reduce(
        (outer, key, i) => (i < path.length - 1 ? q`${outer} -> ${text(key)}` : q`${outer} ->> ${text(key)}`),
        document,
      )
      tests.push(q`${field} = ${write(value)}`)
    }
    return q`case when ${isJsonb(column)} then ${joined(tests, ' and ')} else true end`
  },
  // An infinite day has no midnight.
  isNullForSome: ({ op }) => op === 'storedDay',
  hasNaN: true,
}
