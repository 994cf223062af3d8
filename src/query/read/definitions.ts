import type {
  AlterTableNode,
  CreateIndexNode,
  CreateTableNode,
  CreateViewNode,
  OperationNode,
  OrderByItemNode,
} from 'kysely'
import { raw } from '../../engines/nodes.js'
import type { Pass } from '../pass.js'
import { Scope, Source } from '../scope/scope.js'
import { sourceOf } from '../scope/sources.js'
import { mapList, withFields } from '../walk.js'

// Schema statements: views, tables made from a query, and indexes.

export function rewriteDefinition(node: CreateViewNode | CreateTableNode, scope: Scope, pass: Pass): OperationNode {
  if (node.kind === 'CreateTableNode') {
    pass.definition = 'table'
    return withFields(node, { selectQuery: pass.visit(node.selectQuery, scope) })
  }
  pass.definition = 'view'
  return withFields(node, { as: pass.visit(node.as, scope) })
}

/** An index names its columns without their table. */
export function indexScope({ name, node, table, shape }: Source): Scope {
  const scope = new Scope(undefined)
  const source = new Source(name, node, table, shape)
  source.qualifier = undefined
  scope.sources.push(source)
  return scope
}

export function rewriteIndexKey<T extends OperationNode>(key: T, scope: Scope, pass: Pass): T {
  if (key.kind === 'OrderByItemNode') {
    const item = key as OperationNode as OrderByItemNode
    return withFields(item, { orderBy: rewriteIndexKey(item.orderBy, scope, pass) }) as OperationNode as T
  }
  const visited = pass.visit(key, scope)
  return visited !== key && key.kind !== 'RawNode' ? (raw(['(', ')'], visited) as OperationNode as T) : visited
}

export function rewriteIndex(node: CreateIndexNode | AlterTableNode, pass: Pass): OperationNode {
  const source = node.table && sourceOf(node.table, undefined, undefined, pass)
  if (!source?.table) return node
  const scope = indexScope(source)
  const keys = (columns: readonly OperationNode[] | undefined): OperationNode[] | undefined =>
    columns && (mapList(columns, (key) => rewriteIndexKey(key, scope, pass)) as OperationNode[])
  pass.definition = 'index'
  if (node.kind === 'CreateIndexNode')
    return withFields(node, { columns: keys(node.columns), where: pass.filter(node.where, scope) })
  return withFields(node, {
    addIndex: node.addIndex && withFields(node.addIndex, { columns: keys(node.addIndex.columns) }),
  })
}
