import type {
  AggregateFunctionNode,
  AndNode,
  BinaryOperationNode,
  CreateIndexNode,
  CreateTableNode,
  CreateViewNode,
  DeleteQueryNode,
  FunctionNode,
  InsertQueryNode,
  MergeQueryNode,
  OperationNode,
  RawNode,
  ReferenceNode,
  SelectQueryNode,
  UpdateQueryNode,
  WhereNode,
} from 'kysely'
import { callOf } from './catalog/expression.js'
import { expansionMark } from './marks.js'
import type { Pass } from './pass.js'
import { encodeValues, visitComparison } from './read/comparisons.js'
import { rewriteDefinition, rewriteIndex } from './read/definitions.js'
import { expandCall, expandProperty } from './read/expand.js'
import { broughtInSight, callsAggregate, isOutOfSight } from './read/grouping.js'
import { rewriteSelect } from './read/select.js'
import { wholeRow } from './read/selections.js'
import type { Scope } from './scope/scope.js'
import { mapChildren } from './walk.js'
import { rewriteInsert } from './write/insert.js'
import { rewriteDelete, rewriteMerge, rewriteUpdate } from './write/writes.js'

/** Rewrites a node, copying only the path to what changes. */
export function visit(node: OperationNode, scope: Scope, pass: Pass): OperationNode {
  switch (node.kind) {
    case 'ReferenceNode':
    case 'ColumnNode':
      return visitReference(node as ReferenceNode, scope, pass)
    case 'ValueNode':
    case 'PrimitiveValueListNode':
      return encodeValues(node, pass)
    case 'BinaryOperationNode':
      return visitComparison(node as BinaryOperationNode, scope, pass)
    case 'WhereNode': {
      const where = visit((node as WhereNode).where, scope, pass)
      return where === (node as WhereNode).where ? node : ({ kind: 'WhereNode', where } as WhereNode)
    }
    case 'AndNode':
    case 'OrNode':
      return visitJunction(node as AndNode, scope, pass)
    case 'RawNode':
      return visitRaw(node as RawNode, scope, pass)
    case 'FunctionNode':
    case 'AggregateFunctionNode':
      return visitFunction(node as FunctionNode | AggregateFunctionNode, scope, pass)
    case 'SelectQueryNode':
    case 'InsertQueryNode':
    case 'UpdateQueryNode':
    case 'DeleteQueryNode':
    case 'MergeQueryNode':
    case 'CreateIndexNode':
    case 'CreateViewNode':
    case 'CreateTableNode':
    case 'AlterTableNode':
      return visitStatement(node, scope, pass)
    case 'IdentifierNode':
    case 'OperatorNode':
    case 'TableNode':
      return node
  }
  return mapChildren(node, (child) => visit(child, scope, pass))
}

function visitStatement(node: OperationNode, scope: Scope, pass: Pass): OperationNode {
  const outer = pass.maybeRespelled
  pass.maybeRespelled ||= pass.mayRespell(node)
  const result = rewriteStatement(node, scope, pass)
  pass.maybeRespelled = outer
  return result
}

function rewriteStatement(node: OperationNode, scope: Scope, pass: Pass): OperationNode {
  switch (node.kind) {
    case 'SelectQueryNode':
      return rewriteSelect(node as SelectQueryNode, scope, pass)
    case 'InsertQueryNode':
      return rewriteInsert(node as InsertQueryNode, scope, pass)
    case 'UpdateQueryNode':
      return rewriteUpdate(node as UpdateQueryNode, scope, pass)
    case 'DeleteQueryNode':
      return rewriteDelete(node as DeleteQueryNode, scope, pass)
    case 'MergeQueryNode':
      return rewriteMerge(node as MergeQueryNode, scope, pass)
    case 'CreateViewNode':
    case 'CreateTableNode':
      return rewriteDefinition(node as CreateViewNode | CreateTableNode, scope, pass)
  }
  return rewriteIndex(node as CreateIndexNode, pass)
}

function visitReference(node: ReferenceNode, scope: Scope, pass: Pass): OperationNode {
  const resolved = pass.resolve(node, scope)
  if (!resolved) return node
  const { source, field } = resolved
  if (!field.computed) {
    source.reads?.direct.add(field.name)
    // `withSchema` takes a contract's name for a table's.
    const table = source.table?.contract && node.table?.table.schema && node.table
    return table
      ? ({ ...node, table: { ...table, table: { ...table.table, schema: undefined } } } as ReferenceNode)
      : node
  }

  const expanded = expandProperty(resolved, scope, pass)
  return isOutOfSight(resolved, scope, pass) ? broughtInSight(expanded, node, resolved, pass) : expanded
}

/** Chained conditions nest to the left, as deep as they are many. */
function visitJunction(node: AndNode, scope: Scope, pass: Pass): OperationNode {
  const spine: AndNode[] = []
  let leftmost: OperationNode = node
  for (; leftmost.kind === 'AndNode' || leftmost.kind === 'OrNode'; leftmost = (leftmost as AndNode).left)
    spine.push(leftmost as AndNode)
  let left = visit(leftmost, scope, pass)
  for (let i = spine.length - 1; i >= 0; i--) {
    const link = spine[i] as AndNode
    const right = visit(link.right, scope, pass)
    left = left === link.left && right === link.right ? link : ({ kind: link.kind, left, right } as AndNode)
  }
  return left
}

const isGrouping = (scope: Scope): boolean => scope.having !== undefined || scope.grouping !== undefined

function visitRaw(node: RawNode, scope: Scope, pass: Pass): OperationNode {
  if (node.parameters.length === 0) return node
  const mark = expansionMark(node)
  if (mark) return mark.owner === pass.catalog ? visit(mark.original as OperationNode, scope, pass) : node
  const call = callOf(node)
  if (call) return expandCall(call, node, scope, pass)
  return visitArguments(node, isGrouping(scope) && callsAggregate(node.sqlFragments.join('')), scope, pass)
}

const TAKES_ROW = /^(json_agg|jsonb_agg|to_json|to_jsonb|row_to_json)$/i

function visitFunction(node: FunctionNode | AggregateFunctionNode, scope: Scope, pass: Pass): OperationNode {
  const aggregates =
    isGrouping(scope) && (node.kind === 'AggregateFunctionNode' ? !node.over : callsAggregate(`${node.func}(`))
  const visited = visitArguments(node, aggregates, scope, pass)
  return TAKES_ROW.test(node.func) ? mapChildren(visited, (argument) => wholeRow(argument, scope, pass)) : visited
}

function visitArguments<T extends OperationNode>(node: T, aggregates: boolean, scope: Scope, pass: Pass): T {
  const { having, grouping, filtering } = scope
  if (aggregates) scope.having = scope.grouping = undefined
  // Raw SQL may open a scope of its own.
  scope.filtering &&= node.kind !== 'RawNode'
  const result = mapChildren(node, (child) => visit(child, scope, pass))
  scope.having = having
  scope.grouping = grouping
  scope.filtering = filtering
  return result
}
