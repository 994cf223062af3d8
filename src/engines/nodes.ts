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

/** The column that a reference or a bare column node names. */
export function columnIn(node: OperationNode): IdentifierNode | undefined {
  const column = is(node, 'ReferenceNode') ? node.column : node
  return is(column, 'ColumnNode') ? column.column : undefined
}

/** The table that a reference is qualified with. */
export function tableIn(node: OperationNode): TableNode | undefined {
  return is(node, 'ReferenceNode') ? node.table : undefined
}

export function aliasOf(node: OperationNode | undefined): IdentifierNode | undefined {
  return is(node, 'AliasNode') && is(node.alias, 'IdentifierNode') ? node.alias : undefined
}

export function operatorOf({ operator }: Kysely.BinaryOperationNode): string {
  return is(operator, 'OperatorNode') ? operator.operator : ''
}

export function isStar(node: OperationNode): boolean {
  return (is(node, 'ReferenceNode') ? node.column : node).kind === 'SelectAllNode'
}

/** The name that a selection gives its column. */
export function outputName(node: OperationNode): IdentifierNode | undefined {
  return aliasOf(node) ?? columnIn(node)
}
