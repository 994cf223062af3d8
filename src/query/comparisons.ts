import type {
  AndNode,
  BinaryOperationNode,
  OperationNode,
  OperatorNode,
  PrimitiveValueListNode,
  ReferenceNode,
  ValueNode,
} from 'kysely'
import { raw, valueNode } from '../engines/nodes.js'
import { toNode } from '../engines/render.js'
import { parenthesized, type Sql, node as sqlNode } from '../engines/sql.js'
import { expandProperty } from './expand.js'
import { expansion } from './marks.js'
import type { Pass } from './pass.js'
import type { Resolved, Scope } from './scope.js'
import { mapList, unwrapped } from './walk.js'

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
const ORDERS = new Set([
  '=',
  '==',
  '!=',
  '<>',
  '<',
  '<=',
  '>',
  '>=',
  'in',
  'not in',
  'between',
  'is distinct from',
  'is not distinct from',
])

export function visitComparison(node: BinaryOperationNode, scope: Scope, pass: Pass): OperationNode {
  const { leftOperand: left, rightOperand: right } = node
  const column = unwrapped(left)
  const isReference = column.kind === 'ReferenceNode'
  const subject = isReference ? pass.resolve(column, scope) : undefined
  const bare = scope.filtering && !(column as ReferenceNode).table
  const type = subject?.field.typing?.type
  const operator = node.operator.kind === 'OperatorNode' ? (node.operator as OperatorNode).operator : ''

  // `(age >= 18) = true` hides the comparison from an index on age.
  if (
    type === 'boolean' &&
    subject?.field.computed &&
    scope.filtering &&
    !subject.scope.having &&
    right.kind === 'ValueNode'
  ) {
    const { value } = right as ValueNode
    const wanted = operator === '=' ? value : operator === '!=' || operator === '<>' ? !value : undefined
    if (typeof value === 'boolean' && wanted !== undefined)
      return expandProperty(subject, scope, pass, { negated: !wanted, bare })
  }
  if (
    pass.dialect.compareTimestamp &&
    (type === 'timestamp' || right.kind === 'ReferenceNode') &&
    ORDERS.has(operator)
  ) {
    const compared = compareTimestamps(node, operator, subject, scope, pass)
    if (compared) return compared
  }

  // A stored column needs no visit, unless its schema must go or its reads are being watched.
  const isFinal = isReference && !subject?.field.computed && !subject?.source.reads && !subject?.source.table?.contract
  const leftOperand = isFinal
    ? left
    : subject?.field.computed && !subject.scope.having
      ? expandProperty(subject, scope, pass, { bare })
      : pass.visit(left, scope)
  // What is compared with a column that no entity declares is left to the driver, or to another plugin.
  const rightOperand =
    isReference && (type ?? 'opaque') === 'opaque' && isPlainValue(right) ? right : pass.visit(right, scope)
  if (leftOperand === left && rightOperand === right) return node
  return { kind: 'BinaryOperationNode', leftOperand, operator: node.operator, rightOperand } as BinaryOperationNode
}

const isStoredTimestamp = (resolved: Resolved | undefined): boolean =>
  resolved?.field.typing?.type === 'timestamp' && !resolved.field.computed

/** Where a stored timestamp has several spellings, compares the instants. */
function compareTimestamps(
  node: BinaryOperationNode,
  operator: string,
  subject: Resolved | undefined,
  scope: Scope,
  pass: Pass,
): OperationNode | undefined {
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
