import { type Expr, operation, type Row } from './expr.js'
import type { Op } from './operations.js'
import { TRAITS } from './operations.js'
import { contains, isSubquery, readsOuterText, rowsOf, withRow } from './subqueries.js'

/** Larger expressions are not searched for what they repeat. */
export const MAX_SHARED_SIZE = 2000

const TOTALS: readonly Op[] = ['count', 'countDistinct', 'sum', 'min', 'max']

/** An aggregate over a relation, to which neither the order of the rows nor a collation matters. */
export function isTotal({ op, type, row }: Expr): boolean {
  return TOTALS.includes(op) && type !== 'text' && !row?.isElement
}

export function rowsOfSubquery({ row, args }: Expr): Row[] {
  return rowsOf(row as Row, args[0] as Expr)
}

/** The same subquery, over other rows. */
export function overRows(subquery: Expr, rows: readonly Row[]): Expr {
  return rowsOfSubquery(subquery).reduce((expr, row, i) => withRow(expr, row, rows[i] as Row), subquery)
}

/**
 * A text that is the same for expressions which differ only in the rows of their own subqueries. `nameOf` names the
 * rows from outside, and `args` are the values of arguments, where they are known.
 */
export function signatureOf(root: Expr, nameOf: (row: Row) => string | undefined, args?: readonly unknown[]): string {
  const own: Row[] = []
  const label = (row: Row): string => {
    if (!own.includes(row)) own.push(row)
    const { schema, table } = row.entity
    return nameOf(row) ?? `${own.indexOf(row)} ${schema}.${table}`
  }
  const parts = ({ op, type, data, row, ifNaN, args: inner }: Expr): unknown[] => [
    `${op} ${type} ${ifNaN}`,
    op === 'argument' && args ? args[Number(data)] : data,
    row && label(row),
    // Two entities of one table may read a column differently.
    op === 'column' && row?.entity.name,
    inner.map(parts),
  ]
  return JSON.stringify(parts(root), (_, value) => (typeof value === 'number' ? [String(value)] : value))
}

/** An expression that one subquery can work out, since it reads nothing but totals of the same rows. */
export interface OnePass {
  /** The first of its totals, whose rows and filter serve them all. */
  readonly subquery: Expr
  /** A copy of the expression over those rows. */
  readonly select: Expr
  /** The nodes of that copy, down to the totals. */
  readonly parts: readonly Expr[]
}

/** `undefined` unless that saves a pass over the rows. */
export function inOnePass(root: Expr): OnePass | undefined {
  const { isChoice, isComparison, isWide } = TRAITS[root.op]
  const isValue = isChoice || isComparison || isWide || root.op === 'and' || root.op === 'or'
  if (!isValue || root.size > MAX_SHARED_SIZE) return undefined
  const totals: Expr[] = []
  const readsOnlyTotals = (expr: Expr): boolean =>
    isTotal(expr) ? totals.push(expr) > 0 : !expr.row && !expr.sql && expr.args.every(readsOnlyTotals)
  if (!readsOnlyTotals(root) || totals.length < 2) return undefined
  // An inner subquery would be run for every total, even for one in a branch that is not taken.
  const isNested = contains((expr) => isSubquery(expr) || expr.op === 'ownSql' || !!expr.row?.isElement)
  if (totals.some((total) => total.args.some(isNested) || readsOuterText(total))) return undefined

  const subquery = totals[0] as Expr
  const rows = rowsOfSubquery(subquery)
  const outer: Row[] = []
  const sourceOf = (total: Expr): string => {
    const own = rowsOfSubquery(total)
    return signatureOf(total.args[0] as Expr, (row) => {
      if (!own.includes(row) && !outer.includes(row)) outer.push(row)
      return own.includes(row) ? undefined : `outer ${outer.indexOf(row)}`
    })
  }
  if (new Set(totals.map(sourceOf)).size > 1) return undefined

  const parts: Expr[] = []
  const copy = (expr: Expr): Expr => {
    if (expr.args.length === 0) return expr
    const moved = isTotal(expr) ? overRows(expr, rows) : expr
    parts.push(operation(expr.op, expr.type, isTotal(expr) ? moved.args : expr.args.map(copy), moved))
    return parts.at(-1) as Expr
  }
  return { subquery, select: copy(root), parts }
}
