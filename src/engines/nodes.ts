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

export function allColumns(table: TableNode): ReferenceNode {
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
