import type { BinaryOperationNode, OperationNode } from 'kysely'
import { columnIn, is } from '../../engines/nodes.js'
import { toNode } from '../../engines/render.js'
import { node as sqlNode } from '../../engines/sql.js'
import { epochUnit } from '../../model/columns/dates.js'
import type { Typing } from '../catalog/typing.js'
import { expansion } from '../marks.js'
import type { Position } from '../position.js'
import { typeOf } from '../results/output-types.js'
import { unwrapped, withOperands } from '../walk.js'
import { areInOtherUnits, inInstantForm, refuseFieldBesidePlain } from './stored-forms.js'
import { refuseMixedOperands } from './untyped-forms.js'
import { isValues } from './values.js'

/** Lets two columns be compared that a getter would see alike, and that are stored differently. */
export function ofOneType(node: BinaryOperationNode, at: Position): BinaryOperationNode {
  const { leftOperand: left, rightOperand: right } = node
  if (isValues(right)) return node
  refuseMixedOperands(
    is(right, 'AndNode')
      ? [left, right.left, right.right]
      : is(right, 'ValueListNode')
        ? [left, ...right.values]
        : [left, right],
    at,
  )
  const { dialect, catalog } = at.pass
  const isOfRows = is(right, 'SelectQueryNode')
  const convert = (
    operand: OperationNode,
    own: Typing | undefined,
    other: Typing | undefined,
    isOtherText: boolean,
  ): OperationNode => {
    // A subquery's rows are compared one by one.
    const isMixed =
      areInOtherUnits([own, other]) ||
      (isOfRows &&
        own?.type === 'timestamp' &&
        other?.type === 'timestamp' &&
        (own.key !== other.key || own.isComputed !== other.isComputed))
    if (isMixed && (isOfRows || (own?.column && epochUnit(own.column)))) return inInstantForm(operand, own, at.pass)
    const mayBeOtherType = columnIn(unwrapped(operand)) && (!own || own.type === 'text' || own.type === 'opaque')
    return dialect.values.asText && isOtherText && mayBeOtherType
      ? expansion(toNode(dialect.values.asText(sqlNode(operand), own?.column)), { owner: catalog, original: operand })
      : operand
  }
  // These are text in SQL, whatever the columns behind them are.
  const isText = (operand: OperationNode, typing: Typing | undefined): boolean =>
    typing?.column?.declared === 'text' && (!!typing.isComputed || !!at.scope.resolve(operand)?.source.table?.contract)
  const [a, b] = [typeOf(left, at), typeOf(right, at)]
  refuseFieldBesidePlain(a?.column, b)
  refuseFieldBesidePlain(b?.column, a)
  const [isLeftText, isRightText] = [isText(left, a), isText(right, b)]
  return withOperands(
    node,
    convert(left, a, b, isRightText && !isLeftText),
    convert(right, b, a, isLeftText && !isRightText),
  )
}
