import type { AlterTableNode, CreateIndexNode, OperationNode } from 'kysely'
import { columnNode, is, raw } from '../../engines/nodes.js'
import { descend, descendFilter, enter, type Position } from '../position.js'
import { Source } from '../scope/scope.js'
import { sourceOf } from '../scope/sources.js'
import { AdditiveScope, StatementScope } from '../scope/statement-scope.js'
import { withFields } from '../walk.js'

/** An index names its columns without their table. */
export function insideIndex({ name, node, table, shape }: Source, at: Position): Position {
  const scope = new (at.pass.isAdditive ? AdditiveScope : StatementScope)(undefined, at.scope.names)
  const source = new Source(name, node, table, shape)
  source.qualifier = undefined
  scope.sources.push(source)
  return { ...at, scope, definition: 'index' }
}

export function rewriteIndexKeys<T extends OperationNode>(
  keys: readonly T[] | undefined,
  at: Position,
  isUnique = false,
): T[] | undefined {
  return keys?.map((key) => rewriteIndexKey(key, at, isUnique) as T)
}

function rewriteIndexKey(key: OperationNode, at: Position, isUnique: boolean): OperationNode {
  if (is(key, 'OrderByItemNode')) return withFields(key, { orderBy: rewriteIndexKey(key.orderBy, at, isUnique) })
  const computed = isUnique ? at.scope.resolve(key)?.field.computed : undefined
  const expr = computed && at.pass.variant(computed.variants).translation.expr
  // A conflict target must match its index, which for a property that only renames a column is that column's.
  if (expr?.op === 'column' && expr.type === 'text' && !at.pass.dialect.statements.noExpressionIndexes)
    return columnNode(at.pass.spell(String(expr.data)))
  const visited = descend(key, at)
  return visited !== key && key.kind !== 'RawNode' ? raw(['(', ')'], visited) : visited
}

export function rewriteIndex(node: CreateIndexNode | AlterTableNode, around: Position): OperationNode {
  const outer = enter(node, around)
  const source = node.table && sourceOf(node.table, undefined, outer, true)
  if (!source?.table) return node
  const at = insideIndex(source, outer)
  if (node.kind === 'CreateIndexNode')
    return withFields(node, {
      columns: rewriteIndexKeys(node.columns, at, node.unique),
      where: descendFilter(node.where, at),
    })
  const { addIndex } = node
  return withFields(node, {
    addIndex: addIndex && withFields(addIndex, { columns: rewriteIndexKeys(addIndex.columns, at) }),
  })
}
