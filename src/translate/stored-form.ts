import type { Column } from '../model/columns/column-type.js'
import { UUID_FORM } from '../model/columns/identifiers.js'
import { declarationBehind, type Expr, isLiteral, isNullLiteral, operation } from './ir/expr.js'
import { mapChoices } from './ir/nulls.js'
import { contains } from './ir/subqueries.js'

/** A translation that only passes stored values on, and the type that they have. */
export interface StoredForm {
  readonly expr: Expr
  readonly column: Column
}

/** Which of these is chosen changes nothing about its text. A decimal would take the other's scale. */
const CHOOSABLE = ['uuid', 'bigint', 'date']

/** A property that only chooses among uuids is a uuid, and so on. `undefined` if it is a plain text. */
export function storedForm(root: Expr): StoredForm | undefined {
  if (root.type !== 'text') return undefined
  const columns: Column[] = []
  const literals: string[] = []
  const convert = (expr: Expr): Expr | undefined =>
    mapChoices(expr, 'text', (leaf) => {
      if (isLiteral(leaf)) return literals.push(String(leaf.data)) ? leaf : undefined
      if (leaf.op === 'scalar' || leaf.op === 'first') {
        const value = convert(leaf.args[1] as Expr)
        return value && operation(leaf.op, 'text', leaf.args.with(1, value), leaf)
      }
      const declaration = declarationBehind(leaf)
      return declaration && columns.push(declaration) ? operation('stored', 'text', [leaf]) : undefined
    })
  const expr = convert(root)
  const [column] = columns
  // A NULL that is written out would be typed as text.
  const hasInnerNull = contains((part) => part.op === 'case' && part.args.slice(0, -1).some(isNullLiteral))(root)
  if (!expr || !column || hasInnerNull || columns.some(({ key }) => key !== column.key)) return undefined
  if (column.declared === 'decimal') return columns.length === 1 && literals.length === 0 ? { expr, column } : undefined
  const fits = literals.every(
    (text) => column.declared === 'uuid' && UUID_FORM.test(text) && text === text.toLowerCase(),
  )
  return CHOOSABLE.includes(column.declared) && fits ? { expr, column } : undefined
}
