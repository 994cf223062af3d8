import type { Expr } from './ir/expr.js'
import { contains } from './ir/subqueries.js'
import type { Translation } from './translate.js'

/** The column that a translation gives whenever that has a value: `a`, `a ?? b` or `a || b`. */
export function leadingColumn({ expr, row }: Translation): string | undefined {
  const lead = expr.op === 'coalesce' ? expr.args[0] : expr.op === 'case' ? expr.args[1] : expr
  if (lead?.op !== 'column' || lead.row !== row) return undefined
  const isAboutSomethingElse = contains(
    (part: Expr) =>
      (part.op === 'column' && part.data !== lead.data) ||
      !['column', 'literal', 'and', 'not', 'isNull', '<>'].includes(part.op),
  )
  return expr.op === 'case' && isAboutSomethingElse(expr.args[0] as Expr) ? undefined : (lead.data as string)
}

/** Marks a setter that this library installed to write the leading column, as opposed to the class's own. */
export const WRITES_COLUMN: unique symbol = Symbol('writesColumn')
