import type { BinaryOperationNode, OperationNode, SelectQueryNode } from 'kysely'
import { columnIn, is, narrow, operatorOf, tableIn } from '../../engines/nodes.js'
import type { Field } from '../catalog/table.js'
import { refuseUse } from '../catalog/unpack.js'
import { asWritten, expansionMark } from '../marks.js'
import type { Pass } from '../pass.js'
import type { Position } from '../position.js'
import { rowsInJson } from '../results/json-helpers.js'
import type { Shape } from '../scope/shape.js'
import { mapChildren, unwrapped } from '../walk.js'

// An array, object or row travels in a form that only the plugin can read, and a getter without SQL has no value in the
// database at all. So SQL may hand such a column on to the result, and do nothing else with it.

export function checkIsPlain(field: Pick<Field, 'name' | 'typing'> | undefined): void {
  if (field?.typing?.readers) refuseUse(field.name, field.typing)
}

/** Whether this level's select list is that of the result. */
export function isOutermost({ scope, pass, definition }: Position): boolean {
  return scope.parent?.parent === undefined && !definition && unwrapped(pass.root).kind !== 'RawNode'
}

/** `true` for `is null`, `false` for `is not null`. */
export function nullTestIn(node: BinaryOperationNode): boolean | undefined {
  const right = narrow(node.rightOperand)
  const operator = right.kind === 'ValueNode' && right.value === null ? operatorOf(node) : ''
  return operator === 'is' ? true : operator === 'is not' ? false : undefined
}

export function checkOperands(node: BinaryOperationNode, { scope }: Position): void {
  for (const operand of [node.leftOperand, node.rightOperand]) {
    const field = scope.resolve(unwrapped(operand))?.field
    if (field?.typing?.isDeferred || nullTestIn(node) === undefined) checkIsPlain(field)
  }
}

/** The clauses of a select that name its own columns. */
export function checkClauses(node: SelectQueryNode, shape: Shape, { pass }: Position): void {
  const { distinctOn = [], groupBy, orderBy, frontModifiers = [], setOperations } = node
  const keys = [
    ...distinctOn,
    ...(groupBy?.items.map((item) => item.groupBy) ?? []),
    ...(orderBy?.items.map((item) => item.orderBy) ?? []),
  ]
  for (const key of keys.map(asWritten)) {
    const name = tableIn(key) ? undefined : columnIn(key)?.name
    if (name !== undefined) checkIsPlain(shape.names.find(shape.fields, name))
  }
  const isMerged =
    (setOperations && !pass.isInContract) || frontModifiers.some(({ modifier }) => modifier === 'Distinct')
  if (isMerged) checkIsPlain(shape.fields.find(({ typing }) => typing?.isDeferred))
}

/** Where a query's columns keep their types. */
function handsOn(parent: OperationNode, child: OperationNode): boolean {
  const node = narrow(parent)
  switch (parent.kind) {
    case 'FromNode':
    case 'UsingNode':
    case 'SelectionNode':
    case 'CommonTableExpressionNode':
    case 'SetOperationNode':
      return true
  }
  if (node.kind === 'UnaryOperationNode')
    return is(node.operator, 'OperatorNode') && /exists$/.test(node.operator.operator)
  if (node.kind === 'BinaryOperationNode') return nullTestIn(node) !== undefined
  return parent.kind === 'JoinNode' || rowsInJson(node) === child || expansionMark(node) !== undefined
}

/** Finds a subquery with such a column in a place where its type would be lost. */
export function checkSubqueries(query: OperationNode, pass: Pass): void {
  const check = (node: OperationNode, isHandedOn: boolean): OperationNode => {
    if (!isHandedOn) checkIsPlain(pass.shapeOf(node).fields.find(({ typing }) => typing?.readers))
    if (expansionMark(node)?.typing) return node
    const isWrapper = node.kind === 'AliasNode' || node.kind === 'ParensNode' || unwrapped(node) !== node
    return mapChildren(node, (child) => check(child, isWrapper ? isHandedOn : handsOn(node, child)))
  }
  check(query, true)
}
