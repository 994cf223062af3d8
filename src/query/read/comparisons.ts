import type {
  BinaryOperationNode,
  OperationNode,
  OperatorNode,
  PrimitiveValueListNode,
  ReferenceNode,
  ValueNode,
} from 'kysely'
import type { Pass } from '../pass.js'
import type { Scope } from '../scope/scope.js'
import { mapList, unwrapped } from '../walk.js'
import { expandProperty } from './expand.js'
import { isOutOfSight } from './grouping.js'
import { compareTimestamps } from './timestamps.js'

/** Gives booleans and dates the form that the driver can bind. */
export function encodeValues(node: OperationNode, { dialect: { encode } }: Pass): OperationNode {
  if (!encode) return node
  if (node.kind === 'ValueNode') {
    const value = encode((node as ValueNode).value)
    return Object.is(value, (node as ValueNode).value) ? node : ({ ...node, value } as ValueNode)
  }
  const values = mapList((node as PrimitiveValueListNode).values, encode)
  return values === (node as PrimitiveValueListNode).values ? node : ({ ...node, values } as PrimitiveValueListNode)
}

const isPlainValue = ({ kind }: OperationNode): boolean => kind === 'ValueNode' || kind === 'PrimitiveValueListNode'

export function visitComparison(node: BinaryOperationNode, scope: Scope, pass: Pass): OperationNode {
  const { leftOperand: left, rightOperand: right } = node
  const column = unwrapped(left)
  const isReference = column.kind === 'ReferenceNode'
  const subject = isReference ? pass.resolve(column, scope) : undefined
  const bare = scope.filtering && !(column as ReferenceNode).table
  const type = subject?.field.typing?.type
  const operator = node.operator.kind === 'OperatorNode' ? (node.operator as OperatorNode).operator : ''

  const expandsInPlace = subject?.field.computed !== undefined && !isOutOfSight(subject, scope, pass)

  // `(age >= 18) = true` would hide the comparison from an index on age.
  const wanted = expandsInPlace && type === 'boolean' && scope.filtering ? truthAskedFor(operator, right) : undefined
  if (subject && wanted !== undefined) return expandProperty(subject, scope, pass, { negated: !wanted, bare })
  if (pass.dialect.compareTimestamp && (type === 'timestamp' || !isReference)) {
    const compared = compareTimestamps(node, operator, subject, scope, pass)
    if (compared) return compared
  }

  // A stored column needs no visit, unless its schema must go or its reads are being watched.
  const isFinal = isReference && !subject?.field.computed && !subject?.source.reads && !subject?.source.table?.contract
  let leftOperand = left
  if (expandsInPlace) leftOperand = expandProperty(subject, scope, pass, { bare })
  else if (!isFinal) leftOperand = pass.visit(left, scope)
  // What is compared with a column that no entity declares is left to the driver, or to another plugin.
  const rightOperand =
    isReference && (type ?? 'opaque') === 'opaque' && isPlainValue(right) ? right : pass.visit(right, scope)
  if (leftOperand === left && rightOperand === right) return node
  return { kind: 'BinaryOperationNode', leftOperand, operator: node.operator, rightOperand } as BinaryOperationNode
}

function truthAskedFor(operator: string, operand: OperationNode): boolean | undefined {
  const { value } = operand as ValueNode
  if (operand.kind !== 'ValueNode' || typeof value !== 'boolean') return undefined
  if (operator === '=') return value
  return operator === '!=' || operator === '<>' ? !value : undefined
}
