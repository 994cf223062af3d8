import type { ColumnNode, JoinNode, OperationNode, TableNode, WithNode } from 'kysely'
import { aliased, aliasOf, is, narrow } from '../../engines/nodes.js'
import { markedName, markOf } from '../marks.js'
import { descend, descendFilter, outsideSources, type Position } from '../position.js'
import { mapList, unwrapped, withFields } from '../walk.js'
import { unionOver } from './contract-union.js'
import { type Copied, tablesCopied } from './copied.js'
import type { Names } from './names.js'
import { type Cte, findTable, Source } from './scope.js'
import { asTable, type Shape, UNKNOWN_SHAPE } from './shape.js'

/** Each CTE sees the earlier ones, and under `recursive` all of them. `inserted` is the query that an insert takes its rows from. */
export function addCtes(node: WithNode, at: Position, inserted?: OperationNode): WithNode | undefined {
  const { scope, pass } = at
  const written = node.expressions.filter(({ name }) => !markOf(name.table.table.identifier, pass.catalog))
  const all = written.map(({ name }): Cte => ({ name: name.table.table.identifier.name, shape: UNKNOWN_SHAPE }))
  const copied = tablesCopied(written, inserted, scope.names)
  const visible = node.recursive ? all : []
  scope.ctes = visible
  const expressions = mapList(written, (cte, i) => {
    const entry = all[i] as Cte
    const { columns } = cte.name
    const inside = scope.names.find(copied, entry.name) ? { ...at, storedOnly: true } : at
    const define = (query: OperationNode): OperationNode => {
      const rewritten = descendToWidth(query, columns?.length, inside)
      entry.shape = renamed(asTable(pass.shapeOf(rewritten), pass.dialect), columns, scope.names)
      return rewritten
    }
    // The later branches of a recursive CTE read what its first one gives.
    if (node.recursive && is(cte.expression, 'SelectQueryNode') && cte.expression.setOperations)
      define(withFields(cte.expression, { setOperations: undefined, orderBy: undefined }))
    const expression = define(cte.expression)
    if (!node.recursive) visible.push(entry)
    return withFields(cte, { expression })
  })
  return expressions.length > 0 ? withFields(node, { expressions }) : undefined
}

/** Visits a query whose columns are given `width` names. If its properties cannot be among those, `*` goes without them. */
export function descendToWidth<T extends OperationNode>(query: T, width: number | undefined, at: Position): T {
  const rewritten = descend(query, at)
  const { added, fields } = at.pass.shapeOf(rewritten)
  return added && width !== undefined && fields.length > width ? descend(query, { ...at, storedOnly: true }) : rewritten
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

/** Brings an item of FROM into scope. `copied` says whether an insert takes all its columns. */
export function addSource(
  given: OperationNode,
  at: Position,
  role?: 'lateral' | 'target',
  copied?: Copied,
): OperationNode {
  const node = narrow(given)
  if (node.kind === 'ListNode')
    return withFields(node, { items: mapList(node.items, (item) => addSource(item, at, role)) })
  const { scope, pass } = at
  const isAliased = node.kind === 'AliasNode'
  const original = isAliased && markOf(node.alias, pass.catalog)?.original
  if (original) return addSource(original, at, role, copied)
  const alias = aliasOf(node)?.name
  const content = isAliased ? node.node : node

  const table = narrow(unwrapped(content))
  if (table.kind === 'TableNode' && (alias !== undefined || !isAliased)) {
    const source = sourceOf(table, alias, at, role === 'target')
    scope.sources.push(source)
    if (!source.table?.contract || role === 'target') return node
    const name = markedName(alias ?? table.table.identifier.name, { owner: pass.catalog, original: node })
    return aliased(unionOver(source.table.contract, source.table.model, source.schema, at), name)
  }
  // Raw SQL may be lateral, as a function call in FROM is.
  const inside = role === 'lateral' || table.kind !== 'SelectQueryNode' ? at : outsideSources(at)
  const visited = descend(
    content,
    copied?.(alias) && is(table, 'SelectQueryNode') ? { ...inside, storedOnly: true } : inside,
  )
  const shape = alias ? asTable(pass.shapeOf(unwrapped(visited)), pass.dialect) : UNKNOWN_SHAPE
  scope.sources.push(new Source(alias, undefined, undefined, shape))
  return isAliased ? withFields(node, { node: visited }) : visited
}

export function addSources(nodes: readonly OperationNode[], at: Position, copied?: Copied): readonly OperationNode[] {
  return mapList(nodes, (node) => addSource(node, at, undefined, copied))
}

export function addJoins(joins: readonly JoinNode[], at: Position, copied?: Copied): readonly JoinNode[] {
  const { sources } = at.scope
  // A comma binds more loosely than a join.
  const firstJoined = at.pass.dialect.statements.commaJoinsFirst ? 0 : sources.length - 1
  return mapList(joins, (join) => {
    const { joinType } = join
    const position = sources.length
    const table = addSource(join.table, at, /Lateral|Apply/.test(joinType) ? 'lateral' : undefined, copied)
    const on = descendFilter(join.on, at)
    for (const [i, source] of sources.entries())
      source.optional ||=
        i >= position ? /Left|Full|Outer/.test(joinType) : /Right|Full/.test(joinType) && i >= firstJoined
    return withFields(join, { table, on })
  })
}
