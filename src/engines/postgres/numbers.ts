import { type Expr, isLiteral } from '../../translate/ir/expr.js'
import type { Op } from '../../translate/ir/operations.js'
import { MAX_POSITION } from '../../translate/values/coercion.js'
import { caseSql } from '../base.js'
import type { ExpressionRules } from '../engine.js'
import { joined, list, type Operand, parenthesized, q, type Sql, word } from '../sql.js'
import { cast, float, toFloat } from './casts.js'

// PostgreSQL stores NaN, and takes it for equal to itself and greater than every number.

const mayBeNaN = (expr: Expr): boolean =>
  expr.type === 'number' &&
  expr.op !== 'jsonValue' &&
  (expr.op === 'storedNumber' || expr.op === 'column' || expr.size > 200 || expr.args.some(mayBeNaN))

function withNaN(sql: Sql, { op, ifNaN }: Expr, [a, b]: readonly [Operand, Operand]): Sql {
  // The operands for which, if they are NaN, the database gives the other answer than JavaScript.
  let doubtful: Operand[]
  if (op === '=' || op === '<>') doubtful = ifNaN === (op === '=') ? [a, b] : mayBeNaN(b.expr) ? [a] : []
  else doubtful = op.startsWith('>') === ifNaN ? [b] : [a]
  const tests = doubtful
    .filter(({ expr }) => mayBeNaN(expr))
    .map((n) => q`${float(n)} ${word(ifNaN ? '=' : '<>')} 'NaN'`)
  return tests.length === 0 ? sql : parenthesized(joined([sql, ...tests], ifNaN ? ' or ' : ' and '))
}

/** A `real` keeps this many digits of a constant. */
const SINGLE_DIGITS = 6
const MAY_BE_SINGLE: readonly Op[] = ['column', 'scalar', 'coalesce', 'case']
/** The server gives all operands of these one type. */
const UNIFY_TYPES: readonly Op[] = ['coalesce', 'case', 'greatest', 'least']

/** A choice between a `real` and a constant is a `real`. Through its text, the column becomes the double that the driver gives. */
function withoutSingle(sql: Sql, { op }: Expr, operands: readonly Operand[]): Sql {
  const isLong = ({ expr }: Operand): boolean =>
    typeof expr.data === 'number' &&
    Math.abs(expr.data) !== MAX_POSITION &&
    isLiteral(expr) &&
    Number(expr.data.toPrecision(SINGLE_DIGITS)) !== expr.data
  if (!operands.some(isLong)) return sql
  const widened = operands.map((each) =>
    each.expr.type === 'number' && MAY_BE_SINGLE.includes(each.expr.op)
      ? { ...each, ...toFloat(cast(each, 'text')) }
      : each,
  )
  return op === 'case' ? caseSql(...widened) : joined([word(`${op}(`), list(widened), word(')')], '', true)
}

export const refine: NonNullable<ExpressionRules['refine']> = (sql, expr, operands) => {
  const [a, b] = operands
  if (expr.ifNaN !== undefined && a && b) return withNaN(sql, expr, [a, b])
  return expr.type === 'number' && UNIFY_TYPES.includes(expr.op) ? withoutSingle(sql, expr, operands) : sql
}
