import type { BinaryOperationNode, OperationNode } from 'kysely'
import { is, narrow, operatorOf, raw } from '../../engines/nodes.js'
import { asInstant, toNode } from '../../engines/render.js'
import { parenthesized, type Sql, node as sqlNode } from '../../engines/sql.js'
import { columnOf } from '../../model/columns/column.js'
import { epochUnit, parseTimestamp, TIMESTAMP } from '../../model/columns/dates.js'
import type { Typing } from '../catalog/typing.js'
import { expansion, expansionMark } from '../marks.js'
import type { Position } from '../position.js'
import { typeOf } from '../results/output-types.js'
import type { Resolved } from '../scope/scope.js'
import { mapChildren, unwrapped, withFields, withOperands } from '../walk.js'
import { isPlainValue } from './plain-values.js'
import { isValues, mapBoundValues } from './values.js'

function isText(typing: Typing | undefined): boolean {
  return typing?.type === 'timestamp' && !(typing.column && epochUnit(typing.column))
}

/**
 * Where a stored timestamp has several spellings, compares the instants. `node` is the comparison as it was written,
 * and `rewritten` as it would stand otherwise. `undefined` if the comparison is of no instants.
 */
export function compareTimestamps(
  node: BinaryOperationNode,
  rewritten: BinaryOperationNode,
  subject: Resolved | undefined,
  at: Position,
): OperationNode | undefined {
  const { leftOperand: left, rightOperand: right } = rewritten
  const { compareTimestamp } = at.pass.dialect.values
  // A partial index is used only by queries that repeat its condition, and a bound date cannot.
  if (!compareTimestamp || at.definition === 'index') return undefined
  const isColumn = isText(subject?.field.typing)
  const isConverted = [left, right].some((operand) => {
    const typing = typeOf(operand, at)
    return typing?.type === 'timestamp' && !!typing.column?.conversion
  })
  const holdsDate = (operand: OperationNode): boolean => holdsInstant(operand, isConverted)
  // Both sides must be known to be instants. Anything else, such as raw SQL, is compared as it is stored.
  const isOfInstants = isColumn
    ? holdsDate(node.rightOperand) || at.scope.resolve(node.rightOperand)?.field.typing?.type === 'timestamp'
    : subject?.field.typing?.type === 'timestamp'
      ? isText(at.scope.resolve(node.rightOperand)?.field.typing)
      : node.leftOperand.kind !== 'ReferenceNode' && (holdsDate(node.leftOperand) || holdsDate(node.rightOperand))
  if (!isOfInstants) return undefined

  const mark = { owner: at.pass.catalog, original: node }
  if (isColumn && !subject?.field.computed && is(right, 'ValueNode')) {
    if (subject?.field.typing?.column?.stored === 'iso-only') return undefined
    const bind = (value: string): Sql => sqlNode(withFields(right, { value }))
    const sql = compareTimestamp(sqlNode(left), operatorOf(node), String(right.value), bind)
    if (sql) return expansion(toNode(parenthesized(sql)), mark)
  }
  const instant = (operand: OperationNode): OperationNode => {
    if (operand.kind === 'TupleNode') return mapChildren(operand, instant)
    // A computed timestamp has one spelling already, and must stay the expression that its index has.
    const needsReading = !expansionMark(unwrapped(operand)) && isText(typeOf(operand, at))
    return needsReading ? asInstant(operand, columnOf('timestamp'), at.pass.dialect) : operand
  }
  const compared = withOperands(rewritten, instant(left), instant(right))
  return compared === rewritten ? undefined : expansion(raw(['', ''], compared), mark)
}

/** With a time of day, and no more digits than a Date holds. */
const isInstant = (text: string): boolean => text.length > 10 && TIMESTAMP.test(text) && !/\.\d{4}/.test(text)
const OWN_SPELLING = { sql: /^.{10} \d\d:\d\d:\d\d$/, iso: /^.{10}T.{12}Z$/ }

/** Where timestamps are text, a bound text in another spelling than the column's would not sort with it. It becomes a Date. */
export function withDatesForTexts(node: BinaryOperationNode, at: Position): BinaryOperationNode {
  if (!at.pass.dialect.values.compareTimestamp || at.definition === 'index') return node
  const beside = (other: OperationNode, operand: OperationNode): OperationNode => {
    const typing = typeOf(other, at)
    if (!isText(typing) || typing?.column?.conversion) return operand
    const own = OWN_SPELLING[typing?.column?.stored === 'sql' && !typing.isComputed ? 'sql' : 'iso']
    const convert = (value: unknown): unknown =>
      typeof value === 'string' && isInstant(value) && !own.test(value) ? (parseTimestamp(value) ?? value) : value
    return mapBoundValues(operand, convert)
  }
  const { leftOperand: left, rightOperand: right } = node
  return withOperands(node, isValues(left) ? beside(right, left) : left, beside(left, right))
}

/** `isConverted`: the values are fields, of which `to` makes dates. */
function holdsInstant(given: OperationNode, isConverted: boolean): boolean {
  const isDate = (value: unknown): boolean =>
    isConverted && !isPlainValue(given) ? value !== null : value instanceof Date
  const node = narrow(given)
  switch (node.kind) {
    case 'ValueNode':
      return isDate(node.value)
    case 'PrimitiveValueListNode':
      return node.values.some(isDate)
    case 'TupleNode':
    case 'ValueListNode':
      return node.values.some((value) => holdsInstant(value, isConverted))
    // The bounds of a BETWEEN.
    case 'AndNode':
      return holdsInstant(node.right, isConverted)
  }
  return false
}
