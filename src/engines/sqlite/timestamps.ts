import type { Expr } from '../../translate/ir/expr.js'
import { isStrict } from '../../translate/ir/nulls.js'
import { operationsWith } from '../../translate/ir/operations.js'
import { contains } from '../../translate/ir/subqueries.js'
import { DATE_RANGE } from '../../translate/values/value.js'
import { isStoredTimestamp } from '../base.js'
import { bounds } from '../conditions.js'
import type { Operations, Template, ValueRules } from '../engine.js'
import { joined, q, type Sql, word } from '../sql.js'
import { isoText } from './operations.js'

// SQLite's date functions take a zone only as Z or ±HH:MM. Other programs write ±HH and ±HHMM, which read as dates too.

function withFullZone(column: Sql): Sql {
  return q`case when substr(${column}, -3, 1) in ('+', '-') then ${column} || ':00' when substr(${column}, -5, 1) in ('+', '-') then substr(${column}, 1, length(${column}) - 2) || ':' || substr(${column}, -2) end`
}

/** A stored timestamp of any spelling, in ours. */
export function anyInstant(column: Sql): Sql {
  return q`coalesce(${isoText(column)}, ${isoText(withFullZone(column))})`
}

export function carefulOperations(plain: Operations): Operations {
  const careful = operationsWith('readsDate').map((op): [string, Template] => {
    const template = plain[op]
    const either: Template = (date) => {
      if (date.expr.op !== 'column') return template(date)
      const value = q`coalesce(${template(date)}, ${template({ ...date, stored: withFullZone(date.stored) })})`
      // The cast keeps the type that a table made from it gives the column.
      return op === 'isoText' ? value : q`cast(${value} as integer)`
    }
    return [op, either]
  })
  return { ...plain, ...Object.fromEntries(careful) }
}

const readsTimestamp = (): ((expr: Expr) => boolean) =>
  contains((expr) => expr.op !== 'isNull' && expr.op !== 'links' && expr.args.some(isStoredTimestamp))

/** The plain SQL can stay beside the careful one if such a timestamp makes it NULL, and never another value. */
export function carefulNeeded(root: Expr): 'beside' | 'instead' | undefined {
  const inner = readsTimestamp()
  const reads = (expr: Expr): boolean => isStoredTimestamp(expr) || inner(expr)
  if (!reads(root)) return undefined
  const hidesNull = contains(({ op, args }) => {
    if (op === 'case') return args.some((arg, i) => i % 2 === 0 && i < args.length - 1 && reads(arg))
    if (op === 'coalesce') return args.slice(0, -1).some(reads)
    return !isStrict(op) && op !== 'and' && op !== 'or' && args.some(op === 'isNull' ? inner : reads)
  })
  return hidesNull(root) ? 'instead' : 'beside'
}

/** A stored text is in its own zone's time, and no zone is further from UTC. */
export const MAX_OFFSET = 15 * 3_600_000

function isoWithin(milliseconds: number): string | undefined {
  return milliseconds >= DATE_RANGE.min && milliseconds <= DATE_RANGE.max
    ? new Date(milliseconds).toISOString()
    : undefined
}

/** Below every spelling of this time or a later one. `2024-01-31 08:00:00` sorts before all ISO spellings of that day. */
export function textBefore(milliseconds: number): string | undefined {
  return isoWithin(milliseconds)?.slice(0, 10)
}

/** Above every spelling of this time or an earlier one, and below only later ones. */
export function textAfter(milliseconds: number): string | undefined {
  return isoWithin(milliseconds + 60_000)?.replace(/:[^:]*$/, '~')
}

export const compareTimestamp: ValueRules['compareTimestamp'] = (column, operator, encoded, bind) => {
  if (!['=', '<', '<=', '>', '>='].includes(operator)) return undefined
  const earliest = operator.startsWith('<') ? undefined : textBefore(Date.parse(encoded) - MAX_OFFSET)
  const latest = operator.startsWith('>') ? undefined : textAfter(Date.parse(encoded) + MAX_OFFSET)
  const possible = bounds(column, earliest ? bind(earliest) : undefined, latest ? bind(latest) : undefined)
  return joined([possible, q`${anyInstant(column)} ${word(operator)} ${bind(encoded)}`], ' and ')
}
