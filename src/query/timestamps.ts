import type { AndNode, BinaryOperationNode, OperationNode, PrimitiveValueListNode, ValueNode } from 'kysely'
import { raw, valueNode } from '../engines/nodes.js'
import { toNode } from '../engines/render.js'
import { parenthesized, type Sql, node as sqlNode } from '../engines/sql.js'
import { expansion } from './marks.js'
import type { Pass } from './pass.js'
import type { Resolved, Scope } from './scope.js'

const COMPARES = /^([=<>!]=?|<>|(not )?in|between|is (not )?distinct from)$/

const isStoredTimestamp = (resolved: Resolved | undefined): boolean =>
  resolved?.field.typing?.type === 'timestamp' && !resolved.field.computed

/** Where a stored timestamp has several spellings, compares the instants. */
export function compareTimestamps(
  node: BinaryOperationNode,
  operator: string,
  subject: Resolved | undefined,
  scope: Scope,
  pass: Pass,
): OperationNode | undefined {
  if (!COMPARES.test(operator)) return undefined
  const { leftOperand: left, rightOperand: right } = node
  const { compareTimestamp, encode, read } = pass.dialect
  const other = pass.resolve(right, scope)
  // A partial index is used only by queries that repeat its condition, and a bound date cannot.
  if (!(isStoredTimestamp(subject) || isStoredTimestamp(other)) || !read || pass.definition === 'index')
    return undefined

  const { value, immediate } = right as ValueNode
  if (right.kind === 'ValueNode' && value instanceof Date) {
    const bind = (bound: string): Sql => sqlNode({ ...valueNode(bound), immediate } as ValueNode)
    const sql = compareTimestamp?.(sqlNode(pass.visit(left, scope)), operator, encode?.(value) as string, bind)
    if (sql) return expansion(toNode(parenthesized(sql)), { owner: pass.catalog, original: node })
  }
  // Both sides must be known to be instants. Anything else, such as raw SQL, is compared as it is stored.
  const bothTyped = subject?.field.typing?.type === 'timestamp' && other?.field.typing?.type === 'timestamp'
  if (!bothTyped && !holdsDates(right)) return undefined
  const instant = (operand: OperationNode, resolved: Resolved | undefined): OperationNode => {
    const visited = pass.visit(operand, scope)
    if (!isStoredTimestamp(resolved)) return visited
    return expansion(toNode(read(sqlNode(visited), 'timestamp')), { owner: pass.catalog, original: operand })
  }
  const compared = { ...node, leftOperand: instant(left, subject), rightOperand: instant(right, other) }
  return bothTyped ? compared : expansion(raw(['', ''], compared), { owner: pass.catalog, original: node })
}

function holdsDates(node: OperationNode): boolean {
  if (node.kind === 'AndNode') return holdsDates((node as AndNode).left) && holdsDates((node as AndNode).right)
  if (node.kind === 'PrimitiveValueListNode')
    return (node as PrimitiveValueListNode).values.every((value) => value instanceof Date)
  return node.kind === 'ValueNode' && (node as ValueNode).value instanceof Date
}
