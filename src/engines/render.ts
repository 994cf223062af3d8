import {
  type CompiledQuery,
  createQueryId,
  type IdentifierNode,
  type JoinNode,
  type OperationNode,
  OperationNodeTransformer,
  type PrimitiveValueListNode,
  type RawNode,
  type RootOperationNode,
  type SelectQueryNode,
  type TableNode,
  type ValueNode,
} from 'kysely'
import type { Column } from '../model/columns/column-type.js'
import { epochUnit } from '../model/columns/dates.js'
import type { EntityModel } from '../model/model.js'
import type { Bindable } from '../translate/arguments.js'
import type { Row } from '../translate/ir/expr.js'
import { literal } from '../translate/ir/expr.js'
import { emitLiteral } from './emit.js'
import type { Dialect } from './engine.js'
import { aliased, columnNode, identifier, raw, reference, selectNode, tableNode, valueNode } from './nodes.js'
import {
  type Join,
  list,
  node,
  operandOf,
  parenthesized,
  q,
  type Slot,
  type Sql,
  node as sqlNode,
  word,
} from './sql.js'

/** What fills the slots. */
export interface Placement {
  readonly dialect: Dialect
  /** How the query names the row's table, if columns are to be qualified. */
  readonly table: TableNode | undefined
  /** The schema of related tables that declare none. */
  readonly schema: string | undefined
  readonly spell: (name: string) => string
  /** Wraps each column. */
  readonly column?: (column: OperationNode) => OperationNode
  /** A column of a row that the query has joined. */
  readonly joinedColumn?: (row: Row, name: string) => OperationNode | undefined
  readonly clock?: () => number
  readonly argument?: (position: number) => Sql
}

interface Aliases {
  readonly row: Row
  readonly table: TableNode
  readonly depth: number
  readonly outer: Aliases | undefined
}

/** One flat node, so that compiling it costs little more than appending its text. */
export function render(sql: Sql, placement: Placement, aliases?: Aliases): RawNode {
  return flatten(sql, (slot) => fill(slot, placement, aliases))
}

export function compile(node: RootOperationNode, dialect: Dialect): CompiledQuery {
  return dialect.compiler().compileQuery(node, createQueryId())
}

/** For SQL whose only slots are nodes. */
export function toNode(sql: Sql): RawNode {
  return flatten(sql, (slot) => (slot as Slot & { slot: 'node' }).node)
}

function flatten(sql: Sql, fillSlot: (slot: Slot) => OperationNode | Sql): RawNode {
  const fragments: string[] = []
  const parameters: OperationNode[] = []
  let text = ''
  const append = (part: string | Sql | Slot | OperationNode): void => {
    if (typeof part === 'string') text += part
    else if ('parts' in part) part.parts.forEach(append)
    else if ('slot' in part) append(fillSlot(part))
    else {
      fragments.push(text)
      parameters.push(part)
      text = ''
    }
  }
  append(sql)
  fragments.push(text)
  return { kind: 'RawNode', sqlFragments: fragments, parameters }
}

function fill(slot: Slot, placement: Placement, aliases: Aliases | undefined): OperationNode | Sql {
  const { spell } = placement
  switch (slot.slot) {
    case 'node':
      return slot.node
    case 'column': {
      const inner = aliasFor(slot.row, aliases)
      const table = inner ?? placement.table
      const column =
        (!inner && placement.joinedColumn?.(slot.row, slot.name)) ||
        (table ? reference(spell(slot.name), table) : columnNode(spell(slot.name)))
      return placement.column?.(column) ?? column
    }
    case 'alias':
      return identifier(aliasFor(slot.row, aliases)?.table.identifier.name ?? '')
    // Not bound, so that two mentions are the same expression to GROUP BY.
    case 'clock':
      return parenthesized(word((placement.clock as () => number)()))
    case 'argument':
      return parenthesized((placement.argument as (position: number) => Sql)(slot.position))
    case 'ownSql': {
      const args = slot.args.map((arg) => render(parenthesized(arg), placement, aliases))
      const { node: template, references, literals } = slot.sql
      const filled = new Map([...references.keys()].map((leaf, i) => [leaf, args[i] as OperationNode]))
      return raw(['(', ')'], new OwnSqlFiller(filled, literals, placement).transformNode(template))
    }
    case 'subquery': {
      // The only outer name that a subquery mentions is its owner's, so that is the only one to avoid.
      const stem = /^related_?\d+$/i.test(placement.table?.table.identifier.name ?? '') ? 'linked' : 'related'
      const { joins = [] } = slot
      const inner = [slot, ...joins].reduce((outer: Aliases | undefined, { row }) => {
        const depth = (outer?.depth ?? 0) + 1
        return { row, table: tableNode(spell(`${stem}${depth}`)), depth, outer }
      }, aliases)
      const source = ({ row, from }: Pick<Join, 'row'> & { readonly from?: Sql | undefined }): OperationNode =>
        from
          ? render(from, placement, inner)
          : aliased(tableOf(row.entity, placement), (aliasFor(row, inner) as TableNode).table.identifier)
      const joinNodes = joins.map(
        (join): JoinNode => ({
          kind: 'JoinNode',
          joinType: join.isOptional ? 'LeftJoin' : 'InnerJoin',
          table: source(join),
          on: { kind: 'OnNode', on: render(join.on, placement, inner) },
        }),
      )
      const [select, where] = [render(slot.select, placement, inner), render(slot.where, placement, inner)]
      const query = { ...selectNode([select], source(slot), where), ...(joins.length > 0 && { joins: joinNodes }) }
      if (!slot.tail) return query
      const longer: SelectQueryNode = {
        ...query,
        endModifiers: [{ kind: 'SelectModifierNode', rawModifier: render(slot.tail, placement, inner) }],
      }
      return longer
    }
  }
}

function aliasFor(row: Row, aliases: Aliases | undefined): TableNode | undefined {
  let owner = aliases
  while (owner && owner.row !== row) owner = owner.outer
  return owner?.table
}

export function tableOf(entity: EntityModel, { schema, spell }: Pick<Placement, 'schema' | 'spell'>): TableNode {
  return tableNode(spell(entity.table), entity.schema === undefined ? schema : spell(entity.schema))
}

/** A caller's value as a bound parameter. */
export function bind(value: unknown, dialect: Dialect, toValueNode: (value: unknown) => ValueNode = valueNode): Sql {
  const bound = (plain: unknown): Sql => node(toValueNode(dialect.values.encode ? dialect.values.encode(plain) : plain))
  return typeof value === 'string' && dialect.values.bindText ? dialect.values.bindText(value, bound) : bound(value)
}

/** Puts the columns into an `sql` option's nodes, and writes the values of start-up as literals. */
class OwnSqlFiller extends OperationNodeTransformer {
  readonly #references: ReadonlyMap<OperationNode, OperationNode>
  readonly #literals: ReadonlySet<unknown> | undefined
  readonly #placement: Placement

  constructor(
    references: ReadonlyMap<OperationNode, OperationNode>,
    literals: ReadonlySet<unknown> | undefined,
    placement: Placement,
  ) {
    super()
    this.#references = references
    this.#literals = literals
    this.#placement = placement
  }

  protected override transformIdentifier({ name }: IdentifierNode): IdentifierNode {
    return identifier(this.#placement.spell(name))
  }

  protected override transformValue(leaf: ValueNode): ValueNode {
    return (this.#references.get(leaf) ?? toNode(this.#constant(leaf.value, leaf.immediate))) as ValueNode
  }

  protected override transformPrimitiveValueList({ values }: PrimitiveValueListNode): PrimitiveValueListNode {
    return toNode(q`(${list(values.map((value) => this.#constant(value)))})`) as OperationNode as PrimitiveValueListNode
  }

  #constant(value: unknown, isImmediate = false): Sql {
    const { dialect } = this.#placement
    if (value === null) return word('null')
    const isPlain = typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)
    if (!isPlain) return bind(value, dialect)
    const isLiteral = isImmediate || typeof value === 'boolean' || (this.#literals?.has(value) ?? true)
    if (isLiteral) return parenthesized(emitLiteral(value as Bindable, dialect.expressions))
    const bound = parenthesized(bind(value, dialect))
    return typeof value === 'number' ? (dialect.expressions.likeLiteral?.(bound, value) ?? bound) : bound
  }
}

/** A stored timestamp of any form, as an instant that compares with a computed one. */
export function asInstant(node: OperationNode, column: Column, dialect: Dialect): OperationNode {
  const unit = epochUnit(column)
  if (!unit)
    return dialect.expressions.read
      ? toNode((dialect.expressions.careful?.changes.read ?? dialect.expressions.read)(sqlNode(node), column))
      : node
  const count = operandOf(sqlNode(node), 'integer')
  const milliseconds = (dialect.expressions.operations['multiply:integer'] ?? dialect.expressions.operations.multiply)(
    count,
    {
      ...operandOf(word(unit), 'integer'),
      expr: literal(unit),
    },
  )
  return toNode(parenthesized(dialect.expressions.operations.fromEpoch(operandOf(milliseconds, 'integer'))))
}
