import { declarationBehind, type Expr, isLiteral, type Row } from '../translate/ir/expr.js'
import { allOf } from '../translate/ir/logic.js'
import { type Op, TRAITS } from '../translate/ir/operations.js'
import { anchored, contains, isSubquery, readsOuterText } from '../translate/ir/subqueries.js'
import { LIMITS, tooComplex } from '../translate/limits.js'
import { unsupported } from '../translate/refusal.js'
import type { EngineOp, ExpressionRules } from './engine.js'
import { columnSlot, countSubqueries, joined, list, type Operand, operandOf, q, type Sql, slot, word } from './sql.js'

/** An engine may repeat an operand, so the SQL has a limit of its own. In characters. */
const MAX_SQL = 1_000_000
const LONE_SURROGATE = /\p{Surrogate}/u

/** Gives a subquery's filter with what an index can serve beside it. */
export type FilterHint = (filter: Expr, exactly: (test: Expr) => Sql) => Sql

/** The SQL for a whole property or expression. */
export function emit(root: Expr, engine: ExpressionRules, hint?: FilterHint): Sql {
  const changes = engine.adapt?.(root)
  const rules = changes ? { ...engine, ...changes } : engine
  const emitted = new Map<Expr, Operand>()
  let hasSubqueries = false
  const operand = (expr: Expr): Operand => {
    let result = emitted.get(expr)
    if (!result) {
      hasSubqueries ||= isSubquery(expr)
      const stored = isSubquery(expr) ? emitSubquery(expr, operand, rules, hint) : emitNode(expr, operand, rules)
      const declaration = declarationBehind(expr)
      // The SQL of an `sql` option is taken to be in the getter's form already, where a type has no other.
      const isConverted = declaration && (expr.op === 'column' || declaration.declared !== declaration.type)
      const { parts, atomic, size } = isConverted && rules.read ? rules.read(stored, declaration) : stored
      result = { parts, atomic, size, expr, stored, operands: isSubquery(expr) ? [] : expr.args.map(operand) }
      emitted.set(expr, result)
    }
    return result
  }
  const sql = operand(root)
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

function emitSubquery(
  expr: Expr,
  operand: (expr: Expr) => Operand,
  rules: ExpressionRules,
  hint: FilterHint | undefined,
): Sql {
  const { op, args } = expr
  const row = expr.row as Row
  const [filter, value, ...rest] = args as [Expr, Expr?, ...Expr[]]
  const terms = filter.op === 'and' ? filter.args : [filter]
  const array = row.isElement ? terms.find((term) => term.op === 'elementOf') : undefined
  const alias = operandOf(slot({ slot: 'alias', row }), 'opaque')
  const from = array && apply('elements', array, [alias, ...array.args.map(operand)], rules)

  const condition = array
    ? operand(allOf(terms.filter((term) => term !== array)))
    : (hint?.(filter, operand) ?? operand(filter))
  const where = rules.outerTextFilter && readsOuterText(expr) ? rules.outerTextFilter(condition) : condition
  const keys = TRAITS[op].isOrdered ? operandOf(list(rest.map(operand)), 'opaque') : undefined
  const selected = value ? [operand(op === 'scalar' || op === 'first' ? value : anchored(value, row))] : []
  const select = apply(op, expr, [...selected, ...(keys ? [keys] : rest.map(operand))], rules)
  const skipped = word(expr.data ? ` offset ${expr.data}` : '')
  const isGrouped =
    rules.groupsAroundSubqueries &&
    TRAITS[op].isAggregate &&
    contains(isSubquery)(filter) &&
    (op === 'count' || !isAggregatedIn(filter, row))
  let tail = isGrouped ? word('group by null') : undefined
  if (op === 'first' && keys) tail = joined([q`order by ${keys} limit 1`, skipped], '')
  const subquery = slot({ slot: 'subquery', row, select, where, from, tail }, select, where, ...(from ? [from] : []))
  if (isGrouped && (op === 'count' || op === 'sum')) return q`coalesce(${subquery}, 0)`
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
