import type { OperationNode } from 'kysely'
import { type Node, narrow } from '../engines/nodes.js'
import type { Catalog } from './catalog/catalog.js'
import { isBorrowed, markOf } from './marks.js'
import { EXACT, RESPELLED } from './scope/names.js'
import { findTable } from './scope/scope.js'
import { wasTransformed } from './scope/spelling.js'
import { pushChildren } from './walk.js'

/** Whether any table of the query is ours. Every query of the application pays for this, so it is kept lean. */
export function touchesCatalog(root: OperationNode, catalog: Catalog): boolean {
  let names = wasTransformed(root) ? RESPELLED : EXACT
  const main = mainTableOf(narrow(root))
  if (main?.kind === 'TableNode' && findTable(catalog, main, names)) return true
  const pending: OperationNode[] = []
  for (let current: OperationNode | undefined = root; current; ) {
    const node = narrow(current)
    let next: OperationNode | undefined
    switch (node.kind) {
      case 'ReferenceNode':
      case 'ColumnNode':
      case 'ValueNode':
        break
      case 'TableNode':
        if (node !== main && findTable(catalog, node, names)) return true
        break
      case 'OperatorNode':
        if (isBorrowed(node, catalog)) return true
        break
      case 'SelectionNode':
        next = node.selection
        break
      case 'AliasNode':
        // A subquery's extra columns must go.
        if (markOf(node.alias, catalog)) return true
        next = node.node
        break
      case 'OrderByItemNode':
        next = node.orderBy
        break
      case 'WhereNode':
        next = node.where
        break
      case 'AndNode':
        pending.push(node.right)
        next = node.left
        break
      case 'BinaryOperationNode':
        pending.push(node.rightOperand)
        next = node.leftOperand
        break
      default:
        if (node !== root && isQuery(node) && wasTransformed(node)) names = RESPELLED
        pushChildren(node, pending)
    }
    current = next ?? pending.pop()
  }
  return false
}

function mainTableOf(node: Node): Node | undefined {
  const table =
    node.kind === 'SelectQueryNode' ? node.from?.froms[0] : node.kind === 'UpdateQueryNode' ? node.table : undefined
  return table && narrow(table)
}

function isQuery({ kind }: OperationNode): boolean {
  return (
    kind === 'SelectQueryNode' || kind === 'InsertQueryNode' || kind === 'UpdateQueryNode' || kind === 'DeleteQueryNode'
  )
}
