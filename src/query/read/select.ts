import type {
  ColumnNode,
  OperationNode,
  OrderByItemNode,
  ParensNode,
  RawNode,
  ReferenceNode,
  SelectQueryNode,
} from 'kysely'
import { raw, reference } from '../../engines/nodes.js'
import { isSameCall } from '../catalog/expression.js'
import { expansion } from '../marks.js'
import type { Pass } from '../pass.js'
import { unionShape } from '../results/output-types.js'
import { findNamed, Scope, type Shape, UNKNOWN_SHAPE } from '../scope/scope.js'
import { addCtes, addJoins, addSources } from '../scope/sources.js'
import { type Mutable, mapList, unwrapped, withFields } from '../walk.js'
import { callIn, groupingOf, rewriteHaving } from './grouping.js'
import { rewriteSelections } from './selections.js'

export function rewriteSelect(node: SelectQueryNode, parent: Scope, pass: Pass): SelectQueryNode {
  const { feedsInsert } = pass
  pass.feedsInsert = false
  const scope = new Scope(parent)
  const query: Mutable<SelectQueryNode> = { ...node }

  if (node.with) query.with = addCtes(node.with, scope, pass)
  if (node.from) {
    const froms = addSources(node.from.froms, scope, pass)
    if (froms !== node.from.froms) query.from = { kind: 'FromNode', froms }
  }
  if (node.joins) query.joins = addJoins(node.joins, scope, pass)
  if (node.where) query.where = pass.filter(node.where, scope)
  if (node.groupBy) {
    query.groupBy = pass.visit(node.groupBy, scope)
    scope.grouping = groupingOf(node.groupBy, scope, pass)
  }

  let shape = UNKNOWN_SHAPE
  if (node.selections) {
    const selected = rewriteSelections(node.selections, scope, pass, feedsInsert ? 'stored' : 'all')
    query.selections = selected.selections
    shape = selected.shape
  }
  if (node.having) query.having = rewriteHaving(node, shape, scope, pass)
  if (node.distinctOn) query.distinctOn = mapList(node.distinctOn, (item) => sortKey(item, false, shape, scope, pass))
  if (node.frontModifiers) query.frontModifiers = mapList(node.frontModifiers, (item) => pass.visit(item, scope))
  if (node.endModifiers) query.endModifiers = mapList(node.endModifiers, (item) => pass.visit(item, scope))

  // The other branches, and the ORDER BY of the whole, see none of this branch's tables.
  const outside = node.setOperations ? scope.withoutSources() : scope
  if (node.setOperations) {
    query.setOperations = mapList(node.setOperations, (operation) => {
      pass.feedsInsert = feedsInsert
      const expression = pass.visit(operation.expression, outside)
      pass.feedsInsert = false
      const branch = expression.kind === 'ParensNode' ? (expression as ParensNode).node : expression
      shape = unionShape(shape, pass.shapeOf(unwrapped(branch)))
      return withFields(operation, { expression })
    })
  }
  if (node.orderBy) {
    const items = mapList(node.orderBy.items, (item): OrderByItemNode => {
      const orderBy = sortKey(item.orderBy, item.collation !== undefined, shape, outside, pass)
      return orderBy === item.orderBy ? item : { ...item, orderBy }
    })
    if (items !== node.orderBy.items) query.orderBy = { kind: 'OrderByNode', items }
  }
  if (node.limit && node.limit.limit.kind !== 'ValueNode') query.limit = pass.visit(node.limit, scope)
  if (node.offset && node.offset.offset.kind !== 'ValueNode') query.offset = pass.visit(node.offset, scope)
  return pass.withShape(query, shape)
}

const DIRECTION = /^(\s|asc|desc|nulls|first|last)*$/i

/** In ORDER BY and DISTINCT ON, a bare name means the output column, if there is one. */
function sortKey(node: OperationNode, collated: boolean, shape: Shape, scope: Scope, pass: Pass): OperationNode {
  // Each mention of an expression binds its arguments anew, so only its output name makes it the selected one.
  const call = node.kind === 'RawNode' && !collated && callIn(node)
  const selected = call && shape.fields.find((field) => field.name && field.call && isSameCall(field.call, call))
  if (selected) return expansion(raw(['', ''], reference(selected.name)), { owner: pass.catalog, original: node })

  const { sqlFragments, parameters } = node as RawNode
  const isDirected =
    node.kind === 'RawNode' && parameters.length === 1 && sqlFragments.every((text) => DIRECTION.test(text))
  const bare = isDirected ? unwrapped(parameters[0] as OperationNode) : node
  const column = bare.kind === 'ReferenceNode' && !(bare as ReferenceNode).table ? (bare as ReferenceNode).column : bare
  const output =
    column.kind === 'ColumnNode'
      ? findNamed(shape.fields, (column as ColumnNode).column.name, pass.maybeRespelled)
      : undefined
  // With a collation the name is an expression, in which not every database knows output columns.
  return output && !(collated && output.computed) ? node : pass.visit(node, scope)
}
