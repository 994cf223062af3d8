import type {
  DeleteQueryNode,
  InsertQueryNode,
  MatchedNode,
  MergeQueryNode,
  OperationNode,
  ReturningNode,
  UpdateQueryNode,
  WhenNode,
} from 'kysely'
import type { Pass } from '../pass.js'
import { rewriteSelections } from '../read/selections.js'
import { Scope, type Shape, type Source, UNKNOWN_SHAPE } from '../scope/scope.js'
import { addCtes, addJoins, addSource, addSources } from '../scope/sources.js'
import { type Mutable, mapList, withFields } from '../walk.js'
import { checkWritableTable, rewriteAssignments } from './assignments.js'
import { rewriteInsertedRows } from './inserted-rows.js'

type Write = { readonly returning?: ReturningNode; readonly endModifiers?: readonly OperationNode[] } & OperationNode

/** Rewrites RETURNING, which comes last, and notes what the statement gives. */
export function finishWrite<T extends Write>(query: Mutable<T>, scope: Scope, pass: Pass): T {
  let shape: Shape = UNKNOWN_SHAPE
  const write: Mutable<Write> = query
  if (write.endModifiers) write.endModifiers = mapList(write.endModifiers, (item) => pass.visit(item, scope))
  if (write.returning) {
    const [target] = scope.sources
    if (target && pass.dialect.returningIgnoresAlias) {
      target.qualifier = target.node?.table.identifier.name
      scope.sources.length = 1
    }
    const selected = rewriteSelections(write.returning.selections, scope, pass, 'returning')
    write.returning = withFields(write.returning, { selections: selected.selections })
    shape = selected.shape
  }
  return pass.withShape(query as T, shape)
}

export function addTargets<T extends OperationNode>(node: T, scope: Scope, pass: Pass): T {
  const result = addSource(node, scope, pass, 'target') as T
  scope.sources.forEach(checkWritableTable)
  return result
}

export function rewriteUpdate(node: UpdateQueryNode, parent: Scope, pass: Pass): UpdateQueryNode {
  const scope = new Scope(parent)
  const query: Mutable<UpdateQueryNode> = { ...node }
  if (node.with) query.with = addCtes(node.with, scope, pass)
  if (node.table) query.table = addTargets(node.table, scope, pass)
  const targets = node.from || node.joins ? [...scope.sources] : scope.sources
  if (node.from) query.from = withFields(node.from, { froms: addSources(node.from.froms, scope, pass) })
  if (node.joins) query.joins = addJoins(node.joins, scope, pass)
  if (node.updates) query.updates = rewriteAssignments(node.updates, targets, scope, pass)
  if (node.where) query.where = pass.filter(node.where, scope)
  if (node.orderBy) query.orderBy = pass.visit(node.orderBy, scope)
  return finishWrite<UpdateQueryNode>(query, scope, pass)
}

export function rewriteDelete(node: DeleteQueryNode, parent: Scope, pass: Pass): DeleteQueryNode {
  const scope = new Scope(parent)
  const query: Mutable<DeleteQueryNode> = { ...node }
  if (node.with) query.with = addCtes(node.with, scope, pass)
  query.from = withFields(node.from, { froms: mapList(node.from.froms, (target) => addTargets(target, scope, pass)) })
  const targets = [...scope.sources]
  if (node.using) query.using = withFields(node.using, { tables: addSources(node.using.tables, scope, pass) })
  if (node.joins) query.joins = addJoins(node.joins, scope, pass)
  // Targets that are named again after USING are the same tables.
  for (const target of targets) {
    if (scope.sources.some((other) => other !== target && other.name === target.name))
      scope.sources.splice(scope.sources.indexOf(target), 1)
  }
  if (node.where) query.where = pass.filter(node.where, scope)
  if (node.orderBy) query.orderBy = pass.visit(node.orderBy, scope)
  return finishWrite<DeleteQueryNode>(query, scope, pass)
}

export function rewriteMerge(node: MergeQueryNode, parent: Scope, pass: Pass): MergeQueryNode {
  const scope = new Scope(parent)
  const query: Mutable<MergeQueryNode> = { ...node }
  if (node.with) query.with = addCtes(node.with, scope, pass)
  query.into = addTargets(node.into, scope, pass)
  if (node.using) query.using = addJoins([node.using], scope, pass)?.[0]
  const [target, origin] = scope.sources as [Source, Source?]

  query.whens = mapList(node.whens ?? [], (when): WhenNode => {
    // An unmatched row has only its own side's columns.
    const matched = findMatched(when.condition)
    const branch = scope.withoutSources()
    branch.sources.push(...(matched?.not ? (matched.bySource ? [target] : scope.sources.slice(1)) : scope.sources))
    if (origin && matched?.bySource) origin.optional = true
    return withFields(when, {
      condition: pass.filter(when.condition, branch),
      result: mergeAction(when.result, target, branch, pass),
    })
  })
  return finishWrite<MergeQueryNode>(query, scope, pass)
}

function findMatched(condition: OperationNode): MatchedNode | undefined {
  let node = condition
  while (node.kind === 'AndNode') node = (node as OperationNode & { left: OperationNode }).left
  return node.kind === 'MatchedNode' ? (node as MatchedNode) : undefined
}

function mergeAction(
  action: OperationNode | undefined,
  target: Source,
  scope: Scope,
  pass: Pass,
): OperationNode | undefined {
  if (action?.kind === 'InsertQueryNode') return rewriteInsertedRows(action as InsertQueryNode, target, scope, pass)
  if (action?.kind !== 'UpdateQueryNode') return pass.visit(action, scope)
  const update = action as UpdateQueryNode
  return withFields(update, { updates: rewriteAssignments(update.updates ?? [], [target], scope, pass) })
}
