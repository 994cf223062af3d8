import type { BinaryOperationNode, OperationNode, ValueListNode, ValueNode } from 'kysely'
import { valueNode } from '../../engines/nodes.js'
import { toNode } from '../../engines/render.js'
import { node as sqlNode } from '../../engines/sql.js'
import type { Typing } from '../catalog/typing.js'
import type { Position } from '../position.js'
import { choicesOf, typeOf } from '../results/output-types.js'
import { unwrapped, withOperands } from '../walk.js'
import { mapValues } from './values.js'

/** Where a stored column converts what it is compared with to its own type, this does so for a property. */
export function withAffinity(node: BinaryOperationNode, at: Position): OperationNode {
  const { leftOperand: left, rightOperand: right } = node
  const { affinity } = at.pass.dialect.values
  if (!affinity) return node
  const typingOfColumn = (operand: OperationNode): Typing | undefined => {
    const typing = choicesOf(unwrapped(operand)) ? undefined : typeOf(operand, at)
    // These are text to a getter only.
    return typing && /^(bigint|decimal)/.test(typing.key) ? { ...typing, type: 'number' } : typing
  }

  const converted = (operand: OperationNode, own: Typing | undefined, other: Typing | undefined): OperationNode => {
    // Of a number and a text column, the number's type decides.
    if (own?.isComputed && other?.type === 'text' && !own.constants && !['text', 'timestamp'].includes(own.type))
      return toNode(affinity('0', own.type)?.(sqlNode(operand)) ?? sqlNode(operand))
    if (!other?.isComputed) return operand
    const convert = (value: ValueNode): OperationNode => {
      const cast = affinity(value.value, other.type)
      return cast ? toNode(cast(sqlNode(value))) : value
    }
    return mapValues(operand, (values): OperationNode => {
      if (values.kind === 'ValueNode') return convert(values)
      if (!values.values.some((value) => affinity(value, other.type))) return values
      const list: ValueListNode = { kind: 'ValueListNode', values: values.values.map(valueNode).map(convert) }
      return list
    })
  }
  const [a, b] = [typingOfColumn(left), typingOfColumn(right)]
  return withOperands(node, converted(left, a, b), converted(right, b, a))
}
