import type { IdentifierNode, OperationNode, RawNode } from 'kysely'
import { is } from '../engines/nodes.js'
import type { Typing } from './catalog/typing.js'
import { unwrapped } from './walk.js'

// A subquery built from `db` is rewritten twice: alone when it is embedded, and again inside its parent, perhaps in
// another locale. So whatever a pass adds carries a mark, by which the next pass undoes it and starts afresh.
// Marks are symbol keys on leaf nodes, which Kysely's transformers keep or spread.

export interface Mark {
  /** Whose work it is. Other plugins leave it alone. */
  readonly owner: object
  /** What stood here before, if anything did. */
  readonly original?: OperationNode
  readonly typing?: Typing | undefined
}

const MARK = Symbol('kysely-computed')
type Marked = { readonly [MARK]?: Mark }

export function marked<T extends OperationNode>(leaf: T, mark: Mark): T {
  return { ...leaf, [MARK]: mark }
}

export function markOf(leaf: OperationNode | undefined, owner: object): Mark | undefined {
  const mark = (leaf as Marked | undefined)?.[MARK]
  return mark?.owner === owner ? mark : undefined
}

export function markedName(name: string, mark: Mark): IdentifierNode {
  const leaf: IdentifierNode & Marked = { kind: 'IdentifierNode', name, [MARK]: mark }
  return leaf
}

/** An expansion begins with a leaf that prints nothing. */
export function expansion({ sqlFragments, parameters }: RawNode, mark: Mark): RawNode {
  const leaf = { kind: 'OperatorNode', operator: '', [MARK]: mark } as OperationNode
  return { kind: 'RawNode', sqlFragments: ['', ...sqlFragments], parameters: [leaf, ...parameters] }
}

export function expansionMark(node: OperationNode): Mark | undefined {
  return is(node, 'RawNode') ? (node.parameters[0] as Marked | undefined)?.[MARK] : undefined
}

/** A mention as the caller wrote it, whatever an earlier pass made of it. */
export function asWritten(node: OperationNode): OperationNode {
  const plain = unwrapped(node)
  const original = expansionMark(plain)?.original
  return original ? unwrapped(original) : plain
}
