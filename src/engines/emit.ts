import { type Expr, isLiteral, type Row } from '../translate/ir/expr.js'
import { anchored, isSubquery, readsOuterText } from '../translate/ir/subqueries.js'
import { LIMITS, tooComplex } from '../translate/limits.js'
import { unsupported } from '../translate/refusal.js'
import type { Dialect } from './engine.js'
import { countSubqueries, type Operand, q, type Sql, slot, word } from './sql.js'

/** An engine may repeat an operand, so the SQL has a limit of its own. In characters. */
const MAX_SQL = 1_000_000
const LONE_SURROGATE = /\p{Surrogate}/u

/** The SQL for a whole property or expression. */
export function emit(root: Expr, dialect: Dialect): Sql {
  const emitted = new Map<Expr, Operand>()
  let hasSubqueries = false
  const operand = (expr: Expr): Operand => {
    let result = emitted.get(expr)
    if (!result) {
      hasSubqueries ||= isSubquery(expr)
      const stored = emitNode(expr, operand, dialect)
      const { parts, atomic, size } = expr.op === 'column' && dialect.read ? dialect.read(stored, expr.type) : stored
      result = { parts, atomic, size, expr, stored }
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

export function emitLiteral(value: string | number | boolean, dialect: Dialect): Sql {
  if (typeof value === 'string' && LONE_SURROGATE.test(value)) unsupported('a text with half of a surrogate pair')
  return dialect.literal(value)
}

/** An aggregate that gives `sql`, where that is the same in all rows. */
export function anyValue(sql: Sql, expr: Expr, dialect: Dialect): Sql {
  return apply('max', expr, [{ ...sql, expr, stored: sql }], dialect)
}

function emitNode(expr: Expr, operand: (expr: Expr) => Operand, dialect: Dialect): Sql {
  const { op, type, data } = expr
  const row = expr.row as Row
  switch (op) {
    case 'literal':
      return data === null ? (dialect.typedNull?.(type) ?? word('null')) : emitLiteral(data as string, dialect)
    case 'column':
      return slot({ slot: 'column', row, name: data as string })
    case 'clock':
      return slot({ slot: 'clock' })
    case 'argument': {
      const argument = slot({ slot: 'argument', position: data as number })
      return dialect.typed?.(argument, type) ?? argument
    }
    case 'ownSql': {
      const args = expr.args.map((arg) => operand(arg).stored)
      return slot({ slot: 'ownSql', sql: expr.sql as NonNullable<Expr['sql']>, args }, ...args)
    }
  }
  const [first] = expr.args
  if (op === 'not' && first?.op === 'isNull') return apply('isNotNull', expr, first.args.map(operand), dialect)
  if (!isSubquery(expr)) return apply(op, expr, expr.args.map(operand), dialect)

  const [filter, value, ...fallback] = expr.args as [Expr, Expr?, ...Expr[]]
  const where =
    dialect.outerTextFilter && readsOuterText(expr) ? dialect.outerTextFilter(operand(filter)) : operand(filter)
  const values = value ? [op === 'scalar' ? value : anchored(value, row), ...fallback] : []
  const select = apply(op, expr, values.map(operand), dialect)
  const subquery = slot({ slot: 'subquery', row, select, where }, select, where)
  return op === 'exists' ? q`exists ${subquery}` : subquery
}

function apply(op: string, { type }: Expr, operands: Operand[], { operations, name }: Dialect): Sql {
  const template = operations[`${op}:${type}`] ?? operations[op] ?? unsupported(`'${op}' on ${name}`)
  return template(...operands)
}
