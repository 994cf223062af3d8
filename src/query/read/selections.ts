import type { OperationNode, RawNode, SelectionNode } from 'kysely'
import { aliased, isStar, narrow, outputName, selection } from '../../engines/nodes.js'
import { callOf } from '../catalog/expression.js'
import { refuseUse } from '../catalog/unpack.js'
import { asWritten, markOf } from '../marks.js'
import { descend, groupingOf, type Position } from '../position.js'
import { isExtraColumn } from '../results/extra-columns.js'
import { typeOf } from '../results/output-types.js'
import { withoutSchema } from '../scope/contract-union.js'
import { RESPELLED } from '../scope/names.js'
import type { Shape } from '../scope/shape.js'
import { withFields } from '../walk.js'
import { deferredIn } from './deferred.js'
import { expandCall } from './expand.js'
import { callIn, wholeItem } from './grouping.js'
import { Outputs } from './outputs.js'
import { isOutermost } from './packed.js'
import { type StarMode, selectStar } from './stars.js'
import { storedOtherwiseIn } from './untyped-forms.js'

export interface Selected {
  readonly selections: readonly SelectionNode[]
  readonly shape: Shape
}

export function rewriteSelections(items: readonly SelectionNode[], at: Position, mode: StarMode): Selected {
  const selections: SelectionNode[] = []
  const outputs = new Outputs(at)
  let changed = false

  for (const item of items) {
    const content: OperationNode = item.selection
    if (isAdded(item, at)) {
      changed = true
    } else if (isStar(content)) {
      const taken = items.flatMap((each) => (isAdded(each, at) ? [] : (outputName(each.selection) ?? [])))
      const expanded = selectStar(item, outputs, taken, at, at.pass.isAdditive ? 'stored' : mode)
      changed ||= expanded.length > 1 || expanded[0] !== item
      selections.push(...expanded)
    } else {
      const rewritten = select(content, outputs, at)
      changed ||= rewritten !== content
      selections.push(rewritten === content ? item : selection(rewritten))
    }
  }
  if (at.pass.hasDeferred) selections.push(...deferredIn(outputs, at).finish())
  if (at.pass.dialect.values.jsonText) outputs.noteUnclear(groupingOf(at.scope, at) !== undefined)
  return { selections: changed ? selections : items, shape: outputs.shape }
}

/** By an earlier pass. */
function isAdded({ selection }: SelectionNode, at: Position): boolean {
  return selection.kind === 'AliasNode' && markOf(selection.alias, at.pass.catalog) !== undefined
}

function select(given: OperationNode, outputs: Outputs, at: Position): OperationNode {
  outputs.next()
  const node = narrow(given)
  const isAliased = node.kind === 'AliasNode'
  const output = outputName(node)
  const name = output?.name ?? ''
  const content = isAliased ? node.node : node
  // An earlier pass has put an expansion in a selected property's place.
  const written = content.kind === 'RawNode' ? asWritten(content) : content
  const resolved = at.scope.resolve(written)

  if (resolved && output) {
    const { field, source } = resolved
    if (field.computed?.run) return aliased(deferredIn(outputs, at).add(resolved, name, written), output)
    if (field.typing?.isDeferred && !at.pass.isInContract) {
      if (!isOutermost(at)) refuseUse(field.name, field.typing)
      at.pass.hasDeferred = true
    }
    let value = content
    if (field.computed) value = wholeItem(resolved, written, at, 'select')
    else if (field.typing?.readers) value = source.table?.contract ? withoutSchema(written) : content
    else if (source.table?.contract || at.reads || content !== written) value = descend(content, at)
    const computed = field.computed && RESPELLED.same(field.name, name) ? field.computed : undefined
    outputs.addAfterStars(
      field.name === name ? field : { name, typing: field.typing, computed, storedOtherwise: field.storedOtherwise },
      value,
    )
    return value === content ? node : isAliased || field.computed ? aliased(value, output) : value
  }

  // Another plugin's, which takes it off the rows again.
  if (isExtraColumn(name)) return node
  const call = callOf(written)
  const value = call ? expandCall(call, written as RawNode, at, true) : descend(content, at)
  if (!output) {
    outputs.addUnknown()
    outputs.shape.open = true
  }
  outputs.addAfterStars(
    { name, typing: typeOf(value, at), call: callIn(value), storedOtherwise: storedOtherwiseIn(value, at) },
    value,
  )
  return isAliased ? withFields(node, { node: value }) : value
}
