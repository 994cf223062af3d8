import type { CommonTableExpressionNode, OperationNode, ValuesNode } from 'kysely'
import type { ValueRules } from '../../engines/engine.js'
import { is } from '../../engines/nodes.js'
import { toNode } from '../../engines/render.js'
import { type Sql, node as sqlNode, word } from '../../engines/sql.js'
import type { EntityModel } from '../../model/model.js'
import { expansion, markedName } from '../marks.js'
import type { Pass } from '../pass.js'
import { pushChildren } from '../walk.js'
import { stampOf, stampValue } from './stamps.js'

function countParameters(root: OperationNode): number {
  let count = 0
  for (const pending = [root]; pending.length > 0; ) {
    const node = pending.pop() as OperationNode
    if (is(node, 'PrimitiveValueListNode')) count += node.values.length
    else if (is(node, 'ValueNode')) count += node.immediate ? 0 : 1
    else pushChildren(node, pending)
  }
  return count
}

/** The stamps for the rows of one insert. They must not take it past the engine's limit on parameters. */
export class RowStamps {
  /** What the cells refer to, if they need it. */
  cte: CommonTableExpressionNode | undefined
  readonly #rows: number
  /** The columns whose cells the select around the rows fills. */
  readonly #filledLater = new Set<string | undefined>()
  #around: ((values: Sql, holdsText: readonly boolean[]) => Sql) | undefined
  readonly #model: EntityModel
  readonly #pass: Pass
  readonly #sharing: ValueRules['sharedValues']

  constructor(model: EntityModel, columns: readonly string[], rows: number, pass: Pass) {
    this.#model = model
    this.#rows = rows
    this.#pass = pass
    const sharing = rows > 1 && columns.length > 0 ? pass.dialect.values.sharedValues : undefined
    const own = sharing ? countParameters(pass.root) : 0
    this.#sharing = sharing?.areNeeded(own, own + rows * columns.length) ? sharing : undefined
  }

  /** The rows, inside what their cells need. */
  complete(values: ValuesNode, columns: readonly (string | undefined)[]): OperationNode {
    const sql = this.#around?.(
      sqlNode(values),
      columns.map((column) => this.#filledLater.has(column)),
    )
    return sql ? expansion(toNode(sql), { owner: this.#pass.catalog, original: values }) : values
  }

  /** Gives a function that gives the column's cell for each row in turn. */
  for(column: string): () => OperationNode {
    const pass = this.#pass
    const bound = stampValue(this.#model, column, pass)
    if (!this.#sharing) return () => bound
    const value = stampOf(this.#model, column, pass)
    const literal =
      typeof value === 'string' || value instanceof Date ? this.#sharing.literal(value) : word(String(value))
    if (literal) {
      const cell = toNode(literal)
      return () => cell
    }
    const { first, later, cte, around } = this.#sharing.text(sqlNode(bound), this.#rows)
    this.#around = around
    this.#filledLater.add(column)
    if (cte) {
      const name = markedName(cte.name, { owner: pass.catalog })
      this.cte = {
        kind: 'CommonTableExpressionNode',
        name: {
          kind: 'CommonTableExpressionNameNode',
          table: { kind: 'TableNode', table: { kind: 'SchemableIdentifierNode', identifier: name } },
        },
        expression: toNode(cte.query),
      }
    }
    const [firstCell, laterCell] = [toNode(first), toNode(later)]
    let calls = 0
    return () => (calls++ === 0 ? firstCell : laterCell)
  }
}
