import type { OperationNode, SelectionNode } from 'kysely'
import { narrow, raw, selection } from '../../engines/nodes.js'
import { expansion } from '../marks.js'
import { unwrapped, withFields } from '../walk.js'

const PREFIX = 'kyselycomputed'

/** Letters only, so that no `CamelCasePlugin` option respells it. */
export function letters(number: number): string {
  return String(number).replace(/\d/g, (digit) => String.fromCharCode(97 + Number(digit)))
}

/** The name of a column that a query selects for the plugin's sake, and that the caller never sees. */
export function extraColumn(suffix: string): string {
  return PREFIX + suffix
}

export function isExtraColumn(name: string): boolean {
  return name.length > PREFIX.length && name.toLowerCase().startsWith(PREFIX)
}

/** The query with more columns at the end of each branch. A later pass takes them off by the marks on their aliases. */
export function withColumns(query: OperationNode, columns: readonly OperationNode[], owner: object): OperationNode {
  const node = narrow(query)
  const longer = (selections: readonly SelectionNode[] = []): SelectionNode[] => [
    ...selections,
    ...columns.map(selection),
  ]
  switch (node.kind) {
    case 'SelectQueryNode':
      return withFields(node, {
        selections: longer(node.selections),
        setOperations: node.setOperations?.map((each) => ({
          ...each,
          expression: withColumns(each.expression, columns, owner),
        })),
      })
    case 'InsertQueryNode':
    case 'UpdateQueryNode':
    case 'DeleteQueryNode':
    case 'MergeQueryNode':
      return withFields(node, { returning: { kind: 'ReturningNode', selections: longer(node.returning?.selections) } })
    case 'ParensNode':
      return withFields(node, { node: withColumns(node.node, columns, owner) })
  }
  const inner = unwrapped(query)
  if (inner !== query) return raw(['', ''], withColumns(inner, columns, owner))
  const wrapper = raw(['select *, ', ...columns.slice(1).map(() => ', '), ' from (', ') as branch'], ...columns, query)
  return expansion(wrapper, { owner, original: query })
}
