import type { CommonTableExpressionNode, IdentifierNode, OperationNode, SelectQueryNode } from 'kysely'
import { aliasOf, is, isStar, tableIn } from '../../engines/nodes.js'
import { unwrapped } from '../walk.js'
import type { Names } from './names.js'

// A `*` that ends in an insert stands for the stored columns, through any number of derived tables and CTEs.

/** Whether a select has a `*` over the source of this name. */
export type Copied = (source: string | undefined) => boolean

export function starsOf({ selections = [] }: SelectQueryNode, names: Names): Copied {
  const stars = selections.filter(({ selection }) => isStar(selection)).map(({ selection }) => tableIn(selection))
  return (source) =>
    stars.some((table) => !table || (source !== undefined && names.same(table.table.identifier.name, source)))
}

/** The tables and CTEs whose `*` reaches `inserted`, or an insert among the CTEs. */
export function tablesCopied(
  ctes: readonly CommonTableExpressionNode[],
  inserted: OperationNode | undefined,
  names: Names,
): IdentifierNode[] {
  const tables: IdentifierNode[] = []
  const follow = (wrapped: OperationNode | undefined): void => {
    const query = wrapped && unwrapped(wrapped)
    if (is(query, 'ParensNode')) follow(query.node)
    if (!is(query, 'SelectQueryNode')) return
    const copied = starsOf(query, names)
    for (const item of [...(query.from?.froms ?? []), ...(query.joins ?? []).map(({ table }) => table)]) {
      const content = unwrapped(is(item, 'AliasNode') ? item.node : item)
      const table = is(content, 'TableNode') ? content.table.identifier : undefined
      if (!copied((aliasOf(item) ?? table)?.name)) continue
      if (table) tables.push(table)
      else follow(content)
    }
    for (const { expression } of query.setOperations ?? []) follow(expression)
    followCtes(query.with?.expressions ?? [])
  }
  const followCtes = (list: readonly CommonTableExpressionNode[]): void => {
    for (const { name, expression } of list.toReversed()) {
      if (is(expression, 'InsertQueryNode')) follow(expression.values)
      else if (names.find(tables, name.table.table.identifier.name)) follow(expression)
    }
  }
  follow(inserted)
  followCtes(ctes)
  return tables
}
