import type { FromNode, LimitNode, OperationNode, OrderByNode } from 'kysely'
import { type Node, nameOfTable } from '../engines/nodes.js'
import type { Catalog } from './catalog/catalog.js'
import { callOf } from './catalog/expression.js'
import { expansionMark, markOf } from './marks.js'
import { EXACT, RESPELLED } from './scope/names.js'
import { findTable } from './scope/scope.js'
import { wasTransformed } from './scope/spelling.js'
import { pushChildren } from './walk.js'

/**
 * For additive mode: whether a query may name a property or a contract, or write a table that is stamped. Every query of
 * the application pays for this, so it goes by names alone, and straight to the clauses that most queries have.
 */
export function needsRewrite(root: OperationNode, catalog: Catalog): boolean {
  const { properties, hasContracts } = catalog
  let names = wasTransformed(root) ? RESPELLED : EXACT
  let isWrite = false
  const pending: OperationNode[] = []
  for (let current: OperationNode | undefined = root; current; ) {
    const node = current as Node | FromNode | OrderByNode | LimitNode
    let next: OperationNode | undefined
    switch (node.kind) {
      case 'SelectionNode':
        next = node.selection
        break
      case 'ReferenceNode':
        if (node.column.kind === 'ColumnNode' && names.get(properties, node.column.column.name)) return true
        break
      case 'ColumnNode':
        if (names.get(properties, node.column.name)) return true
        break
      case 'ValueNode':
      case 'SelectAllNode':
        break
      case 'FromNode':
        for (let i = 0; i < node.froms.length; i++) pending.push(node.froms[i] as OperationNode)
        break
      case 'OrderByNode':
        for (let i = 0; i < node.items.length; i++) pending.push(node.items[i] as OperationNode)
        break
      case 'LimitNode':
        next = node.limit
        break
      case 'BinaryOperationNode':
        if (node.rightOperand.kind !== 'ValueNode') pending.push(node.rightOperand)
        next = node.leftOperand
        break
      case 'AndNode':
        pending.push(node.right)
        next = node.left
        break
      case 'WhereNode':
        next = node.where
        break
      case 'OrderByItemNode':
        next = node.orderBy
        break
      case 'AliasNode':
        if (markOf(node.alias, catalog)) return true
        next = node.node
        break
      case 'TableNode': {
        const table = isWrite || hasContracts ? findTable(catalog, node, names) : undefined
        if (table?.contract || (isWrite && table?.model.audit)) return true
        // `toJson('person.fullName')` takes its argument for a table.
        const { schema, identifier } = nameOfTable(node)
        if (schema && names.get(properties, identifier.name)) return true
        break
      }
      case 'RawNode':
        if (expansionMark(node) || callOf(node)) return true
        pushChildren(node, pending)
        break
      case 'InsertQueryNode':
      case 'UpdateQueryNode':
      case 'MergeQueryNode':
      case 'DeleteQueryNode':
      case 'SelectQueryNode':
        isWrite ||= node.kind !== 'SelectQueryNode' && node.kind !== 'DeleteQueryNode'
        if (node !== root && wasTransformed(node)) names = RESPELLED
        pushChildren(node, pending)
        break
      default:
        pushChildren(node, pending)
    }
    current = next ?? pending.pop()
  }
  return false
}
