import type { BinaryOperationNode, OperationNode, PrimitiveValueListNode, ValueNode } from 'kysely'
import { is, tableIn } from '../../engines/nodes.js'
import type { Pass } from '../pass.js'
import { descend, type Position } from '../position.js'
import { mapList, unwrapped, withFields, withOperands } from '../walk.js'
import { expandProperty } from './expand.js'
import { isOutOfSight } from './grouping.js'
import { compareTimestamps } from './timestamps.js'

/** Gives booleans and dates the form that the driver can bind. */
export function encodeValues(node: ValueNode | PrimitiveValueListNode, { dialect: { encode } }: Pass): OperationNode {
  if (!encode) return node
  if (node.kind === 'PrimitiveValueListNode') return withFields(node, { values: mapList(node.values, encode) })
  const value = encode(node.value)
  return Object.is(value, node.value) ? node : withFields(node, { value })
}

const isPlainValue = ({ kind }: OperationNode): boolean => kind === 'ValueNode' || kind === 'PrimitiveValueListNode'

export function visitComparison(node: BinaryOperationNode, at: Position): OperationNode {
  const { leftOperand: left, rightOperand: right } = node
  const column = unwrapped(left)
  const isReference = is(column, 'ReferenceNode')
  const subject = isReference ? at.scope.resolve(column) : undefined
  const bare = at.filtering && !tableIn(column)
  const type = subject?.field.typing?.type
  const operator = is(node.operator, 'OperatorNode') ? node.operator.operator : ''

  const expandsInPlace = subject?.field.computed !== undefined && !isOutOfSight(subject, at)

  // `(age >= 18) = true` would hide the comparison from an index on age.
  const wanted = expandsInPlace && type === 'boolean' && at.filtering ? truthAskedFor(operator, right) : undefined
  if (subject && wanted !== undefined) return expandProperty(subject, at, { negated: !wanted, bare })
  if (at.pass.dialect.compareTimestamp && (type === 'timestamp' || !isReference)) {
    const compared = compareTimestamps(node, operator, subject, at)
    if (compared) return compared
  }

  // A stored column needs no visit, unless its schema must go or its reads are being watched.
  const isFinal = isReference && !subject?.field.computed && !at.reads && !subject?.source.table?.contract
  let leftOperand = left
  if (expandsInPlace) leftOperand = expandProperty(subject, at, { bare })
  else if (!isFinal) leftOperand = descend(left, at)
  // What is compared with a column that no entity declares is left to the driver, or to another plugin.
  const rightOperand =
    isReference && (type ?? 'opaque') === 'opaque' && isPlainValue(right) ? right : descend(right, at)
  return withOperands(node, leftOperand, rightOperand)
}

function truthAskedFor(operator: string, operand: OperationNode): boolean | undefined {
  if (!is(operand, 'ValueNode') || typeof operand.value !== 'boolean') return undefined
  if (operator === '=') return operand.value
  return operator === '!=' || operator === '<>' ? !operand.value : undefined
}
