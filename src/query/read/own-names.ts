import type { GroupByNode, HavingNode, OperationNode, SelectQueryNode } from 'kysely'
import { columnIn, is, outputName, raw, tableIn } from '../../engines/nodes.js'
import { asWritten, expansion, expansionMark } from '../marks.js'
import type { Position } from '../position.js'
import type { Scope } from '../scope/scope.js'
import { mapChildren, pushChildren, unwrapped } from '../walk.js'
import { isAggregate } from './grouping.js'

function mentionsProperty(root: OperationNode, scope: Scope): boolean {
  for (const pending = [root]; pending.length > 0; ) {
    const node = asWritten(pending.pop() as OperationNode)
    if (scope.resolve(node)?.field.computed) return true
    if (!columnIn(node) && !is(node, 'SelectQueryNode')) pushChildren(node, pending)
  }
  return false
}

/**
 * In GROUP BY and HAVING, a name that the query itself has given to a column means that column, as it does without
 * the plugin. This wraps such names, so that they are not taken for properties.
 */
export function keepOwnNames<T extends GroupByNode | HavingNode>(
  clause: T,
  { selections = [] }: SelectQueryNode,
  { scope, pass }: Position,
): T {
  const isOwn = (name: string): boolean =>
    selections.some(({ selection }) => {
      const value = is(selection, 'AliasNode') ? selection.node : selection
      if (outputName(selection)?.name !== name || (clause.kind === 'GroupByNode' && isAggregate(value))) return false
      return !mentionsProperty(value, scope)
    })
  const keep = (node: OperationNode): OperationNode => {
    if (is(node, 'SelectQueryNode') || isAggregate(node) || expansionMark(node)) return node
    const name = columnIn(node)?.name
    if (name === undefined) return mapChildren(node, keep)
    const isHidden =
      !tableIn(node) && scope.sources.some((source) => source.field(name, scope.names)?.computed) && isOwn(name)
    return isHidden ? expansion(raw(['', ''], node), { owner: pass.catalog }) : node
  }
  if (clause.kind === 'HavingNode')
    return pass.dialect.statements.havingIgnoresAliases ? clause : mapChildren(clause, keep)
  // Inside an expression of GROUP BY, not every engine knows output columns.
  return mapChildren(clause, (item) => mapChildren(item, (key) => (columnIn(unwrapped(key)) ? keep(key) : key)))
}
