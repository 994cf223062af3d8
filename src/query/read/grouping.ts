import type { GroupByNode, OperationNode, RawNode, ReferenceNode, SelectQueryNode } from 'kysely'
import { anyValue } from '../../engines/emit.js'
import { raw, reference } from '../../engines/nodes.js'
import { toNode } from '../../engines/render.js'
import { node as sqlNode } from '../../engines/sql.js'
import { callOf, type ExpressionCall } from '../catalog/expression.js'
import type { Computed } from '../catalog/table.js'
import { expansion, expansionMark } from '../marks.js'
import type { Pass } from '../pass.js'
import type { Resolved, Scope, Shape } from '../scope/scope.js'
import { unwrapped } from '../walk.js'

// Databases do not always recognize an expansion as the one that is grouped by, where they would a column.
// What is grouped by is the same in all rows of a group, so an aggregate of it is its value.

/** A mention as the caller wrote it, whatever an earlier pass made of it. */
export function asWritten(node: OperationNode): OperationNode {
  const plain = unwrapped(node)
  const original = plain.kind === 'RawNode' ? expansionMark(plain as RawNode)?.original : undefined
  return original ? unwrapped(original) : plain
}

export function callIn(node: OperationNode): ExpressionCall | undefined {
  const written = asWritten(node)
  return written.kind === 'RawNode' ? callOf(written as RawNode) : undefined
}

export function groupingOf({ items }: GroupByNode, scope: Scope, pass: Pass): Scope['grouping'] {
  return {
    calls: items.flatMap(({ groupBy }) => callIn(groupBy) ?? []),
    columns: items.flatMap(({ groupBy }) => pass.resolve(asWritten(groupBy), scope) ?? []),
  }
}

export function rewriteHaving(
  node: SelectQueryNode,
  shape: Shape,
  scope: Scope,
  pass: Pass,
): SelectQueryNode['having'] {
  if (pass.dialect.havingNeedsAggregate) scope.having = { selected: shape.fields }
  const having = pass.visit(node.having, scope)
  scope.having = undefined
  return having
}

/** Whether a property, mentioned in `scope`, stands where the database would not see its columns. */
export function isOutOfSight({ scope: owner }: Resolved, scope: Scope, { dialect }: Pass): boolean {
  return (
    owner.having !== undefined || (owner !== scope && owner.grouping !== undefined && !!dialect.subqueryNeedsAggregate)
  )
}

/** Such a property's expansion, as an aggregate if it is grouped by, or else by its output name. */
export function broughtInSight(
  expanded: RawNode,
  node: ReferenceNode,
  { source, field, scope }: Resolved,
  pass: Pass,
): RawNode {
  const mark = { owner: pass.catalog, original: node, typing: field.typing }
  if (scope.grouping?.columns.some((item) => item.source === source && item.field === field)) {
    const { expr } = (field.computed as Computed).variants.fallback.translation
    return expansion(toNode(anyValue(sqlNode(expanded), expr, pass.dialect)), mark)
  }
  const isUnambiguous = !node.table || scope.sources.length === 1
  const isSelected = scope.having?.selected.some((output) => output.computed === field.computed)
  return isUnambiguous && isSelected ? expansion(raw(['', ''], reference(pass.spell(field.name))), mark) : expanded
}

const AGGREGATE =
  /\b(sum|avg|min|max|count|group_concat|\w+_?agg|bool_(and|or)|every|bit_(and|or|xor)|std\w*|var\w*)\s*\(/i

export function callsAggregate(text: string): boolean {
  return AGGREGATE.test(text)
}
