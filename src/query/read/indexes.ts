import type { AlterTableNode, CreateIndexNode, OperationNode } from 'kysely'
import { is, raw } from '../../engines/nodes.js'
import { descend, descendFilter, type Position } from '../position.js'
import { Scope, Source } from '../scope/scope.js'
import { sourceOf } from '../scope/sources.js'
import { withFields } from '../walk.js'

/** An index names its columns without their table. */
export function insideIndex({ name, node, table, shape }: Source, at: Position): Position {
  const scope = new Scope(undefined, at.scope.names)
  const source = new Source(name, node, table, shape)
  source.qualifier = undefined
  scope.sources.push(source)
  return { ...at, scope, definition: 'index' }
}

export function rewriteIndexKeys<T extends OperationNode>(
  keys: readonly T[] | undefined,
  at: Position,
): T[] | undefined {
  return keys?.map((key) => rewriteIndexKey(key, at) as T)
}

function rewriteIndexKey(key: OperationNode, at: Position): OperationNode {
  if (is(key, 'OrderByItemNode')) return withFields(key, { orderBy: rewriteIndexKey(key.orderBy, at) })
  const visited = descend(key, at)
  return visited !== key && key.kind !== 'RawNode' ? raw(['(', ')'], visited) : visited
}

export function rewriteIndex(node: CreateIndexNode | AlterTableNode, outer: Position): OperationNode {
  const source = node.table && sourceOf(node.table, undefined, outer, true)
  if (!source?.table) return node
  const at = insideIndex(source, outer)
  if (node.kind === 'CreateIndexNode')
    return withFields(node, { columns: rewriteIndexKeys(node.columns, at), where: descendFilter(node.where, at) })
  const { addIndex } = node
  return withFields(node, {
    addIndex: addIndex && withFields(addIndex, { columns: rewriteIndexKeys(addIndex.columns, at) }),
  })
}
