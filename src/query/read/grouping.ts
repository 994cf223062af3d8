import type { OperationNode, RawNode, SelectQueryNode } from 'kysely'
import { anyValue } from '../../engines/emit.js'
import type { Dialect } from '../../engines/engine.js'
import { aliasOf, columnIn, is, raw, reference, tableIn } from '../../engines/nodes.js'
import { toNode } from '../../engines/render.js'
import { type Sql, node as sqlNode } from '../../engines/sql.js'
import type { Expr } from '../../translate/ir/expr.js'
import { callOf, type ExpressionCall } from '../catalog/expression.js'
import type { Typing } from '../catalog/typing.js'
import { asWritten, expansion } from '../marks.js'
import { type Grouped, groupingOf, type Position, refuseUnderRollup } from '../position.js'
import type { Resolved } from '../scope/scope.js'
import type { Shape } from '../scope/shape.js'
import { carefulInResult, expandProperty } from './expand.js'

// Databases do not always recognize an expansion as the one that is grouped by, where they would a column.
// What is grouped by is the same in all rows of a group, so an aggregate of it is its value.

export function callIn(node: OperationNode): ExpressionCall | undefined {
  return callOf(asWritten(node))
}

const isWithRollup = (node: OperationNode): node is RawNode =>
  is(node, 'RawNode') && /\bwith\s+rollup\b/i.test(node.sqlFragments.join(' '))

/** The position of the clauses that come after GROUP BY. */
export function afterGrouping(
  { groupBy, selections = [], endModifiers = [] }: Partial<SelectQueryNode>,
  at: Position,
): Position {
  const { scope } = at
  const given = groupBy?.items.map((item) => item.groupBy) ?? []
  const hasRollup = [...given, ...endModifiers.flatMap(({ rawModifier }) => rawModifier ?? [])].some(isWithRollup)
  const items = given.flatMap((item) => (isWithRollup(item) ? item.parameters : item))
  const calls = items.flatMap((item) => callIn(item) ?? [])
  const columns = items.flatMap((item): Grouped[] => {
    const written = asWritten(item)
    const resolved = scope.resolve(written)
    if (resolved) return [resolved]
    const name = tableIn(written) ? undefined : columnIn(written)?.name
    const output = selections.find(({ selection }) => name && aliasOf(selection)?.name === name)?.selection
    const selected = is(output, 'AliasNode') && scope.resolve(asWritten(output.node))
    return selected ? [{ ...selected, byAlias: true }] : []
  })
  return { ...at, grouping: { scope, calls, columns, selected: undefined, hasRollup, outer: at.grouping } }
}

export function insideHaving({ fields }: Shape, at: Position): Position {
  if (!at.pass.dialect.statements.havingNeedsAggregate) return at
  const { grouping } = at.grouping?.scope === at.scope ? at : afterGrouping({}, at)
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

function groupedAs({ source, field, scope }: Resolved, at: Position): Grouped | undefined {
  return groupingOf(scope, at)?.columns.find((item) => item.source === source && item.field === field)
}

/** Whether a property stands where the database would not see its columns. */
export function isOutOfSight(resolved: Resolved, at: Position): boolean {
  const grouping = groupingOf(resolved.scope, at)
  if (!grouping) return false
  const { subqueryNeedsAggregate, matchesGroupedItemsWhole } = at.pass.dialect.statements
  if (grouping.selected || (subqueryNeedsAggregate && resolved.scope !== at.scope)) return true
  return (!!matchesGroupedItemsWhole || isBound(resolved, at)) && groupedAs(resolved, at) !== undefined
}

/** Each mention binds its values anew, so the database cannot know it for the grouped one. */
function isBound({ field }: Resolved, { pass }: Position): boolean {
  return !!field.computed?.variants.mayChange && pass.variant(field.computed.variants).reads.outer.isBound
}

/** A property that is a whole item of the select list or of ORDER BY. */
export function wholeItem(
  resolved: Resolved,
  written: OperationNode,
  at: Position,
  clause: 'select' | 'order',
): RawNode {
  if (!isOutOfSight(resolved, at) || isRecognized(resolved, at, clause))
    return expandProperty(
      resolved,
      at,
      clause === 'select' ? { bare: !tableIn(written), careful: carefulInResult(at), isOutput: true } : {},
    )
  return broughtInSight(expandProperty(resolved, at, { isOutput: clause === 'select' }), written, resolved, at)
}

function isRecognized(resolved: Resolved, at: Position, clause: 'select' | 'order'): boolean {
  const { computed } = resolved.field
  if (resolved.scope !== at.scope || (isBound(resolved, at) && !groupedAs(resolved, at)?.byAlias)) return false
  // A selected subquery is not recognized even as a whole item.
  return (
    clause === 'order' ||
    !!groupedAs(resolved, at)?.byAlias ||
    !(computed && at.pass.variant(computed.variants).hasSubqueries)
  )
}

/** Such a property's expansion, as an aggregate if it is grouped by, or else by its output name. */
export function broughtInSight(expanded: RawNode, node: OperationNode, resolved: Resolved, at: Position): RawNode {
  const { field, scope } = resolved
  if (!field.computed || !isOutOfSight(resolved, at)) return expanded
  const { pass } = at
  const grouping = groupingOf(scope, at)
  const mark = { owner: pass.catalog, original: node, typing: field.typing }
  if (groupedAs(resolved, at)) {
    refuseUnderRollup(grouping)
    const { expr } = pass.variant(field.computed.variants).translation
    return expansion(toNode(anyOfGroup(sqlNode(expanded), expr, field.typing, pass.dialect)), mark)
  }
  const isUnambiguous = !tableIn(node) || scope.sources.length === 1
  const isSelected = grouping?.selected?.some((output) => output.computed === field.computed)
  return isUnambiguous && isSelected ? expansion(raw(['', ''], reference(pass.spell(field.name))), mark) : expanded
}

/** Not every engine has an aggregate for a uuid. */
function anyOfGroup(sql: Sql, expr: Expr, typing: Typing | undefined, dialect: Dialect): Sql {
  return typing?.column?.declared === 'uuid' && dialect.expressions.anyUuid
    ? dialect.expressions.anyUuid(sql)
    : anyValue(sql, expr, dialect.expressions)
}
