import type { BinaryOperationNode, OperationNode } from 'kysely'
import { is, narrow, operatorOf, tableIn } from '../../engines/nodes.js'
import { isNumeric } from '../../translate/ir/expr.js'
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
  const { leftOperand: left } = node
  const right = narrow(node.rightOperand)
  const column = narrow(unwrapped(left))
  const subject = column.kind === 'ReferenceNode' ? at.scope.resolve(column) : undefined
  const typing = subject?.field.typing
  const expandsInPlace = subject?.field.computed !== undefined && !isOutOfSight(subject, at)

  let leftOperand = left
  if (expandsInPlace) {
    const bare = at.filtering && !tableIn(column)
    // `(age >= 18) = true` would hide the comparison from an index on age.
    const wanted = typing?.type === 'boolean' && at.filtering ? truthAskedFor(operatorOf(node), right) : undefined
    if (wanted !== undefined) return expandProperty(subject, at, { negated: !wanted, bare })
    leftOperand = expandProperty(subject, at, { bare })
  } else if (
    column.kind !== 'ReferenceNode' ||
    subject?.field.computed ||
    at.reads ||
    subject?.source.table?.contract
  ) {
    // A stored column needs no visit, unless its schema must go or its reads are being watched.
    leftOperand = descend(left, at)
  }

  if (right.kind === 'ValueNode') {
    const { value } = right
    const isPlain =
      typing !== undefined &&
      (typeof value === 'number' ? isNumeric(typing.type) : typeof value === 'string' && typing.type === 'text')
    // `is true` is a keyword, which holds for any number but 0.
    const isKeyword = right.immediate && !subject?.field.computed && /^is( not)?$/.test(operatorOf(node))
    if (isPlain || isKeyword) return withOperands(node, leftOperand, right)
  }
  // A column's type settles its values. Beside one that no entity declares, they are left to the driver or another plugin.
  const operands =
    column.kind === 'ReferenceNode' && isValues(right)
      ? ([leftOperand, valuesAs(typing, right, at.pass)] as const)
      : aligned(leftOperand, descend(right, right.kind === 'SelectQueryNode' ? { ...at, storedOnly: true } : at), at)

  const compared = withOperands(node, ...operands)
  const { compareTimestamp, affinity } = at.pass.dialect
  if (!(compareTimestamp || affinity) || !COMPARES.test(operatorOf(node))) return compared
  return compareTimestamps(node, compared, subject, at) ?? withAffinity(compared, at)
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
