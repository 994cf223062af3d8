import type { GroupByNode, OperationNode, RawNode } from 'kysely'
import { anyValue } from '../../engines/emit.js'
import { is, raw, reference, tableIn } from '../../engines/nodes.js'
import { toNode } from '../../engines/render.js'
import { node as sqlNode } from '../../engines/sql.js'
import { callOf, type ExpressionCall } from '../catalog/expression.js'
import { asWritten, expansion } from '../marks.js'
import { groupingOf, type Position } from '../position.js'
import type { Resolved, Shape } from '../scope/scope.js'

// Databases do not always recognize an expansion as the one that is grouped by, where they would a column.
// What is grouped by is the same in all rows of a group, so an aggregate of it is its value.

export function callIn(node: OperationNode): ExpressionCall | undefined {
  return callOf(asWritten(node))
}

/** The position of the clauses that come after GROUP BY. */
export function afterGrouping(node: GroupByNode | undefined, at: Position): Position {
  const { scope } = at
  const items = node?.items.map(({ groupBy }) => groupBy) ?? []
  const calls = items.flatMap((item) => callIn(item) ?? [])
  const columns = items.flatMap((item) => scope.resolve(asWritten(item)) ?? [])
  return { ...at, grouping: { scope, calls, columns, selected: undefined, outer: at.grouping } }
}

export function insideHaving({ fields }: Shape, at: Position): Position {
  if (!at.pass.dialect.havingNeedsAggregate) return at
  const { grouping } = at.grouping?.scope === at.scope ? at : afterGrouping(undefined, at)
  return { ...at, grouping: grouping && { ...grouping, selected: fields } }
}

const AGGREGATE =
  /\b(sum|avg|min|max|count|group_concat|\w+_?agg|bool_(and|or)|every|bit_(and|or|xor)|std\w*|var\w*)\s*\(/i

export function isAggregate(node: OperationNode): boolean {
  if (is(node, 'AggregateFunctionNode')) return !node.over
  if (is(node, 'FunctionNode')) return AGGREGATE.test(`${node.func}(`)
  return is(node, 'RawNode') && AGGREGATE.test(node.sqlFragments.join(''))
}

/** The arguments of an aggregate see the single rows again. */
export function insideCall(node: OperationNode, at: Position): Position {
  return at.grouping?.scope === at.scope && isAggregate(node) ? { ...at, grouping: at.grouping.outer } : at
}

/** Whether a property stands where the database would not see its columns. */
export function isOutOfSight({ scope }: Resolved, at: Position): boolean {
  const grouping = groupingOf(scope, at)
  return (
    !!grouping && (grouping.selected !== undefined || (scope !== at.scope && !!at.pass.dialect.subqueryNeedsAggregate))
  )
}

/** Such a property's expansion, as an aggregate if it is grouped by, or else by its output name. */
export function broughtInSight(expanded: RawNode, node: OperationNode, resolved: Resolved, at: Position): RawNode {
  const { source, field, scope } = resolved
  if (!field.computed || !isOutOfSight(resolved, at)) return expanded
  const { pass } = at
  const grouping = groupingOf(scope, at)
  const mark = { owner: pass.catalog, original: node, typing: field.typing }
  if (grouping?.columns.some((item) => item.source === source && item.field === field)) {
    const { expr } = field.computed.variants.fallback.translation
    return expansion(toNode(anyValue(sqlNode(expanded), expr, pass.dialect)), mark)
  }
  const isUnambiguous = !tableIn(node) || scope.sources.length === 1
  const isSelected = grouping?.selected?.some((output) => output.computed === field.computed)
  return isUnambiguous && isSelected ? expansion(raw(['', ''], reference(pass.spell(field.name))), mark) : expanded
}
