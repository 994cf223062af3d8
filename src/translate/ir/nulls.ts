import {
  choice,
  type Expr,
  type ExprType,
  FALSE,
  isLiteral,
  isNullLiteral,
  literal,
  nullOf,
  operation,
  type Row,
  resultsOf,
  same,
  TRUE,
} from './expr.js'
import { factor } from './factoring.js'
import { allOf, and, anyOf, compare, implies, not, or } from './logic.js'
import { type Op, TRAITS } from './operations.js'

/** It is NULL exactly where an argument is. */
export function isStrict(op: Op): boolean {
  return TRAITS[op].nulls === undefined
}

export function present(row: Row): Expr {
  return row.hop ? operation('present', 'boolean', [], { row }) : TRUE
}

/** Exactly the condition under which `expr` is not NULL. */
export function hasValue(expr: Expr): Expr {
  if (isLiteral(expr)) return literal(expr.data !== null)
  expr.presence ??= derivePresence(expr) ?? not(operation('isNull', 'boolean', [expr]))
  return expr.presence
}

function derivePresence(expr: Expr): Expr | undefined {
  const { op, args, row } = expr
  const { nulls } = TRAITS[op]
  if (nulls === 'never') return TRUE
  switch (op) {
    case 'column':
      return row?.entity.columns.get(expr.data as string)?.nullable ? undefined : present(row as Row)
    case 'ownSql':
      return expr.sql?.result.nullable ? undefined : present(row as Row)
    case 'coalesce':
      return anyOf(args.map(hasValue))
    case 'case':
      return caseOf(args.map((arg, i) => (i % 2 === 1 || i === args.length - 1 ? hasValue(arg) : arg)))
    case 'divide':
    case 'remainder':
      return and(...args.map(hasValue), compare('<>', args[1] as Expr, literal(0)))
    case 'and':
    case 'or': {
      // Each term matters only where the others leave the outcome open.
      const open = op === 'and' ? expr : not(expr)
      return args.every((arg) => implies(open, hasValue(arg)) && isDefinite(hasValue(arg))) ? TRUE : undefined
    }
  }
  if (nulls === 'own') return undefined
  const all = allOf(args.map(hasValue))
  return nulls === 'tolerant' && all !== TRUE ? undefined : all
}

/** A plain null check, or several. */
function isDefinite(condition: Expr): boolean {
  const { op, args } = condition
  return op === 'and' || op === 'not' ? args.every(isDefinite) : isLiteral(condition) || TRAITS[op].nulls === 'never'
}

export function coalesce(first: Expr, second: Expr): Expr {
  if (isNullLiteral(first)) return second
  if (isNullLiteral(second) || hasValue(first) === TRUE) return first
  const args = [first, second].flatMap((expr) => (expr.op === 'coalesce' && expr.args.length < 50 ? expr.args : expr))
  return choice('coalesce', args, args)
}

export function ifThenElse(condition: Expr, then: Expr, otherwise: Expr): Expr {
  if (isLiteral(condition)) return condition.data ? then : otherwise
  if (same(then, otherwise) || (isNullLiteral(then) && isNullLiteral(otherwise))) return then
  if (then.type === 'boolean' && !isNullLiteral(then) && !isNullLiteral(otherwise)) {
    const junction = asJunction(condition, then, otherwise)
    if (junction) return junction
  }
  if (!isLiteral(then) && same(condition, hasValue(then))) return coalesce(then, otherwise)
  if (!isLiteral(otherwise) && same(not(condition), hasValue(otherwise))) return coalesce(otherwise, then)
  if (isNullLiteral(then)) return ifThenElse(not(condition), otherwise, then)
  const factored = factor(then, otherwise, (a, b) => ifThenElse(condition, a, b))
  if (factored) return factored
  const args = [condition, then, ...(otherwise.op === 'case' ? otherwise.args : [otherwise])]
  return choice('case', args, [then, otherwise])
}

function asJunction(condition: Expr, then: Expr, otherwise: Expr): Expr | undefined {
  const opposite = not(condition)
  if (implies(condition, then)) return or(condition, implies(opposite, not(otherwise)) ? FALSE : otherwise)
  if (implies(condition, not(then))) return and(opposite, implies(opposite, otherwise) ? TRUE : otherwise)
  if (implies(opposite, otherwise)) return or(opposite, then)
  return implies(opposite, not(otherwise)) ? and(condition, then) : undefined
}

export function caseOf(args: readonly Expr[]): Expr {
  let result = args.at(-1) as Expr
  for (let i = args.length - 3; i >= 0; i -= 2) result = ifThenElse(args[i] as Expr, args[i + 1] as Expr, result)
  return result
}

/** Whether the SQL is NULL by itself when every column is, as in an unmatched outer join. */
export function vanishesWithRow(expr: Expr): boolean {
  const { op, args } = expr
  if (op === 'column' || isNullLiteral(expr)) return true
  if (op === 'case') return resultsOf(args).every(vanishesWithRow)
  return isStrict(op) ? args.some(vanishesWithRow) : TRAITS[op].nulls === 'tolerant' && args.every(vanishesWithRow)
}

/** Applies `fn` to each value that a choice can give. `undefined` if it does not apply to one of them. */
export function mapChoices(expr: Expr, type: ExprType, fn: (leaf: Expr) => Expr | undefined): Expr | undefined {
  const { op, args } = expr
  if (isNullLiteral(expr)) return nullOf(type)
  if (op !== 'case' && op !== 'coalesce') return fn(expr)
  const isResult = (i: number): boolean => op === 'coalesce' || i % 2 === 1 || i === args.length - 1
  const mapped = args.map((arg, i) => (isResult(i) ? mapChoices(arg, type, fn) : arg))
  if (!mapped.every((arg) => arg !== undefined)) return undefined
  return choice(
    op,
    mapped,
    mapped.filter((_, i) => isResult(i)),
  )
}
