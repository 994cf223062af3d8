import type { OperationNode } from 'kysely'
import { columnIn, is, raw, reference, tableIn } from '../../engines/nodes.js'
import { render } from '../../engines/render.js'
import { columnSlot } from '../../engines/sql.js'
import type { Expr } from '../../translate/ir/expr.js'
import { isSameCall } from '../catalog/expression.js'
import { asWritten, expansion } from '../marks.js'
import { descend, type Position } from '../position.js'
import type { Shape } from '../scope/shape.js'
import { unwrapped } from '../walk.js'
import { expandProperty, placementOf } from './expand.js'
import { callIn, wholeItem } from './grouping.js'

const DIRECTION = /^(\s|asc|desc|nulls|first|last)*$/i

function withoutDirection(node: OperationNode): OperationNode {
  if (!is(node, 'RawNode')) return node
  const [only, other] = node.parameters
  return only && !other && node.sqlFragments.every((text) => DIRECTION.test(text)) ? unwrapped(only) : node
}

/** A property is sorted by what an index holds: its column, or the plainer of its two forms. */
export function indexedForm(node: OperationNode, shape: Shape, at: Position): OperationNode | undefined {
  const { pass, scope } = at
  if (!pass.catalog.readsTimestamps) return undefined
  const written = asWritten(node)
  const name = tableIn(written) ? undefined : columnIn(written)?.name
  const output = name === undefined ? undefined : shape.names.find(shape.fields, name)
  // With several tables, a selected name may be ambiguous as a column.
  if (output && (!output.computed || scope.sources.length > 1)) return undefined
  const resolved = scope.resolve(written)
  const variants = resolved?.field.computed?.variants
  if (!resolved || !variants) return undefined
  const formula = pass.variant(variants)
  const column = timestampBehind(formula.translation.expr)
  if (!column) return formula.hasTwoForms ? expandProperty(resolved, at, { careful: false }) : undefined
  return expansion(render(columnSlot(column), placementOf(resolved.source, at)), {
    owner: pass.catalog,
    original: written,
    isCurrent: pass.validityOf(variants),
  })
}

/** The column of a timestamp that only passes it through. */
function timestampBehind(expr: Expr): Expr | undefined {
  if (expr.op === 'column') return expr.type === 'timestamp' ? expr : undefined
  const milliseconds = expr.op === 'fromEpoch' ? expr.args[0] : undefined
  const count =
    milliseconds?.op === 'multiply' && milliseconds.args[1]?.data === 1000 ? milliseconds.args[0] : milliseconds
  return count?.op === 'stored' && count.args[0]?.op === 'column' ? count.args[0] : undefined
}

/** In ORDER BY and DISTINCT ON, a bare name means the output column, if there is one. */
export function sortKey(node: OperationNode, collated: boolean, shape: Shape, at: Position): OperationNode {
  // Each mention of an expression binds its arguments anew, so only its output name makes it the selected one.
  const call = node.kind === 'RawNode' && !collated && callIn(node)
  const selected = call && shape.fields.find((field) => field.name && field.call && isSameCall(field.call, call))
  if (selected) return expansion(raw(['', ''], reference(selected.name)), { owner: at.pass.catalog, original: node })

  const bare = node.kind === 'RawNode' ? withoutDirection(node) : node
  const name = tableIn(bare) ? undefined : columnIn(bare)?.name
  const output = name === undefined ? undefined : shape.names.find(shape.fields, name)
  // With a collation the name is an expression, in which not every database knows output columns.
  if (output && !(collated && output.computed)) return node
  const resolved = at.grouping && bare === node ? at.scope.resolve(node) : undefined
  return resolved?.field.computed && !collated ? wholeItem(resolved, node, at, 'order') : descend(node, at)
}
