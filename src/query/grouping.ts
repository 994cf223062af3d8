import type { OperationNode, RawNode, ReferenceNode, SelectQueryNode } from 'kysely'
import { raw, reference } from '../engines/nodes.js'
import { callOf, type ExpressionCall } from './expression.js'
import { expansion, expansionMark } from './marks.js'
import type { Pass } from './pass.js'
import type { Resolved, Scope, Shape } from './scope.js'
import { unwrapped } from './walk.js'

// Databases do not always recognize an expansion as the one that is grouped by, where they would a column.
// What is grouped by is the same in all rows of a group, so an aggregate of it is its value.

/** A mention as the caller wrote it, whatever an earlier pass made of it. */
function asWritten(node: OperationNode): OperationNode {
  const plain = unwrapped(node)
  const original = plain.kind === 'RawNode' ? expansionMark(plain as RawNode)?.original : undefined
  return original ? unwrapped(original) : plain
}

export function callIn(node: OperationNode): ExpressionCall | undefined {
  const written = asWritten(node)
  return written.kind === 'RawNode' ? callOf(written as RawNode) : undefined
}

export function groupedCalls({ groupBy }: SelectQueryNode): ExpressionCall[] | undefined {
  const calls = groupBy?.items.flatMap((item) => callIn(item.groupBy) ?? [])
  return calls?.length ? calls : undefined
}

export function rewriteHaving(
  node: SelectQueryNode,
  shape: Shape,
  scope: Scope,
  pass: Pass,
): SelectQueryNode['having'] {
  if (pass.dialect.havingNeedsAggregate) {
    const grouped = (node.groupBy?.items ?? []).flatMap(({ groupBy }) => pass.resolve(asWritten(groupBy), scope) ?? [])
    scope.having = { grouped, selected: shape.fields }
  }
  const having = pass.visit(node.having, scope)
  scope.having = undefined
  return having
}

/** A property's expansion, in a HAVING that sees only aggregates and selected columns. */
export function visibleInHaving(
  expanded: RawNode,
  node: ReferenceNode,
  { source, field, scope }: Resolved,
  pass: Pass,
): RawNode {
  const mark = { owner: pass.catalog, original: node }
  if (scope.having?.grouped.some((item) => item.source === source && item.field === field)) {
    return expansion(raw(['min(', ')'], expanded), mark)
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
