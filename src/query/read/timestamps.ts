import type { BinaryOperationNode, OperationNode } from 'kysely'
import { is, narrow, raw } from '../../engines/nodes.js'
import { toNode } from '../../engines/render.js'
import { parenthesized, type Sql, node as sqlNode } from '../../engines/sql.js'
import { expansion } from '../marks.js'
import { descend, type Position } from '../position.js'
import { typeOf } from '../results/output-types.js'
import type { Resolved } from '../scope/scope.js'
import { mapChildren, withFields, withOperands } from '../walk.js'

const COMPARES = /^([=<>!]=?|<>|(not )?in|between|is (not )?distinct from)$/

/** Where a stored timestamp has several spellings, compares the instants. `undefined` if the comparison is of none. */
export function compareTimestamps(
  node: BinaryOperationNode,
  operator: string,
  subject: Resolved | undefined,
  at: Position,
): OperationNode | undefined {
  const { scope, pass } = at
  const { leftOperand: left, rightOperand: right } = node
  const { compareTimestamp, encode, read } = pass.dialect
  const isColumn = subject?.field.typing?.type === 'timestamp'
  // Both sides must be known to be instants. Anything else, such as raw SQL, is compared as it is stored.
  const isOfInstants = isColumn
    ? holdsDate(right) || scope.resolve(right)?.field.typing?.type === 'timestamp'
    : left.kind !== 'ReferenceNode' && (holdsDate(left) || holdsDate(right))
  // A partial index is used only by queries that repeat its condition, and a bound date cannot.
  if (!isOfInstants || !read || !COMPARES.test(operator) || at.definition === 'index') return undefined

  const mark = { owner: pass.catalog, original: node }
  if (isColumn && !subject.field.computed && is(right, 'ValueNode') && right.value instanceof Date) {
    const bind = (value: string): Sql => sqlNode(withFields(right, { value }))
    const sql = compareTimestamp?.(sqlNode(descend(left, at)), operator, String(encode?.(right.value)), bind)
    if (sql) return expansion(toNode(parenthesized(sql)), mark)
  }
  const instant = (operand: OperationNode): OperationNode => {
    if (operand.kind === 'TupleNode') return mapChildren(operand, instant)
    const visited = descend(operand, at)
    // A computed timestamp has one spelling already, and must stay the expression that its index has.
    const needsReading = !scope.resolve(operand)?.field.computed && typeOf(visited, at)?.type === 'timestamp'
    return needsReading ? toNode(read(sqlNode(visited), 'timestamp')) : visited
  }
  return expansion(raw(['', ''], withOperands(node, instant(left), instant(right))), mark)
}

function holdsDate(given: OperationNode): boolean {
  const node = narrow(given)
  switch (node.kind) {
    case 'ValueNode':
      return node.value instanceof Date
    case 'PrimitiveValueListNode':
      return node.values.some((value) => value instanceof Date)
    case 'TupleNode':
    case 'ValueListNode':
      return node.values.some(holdsDate)
    // The bounds of a BETWEEN.
    case 'AndNode':
      return holdsDate(node.right)
  }
  return false
}
