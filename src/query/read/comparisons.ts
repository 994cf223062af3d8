import type { BinaryOperationNode, OperationNode } from 'kysely'
import { is, operatorOf, tableIn } from '../../engines/nodes.js'
import { descend, type Position } from '../position.js'
import { typeOf } from '../results/output-types.js'
import { mapChildren, unwrapped, withFields, withOperands } from '../walk.js'
import { withAffinity } from './affinity.js'
import { expandProperty } from './expand.js'
import { isOutOfSight } from './grouping.js'
import { compareTimestamps } from './timestamps.js'
import { isValues, valuesAs } from './values.js'

const COMPARES = /^([=<>!]=?|<>|(not )?in|between|is( not)?( distinct from)?)$/

export function visitComparison(node: BinaryOperationNode, at: Position): OperationNode {
  const { leftOperand: left, rightOperand: right } = node
  const { pass } = at
  const column = unwrapped(left)
  const isReference = is(column, 'ReferenceNode')
  const subject = isReference ? at.scope.resolve(column) : undefined
  const bare = at.filtering && !tableIn(column)
  const operator = operatorOf(node)
  const expandsInPlace = subject?.field.computed !== undefined && !isOutOfSight(subject, at)

  // `(age >= 18) = true` would hide the comparison from an index on age.
  const wanted =
    expandsInPlace && subject.field.typing?.type === 'boolean' && at.filtering
      ? truthAskedFor(operator, right)
      : undefined
  if (subject && wanted !== undefined) return expandProperty(subject, at, { negated: !wanted, bare })

  // A stored column needs no visit, unless its schema must go or its reads are being watched.
  const isFinal = isReference && !subject?.field.computed && !at.reads && !subject?.source.table?.contract
  let leftOperand = left
  if (expandsInPlace) leftOperand = expandProperty(subject, at, { bare })
  else if (!isFinal) leftOperand = descend(left, at)
  // `is true` is a keyword, which holds for any number but 0.
  if (is(right, 'ValueNode') && right.immediate && /^is( not)?$/.test(operator) && !subject?.field.computed)
    return withOperands(node, leftOperand, right)

  // A column's type settles its values. Beside one that no entity declares, they are left to the driver or another plugin.
  let rightOperand = right
  if (!isReference || !isValues(right))
    rightOperand = descend(right, is(right, 'SelectQueryNode') ? { ...at, storedOnly: true } : at)
  if (isReference && isValues(right)) rightOperand = valuesAs(subject?.field.typing, right, pass)
  else [leftOperand, rightOperand] = aligned(leftOperand, rightOperand, at)

  const compared = withOperands(node, leftOperand, rightOperand)
  const { compareTimestamp, affinity } = pass.dialect
  const needsCare =
    !isReference || !isValues(right) || subject?.field.typing?.isComputed || subject?.field.typing?.type === 'timestamp'
  if (!needsCare || !COMPARES.test(operator)) return compared
  return (
    (compareTimestamp && compareTimestamps(node, compared, subject, at)) ??
    (affinity ? withAffinity(compared, at) : compared)
  )
}

/** Each side's values in the other side's type. */
function aligned(left: OperationNode, right: OperationNode, at: Position): [OperationNode, OperationNode] {
  if (!is(left, 'TupleNode'))
    return [valuesAs(typeOf(right, at), left, at.pass), valuesAs(typeOf(left, at), right, at.pass)]
  if (is(right, 'ValueListNode')) return [left, mapChildren(right, (tuple) => aligned(left, tuple, at)[1])]
  if (!is(right, 'TupleNode') || right.values.length !== left.values.length) return [left, right]
  const pairs = left.values.map((value, i) => aligned(value, right.values[i] as OperationNode, at))
  return [withFields(left, { values: pairs.map(([a]) => a) }), withFields(right, { values: pairs.map(([, b]) => b) })]
}

function truthAskedFor(operator: string, operand: OperationNode): boolean | undefined {
  if (!is(operand, 'ValueNode') || typeof operand.value !== 'boolean') return undefined
  if (operator === '=') return operand.value
  return operator === '!=' || operator === '<>' ? !operand.value : undefined
}
