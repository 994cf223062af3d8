import {
  column,
  type Expr,
  FALSE,
  isLiteral,
  isNullLiteral,
  literal,
  nullOf,
  operation,
  type Row,
  TRUE,
} from './expr.js'
import { allOf, and, anyOf, not } from './logic.js'
import { caseOf, coalesce, hasValue, ifThenElse, isStrict } from './nulls.js'
import { TRAITS } from './operations.js'

export function isSubquery(expr: Expr): boolean {
  return TRAITS[expr.op].isSubquery === true
}

export function exists(row: Row, filter: Expr): Expr {
  return filter === FALSE ? FALSE : operation('exists', 'boolean', [resolveHops(filter, row)], { row })
}

export function count(row: Row, filter: Expr): Expr {
  return filter === FALSE
    ? literal(0)
    : operation('count', 'integer', [resolveHops(filter, row)], { row, min: 0, max: 2 ** 40 })
}

export function aggregate(op: 'sum' | 'min' | 'max', row: Row, filter: Expr, value: Expr): Expr {
  const args = [resolveHops(filter, row), resolveHops(value, row)]
  return operation(op, op === 'sum' ? 'number' : value.type, args, { row })
}

/** The value for the first row in this order, after skipping `offset`. */
export function first(row: Row, filter: Expr, value: Expr, order: readonly Expr[], offset = 0): Expr {
  if (filter === FALSE || isNullLiteral(value)) return nullOf(value.type)
  const args = [filter, value, ...order].map((arg) => resolveHops(arg, row))
  return operation('first', value.type, args, { ...factsOf(value), row, data: offset })
}

/** The texts of all rows in this order, with nothing between them. */
export function joinedText(row: Row, filter: Expr, text: Expr, order: readonly Expr[]): Expr {
  if (filter === FALSE) return literal('')
  const args = [filter, text, ...order].map((arg) => resolveHops(arg, row))
  return coalesce(operation('joined', 'text', args, { row, narrow: text.narrow }), literal(''))
}

export function positionOf(row: Row): Expr {
  return operation('position', 'integer', [], { row, min: 0, max: 2 ** 31 })
}

/** SQL gives an aggregate that mentions only outer columns to the outer query, so this makes it mention the row. */
export function anchored(value: Expr, row: Row): Expr {
  // Some versions of SQLite drop a test for NULL of a column that cannot be NULL, before they place the aggregate.
  const readsRow = memoized<boolean>(
    (expr, recurse) =>
      !isSubquery(expr) &&
      expr.op !== 'isNull' &&
      (expr.args.length === 0 ? expr.row === row : expr.args.some(recurse)),
  )
  if (readsRow(value)) return value
  return operation('anchored', value.type, [
    row.isElement ? positionOf(row) : column(row, row.entity.key[0] as string),
    value,
  ])
}

/** Whether a subquery reads a text column of a row outside it, other than to match a key. */
export function readsOuterText(expr: Expr, inner: readonly (Row | undefined)[] = []): boolean {
  if (expr.op === 'column' || expr.op === 'element')
    return (expr.type === 'text' || expr.type === 'json') && !inner.includes(expr.row)
  const rows = isSubquery(expr) ? [...inner, expr.row] : inner
  return expr.args.some((arg) => (expr.op !== 'links' || arg.op !== 'column') && readsOuterText(arg, rows))
}

/** Of the rows of passes that a subquery mentions and that are outside it, the one whose callback is innermost. */
export function innermostRowIn(subquery: Expr): Row | undefined {
  const free = memoized<readonly Row[]>((expr, recurse) => {
    const inner = [...new Set(expr.args.flatMap(recurse))]
    if (isSubquery(expr)) return inner.filter((row) => row !== expr.row)
    let { row } = expr
    while (row?.hop) row = row.hop.from
    return row?.nesting === undefined ? inner : [...inner, row]
  })
  return free(subquery).toSorted((a, b) => Number(b.nesting) - Number(a.nesting))[0]
}

function factsOf({ min, max, narrow }: Expr): Pick<Expr, 'min' | 'max' | 'narrow'> {
  return { min, max, narrow }
}

function memoized<T>(visit: (expr: Expr, recurse: (expr: Expr) => T) => T): (expr: Expr) => T {
  const results = new Map<Expr, T>()
  const recurse = (expr: Expr): T => {
    if (!results.has(expr)) results.set(expr, visit(expr, recurse))
    return results.get(expr) as T
  }
  return recurse
}

export function contains(matches: (expr: Expr) => boolean): (expr: Expr) => boolean {
  return memoized((expr, recurse) => matches(expr) || expr.args.some(recurse))
}

function mentions(row: Row): (expr: Expr) => boolean {
  return memoized((expr, recurse) => (expr.row === row ? !isSubquery(expr) : expr.args.some(recurse)))
}

/**
 * Turns the columns of rows reached from `origin` through `one` relations into subqueries. Each row gets a single
 * subquery, around the smallest expression that holds all its mentions, however many columns and null checks they are.
 */
export function resolveHops(expr: Expr, origin: Row): Expr {
  let result = expr
  // A link can mention rows that the expression itself does not.
  for (let rows = hopsFrom(origin, result); rows.length > 0; rows = hopsFrom(origin, result))
    for (const row of rows) result = wrap(result, row, mentions(row))
  return result
}

/** The farthest first, since its link mentions the row before it. */
function hopsFrom(origin: Row, expr: Expr): Row[] {
  const distances = new Map<Row, number>()
  memoized<void>((node, recurse) => {
    if (!node.hops) return
    const path: Row[] = []
    let row = node.row
    for (; row?.hop; row = row.hop.from) path.unshift(row)
    if (row === origin) for (const [distance, step] of path.entries()) distances.set(step, distance)
    node.args.forEach(recurse)
  })(expr)
  return [...distances].sort(([, a], [, b]) => b - a).map(([row]) => row)
}

function wrap(expr: Expr, row: Row, mentionsRow: (expr: Expr) => boolean): Expr {
  if (!mentionsRow(expr)) return expr
  // The term that names a subquery's array, or that an index on its key serves, must stay where that subquery finds it.
  const lead = expr.op === 'and' ? expr.args.find(({ op }) => op === 'elementOf' || op === 'links') : undefined
  if (lead)
    return and(wrap(lead, row, mentionsRow), wrap(allOf(expr.args.filter((term) => term !== lead)), row, mentionsRow))
  const holders = expr.args.filter(mentionsRow)
  if (expr.row !== row && holders.length === 1) {
    return rebuild(
      expr,
      expr.args.map((arg) => (arg === holders[0] ? wrap(arg, row, mentionsRow) : arg)),
    )
  }

  const found: Row = { id: -row.id, entity: row.entity, isSingle: true }
  const link = row.hop?.on(found) as Expr
  const ifFound = substitute(expr, row, (node, args) =>
    node.op === 'present' ? TRUE : operation(node.op, node.type, args, { ...node, row: found }),
  )
  const ifMissing = substitute(expr, row, (node) => (node.op === 'present' ? FALSE : nullOf(node.type)))

  if (isNullLiteral(ifFound)) return onlyIfMissing(found, link, ifMissing)
  const neverNull = hasValue(ifFound) === TRUE
  if (neverNull && ifMissing === FALSE) return exists(found, and(link, ifFound))
  if (neverNull && ifMissing === TRUE) return not(exists(found, and(link, not(ifFound))))
  if (neverNull || isNullLiteral(ifMissing)) {
    return coalesce(operation('scalar', expr.type, [link, ifFound], { ...factsOf(expr), row: found }), ifMissing)
  }
  return operation('scalarOr', expr.type, [link, ifFound, ifMissing], { ...factsOf(expr), row: found })
}

function substitute(expr: Expr, row: Row, replace: (node: Expr, args: readonly Expr[]) => Expr): Expr {
  return memoized<Expr>((node, recurse) => {
    if (!node.hops) return node
    const args = node.args.map(recurse)
    return node.row === row ? replace(node, args) : rebuild(node, args)
  })(expr)
}

function rebuild(expr: Expr, args: readonly Expr[]): Expr {
  if (args.every((arg, i) => arg === expr.args[i])) return expr
  const head = args[0] as Expr
  switch (expr.op) {
    case 'and':
      return allOf(args)
    case 'or':
      return anyOf(args)
    case 'not':
      return not(head)
    case 'isNull':
      return isLiteral(head) ? literal(head.data === null) : operation('isNull', 'boolean', args)
    case 'case':
      return caseOf(args)
    case 'coalesce':
      return args.reduceRight((rest, arg) => coalesce(arg, rest))
  }
  if (isSubquery(expr) && (head === FALSE || isNullLiteral(head))) return overNoRows(expr, args)
  if (isSubquery(expr) && expr.op !== 'sum' && args[1] && isNullLiteral(args[1])) {
    return onlyIfMissing(expr.row as Row, head, fallbackOf(expr, args))
  }
  const vanishes = isStrict(expr.op)
    ? args.some(isNullLiteral)
    : (expr.op === 'in' || expr.op === 'lookup') && isNullLiteral(head)
  return vanishes ? nullOf(expr.type) : operation(expr.op, expr.type, args, expr)
}

/** A subquery that selects a bare NULL has no type, and a server may then make bytes of whatever stands beside it. */
function onlyIfMissing(row: Row, filter: Expr, fallback: Expr): Expr {
  return ifThenElse(operation('exists', 'boolean', [filter], { row }), nullOf(fallback.type), fallback)
}

function fallbackOf({ op, type }: Expr, args: readonly Expr[]): Expr {
  return (op === 'scalarOr' && args[2]) || nullOf(type)
}

function overNoRows(expr: Expr, args: readonly Expr[]): Expr {
  const { op } = expr
  if (op === 'exists') return FALSE
  return op === 'count' || op === 'sum' ? literal(0) : fallbackOf(expr, args)
}
