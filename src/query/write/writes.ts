import type {
  DeleteQueryNode,
  MatchedNode,
  MergeQueryNode,
  OperationNode,
  ReturningNode,
  UpdateQueryNode,
  WhenNode,
} from 'kysely'
import { is } from '../../engines/nodes.js'
import { ComputedError } from '../../errors.js'
import { descend, descendFilter, enter, outsideSources, type Position } from '../position.js'
import { rewriteSelections } from '../read/selections.js'
import type { Source } from '../scope/scope.js'
import { type Shape, UNKNOWN_SHAPE } from '../scope/shape.js'
import { addCtes, addJoins, addSource, addSources } from '../scope/sources.js'
import { type Mutable, mapList, withFields } from '../walk.js'
import { rewriteAssignments } from './assignments.js'
import { rewriteInsertedRows } from './inserted-rows.js'

type Write = { readonly returning?: ReturningNode; readonly endModifiers?: readonly OperationNode[] } & OperationNode

/** Rewrites RETURNING, which comes last, and notes what the statement gives. */
export function finishWrite<T extends Write>(query: Mutable<T>, at: Position, storedOnly: boolean): T {
  let shape: Shape = UNKNOWN_SHAPE
  const write: Mutable<Write> = query
  if (write.endModifiers) write.endModifiers = mapList(write.endModifiers, (item) => descend(item, at))
  if (write.returning) {
    const [target] = at.scope.sources
    if (target && at.pass.dialect.statements.returningIgnoresAlias) {
      target.qualifier = target.node?.table.identifier.name
      at.scope.sources.length = 1
    }
    const selected = rewriteSelections(write.returning.selections, at, storedOnly ? 'stored' : 'all')
    write.returning = withFields(write.returning, { selections: selected.selections })
    shape = selected.shape
  }
  return at.pass.withShape(query as T, shape)
}

function checkWritableTable({ table }: Source): void {
  if (!table?.contract) return
  throw new ComputedError(
    'read-only',
    `'${table.model.name}' is a contract, whose table is read-only. Write to an implementer's table.`,
  )
}

export function addTargets<T extends OperationNode>(node: T, at: Position): T {
  const result = addSource(node, at, 'target') as T
  at.scope.sources.forEach(checkWritableTable)
  return result
}

export function rewriteUpdate(node: UpdateQueryNode, outer: Position): UpdateQueryNode {
  const at = enter(node, outer)
  const query: Mutable<UpdateQueryNode> = { ...node }
  if (node.with) query.with = addCtes(node.with, at)
  if (node.table) query.table = addTargets(node.table, at)
  const targets = node.from || node.joins ? [...at.scope.sources] : at.scope.sources
  if (node.from) query.from = withFields(node.from, { froms: addSources(node.from.froms, at) })
  if (node.joins) query.joins = addJoins(node.joins, at)
  if (node.updates) query.updates = rewriteAssignments(node.updates, targets, at)
  if (node.where) query.where = descendFilter(node.where, at)
  if (node.orderBy) query.orderBy = descend(node.orderBy, at)
  return finishWrite<UpdateQueryNode>(query, at, outer.storedOnly)
}

export function rewriteDelete(node: DeleteQueryNode, outer: Position): DeleteQueryNode {
  const at = enter(node, outer)
  const query: Mutable<DeleteQueryNode> = { ...node }
  if (node.with) query.with = addCtes(node.with, at)
  query.from = withFields(node.from, { froms: mapList(node.from.froms, (target) => addTargets(target, at)) })
  const targets = [...at.scope.sources]
  if (node.using) query.using = withFields(node.using, { tables: addSources(node.using.tables, at) })
  if (node.joins) query.joins = addJoins(node.joins, at)
  // Targets that are named again after USING are the same tables.
  for (const target of targets) {
    if (at.scope.sources.some((other) => other !== target && other.name === target.name))
      at.scope.sources.splice(at.scope.sources.indexOf(target), 1)
  }
  if (node.where) query.where = descendFilter(node.where, at)
  if (node.orderBy) query.orderBy = descend(node.orderBy, at)
  return finishWrite<DeleteQueryNode>(query, at, outer.storedOnly)
}

export function rewriteMerge(node: MergeQueryNode, outer: Position): MergeQueryNode {
  const at = enter(node, outer)
  const query: Mutable<MergeQueryNode> = { ...node }
  if (node.with) query.with = addCtes(node.with, at)
  query.into = addTargets(node.into, at)
  if (node.using) query.using = addJoins([node.using], at)[0]
  const [target, origin] = at.scope.sources as [Source, Source?]

  query.whens = mapList(node.whens ?? [], (when): WhenNode => {
    // An unmatched row has only its own side's columns.
    const matched = findMatched(when.condition)
    const branch = outsideSources(at)
    branch.scope.sources.push(
      ...(matched?.not ? (matched.bySource ? [target] : at.scope.sources.slice(1)) : at.scope.sources),
    )
    if (origin && matched?.bySource) origin.optional = true
    return withFields(when, {
      condition: descendFilter(when.condition, branch),
      result: mergeAction(when.result, target, branch),
    })
  })
  return finishWrite<MergeQueryNode>(query, at, outer.storedOnly)
}

function findMatched(condition: OperationNode): MatchedNode | undefined {
  let node = condition
  while (is(node, 'AndNode')) node = node.left
  return is(node, 'MatchedNode') ? node : undefined
}

function mergeAction(action: OperationNode | undefined, target: Source, at: Position): OperationNode | undefined {
  if (is(action, 'InsertQueryNode')) return rewriteInsertedRows(action, target, at)
  if (!is(action, 'UpdateQueryNode')) return descend(action, at)
  return withFields(action, { updates: rewriteAssignments(action.updates ?? [], [target], at) })
}
