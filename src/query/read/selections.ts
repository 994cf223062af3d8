import type { IdentifierNode, OperationNode, SelectionNode } from 'kysely'
import { aliased, aliasOf, columnIn, is, selection, tableIn } from '../../engines/nodes.js'
import { asWritten, markOf } from '../marks.js'
import { descend, type Position } from '../position.js'
import { typeOf } from '../results/output-types.js'
import { RESPELLED } from '../scope/names.js'
import type { Shape } from '../scope/scope.js'
import { withFields } from '../walk.js'
import { expandProperty } from './expand.js'
import { callIn, isOutOfSight } from './grouping.js'
import { type GrowingShape, isStar, type StarMode, selectStar } from './stars.js'

export interface Selected {
  readonly selections: readonly SelectionNode[]
  readonly shape: Shape
}

export function rewriteSelections(items: readonly SelectionNode[], at: Position, mode: StarMode): Selected {
  const selections: SelectionNode[] = []
  const shape: GrowingShape = { fields: [], starred: false, open: false, names: at.scope.names }
  let changed = false

  for (const item of items) {
    const content: OperationNode = item.selection
    if (markOf(aliasOf(content), at.pass.catalog)) {
      changed = true
      continue
    }
    if (isStar(content)) {
      const expanded = selectStar(item, shape, at, mode)
      changed ||= expanded.length > 1 || expanded[0] !== item
      selections.push(...expanded)
      continue
    }
    const column = columnIn(content)
    const rewritten = column ? selectColumn(content, column, shape, at) : selectExpression(content, shape, at)
    changed ||= rewritten !== content
    selections.push(rewritten === content ? item : selection(rewritten))
  }
  return { selections: changed ? selections : items, shape }
}

function selectColumn(node: OperationNode, column: IdentifierNode, shape: GrowingShape, at: Position): OperationNode {
  const resolved = at.scope.resolve(node)
  const field = resolved?.field
  const { name } = column
  shape.fields.push(field?.name === name ? field : { name, typing: field?.typing, computed: field?.computed })
  if (!resolved?.field.computed) return resolved?.source.table?.contract ? descend(node, at) : node
  if (isOutOfSight(resolved, at)) return aliased(descend(node, at), column)
  return aliased(expandProperty(resolved, at, { bare: !tableIn(node) }), column)
}

function selectExpression(node: OperationNode, shape: GrowingShape, at: Position): OperationNode {
  const isAliased = is(node, 'AliasNode')
  const value = descend(isAliased ? node.node : node, at)
  const name = aliasOf(node)?.name ?? ''
  shape.open ||= name === ''
  // An earlier pass has turned a selected property into this.
  const property = value.kind === 'RawNode' ? at.scope.resolve(asWritten(value))?.field : undefined
  const computed = property && RESPELLED.same(property.name, name) ? property.computed : undefined
  shape.fields.push({ name, typing: typeOf(value, at), computed, call: callIn(value) })
  return isAliased ? withFields(node, { node: value }) : value
}
