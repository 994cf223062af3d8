import { END_OF_TIME } from '../../model/columns/dates.js'
import { type Expr, isLiteral } from '../../translate/ir/expr.js'
import { type OpWith, TRAITS } from '../../translate/ir/operations.js'
import { contains } from '../../translate/ir/subqueries.js'
import { caseSql, isStoredTimestamp } from '../base.js'
import type { Operations, Template } from '../engine.js'
import { list, type Operand, q, type Sql, word } from '../sql.js'
import { cast } from './casts.js'

/** The UTC reading of a timestamptz, timestamp or date. Unlike `at time zone`, it is immutable for all three. */
export function utc(date: Operand, isCareful: boolean): Sql {
  const { op } = date.expr
  // A choice between two of those types would convert one in the session's zone.
  if (op === 'coalesce' || op === 'case') {
    const choices = date.operands.map((each) =>
      each.expr.type === 'timestamp' && !isLiteral(each.expr) ? { ...each, ...utc(each, isCareful) } : each,
    )
    return op === 'case' ? caseSql(...choices) : q`coalesce(${list(choices)})`
  }
  const stamp = q`coalesce(${date}, cast(null as timestamp))`
  // An infinity cannot be subtracted.
  const finite = isCareful && op !== 'fromEpoch' ? q`nullif(nullif(${stamp}, 'infinity'), '-infinity')` : stamp
  return q`timestamp 'epoch' + (${finite} - 'epoch')`
}

/** In two steps, since an interval is multiplied as a double. */
export const fromEpoch = (ms: Sql): Sql =>
  q`(timestamp 'epoch' + ${ms} / 1000 * interval '1 second' + ${ms} % 1000 * interval '1 millisecond') at time zone 'UTC'`

type DateOperations = Pick<Operations, OpWith<'readsDate'> | 'storedDay'>

function dateOperations(isCareful: boolean): DateOperations {
  const part =
    (name: string): Template =>
    (date) =>
      q`cast(floor(extract(${word(name)} from ${utc(date, isCareful)})) as integer)`
  return {
    epoch(date) {
      const finite = cast(q`floor(extract(epoch from ${utc(date, isCareful)}) * 1000)`, 'integer')
      const end = word(END_OF_TIME)
      return isCareful
        ? q`case ${date} when 'infinity' then ${end} when '-infinity' then -${end} else ${finite} end`
        : finite
    },
    storedDay: (day) =>
      q`cast(nullif(nullif(cast(${day.stored} as date), 'infinity'), '-infinity') - date '1970-01-01' as bigint) * 86400000`,
    isoText: (date) => q`to_char(${utc(date, isCareful)}, 'YYYY-MM-DD"T"HH24:MI:SS.MS"Z"')`,
    year: part('year'),
    month: part('month'),
    day: part('day'),
    weekday: part('dow'),
    hour: part('hour'),
    minute: part('minute'),
    second: part('second'),
  }
}

export const DATE_OPERATIONS: DateOperations = dateOperations(false)
export const CAREFUL_DATE_OPERATIONS: DateOperations = dateOperations(true)

/** A comparison of dates has an answer for an infinity, so it must never fail on one. */
export function carefulNeeded(root: Expr): 'beside' | 'instead' | undefined {
  const readsStored = contains(isStoredTimestamp)
  const takesApart = (expr: Expr): boolean => !!TRAITS[expr.op].readsDate && readsStored(expr)
  if (!contains(takesApart)(root)) return undefined
  const compares = contains(
    ({ type, args }) => type === 'boolean' && args.some((arg) => arg.op === 'epoch' && readsStored(arg)),
  )
  return compares(root) ? 'instead' : 'beside'
}
