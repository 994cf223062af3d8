import type { BinaryOperationNode, OperationNode } from 'kysely'
import { columnIn, is } from '../../engines/nodes.js'
import { asInstant, toNode } from '../../engines/render.js'
import { node as sqlNode } from '../../engines/sql.js'
import { epochUnit } from '../../model/columns/dates.js'
import type { Typing } from '../catalog/typing.js'
import { expansion } from '../marks.js'
import type { Position } from '../position.js'
import { typeOf } from '../results/output-types.js'
import { unwrapped, withOperands } from '../walk.js'
import { isValues } from './values.js'

/** Lets two columns be compared that a getter would see alike, and that are stored differently. */
export function ofOneType(node: BinaryOperationNode, at: Position): BinaryOperationNode {
  const { leftOperand: left, rightOperand: right } = node
  if (isValues(right)) return node
  const { dialect, catalog } = at.pass
  const convert = (
    operand: OperationNode,
    own: Typing | undefined,
    other: Typing | undefined,
    isOtherText: boolean,
  ): OperationNode => {
    let converted = operand
    if (own?.column && epochUnit(own.column) && other?.type === 'timestamp' && other.key !== own.key)
      converted = asInstant(operand, own.column, dialect)
    else if (
      dialect.asText &&
      isOtherText &&
      columnIn(unwrapped(operand)) &&
      (!own || own.type === 'text' || own.type === 'opaque')
    )
      converted = toNode(dialect.asText(sqlNode(operand)))
    return is(converted, 'RawNode') && converted !== operand
      ? expansion(converted, { owner: catalog, original: operand })
      : converted
  }
  // These are text in SQL, whatever the columns behind them are.
  const isText = (operand: OperationNode, typing: Typing | undefined): boolean =>
    typing?.column?.declared === 'text' && (!!typing.isComputed || !!at.scope.resolve(operand)?.source.table?.contract)
  const [a, b] = [typeOf(left, at), typeOf(right, at)]
  const [isLeftText, isRightText] = [isText(left, a), isText(right, b)]
  return withOperands(
    node,
    convert(left, a, b, isRightText && !isLeftText),
    convert(right, b, a, isLeftText && !isRightText),
  )
}
