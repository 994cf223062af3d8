import type { BinaryOperationNode, OperationNode } from 'kysely'
import { narrow } from '../engines/nodes.js'

export type Mutable<T> = { -readonly [K in keyof T]: T[K] }
type Fields = Readonly<Record<string, unknown>>

/** Nodes that hold a caller's data or plain names, and no further nodes. */
const LEAVES = new Set(['ValueNode', 'PrimitiveValueListNode', 'IdentifierNode', 'OperatorNode'])

function isNode(value: unknown): value is OperationNode {
  return typeof value === 'object' && value !== null && 'kind' in value
}

/** The same list if `fn` changes no element. */
export function mapList<T>(list: readonly T[], fn: (element: T, index: number) => T): readonly T[] {
  let copy: T[] | undefined
  for (let i = 0; i < list.length; i++) {
    const mapped = fn(list[i] as T, i)
    if (mapped !== list[i]) {
      copy ??= [...list]
      copy[i] = mapped
    }
  }
  return copy ?? list
}

/** The same node if `fn` changes no child. Goes by shape, so it also covers node kinds that Kysely adds later. */
export function mapChildren<T extends OperationNode>(
  node: T,
  fn: (child: OperationNode, key: string) => OperationNode,
): T {
  if (LEAVES.has(node.kind)) return node
  let copy: Record<string, unknown> | undefined
  for (const key in node) {
    const value = (node as Fields)[key]
    if (typeof value !== 'object' || value === null) continue
    const mapped = Array.isArray(value)
      ? mapList(value, (element) => (isNode(element) ? fn(element, key) : element))
      : isNode(value)
        ? fn(value, key)
        : value
    if (mapped !== value) {
      copy ??= { ...(node as Fields) }
      copy[key] = mapped
    }
  }
  return (copy as T | undefined) ?? node
}

/** Adds a node's children to `pending`, for searches that must not recurse. */
export function pushChildren(node: OperationNode, pending: OperationNode[]): void {
  if (LEAVES.has(node.kind)) return
  for (const key in node) {
    const value = (node as unknown as Fields)[key]
    if (typeof value !== 'object' || value === null) continue
    if (!Array.isArray(value)) pending.push(value as OperationNode)
    else for (const element of value) if (typeof element === 'object') pending.push(element)
  }
}

/** The node with some fields replaced, or the node itself if they are all as they were. */
export function withFields<T extends OperationNode>(node: T, fields: Partial<T>): T {
  for (const key in fields) if (fields[key] !== node[key]) return { ...node, ...fields }
  return node
}

/** `sql.table(…)`, `sql.ref(…)` and sql`${query}` wrap their node in a raw one. */
export function unwrapped(given: OperationNode): OperationNode {
  const node = narrow(given)
  if (node.kind !== 'RawNode') return node
  const { parameters, sqlFragments } = node
  const [only] = parameters
  return only && parameters.length === 1 && only.kind !== 'OperatorNode' && sqlFragments.every((text) => text === '')
    ? unwrapped(only)
    : node
}

export function withOperands(
  node: BinaryOperationNode,
  leftOperand: OperationNode,
  rightOperand: OperationNode,
): BinaryOperationNode {
  if (leftOperand === node.leftOperand && rightOperand === node.rightOperand) return node
  return { kind: 'BinaryOperationNode', leftOperand, operator: node.operator, rightOperand }
}
