import type { IdentifierNode, OperationNode, QueryId, RawNode } from 'kysely'
import { sharedName } from '../copies.js'
import { is } from '../engines/nodes.js'
import { ComputedError } from '../errors.js'
import type { Typing } from './catalog/typing.js'
import { mapChildren, unwrapped } from './walk.js'

// A subquery built from `db` is rewritten twice: alone when it is embedded, and again inside its parent, perhaps in
// another locale. So whatever a pass adds carries a mark, by which the next pass undoes it and starts afresh.
// Marks are symbol keys on leaf nodes, which Kysely's transformers keep or spread.

export interface Mark {
  /** Whose work it is. Other plugins leave it alone. */
  readonly owner: object
  /** What stood here before, if anything did. */
  readonly original?: OperationNode
  readonly typing?: Typing | undefined
  /** Set where the SQL is right only for some requests. Another plugin cannot redo it, but can ask this. */
  readonly isCurrent?: ((queryId: QueryId) => boolean) | undefined
}

const MARK = Symbol.for(sharedName('mark'))
type Marked = { readonly [MARK]?: Mark }

export function marked<T extends OperationNode>(leaf: T, mark: Mark): T {
  return { ...leaf, [MARK]: mark }
}

export function markOf(leaf: OperationNode | undefined, owner: object): Mark | undefined {
  const mark = (leaf as Marked | undefined)?.[MARK]
  return mark?.owner === owner ? mark : undefined
}

/** Whether a leaf begins SQL that another plugin has made for some requests only. */
export function isBorrowed(leaf: OperationNode, owner: object): boolean {
  const mark = (leaf as Marked)[MARK]
  return !!mark?.isCurrent && mark.owner !== owner
}

/** Another plugin's expansion. What it has made for another request is an error, unless that plugin redoes it after all. */
export function checkedForRequest(node: OperationNode, owner: object, queryId: QueryId): OperationNode {
  if (!isBorrowed(node, owner)) return mapChildren(node, (child) => checkedForRequest(child, owner, queryId))
  const mark = (node as Marked)[MARK]
  if (mark?.isCurrent?.(queryId)) return node
  const stale = {
    kind: 'OperatorNode',
    [MARK]: mark,
    get operator(): never {
      throw new ComputedError(
        'invalid-argument',
        'A subquery from a database with another EntityPlugin holds the locale or the outer values of the request in which it was built, ' +
          'and they have changed. Build it in the request that runs it, or from the same database as the query.',
      )
    },
  }
  return stale as OperationNode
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
