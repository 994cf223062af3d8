import type { InsertQueryNode, OnConflictNode } from 'kysely'
import { is } from '../../engines/nodes.js'
import { descend, descendFilter, enter, outsideSources, type Position } from '../position.js'
import { insideIndex, rewriteIndexKeys } from '../read/indexes.js'
import { Source } from '../scope/scope.js'
import { addCtes } from '../scope/sources.js'
import { withFields } from '../walk.js'
import { rewriteAssignments } from './assignments.js'
import { rewriteInsertedRows } from './inserted-rows.js'
import { addTargets, finishWrite } from './writes.js'

export function rewriteInsert(node: InsertQueryNode, outer: Position): InsertQueryNode {
  if (!node.into) return node
  const at = enter(node, outer)
  const ctes = node.with && addCtes(node.with, at, node.values)
  addTargets(node.into, at)
  const target = at.scope.sources[0] as Source

  const query = { ...rewriteInsertedRows(node.with ? { ...node, with: ctes } : node, target, outsideSources(at)) }
  if (node.onConflict) query.onConflict = rewriteConflict(node.onConflict, target, at)
  // That clause also sees the tables that the rows are selected from.
  if (node.onDuplicateKey && is(node.values, 'SelectQueryNode')) {
    const items = [...(node.values.from?.froms ?? []), ...(node.values.joins ?? []).map(({ table }) => table)]
    target.hasNamesake = items.some((item) => is(item, 'TableNode') && item.table.identifier.name === target.name)
  }
  if (node.onDuplicateKey)
    query.onDuplicateKey = {
      ...node.onDuplicateKey,
      updates: rewriteAssignments(node.onDuplicateKey.updates, [target], at),
    }
  return finishWrite<InsertQueryNode>(query, at, outer.storedOnly)
}

function rewriteConflict(node: OnConflictNode, target: Source, outer: Position): OnConflictNode {
  // The conflict target names an index, so it is written as that index was.
  const index = insideIndex(target, outer)
  const at = outsideSources(outer)
  const excluded = new Source('excluded', target.node, target.table, target.shape)
  excluded.qualifiedOnly = true
  at.scope.sources.push(target, excluded)
  return withFields(node, {
    columns: rewriteIndexKeys(node.columns, index, true),
    indexExpression: descend(node.indexExpression, index),
    indexWhere: descendFilter(node.indexWhere, index),
    updates: node.updates && rewriteAssignments(node.updates, [target], at),
    updateWhere: descendFilter(node.updateWhere, at),
  })
}
