import type { JoinNode, OperationNode, SelectQueryNode, TableNode } from 'kysely'
import { aliased, binary, identifier, reference, tableNode } from '../../../engines/nodes.js'
import { markedName } from '../../marks.js'
import type { Pass } from '../../pass.js'
import { pushChildren } from '../../walk.js'

/** The tables and the filter of a select. */
export type Rows = Pick<SelectQueryNode, 'from' | 'joins' | 'where'>

export function conjunction(terms: readonly OperationNode[]): OperationNode {
  return terms.reduce((left, right) => ({ kind: 'AndNode', left, right }) as OperationNode)
}

/**
 * A derived table that is left-joined. Its columns have names of our own, so no name of the query becomes ambiguous,
 * and a filter that a later plugin adds for its tables stays inside it.
 */
export class JoinedTable {
  readonly #table: TableNode
  readonly #columns = new Map<string, { readonly name: string; readonly value: OperationNode }>()
  readonly #on: OperationNode[] = []

  constructor(
    readonly name: string,
    readonly pass: Pass,
    /** Its select without the select list, once every reader is known. */
    readonly body: (values: readonly OperationNode[]) => Omit<SelectQueryNode, 'kind'>,
  ) {
    this.#table = tableNode(name)
  }

  /** Readers with the same `signature` share a column. */
  column(signature: string, value: () => OperationNode): OperationNode {
    const column = this.#columns.get(signature) ?? {
      value: value(),
      name: this.pass.spell(`kyselyvalue${this.#columns.size + 1}`),
    }
    this.#columns.set(signature, column)
    return reference(column.name, this.#table)
  }

  match(own: OperationNode, outer: OperationNode): void {
    this.#on.push(binary(own, '=', outer))
  }

  isIn(nodes: ReadonlySet<OperationNode>): boolean {
    return nodes.has(this.#table)
  }

  toNode(): JoinNode {
    const columns = [...this.#columns.values()]
    const query: SelectQueryNode = {
      kind: 'SelectQueryNode',
      ...this.body(columns.map(({ value }) => value)),
      selections: columns.map(({ name, value }) => ({
        kind: 'SelectionNode',
        selection: aliased(value, identifier(name)),
      })),
    }
    const table = aliased(query, markedName(this.name, { owner: this.pass.catalog }))
    return { kind: 'JoinNode', joinType: 'LeftJoin', table, on: { kind: 'OnNode', on: conjunction(this.#on) } }
  }
}

/** The joins of one select: the query's own, or one that groups a related table. */
export class Level {
  /** In the order in which they were made, so each comes after the one that it hangs on. */
  readonly tables: JoinedTable[] = []

  /** Those that `readers` still read. An index condition may have replaced a mention. */
  joinsFor(readers: readonly OperationNode[]): JoinNode[] {
    const seen = new Set<OperationNode>()
    const note = (pending: OperationNode[]): void => {
      for (let node = pending.pop(); node; node = pending.pop()) {
        if (!seen.has(node)) pushChildren(node, pending)
        seen.add(node)
      }
    }
    if (this.tables.length > 0) note([...readers])
    const joins: JoinNode[] = []
    for (const table of this.tables.toReversed()) {
      if (!table.isIn(seen)) continue
      const join = table.toNode()
      note([join.on as OperationNode])
      joins.unshift(join)
    }
    return joins
  }
}
