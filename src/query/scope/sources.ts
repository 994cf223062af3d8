import type { ColumnNode, JoinNode, OperationNode, TableNode, WithNode } from 'kysely'
import { aliased, aliasOf, is } from '../../engines/nodes.js'
import { markedName, markOf } from '../marks.js'
import { descend, descendFilter, outsideSources, type Position } from '../position.js'
import { mapList, unwrapped, withFields } from '../walk.js'
import { unionOver } from './contract-union.js'
import type { Names } from './names.js'
import { type Cte, findTable, type Shape, Source, UNKNOWN_SHAPE } from './scope.js'

/** Each CTE sees the earlier ones, and under `recursive` all of them. */
export function addCtes(node: WithNode, at: Position): WithNode {
  const { scope, pass } = at
  const all = node.expressions.map(
    ({ name }): Cte => ({ name: name.table.table.identifier.name, shape: UNKNOWN_SHAPE }),
  )
  const visible = node.recursive ? all : []
  scope.ctes = visible
  const expressions = mapList(node.expressions, (cte, i) => {
    const expression = descend(cte.expression, at)
    const entry = all[i] as Cte
    entry.shape = renamed(pass.shapeOf(expression), cte.name.columns, scope.names)
    if (!node.recursive) visible.push(entry)
    return withFields(cte, { expression })
  })
  return withFields(node, { expressions })
}

function renamed(shape: Shape, columns: readonly ColumnNode[] | undefined, names: Names): Shape {
  if (!columns) return shape
  const fields = columns.map(({ column: { name } }, i) => ({
    name,
    typing: shape.starred ? undefined : shape.fields[i]?.typing,
  }))
  return { fields, starred: false, open: false, names }
}

/** The target of a write or an index is never a CTE. */
export function sourceOf(
  node: TableNode,
  alias: string | undefined,
  { scope, pass }: Position,
  isTarget: boolean,
): Source {
  const { name } = node.table.identifier
  const cte = isTarget || node.table.schema ? undefined : scope.cte(name)
  const table = cte ? undefined : findTable(pass.catalog, node, scope.names)
  return new Source(alias ?? name, node, table, cte?.shape ?? UNKNOWN_SHAPE)
}

/** Brings an item of FROM into scope. */
export function addSource(node: OperationNode, at: Position, role?: 'lateral' | 'target'): OperationNode {
  if (is(node, 'ListNode')) return withFields(node, { items: mapList(node.items, (item) => addSource(item, at, role)) })
  const { scope, pass } = at
  const isAliased = is(node, 'AliasNode')
  const original = markOf(aliasOf(node), pass.catalog)?.original
  if (original) return addSource(original, at, role)
  const alias = aliasOf(node)?.name
  const content = isAliased ? node.node : node

  const table = unwrapped(content)
  if (is(table, 'TableNode') && (alias !== undefined || !isAliased)) {
    const source = sourceOf(table, alias, at, role === 'target')
    scope.sources.push(source)
    if (!source.table?.contract || role === 'target') return node
    const name = markedName(alias ?? table.table.identifier.name, { owner: pass.catalog, original: node })
    return aliased(unionOver(source.table.contract, source.table.model, source.schema, at), name)
  }
  // Raw SQL may be lateral, as a function call in FROM is.
  const visited = descend(content, role === 'lateral' || table.kind !== 'SelectQueryNode' ? at : outsideSources(at))
  scope.sources.push(new Source(alias, undefined, undefined, alias ? pass.shapeOf(unwrapped(visited)) : UNKNOWN_SHAPE))
  return isAliased ? withFields(node, { node: visited }) : visited
}

export function addSources(nodes: readonly OperationNode[], at: Position): readonly OperationNode[] {
  return mapList(nodes, (node) => addSource(node, at))
}

export function addJoins(joins: readonly JoinNode[], at: Position): readonly JoinNode[] {
  const { sources } = at.scope
  // A comma binds more loosely than a join.
  const firstJoined = at.pass.dialect.commaJoinsFirst ? 0 : sources.length - 1
  return mapList(joins, (join) => {
    const { joinType } = join
    const position = sources.length
    const table = addSource(join.table, at, /Lateral|Apply/.test(joinType) ? 'lateral' : undefined)
    const on = descendFilter(join.on, at)
    for (const [i, source] of sources.entries())
      source.optional ||=
        i >= position ? /Left|Full|Outer/.test(joinType) : /Right|Full/.test(joinType) && i >= firstJoined
    return withFields(join, { table, on })
  })
}
