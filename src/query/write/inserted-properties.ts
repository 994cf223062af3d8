import type { AggregateFunctionNode, FunctionNode, OperationNode, RawNode } from 'kysely'
import { raw } from '../../engines/nodes.js'
import { render } from '../../engines/render.js'
import { ComputedError } from '../../errors.js'
import { expansion } from '../marks.js'
import { descend, type Position } from '../position.js'
import { placementOf } from '../read/expand.js'
import { unwrapped } from '../walk.js'

const OPENS = /\bvalues?\s*\(\s*$/i
const CLOSES = /^\s*\)/

/**
 * `values(property)` in an upsert: the property of the row that was to be inserted, so each of its columns is read
 * that way. `undefined` if the node has no such call.
 */
export function insertedProperties(
  node: RawNode | FunctionNode | AggregateFunctionNode,
  at: Position,
): OperationNode | undefined {
  if (node.kind === 'AggregateFunctionNode' || !at.reads) return undefined
  const [only] = node.kind === 'FunctionNode' ? node.arguments : []
  const call = node.kind === 'RawNode' ? node : only && raw([`${node.func}(`, ')'], only)
  if (!call) return undefined
  const fragments = [...call.sqlFragments]
  const expansions = call.parameters.map((parameter, i) => {
    const [before = '', after = ''] = [fragments[i], fragments[i + 1]]
    const opening = CLOSES.test(after) ? OPENS.exec(before)?.[0] : undefined
    const resolved = opening ? at.scope.resolve(unwrapped(parameter)) : undefined
    if (!opening || !resolved?.field.computed || !resolved.source.table) return undefined
    const formula = at.pass.variant(resolved.field.computed.variants)
    if (formula.related.size > 0 || formula.readsElements) {
      throw new ComputedError(
        'invalid-write',
        `${opening.trim()}…) cannot be read in a subquery, which ${resolved.source.table.model.name}.${resolved.field.name} needs. Set the value in an update afterwards.`,
      )
    }
    fragments.splice(i, 2, before.replace(OPENS, ''), after.replace(CLOSES, ''))
    const placement = {
      ...placementOf(resolved.source, at),
      table: undefined,
      column: (name: OperationNode) => raw([opening, ')'], name),
    }
    return render(formula.operand(), placement)
  })
  if (!expansions.some(Boolean)) return undefined
  const parameters = call.parameters.map((parameter, i) => expansions[i] ?? descend(parameter, at))
  return expansion(raw(fragments, ...parameters), { owner: at.pass.catalog, original: node })
}
