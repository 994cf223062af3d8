import type { AndNode, BinaryOperationNode, OperationNode, PrimitiveValueListNode, TupleNode, ValueNode } from 'kysely'
import { raw, valueNode } from '../../engines/nodes.js'
import { toNode } from '../../engines/render.js'
import { parenthesized, type Sql, node as sqlNode } from '../../engines/sql.js'
import { expansion } from '../marks.js'
import type { Pass } from '../pass.js'
import { typeOf } from '../results/output-types.js'
import type { Resolved, Scope } from '../scope/scope.js'
import { mapChildren } from '../walk.js'

const COMPARES = /^([=<>!]=?|<>|(not )?in|between|is (not )?distinct from)$/

/** Where a stored timestamp has several spellings, compares the instants. `undefined` if the comparison is of none. */
export function compareTimestamps(
  node: BinaryOperationNode,
  operator: string,
  subject: Resolved | undefined,
  scope: Scope,
  pass: Pass,
): OperationNode | undefined {
  const { leftOperand: left, rightOperand: right } = node
  const { compareTimestamp, encode, read } = pass.dialect
  const isColumn = subject?.field.typing?.type === 'timestamp'
  // Both sides must be known to be instants. Anything else, such as raw SQL, is compared as it is stored.
  const isOfInstants = isColumn
    ? holdsDate(right) || pass.resolve(right, scope)?.field.typing?.type === 'timestamp'
    : left.kind !== 'ReferenceNode' && (holdsDate(left) || holdsDate(right))
  // A partial index is used only by queries that repeat its condition, and a bound date cannot.
  if (!isOfInstants || !read || !COMPARES.test(operator) || pass.definition === 'index') return undefined

  const mark = { owner: pass.catalog, original: node }
  const { value, immediate } = right as ValueNode
  if (isColumn && !subject.field.computed && value instanceof Date) {
    const bind = (bound: string): Sql => sqlNode({ ...valueNode(bound), immediate } as ValueNode)
    const sql = compareTimestamp?.(sqlNode(pass.visit(left, scope)), operator, encode?.(value) as string, bind)
    if (sql) return expansion(toNode(parenthesized(sql)), mark)
  }
  const instant = (operand: OperationNode): OperationNode => {
    if (operand.kind === 'TupleNode') return mapChildren(operand, instant)
    const visited = pass.visit(operand, scope)
    // A computed timestamp has one spelling already, and must stay the expression that its index has.
    const needsReading =
      !pass.resolve(operand, scope)?.field.computed && typeOf(visited, scope, pass)?.type === 'timestamp'
    return needsReading ? toNode(read(sqlNode(visited), 'timestamp')) : visited
  }
  return expansion(
    raw(['', ''], { ...node, leftOperand: instant(left), rightOperand: instant(right) } as BinaryOperationNode),
    mark,
  )
}

function holdsDate(node: OperationNode): boolean {
  switch (node.kind) {
    case 'ValueNode':
      return (node as ValueNode).value instanceof Date
    case 'PrimitiveValueListNode':
      return (node as PrimitiveValueListNode).values.some((value) => value instanceof Date)
    case 'TupleNode':
    case 'ValueListNode':
      return (node as TupleNode).values.some(holdsDate)
    // The bounds of a BETWEEN.
    case 'AndNode':
      return holdsDate((node as AndNode).right)
  }
  return false
}
