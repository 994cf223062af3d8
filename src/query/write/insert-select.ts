import type { InsertQueryNode, OperationNode, SelectQueryNode } from 'kysely'
import { aliased, aliasOf, allColumns, is, raw, selection, selectNode, tableNode } from '../../engines/nodes.js'
import { markedName, markOf } from '../marks.js'
import type { Pass } from '../pass.js'
import { descend, type Position } from '../position.js'
import type { Source } from '../scope/scope.js'
import { stampColumn, stampedColumns, stampValue } from './stamps.js'
import { checkAllowed, refuseWrite } from './writable.js'

export function rewriteInsertSelect(
  node: InsertQueryNode,
  query: OperationNode,
  target: Source,
  at: Position,
): InsertQueryNode {
  const { scope, pass } = at
  const wrapper = is(query, 'SelectQueryNode') ? query.from?.froms[0] : undefined
  const mark = markOf(aliasOf(wrapper), pass.catalog)
  const values = descend(is(wrapper, 'AliasNode') && mark && !mark.original ? wrapper.node : query, {
    ...at,
    storedOnly: true,
  })
  const model = target.table?.model
  // Without a column list the query supplies every column, the audit columns too.
  if (!model || !node.columns) return { ...node, values }

  const columns = node.columns.filter(({ column }) => !markOf(column, pass.catalog))
  const given = columns.map(({ column }) => target.field(column.name, scope.names))
  for (const field of given) {
    if (!field?.computed) continue
    checkAllowed(model, field.name)
    refuseWrite(model, field.name, 'its value comes from a query')
  }
  const missing = stampedColumns(target).filter((name) => !given.some((field) => field?.name === name))
  const stamps = missing.map((name, i) =>
    aliased(stampValue(model, name, pass), markedName(`stamp${i}`, { owner: pass.catalog })),
  )
  return {
    ...node,
    columns: [...columns, ...missing.map((name) => stampColumn(name, pass))],
    values: stamps.length > 0 ? withSelections(values, stamps, pass) : values,
  }
}

function withSelections(query: OperationNode, added: readonly OperationNode[], pass: Pass): SelectQueryNode {
  // A parameter takes the target column's type only in a plain select; a union or DISTINCT can make it text.
  if (is(query, 'SelectQueryNode') && !query.setOperations && !query.frontModifiers?.length) {
    return { ...query, selections: [...(query.selections ?? []), ...added.map(selection)] }
  }
  const rows = aliased(
    query.kind === 'SelectQueryNode' ? query : raw(['(', ')'], query),
    markedName('inserted', { owner: pass.catalog }),
  )
  // Without a WHERE, ON CONFLICT can be read as a join condition.
  return selectNode([allColumns(tableNode('inserted')), ...added], rows, raw(['1 = 1']))
}
