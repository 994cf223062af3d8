import type * as Kysely from 'kysely'
import type {
  AliasNode,
  ColumnNode,
  IdentifierNode,
  OperationNode,
  RawNode,
  ReferenceNode,
  SelectionNode,
  SelectQueryNode,
  TableNode,
  ValueNode,
} from 'kysely'

/** The nodes that this library looks into or builds. Unlike `OperationNode`, it narrows on `kind`. */
export type Node =
  | Kysely.AggregateFunctionNode
  | Kysely.AliasNode
  | Kysely.AlterTableNode
  | Kysely.AndNode
  | Kysely.BinaryOperationNode
  | Kysely.CaseNode
  | Kysely.CastNode
  | Kysely.ColumnNode
  | Kysely.CreateIndexNode
  | Kysely.CreateTableNode
  | Kysely.CreateViewNode
  | Kysely.DefaultInsertValueNode
  | Kysely.DeleteQueryNode
  | Kysely.FunctionNode
  | Kysely.IdentifierNode
  | Kysely.InsertQueryNode
  | Kysely.ListNode
  | Kysely.MatchedNode
  | Kysely.MergeQueryNode
  | Kysely.OnNode
  | Kysely.OperatorNode
  | Kysely.OrNode
  | Kysely.OrderByItemNode
  | Kysely.ParensNode
  | Kysely.PrimitiveValueListNode
  | Kysely.RawNode
  | Kysely.ReferenceNode
  | Kysely.SchemableIdentifierNode
  | Kysely.SelectAllNode
  | Kysely.SelectionNode
  | Kysely.SelectQueryNode
  | Kysely.TableNode
  | Kysely.TupleNode
  | Kysely.UnaryOperationNode
  | Kysely.UpdateQueryNode
  | Kysely.ValueNode
  | Kysely.ValueListNode
  | Kysely.ValuesNode
  | Kysely.WhereNode

export function is<Kind extends Node['kind']>(
  node: OperationNode | undefined,
  kind: Kind,
): node is Extract<Node, { kind: Kind }> {
  return node?.kind === kind
}

/** For a `switch` over `kind`, whose default branch also gets the kinds that `Node` leaves out. */
export function narrow(node: OperationNode): Node {
  return node as Node
}

// Kysely marks its node factories as internal, but the node types are public.

export function identifier(name: string): IdentifierNode {
  return { kind: 'IdentifierNode', name }
}

export function tableNode(name: string, schema?: string): TableNode {
  const table = { kind: 'SchemableIdentifierNode', identifier: identifier(name) } as const
  return { kind: 'TableNode', table: schema === undefined ? table : { ...table, schema: identifier(schema) } }
}

/**
 * The name and schema of any table node. Under `withSchema`, Kysely up to 0.28.17 and 0.29.5 leaves a bare identifier
 * in those of `forUpdate(table)`, `toJson(table)` and the like.
 */
export function nameOfTable({ table }: TableNode): Pick<Kysely.SchemableIdentifierNode, 'identifier' | 'schema'> {
  const name = narrow(table)
  return name.kind === 'IdentifierNode' ? { identifier: name } : table
}

export function columnNode(name: string): ColumnNode {
  return { kind: 'ColumnNode', column: identifier(name) }
}

export function reference(name: string, table?: TableNode): ReferenceNode {
  return { kind: 'ReferenceNode', table, column: columnNode(name) }
}

export function allColumns(table: TableNode | undefined): ReferenceNode {
  return { kind: 'ReferenceNode', table, column: { kind: 'SelectAllNode' } }
}

export function aliased(node: OperationNode, alias: IdentifierNode): AliasNode {
  return { kind: 'AliasNode', node, alias }
}

export function selection(node: OperationNode): SelectionNode {
  return { kind: 'SelectionNode', selection: node as SelectionNode['selection'] }
}

export function valueNode(value: unknown): ValueNode {
  return { kind: 'ValueNode', value }
}

export function raw(sqlFragments: readonly string[], ...parameters: OperationNode[]): RawNode {
  return { kind: 'RawNode', sqlFragments, parameters }
}

export function selectNode(
  selected: readonly OperationNode[],
  from?: OperationNode,
  where?: OperationNode,
): SelectQueryNode {
  return {
    kind: 'SelectQueryNode',
    selections: selected.map(selection),
    ...(from && { from: { kind: 'FromNode', froms: [from] } }),
    ...(where && { where: { kind: 'WhereNode', where } }),
  }
}

export function binary(
  leftOperand: OperationNode,
  operator: Kysely.Operator,
  rightOperand: OperationNode,
): Kysely.BinaryOperationNode {
  const symbol: Kysely.OperatorNode = { kind: 'OperatorNode', operator }
  return { kind: 'BinaryOperationNode', leftOperand, operator: symbol, rightOperand }
}

// These run for every name of every query. Each reads `kind` itself, which is faster than sharing `is`.

/** The column that a reference or a bare column node names. */
export function columnIn(given: OperationNode): IdentifierNode | undefined {
  const node = narrow(given)
  const column = node.kind === 'ReferenceNode' ? node.column : node
  return column.kind === 'ColumnNode' ? column.column : undefined
}

/** The table that a reference is qualified with. */
export function tableIn(given: OperationNode): TableNode | undefined {
  const node = narrow(given)
  return node.kind === 'ReferenceNode' ? node.table : undefined
}

export function aliasOf(given: OperationNode | undefined): IdentifierNode | undefined {
  const node = given && narrow(given)
  return node?.kind === 'AliasNode' && is(node.alias, 'IdentifierNode') ? node.alias : undefined
}

const STANDARD_OPERATOR = /^([=<>!]=|[-+*/%=<>]|<=?>|@>|<@|&&|\|\||(not )?in|is( not)?( distinct from)?)$/

/** Empty for a raw operator, unless it only spells out one whose meaning is known. */
export function operatorOf(node: Kysely.BinaryOperationNode): string {
  const operator = narrow(node.operator)
  if (operator.kind === 'OperatorNode') return operator.operator
  const text = operator.kind === 'RawNode' ? operator.sqlFragments.join('?').trim().toLowerCase() : ''
  return STANDARD_OPERATOR.test(text) ? text : ''
}

export function isStar(given: OperationNode): boolean {
  const node = narrow(given)
  return (node.kind === 'ReferenceNode' ? node.column : node).kind === 'SelectAllNode'
}

/** The name that a selection gives its column. */
export function outputName(node: OperationNode): IdentifierNode | undefined {
  return aliasOf(node) ?? columnIn(node)
}
