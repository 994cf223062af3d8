import type {
  AliasNode,
  AndNode,
  BinaryOperationNode,
  OperationNode,
  SelectionNode,
  TableNode,
  WhereNode,
} from 'kysely'
import type { Catalog } from './catalog/catalog.js'
import { wasTransformed } from './scope/spelling.js'
import { pushChildren } from './walk.js'

/** Whether any table of the query is ours. Every query of the application pays for this, so it is kept lean. */
export function touchesCatalog(root: OperationNode, catalog: Catalog): boolean {
  let maybeRespelled = wasTransformed(root)
  const pending: OperationNode[] = []
  for (let node: OperationNode | undefined = root; node; ) {
    let next: OperationNode | undefined
    switch (node.kind) {
      case 'ReferenceNode':
      case 'ColumnNode':
      case 'ValueNode':
        break
      case 'TableNode':
        if (catalog.find(node as TableNode, maybeRespelled)) return true
        break
      case 'SelectionNode':
        next = (node as SelectionNode).selection
        break
      case 'AliasNode':
        next = (node as AliasNode).node
        break
      case 'WhereNode':
        next = (node as WhereNode).where
        break
      case 'AndNode':
        pending.push((node as AndNode).right)
        next = (node as AndNode).left
        break
      case 'BinaryOperationNode':
        pending.push((node as BinaryOperationNode).rightOperand)
        next = (node as BinaryOperationNode).leftOperand
        break
      case 'SelectQueryNode':
      case 'InsertQueryNode':
      case 'UpdateQueryNode':
      case 'DeleteQueryNode':
        maybeRespelled ||= wasTransformed(node)
        pushChildren(node, pending)
        break
      default:
        pushChildren(node, pending)
    }
    node = next ?? pending.pop()
  }
  return false
}
