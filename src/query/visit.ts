import type {
  AggregateFunctionNode,
  AndNode,
  ColumnNode,
  FunctionNode,
  OperationNode,
  OrNode,
  RawNode,
  ReferenceNode,
  WhereNode,
} from 'kysely'
import { is, narrow } from '../engines/nodes.js'
import { callOf } from './catalog/expression.js'
import { checkedForRequest, expansionMark } from './marks.js'
import { descend, enter, type Position, readsOf } from './position.js'
import { visitComparison } from './read/comparisons.js'
import { withIndexCondition } from './read/conditions/filters.js'
import { exactInJson } from './read/exact-json.js'
import { expandCall, expandNullTest, expandProperty } from './read/expand.js'
import { broughtInSight, insideCall } from './read/grouping.js'
import { rewriteIndex } from './read/indexes.js'
import { withJsonFlags } from './read/json-flags.js'
import { checkIsPlain, checkOperands } from './read/packed.js'
import { rewriteSelect } from './read/select.js'
import { wholeRow } from './read/stars.js'
import { inOneForm, withComparableLabels } from './read/stored-forms.js'
import { encodedLast } from './read/values.js'
import { withoutSchema } from './scope/contract-union.js'
import { descendToWidth } from './scope/sources.js'
import { mapChildren, withFields } from './walk.js'
import { rewriteInsert } from './write/insert.js'
import { insertedProperties } from './write/inserted-properties.js'
import { rewriteDelete, rewriteMerge, rewriteUpdate } from './write/writes.js'

/** Rewrites a node, copying only the path to what changes. */
export function visit(given: OperationNode, at: Position): OperationNode {
  const node = narrow(given)
  switch (node.kind) {
    case 'ReferenceNode':
    case 'ColumnNode':
      return visitReference(node, at)
    case 'ValueNode':
    case 'PrimitiveValueListNode':
      return encodedLast(node, at.pass)
    case 'BinaryOperationNode':
      if (at.pass.hasPacked) checkOperands(node, at)
      return expandNullTest(node, at) ?? visitComparison(node, at)
    case 'WhereNode': {
      const where = at.filtering && !at.definition ? visitCondition(node.where, at, true) : visit(node.where, at)
      const rewritten: WhereNode = where === node.where ? node : { kind: 'WhereNode', where }
      return rewritten
    }
    case 'OnNode':
      return withFields(node, { on: at.definition ? visit(node.on, at) : visitCondition(node.on, at, false) })
    case 'AndNode':
    case 'OrNode':
      return visitJunction(node, at, visit)
    case 'RawNode':
      return visitRaw(node, at)
    case 'FunctionNode':
    case 'AggregateFunctionNode':
      return visitFunction(node, at)
    case 'CaseNode':
      return inOneForm(
        withComparableLabels(
          mapChildren(node, (child) => visit(child, at)),
          at,
        ),
        at,
      )
    case 'IdentifierNode':
    case 'OperatorNode':
    case 'TableNode':
      return node

    case 'SelectQueryNode':
      return rewriteSelect(node, at)
    case 'InsertQueryNode':
      return rewriteInsert(node, at)
    case 'UpdateQueryNode':
      return rewriteUpdate(node, at)
    case 'DeleteQueryNode':
      return rewriteDelete(node, at)
    case 'MergeQueryNode':
      return rewriteMerge(node, at)
    case 'CreateViewNode':
      return withFields(node, {
        as: node.as && descendToWidth(node.as, node.columns?.length, { ...enter(node, at), definition: 'view' }),
      })
    case 'CreateTableNode':
      return withFields(node, { selectQuery: descend(node.selectQuery, { ...enter(node, at), definition: 'table' }) })
    case 'CreateIndexNode':
    case 'AlterTableNode':
      return rewriteIndex(node, at)
  }
  return mapChildren(given, (child) => visit(child, at))
}

function visitReference(node: ReferenceNode | ColumnNode, at: Position): OperationNode {
  const resolved = at.scope.resolve(node)
  if (!resolved) return node
  const { source, field } = resolved
  if (field.computed) return broughtInSight(expandProperty(resolved, at), node, resolved, at)

  if (at.pass.hasPacked) checkIsPlain(field)
  readsOf(source, at)?.direct.add(field.name)
  return source.table?.contract ? withoutSchema(node) : node
}

/** Visits a condition of which only the truth counts. */
function visitCondition(given: OperationNode, at: Position, isAlone = false): OperationNode {
  const node = narrow(given)
  if (node.kind === 'AndNode' || node.kind === 'OrNode') return visitJunction(node, at, visitCondition)
  if (node.kind === 'ParensNode') return withFields(node, { node: visitCondition(node.node, at, isAlone) })
  const rewritten = visit(node, at)
  return rewritten === node ? node : withIndexCondition(node, rewritten, at, isAlone)
}

/** Chained conditions nest to the left, as deep as they are many. */
function visitJunction(node: AndNode | OrNode, at: Position, visitTerm: Position['visitor']): OperationNode {
  const spine: (AndNode | OrNode)[] = []
  let leftmost: OperationNode = node
  for (; is(leftmost, 'AndNode') || is(leftmost, 'OrNode'); leftmost = leftmost.left) spine.push(leftmost)
  return spine.reduceRight(
    (left: OperationNode, link): AndNode | OrNode => {
      const right = visitTerm(link.right, at)
      return left === link.left && right === link.right ? link : { kind: link.kind, left, right }
    },
    visitTerm(leftmost, at),
  )
}

function visitRaw(node: RawNode, at: Position): OperationNode {
  if (node.parameters.length === 0) return node
  const mark = expansionMark(node)
  if (mark && mark.owner !== at.pass.catalog) return checkedForRequest(node, at.pass.catalog, at.pass.queryId)
  if (mark) return mark.original ? visit(mark.original, at) : node
  const call = callOf(node)
  if (call) return expandCall(call, node, at)
  const inserted = insertedProperties(node, at)
  if (inserted) return inserted
  // Raw SQL may open a scope of its own.
  const inside = insideCall(node, at.filtering ? { ...at, filtering: false } : at)
  const visited = mapChildren(node, (child) => visit(child, inside))
  return exactInJson(withJsonFlags(visited, at.pass), at)
}

const TAKES_ROW = /^(json_agg|jsonb_agg|to_json|to_jsonb|row_to_json)$/i

function visitFunction(node: FunctionNode | AggregateFunctionNode, at: Position): OperationNode {
  const inserted = insertedProperties(node, at)
  if (inserted) return inserted
  const inside = insideCall(node, at)
  const visited = mapChildren(node, (child) => visit(child, inside))
  return TAKES_ROW.test(node.func)
    ? mapChildren(visited, (argument) => wholeRow(argument, inside))
    : inOneForm(exactInJson(withJsonFlags(visited, at.pass), at), at)
}
