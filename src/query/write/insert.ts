import type { InsertQueryNode, OnConflictNode } from 'kysely'
import type { Pass } from '../pass.js'
import { indexScope, rewriteIndexKey } from '../read/definitions.js'
import { Scope, Source } from '../scope/scope.js'
import { addCtes } from '../scope/sources.js'
import { mapList, withFields } from '../walk.js'
import { rewriteAssignments } from './assignments.js'
import { rewriteInsertedRows } from './inserted-rows.js'
import { addTargets, finishWrite } from './writes.js'

export function rewriteInsert(node: InsertQueryNode, parent: Scope, pass: Pass): InsertQueryNode {
  if (!node.into) return node
  const scope = new Scope(parent)
  const ctes = addCtes(node.with, scope, pass)
  addTargets(node.into, scope, pass)
  const target = scope.sources[0] as Source

  const query = { ...rewriteInsertedRows(node, target, scope.withoutSources(), pass) }
  if (ctes) query.with = ctes
  if (node.onConflict) query.onConflict = rewriteConflict(node.onConflict, target, scope, pass)
  if (node.onDuplicateKey) {
    query.onDuplicateKey = {
      ...node.onDuplicateKey,
      updates: rewriteAssignments(node.onDuplicateKey.updates, [target], scope, pass),
    }
  }
  return finishWrite<InsertQueryNode>(query, scope, pass)
}

function rewriteConflict(node: OnConflictNode, target: Source, outer: Scope, pass: Pass): OnConflictNode {
  // The conflict target names an index, so it is written as that index was.
  const index = indexScope(target)
  const { definition } = pass
  pass.definition = 'index'
  const columns = node.columns && mapList(node.columns, (column) => rewriteIndexKey(column, index, pass))
  const indexExpression = pass.visit(node.indexExpression, index)
  const indexWhere = pass.filter(node.indexWhere, index)
  pass.definition = definition

  const scope = outer.withoutSources()
  const excluded = new Source('excluded', target.node, target.table, target.shape)
  excluded.qualifiedOnly = true
  scope.sources.push(target, excluded)
  const updates = node.updates && rewriteAssignments(node.updates, [target], scope, pass)
  return withFields(node, {
    columns,
    indexExpression,
    indexWhere,
    updates,
    updateWhere: pass.filter(node.updateWhere, scope),
  })
}
