import type { AliasNode, InsertQueryNode, OperationNode } from 'kysely'
import { aliased, aliasOf, allColumns, is, raw, selectNode, tableNode } from '../../engines/nodes.js'
import type { Field } from '../catalog/table.js'
import { expansion, markedName, markOf } from '../marks.js'
import type { Pass } from '../pass.js'
import { descend, type Position } from '../position.js'
import { areInOtherUnits, refuseStar, withOutputs } from '../read/stored-forms.js'
import { withColumns } from '../results/extra-columns.js'
import type { Source } from '../scope/scope.js'
import { unwrapped } from '../walk.js'
import { isConverted, storedIn } from './assignment.js'
import { withRawColumns } from './raw-rows.js'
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
  const stored = inStoredForms(values, given, target, pass)
  const missing = stampedColumns(target).filter((name) => !given.some((field) => field?.name === name))
  const stamps = missing.map((name, i) =>
    aliased(stampValue(model, name, pass), markedName(`stamp${i}`, { owner: pass.catalog })),
  )
  return {
    ...node,
    columns: [...columns, ...missing.map((name) => stampColumn(name, pass))],
    values: stamps.length > 0 ? withSelections(stored, stamps, columns.length, pass) : stored,
  }
}

function inStoredForms(
  query: OperationNode,
  given: readonly (Field | undefined)[],
  target: Source,
  pass: Pass,
): OperationNode {
  if (!is(query, 'SelectQueryNode')) return query
  const { starred, open, fields } = pass.shapeOf(query)
  if (!starred)
    return withOutputs(query, pass, (value, i) =>
      given[i] && isConverted(fields[i]?.typing, pass)
        ? storedIn(given[i], target, value, fields[i]?.typing, pass)
        : value,
    )
  // A * has the table's order, so only the names tell what goes where.
  const mixed = given.find(
    (field) => !open && areInOtherUnits([field?.typing, fields.find(({ name }) => name === field?.name)?.typing]),
  )
  return mixed ? refuseStar(mixed.name, 'an insert') : query
}

function withSelections(given: OperationNode, added: readonly AliasNode[], width: number, pass: Pass): OperationNode {
  const { statements } = pass.dialect
  const query = statements.typesInsertedParameters ? unwrapped(given) : given
  const longer =
    statements.typesInsertedParameters &&
    is(query, 'RawNode') &&
    withRawColumns(
      query,
      added.map(({ node }) => node),
    )
  if (longer) return expansion(longer, { owner: pass.catalog, original: query })

  const isPlain = is(query, 'SelectQueryNode') && !query.setOperations && !query.frontModifiers?.length
  const needsUniqueColumns = statements.duplicateColumns === 'refused'
  if (isPlain || (needsUniqueColumns && is(query, 'SelectQueryNode'))) return withColumns(query, added, pass.catalog)

  // A parameter takes the target column's type only in a plain select; a union or DISTINCT can make it text.
  const rows = is(query, 'SelectQueryNode') ? query : raw(['(', ')'], query)
  const names = Array.from({ length: width }, (_, i) => `c${i}`)
  const renamed = raw([`(with renamed (${names.join(', ')}) as `, ' select * from renamed)'], rows)
  const table = needsUniqueColumns ? expansion(renamed, { owner: pass.catalog, original: query }) : rows
  const from = aliased(table, markedName('inserted', { owner: pass.catalog }))
  // Without a WHERE, ON CONFLICT can be read as a join condition.
  return selectNode([allColumns(tableNode('inserted')), ...added], from, raw(['1 = 1']))
}
