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

export function termsOf(filter: Expr): readonly Expr[] {
  return filter.op === 'and' ? filter.args : [filter]
}

export function joins(row: Row, on: Expr, isOptional: boolean): Expr {
  return operation('joins', 'boolean', [on], { row, data: isOptional })
}

/** The rows that a subquery ranges over: its own, and those that its filter joins to it. */
export function rowsOf(row: Row, filter: Expr): Row[] {
  return [row, ...termsOf(filter).flatMap((term) => (term.op === 'joins' ? (term.row as Row) : []))]
}

const rowsBoundBy = (subquery: Expr): Row[] => rowsOf(subquery.row as Row, subquery.args[0] as Expr)

/** The terms that say where a subquery's rows come from. They must stay where it finds them. */
export function isSourceTerm({ op }: Expr): boolean {
  return op === 'elementOf' || op === 'links' || op === 'joins'
}

function inside(row: Row, filter: Expr, ...values: readonly Expr[]): Expr[] {
  const rows = rowsOf(row, filter).reverse()
  return [filter, ...values].map((arg) => rows.reduce((expr, origin) => resolveHops(expr, origin), arg))
}

/** The columns that tell one row from another. */
export function identityOf(row: Row): Expr[] {
  return row.isElement ? [positionOf(row)] : row.entity.key.map((name) => column(row, name))
}

export function exists(row: Row, filter: Expr): Expr {
  return filter === FALSE ? FALSE : operation('exists', 'boolean', inside(row, filter), { row })
}

export function count(row: Row, filter: Expr): Expr {
  return filter === FALSE
    ? literal(0)
    : operation('count', 'integer', inside(row, filter), { row, min: 0, max: 2 ** 40 })
}

/** How many different values other than NULL the rows have. */
export function countDistinct(row: Row, filter: Expr, value: Expr): Expr {
  if (filter === FALSE) return literal(0)
  return operation('countDistinct', 'integer', inside(row, filter, value), { row, min: 0, max: 2 ** 40 })
}

export function aggregate(op: 'sum' | 'min' | 'max', row: Row, filter: Expr, value: Expr): Expr {
  const args = inside(row, filter, value)
  return operation(op, op === 'sum' ? 'number' : value.type, args, { row })
}

/** The value for the first row in this order, after skipping `offset`. */
export function first(row: Row, filter: Expr, value: Expr, order: readonly Expr[], offset = 0): Expr {
  if (filter === FALSE || isNullLiteral(value)) return nullOf(value.type)
  const args = inside(row, filter, value, ...order)
  return operation('first', value.type, args, { ...factsOf(value), row, data: offset })
}

/** The texts of all rows in this order, with nothing between them. */
export function joinedText(row: Row, filter: Expr, text: Expr, order: readonly Expr[]): Expr {
  if (filter === FALSE) return literal('')
  const args = inside(row, filter, text, ...order)
  return coalesce(operation('joined', 'text', args, { row, narrow: text.narrow }), literal(''))
}

/** A JSON array of the JSON texts of all rows in this order. */
export function packRows(row: Row, filter: Expr, piece: Expr, order: readonly Expr[]): Expr {
  return filter === FALSE ? NO_ROWS : operation('packRows', 'text', inside(row, filter, piece, ...order), { row })
}

/** A list of rows ends with their number. */
const NO_ROWS = operation('pack', 'text', [operation('packValue', 'text', [literal(0)])])

/** Whether the row is among those that pass, from position `from` up to `to` in this order. */
export function among(row: Row, filter: Expr, order: readonly Expr[], from: number, to: number): Expr {
  if (filter === FALSE || from >= to) return FALSE
  return operation('among', 'boolean', inside(row, filter, TRUE, ...order), { row, data: `${from} ${to}` })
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
  return operation('anchored', value.type, [identityOf(row)[0] as Expr, value])
}

/** Whether a subquery reads a text column of a row outside it, other than to match a key. */
export function readsOuterText(expr: Expr, inner: readonly (Row | undefined)[] = []): boolean {
  if (expr.op === 'column' || expr.op === 'element')
    return (expr.type === 'text' || expr.type === 'json') && !inner.includes(expr.row)
  const rows = isSubquery(expr) ? [...inner, ...rowsBoundBy(expr)] : inner
  return expr.args.some((arg) => (expr.op !== 'links' || arg.op !== 'column') && readsOuterText(arg, rows))
}

/** Whether an expression reads a column of any row but these and those of its own subqueries. */
export function readsOutside(expr: Expr, rows: readonly Row[]): boolean {
  if (expr.op === 'column') return !rows.includes(expr.row as Row)
  const inner = isSubquery(expr) ? [...rows, ...rowsBoundBy(expr)] : rows
  // A slice tests the row around it, which has the name of its own.
  return (expr.op === 'among' && !rows.includes(expr.row as Row)) || expr.args.some((arg) => readsOutside(arg, inner))
}

/** The rows of passes that an expression mentions, other than in subqueries over them. */
export function freeRows(): (expr: Expr) => readonly Row[] {
  return memoized<readonly Row[]>((expr, recurse) => {
    const inner = [...new Set(expr.args.flatMap(recurse))]
    if (isSubquery(expr)) return inner.filter((row) => !rowsBoundBy(expr).includes(row))
    let { row } = expr
    while (row?.hop) row = row.hop.from
    return row?.nesting === undefined ? inner : [...inner, row]
  })
}

/** Of those, the one whose callback is innermost. */
export function innermostRowIn(subquery: Expr): Row | undefined {
  return freeRows()(subquery).toSorted((a, b) => Number(b.nesting) - Number(a.nesting))[0]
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
export function resolveHops(expr: Expr, origin: Row, except: readonly Row[] = []): Expr {
  let result = expr
  const next = (): Row[] => hopsFrom(origin, result).filter((row) => !except.includes(row))
  // A link can mention rows that the expression itself does not.
  for (let rows = next(); rows.length > 0; rows = next())
    for (const row of rows) result = wrap(result, row, mentions(row))
  return result
}

/** The farthest first, since its link mentions the row before it. */
export function hopsFrom(origin: Row, expr: Expr): Row[] {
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
  const lead = expr.op === 'and' ? expr.args.find(isSourceTerm) : undefined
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

/** The same of another row. */
export function withRow(expr: Expr, from: Row, to: Row): Expr {
  return memoized<Expr>((node, recurse) => {
    const args = node.args.map(recurse)
    if (node.row === from) return operation(node.op, node.type, args, { ...node, row: to })
    return args.every((arg, i) => arg === node.args[i]) ? node : operation(node.op, node.type, args, node)
  })(expr)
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
  if (isSubquery(expr) && expr.op !== 'sum' && expr.op !== 'countDistinct' && args[1] && isNullLiteral(args[1])) {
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
  if (op === 'exists' || op === 'among') return FALSE
  if (op === 'packRows') return NO_ROWS
  return op === 'count' || op === 'countDistinct' || op === 'sum' ? literal(0) : fallbackOf(expr, args)
}
