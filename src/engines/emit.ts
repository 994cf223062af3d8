import { declarationBehind, type Expr, isLiteral, type Row, same } from '../translate/ir/expr.js'
import { allOf } from '../translate/ir/logic.js'
import { withZonesOnce } from '../translate/ir/named-values.js'
import { type Op, TRAITS } from '../translate/ir/operations.js'
import { inOnePass, rowsOfSubquery } from '../translate/ir/sharing.js'
import {
  anchored,
  contains,
  identityOf,
  isSubquery,
  readsOuterText,
  rowsOf,
  termsOf,
} from '../translate/ir/subqueries.js'
import { LIMITS, tooComplex } from '../translate/limits.js'
import { unsupported } from '../translate/refusal.js'
import { asPrinted } from '../translate/values/date-texts.js'
import type { EngineOp, ExpressionRules } from './engine.js'
import { isAmong } from './positions.js'
import {
  columnSlot,
  countSubqueries,
  type Join,
  joined,
  list,
  type Operand,
  operandOf,
  q,
  quoted,
  type Sql,
  slot,
  word,
} from './sql.js'

/** An engine may repeat an operand, so the SQL has a limit of its own. In characters. */
const MAX_SQL = 1_000_000
const LONE_SURROGATE = /\p{Surrogate}/u

/** Gives a subquery's filter with what an index can serve beside it. */
export type FilterHint = (filter: Expr, exactly: (test: Expr) => Sql) => Sql

/** The pieces of a subquery, for SQL that takes its place. */
export interface Emitter {
  readonly operand: (expr: Expr) => Operand
  /** With its index conditions. */
  readonly filter: (filter: Expr) => Sql
  /** A subquery's select list. */
  readonly select: (subquery: Expr) => Sql
}

/** Works some subqueries out elsewhere in the query. */
export interface Relocation {
  readonly takes: (subquery: Expr) => boolean
  readonly sqlOf: (subquery: Expr, emitter: Emitter) => Sql | undefined
}

/** The SQL for a whole property or expression. */
export function emit(root: Expr, engine: ExpressionRules, hint?: FilterHint, relocation?: Relocation): Sql {
  const changes = engine.adapt?.(root)
  const rules = changes ? { ...engine, ...changes } : engine
  const emitted = new Map<Expr, Operand>()
  let hasSubqueries = false
  /** The nodes that stand in the select list of a subquery which several totals share. */
  const inSharedPass = new Set<Expr>()
  const write = (expr: Expr): Sql => {
    if (inSharedPass.has(expr)) return isSubquery(expr) ? emitter.select(expr) : emitNode(expr, operand, rules)
    if (isSubquery(expr)) return relocation?.sqlOf(expr, emitter) ?? emitSubquery(expr, emitter, rules)
    const printed = expr.usesZone ? emitPrinted(expr, operand, rules) : undefined
    if (printed) return printed
    const shared = inOnePass(expr)
    if (!shared || relocation?.takes(shared.subquery)) return emitNode(expr, operand, rules)
    for (const part of shared.parts) inSharedPass.add(part)
    return emitSubquery(shared.subquery, { ...emitter, select: () => operand(shared.select) }, rules)
  }
  const operand = (expr: Expr): Operand => {
    let result = emitted.get(expr)
    if (!result) {
      hasSubqueries ||= isSubquery(expr)
      const stored = write(expr)
      const declaration = declarationBehind(expr)
      // The SQL of an `sql` option is taken to be in the getter's form already, where a type has no other.
      const isConverted =
        declaration &&
        (expr.op === 'column' || declaration.declared !== declaration.type || declaration.type === 'json')
      const { parts, atomic, size } = isConverted && rules.read ? rules.read(stored, declaration) : stored
      result = { parts, atomic, size, expr, stored, operands: isSubquery(expr) ? [] : expr.args.map(operand) }
      emitted.set(expr, result)
    }
    return result
  }
  const emitter: Emitter = {
    operand,
    filter: (filter) => hint?.(filter, operand) ?? operand(filter),
    select: (subquery) => selectListOf(subquery, operand, rules),
  }
  const sql = operand(root.usesZone && !rules.printWall ? withZonesOnce(root) : root)
  if (sql.size > MAX_SQL) tooComplex(`its SQL would be over ${MAX_SQL} characters long`)
  if (hasSubqueries && countSubqueries(sql) > LIMITS.subqueries)
    tooComplex(`its SQL would be over ${LIMITS.subqueries} subqueries`)
  // ORDER BY and GROUP BY would take a bare constant for a position.
  return isLiteral(root) || root.op === 'clock' || root.op === 'argument' ? q`coalesce(${sql}, null)` : sql
}

export function emitLiteral(value: string | number | boolean, rules: ExpressionRules): Sql {
  if (typeof value === 'string' && LONE_SURROGATE.test(value)) unsupported('a text with half of a surrogate pair')
  return rules.literal(value)
}

/** An aggregate that gives `sql`, where that is the same in all rows. */
export function anyValue(sql: Sql, expr: Expr, rules: ExpressionRules): Sql {
  return apply('max', expr, [{ ...sql, expr, stored: sql, operands: [] }], rules)
}

function emitPrinted(expr: Expr, operand: (expr: Expr) => Operand, { printWall }: ExpressionRules): Sql | undefined {
  const printed = printWall && asPrinted(expr)
  const text = printed && printWall(operand(printed.wall), printed.pattern)
  return text && printed.added !== undefined ? q`cast(${text} as bigint) + ${word(printed.added)}` : text
}

function emitNode(expr: Expr, operand: (expr: Expr) => Operand, rules: ExpressionRules): Sql {
  const { op, type, data } = expr
  const row = expr.row as Row
  switch (op) {
    case 'literal':
      return data === null ? (rules.typedNull?.(type) ?? word('null')) : emitLiteral(data as string, rules)
    case 'column':
      return columnSlot(expr)
    case 'stored':
      return operand(expr.args[0] as Expr).stored
    case 'element':
    case 'position':
      return apply(op, expr, [operandOf(slot({ slot: 'alias', row }), 'opaque')], rules)
    case 'tag':
      return quoted(String(data))
    case 'clock':
      return slot({ slot: 'clock' })
    case 'argument': {
      const argument = slot({ slot: 'argument', position: data as number })
      return rules.typed?.(argument, type) ?? argument
    }
    case 'ownSql': {
      const args = expr.args.map((arg) => operand(arg).stored)
      return slot({ slot: 'ownSql', sql: expr.sql as NonNullable<Expr['sql']>, args }, ...args)
    }
  }
  const [first] = expr.args
  if (op === 'not' && first?.op === 'isNull') return apply('isNotNull', expr, first.args.map(operand), rules)
  return apply(op, expr, expr.args.map(operand), rules)
}

/** Where a subquery's rows come from, and the terms of its filter that are left. */
function sourceOf(
  row: Row,
  filter: Expr,
  operand: (expr: Expr) => Operand,
  rules: ExpressionRules,
): { from: Sql | undefined; rest: Expr[] } {
  const terms = termsOf(filter)
  const array = row.isElement ? terms.find((term) => term.op === 'elementOf') : undefined
  const alias = operandOf(slot({ slot: 'alias', row }), 'opaque')
  const from = array && apply('elements', array, [alias, ...array.args.map(operand)], rules)
  return { from, rest: terms.filter((term) => term !== array && term.op !== 'joins') }
}

function selectListOf(subquery: Expr, operand: (expr: Expr) => Operand, rules: ExpressionRules): Sql {
  const { op, row } = subquery
  const [, value, ...rest] = subquery.args
  const staysInside = (given: Expr): boolean =>
    op === 'scalar' || op === 'first' || rowsOfSubquery(subquery).some((own) => anchored(given, own) === given)
  const selected = value ? [operand(staysInside(value) ? value : anchored(value, row as Row))] : []
  const more = TRAITS[op].isOrdered ? [operandOf(list(rest.map(operand)), 'opaque')] : rest.map(operand)
  return apply(op, subquery, [...selected, ...more], rules)
}

function emitSubquery(expr: Expr, emitter: Emitter, rules: ExpressionRules): Sql {
  const { operand } = emitter
  const { op, args } = expr
  const row = expr.row as Row
  const [filter, , ...rest] = args as [Expr, Expr?, ...Expr[]]
  const { from, rest: terms } = sourceOf(row, filter, operand, rules)
  const joins = termsOf(filter).flatMap((term): Join[] => {
    const source = term.op === 'joins' && sourceOf(term.row as Row, term.args[0] as Expr, operand, rules)
    return source
      ? [{ row: term.row as Row, from: source.from, on: operand(allOf(source.rest)), isOptional: !!term.data }]
      : []
  })
  // The keys of a slice find its rows by themselves, and beside them SQLite would work them out again for each row.
  const implied =
    rules.limitsInSubqueries && !from && joins.length === 0
      ? terms.flatMap((term) => (term.op === 'among' && term.row === row ? termsOf(term.args[0] as Expr) : []))
      : []
  const tests =
    from || joins.length > 0 || implied.length > 0
      ? allOf(terms.filter((term) => !implied.some((other) => same(other, term))))
      : filter
  // Conditions take a column's declaration at its word, which does not hold on the optional side of a join.
  const isOfTables = !from && joins.every((join) => !join.from && !join.isOptional) && implied.length === 0
  const condition = isOfTables ? emitter.filter(tests) : operand(tests)
  const where = rules.outerTextFilter && readsOuterText(expr) ? rules.outerTextFilter(condition) : condition
  const query = (select: Sql, tail?: Sql): Sql =>
    slot(
      { slot: 'subquery', row, select, where, from, tail, joins },
      select,
      where,
      ...(from ? [from] : []),
      ...joins.map(({ on }) => on),
    )
  if (op === 'among') {
    const identity = rowsOf(row, filter).flatMap(identityOf).map(operand)
    return isAmong(
      { query, identity, order: rest.map(operand), positions: String(expr.data), mayBeNull: joins.length > 0 },
      rules,
    )
  }

  const skipped = word(expr.data ? ` offset ${expr.data}` : '')
  const isGrouped =
    rules.groupsAroundSubqueries &&
    TRAITS[op].isAggregate &&
    contains(isSubquery)(filter) &&
    (op === 'count' || !isAggregatedIn(filter, row))
  let tail = isGrouped ? word('group by null') : undefined
  if (op === 'first') tail = joined([q`order by ${list(rest.map(operand))} limit 1`, skipped], '')
  const subquery = query(emitter.select(expr), tail)
  if (isGrouped && TRAITS[op].nulls === 'never')
    return q`coalesce(${subquery}, ${word(op === 'packRows' ? "'[0]'" : 0)})`
  return op === 'exists' ? q`exists ${subquery}` : subquery
}

/** Whether an inner aggregate reads this row. MariaDB would look for those columns in the GROUP BY. */
function isAggregatedIn(filter: Expr, row: Row): boolean {
  const readsRow = contains((expr) => expr.row === row)
  return contains(({ op, args }) => (TRAITS[op].isAggregate || op === 'scalarOr') && args.slice(1).some(readsRow))(
    filter,
  )
}

function apply(op: Op, expr: Expr, operands: Operand[], { operations, refine }: ExpressionRules): Sql {
  const name = op as EngineOp
  const template = operations[`${name}:${expr.type}`] ?? operations[name]
  const sql = template(...operands)
  return refine && op === expr.op ? refine(sql, expr, operands) : sql
}
