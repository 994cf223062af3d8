import type {
  AliasNode,
  IdentifierNode,
  JoinNode,
  ListNode,
  OperationNode,
  SelectQueryNode,
  TableNode,
  WithNode,
} from 'kysely'
import { emitLiteral } from '../../engines/emit.js'
import { aliased, identifier, reference, selectNode, tableNode } from '../../engines/nodes.js'
import { tableOf, toNode } from '../../engines/render.js'
import { node as sqlNode } from '../../engines/sql.js'
import { ENTITY_TABLE } from '../../model/contract.js'
import { tableName } from '../../model/model.js'
import type { Table } from '../catalog/table.js'
import { markedName, markOf } from '../marks.js'
import type { Pass } from '../pass.js'
import { checkNotHidden } from '../read/expand.js'
import { mapList, unwrapped, withFields } from '../walk.js'
import { type Cte, type Scope, type Shape, Source, UNKNOWN_SHAPE } from './scope.js'

/** Each CTE sees the earlier ones, and under `recursive` all of them. */
export function addCtes(node: WithNode | undefined, scope: Scope, pass: Pass): WithNode | undefined {
  if (!node) return undefined
  const all = node.expressions.map(
    ({ name }): Cte => ({ name: name.table.table.identifier.name, shape: UNKNOWN_SHAPE }),
  )
  const visible = node.recursive ? all : []
  scope.ctes = visible
  const expressions = mapList(node.expressions, (cte, i) => {
    const expression = pass.visit(cte.expression, scope)
    const entry = all[i] as Cte
    entry.shape = renamed(
      pass.shapeOf(expression),
      cte.name.columns?.map(({ column }) => column.name),
      pass.maybeRespelled,
    )
    if (!node.recursive) visible.push(entry)
    return withFields(cte, { expression })
  })
  return withFields(node, { expressions })
}

function renamed(shape: Shape, names: readonly string[] | undefined, respelled: boolean): Shape {
  if (!names) return shape
  const fields = names.map((name, i) => ({
    name,
    typing: shape.starred ? undefined : shape.fields[i]?.typing,
    respelled,
  }))
  return { fields, starred: false, open: false }
}

export function sourceOf(node: TableNode, alias: string | undefined, scope: Scope | undefined, pass: Pass): Source {
  const {
    identifier: { name },
    schema,
  } = node.table
  const cte = schema ? undefined : scope?.cte(name, pass.maybeRespelled)
  return new Source(
    alias ?? name,
    node,
    cte ? undefined : pass.catalog.find(node, pass.maybeRespelled),
    cte?.shape ?? UNKNOWN_SHAPE,
  )
}

/** Brings an item of FROM into scope. The target of a write is never a CTE. */
export function addSource(node: OperationNode, scope: Scope, pass: Pass, role?: 'lateral' | 'target'): OperationNode {
  if (node.kind === 'ListNode') {
    return withFields(node as ListNode, {
      items: mapList((node as ListNode).items, (item) => addSource(item, scope, pass, role)),
    })
  }
  const aliasNode = node.kind === 'AliasNode' ? (node as AliasNode).alias : undefined
  const original = markOf(aliasNode, pass.catalog)?.original
  if (original) return addSource(original, scope, pass, role)
  const alias = aliasNode?.kind === 'IdentifierNode' ? (aliasNode as IdentifierNode).name : undefined
  const content = aliasNode ? (node as AliasNode).node : node

  const table = unwrapped(content)
  if (table.kind === 'TableNode' && (alias !== undefined || !aliasNode)) {
    const source = sourceOf(table as TableNode, alias, role === 'target' ? undefined : scope, pass)
    scope.sources.push(source)
    if (!source.table?.contract || role === 'target') return node
    return aliased(
      unionOver(source, scope, pass),
      markedName(source.name as string, { owner: pass.catalog, original: node }),
    )
  }
  // Raw SQL may be lateral, as a function call in FROM is.
  const visited = pass.visit(
    content,
    role === 'lateral' || table.kind !== 'SelectQueryNode' ? scope : scope.withoutSources(),
  )
  scope.sources.push(new Source(alias, undefined, undefined, alias ? pass.shapeOf(unwrapped(visited)) : UNKNOWN_SHAPE))
  return aliasNode ? withFields(node as AliasNode, { node: visited }) : visited
}

export function addSources(nodes: readonly OperationNode[], scope: Scope, pass: Pass): readonly OperationNode[] {
  return mapList(nodes, (node) => addSource(node, scope, pass))
}

export function addJoins(
  joins: readonly JoinNode[] | undefined,
  scope: Scope,
  pass: Pass,
): readonly JoinNode[] | undefined {
  if (!joins) return undefined
  // A comma binds more loosely than a join.
  const firstJoined = scope.sources.length - 1
  return mapList(joins, (join) => {
    const { joinType } = join
    const position = scope.sources.length
    const table = addSource(join.table, scope, pass, /Lateral|Apply/.test(joinType) ? 'lateral' : undefined)
    const on = pass.filter(join.on, scope)
    for (const [i, source] of scope.sources.entries()) {
      const isOptional =
        i >= position
          ? /Left|Full|Outer/.test(joinType)
          : /Right|Full/.test(joinType) && (i >= firstJoined || !!pass.dialect.commaJoinsFirst)
      source.optional ||= isOptional
    }
    return withFields(join, { table, on })
  })
}

/** A contract's table: one select for each implementer. */
function unionOver({ table, schema }: Source, scope: Scope, pass: Pass): OperationNode {
  const { model, contract } = table as Table
  const { spell } = pass
  const [first, ...others] = pass.catalog
    .implementersOf(contract as NonNullable<typeof contract>)
    .map(({ model: entity }) => {
      checkNotHidden(entity, schema, scope, `The contract '${model.name}'`)
      const from = tableOf(entity, { schema, spell })
      const columns = [...model.columns].map(([name, { type }]) => {
        if (name === ENTITY_TABLE)
          return aliased(toNode(emitLiteral(tableName(entity), pass.dialect)), identifier(spell(name)))
        const column = reference(spell(name), tableNode(spell(entity.table)))
        const value =
          entity.columns.has(name) && pass.dialect.read ? toNode(pass.dialect.read(sqlNode(column), type)) : column
        return aliased(value, identifier(spell(name)))
      })
      return selectNode(columns, from)
    })
  const setOperations = others.map(
    (expression) => ({ kind: 'SetOperationNode', operator: 'union', all: true, expression }) as const,
  )
  const union = { ...first, ...(others.length > 0 && { setOperations }) } as SelectQueryNode
  // The implementers' properties are expanded like any others.
  const outer = pass.maybeRespelled
  pass.maybeRespelled = true
  const rewritten = pass.visit(union, scope.withoutSources())
  pass.maybeRespelled = outer
  return rewritten
}
