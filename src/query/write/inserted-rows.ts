import type {
  AliasNode,
  ColumnNode,
  InsertQueryNode,
  OperationNode,
  SelectQueryNode,
  ValueNode,
  ValuesItemNode,
  ValuesNode,
} from 'kysely'
import { aliased, allColumns, raw, selection, selectNode, tableNode, valueNode } from '../../engines/nodes.js'
import type { EntityModel } from '../../model/model.js'
import type { Field } from '../catalog/table.js'
import { marked, markedName, markOf } from '../marks.js'
import type { Pass } from '../pass.js'
import type { Scope, Source } from '../scope/scope.js'
import { columnsBehind, visitValue } from './assignments.js'
import { auditOf, stampColumn, stampValue } from './stamps.js'
import { checkAllowed, refuseWrite } from './writable.js'

const DEFAULT: OperationNode = { kind: 'DefaultInsertValueNode' }

/** One column of an insert, with its value in each row. */
interface Strip {
  readonly column: ColumnNode
  readonly field: Field | undefined
  readonly cells: OperationNode[]
}

/** Rewrites an insert's columns and rows: values are encoded, writable properties resolved, and stamps added. */
export function rewriteInsertedRows(node: InsertQueryNode, target: Source, scope: Scope, pass: Pass): InsertQueryNode {
  const { values } = node
  if (values && values.kind !== 'ValuesNode') return rewriteInsertSelect(node, values, target, scope, pass)
  const model = target.table?.model
  const rows = (values as ValuesNode | undefined)?.values ?? [{ kind: 'ValueListNode', values: [] }]
  if (!model) {
    const visitRow = (row: ValuesItemNode): ValuesItemNode =>
      row.kind === 'ValueListNode'
        ? { ...row, values: row.values.map((cell) => visitValue(cell, undefined, scope, pass)) }
        : row
    return values ? { ...node, values: { kind: 'ValuesNode', values: rows.map(visitRow) } as ValuesNode } : node
  }

  let strips: Strip[] = []
  for (const [i, written] of (node.columns ?? []).entries()) {
    const mark = markOf(written.column, pass.catalog)
    const column = (mark ? mark.original : written) as ColumnNode | undefined
    if (!column) continue
    const cells = rows.map((row) => {
      const cell = row.kind === 'ValueListNode' ? (row.values[i] as OperationNode) : valueNode(row.values[i])
      return markOf(cell, pass.catalog) ? DEFAULT : cell
    })
    strips.push({ column, field: target.field(column.column.name, pass.maybeRespelled), cells })
  }
  for (const strip of strips) if (strip.field?.computed) strips = resolveProperty(strip, strips, model, target, pass)
  for (const { cells, field } of strips)
    for (const [i, cell] of cells.entries()) cells[i] = visitValue(cell, field, scope, pass)

  for (const name of stampedColumns(target)) {
    const given = strips.find(({ field }) => field?.name === name)
    if (given && !given.cells.some(isDefault)) continue
    const stamp = stampValue(model, name, pass)
    if (!given) strips.push({ column: stampColumn(name, pass), field: undefined, cells: rows.map(() => stamp) })
    else
      for (const [i, cell] of given.cells.entries())
        if (isDefault(cell)) given.cells[i] = marked(stamp, { owner: pass.catalog })
  }
  if (strips.length === 0 && !node.columns?.length) return node
  const filled = rows.map((_, i) =>
    rowOf(
      strips.map(({ cells }) => cells[i] as OperationNode),
      pass,
    ),
  )
  return {
    ...node,
    defaultValues: undefined,
    columns: strips.map(({ column }) => column),
    values: { kind: 'ValuesNode', values: filled } as ValuesNode,
  }
}

const isDefault = (cell: OperationNode): boolean => cell.kind === DEFAULT.kind

function rowOf(cells: readonly OperationNode[], pass: Pass): ValuesItemNode {
  const isPlain = cells.every(
    (cell) => cell.kind === 'ValueNode' && !(cell as ValueNode).immediate && !markOf(cell, pass.catalog),
  )
  return isPlain
    ? { kind: 'PrimitiveValueListNode', values: cells.map((cell) => (cell as ValueNode).value) }
    : { kind: 'ValueListNode', values: cells }
}

function stampedColumns(target: Source): string[] {
  const audit = auditOf(target)
  return audit
    ? [audit.createdAt, audit.createdBy, audit.updatedAt, audit.updatedBy].filter((name) => name !== undefined)
    : []
}

/** Replaces a writable property by the columns that it writes. */
function resolveProperty(
  property: Strip,
  strips: readonly Strip[],
  model: EntityModel,
  target: Source,
  pass: Pass,
): Strip[] {
  const field = property.field as Field
  checkAllowed(model, field.name)
  const result = strips.filter((strip) => strip !== property)
  for (const [i, cell] of property.cells.entries()) {
    if (isDefault(cell)) continue
    for (const [column, assigned] of columnsBehind(model, field, property.column, cell, pass)) {
      const stored = target.field(column.column.name, true) as Field
      let strip = result.find((other) => other.field === stored)
      if (!strip) {
        strip = { column, field: stored, cells: property.cells.map(() => DEFAULT) }
        result.push(strip)
      }
      if (!isDefault(strip.cells[i] as OperationNode))
        refuseWrite(model, stored.name, 'it is set both directly and through a computed property')
      strip.cells[i] = valueNode(assigned)
    }
  }
  return result
}

function rewriteInsertSelect(
  node: InsertQueryNode,
  query: OperationNode,
  target: Source,
  scope: Scope,
  pass: Pass,
): InsertQueryNode {
  const wrapper = (query as SelectQueryNode).from?.froms[0] as AliasNode | undefined
  const mark = markOf(wrapper?.alias, pass.catalog)
  pass.feedsInsert = true
  const values = pass.visit(wrapper && mark && !mark.original ? wrapper.node : query, scope)
  pass.feedsInsert = false
  const model = target.table?.model
  // Without a column list the query supplies every column, the audit columns too.
  if (!model || !node.columns) return { ...node, values }

  const columns = node.columns.filter(({ column }) => !markOf(column, pass.catalog))
  const given = columns.map(({ column }) => target.field(column.name, pass.maybeRespelled))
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
  const select = query as SelectQueryNode
  // A parameter takes the target column's type only in a plain select; a union or DISTINCT can make it text.
  if (query.kind === 'SelectQueryNode' && !select.setOperations && !select.frontModifiers?.length) {
    return { ...select, selections: [...(select.selections ?? []), ...added.map(selection)] }
  }
  const rows = aliased(
    query.kind === 'SelectQueryNode' ? query : raw(['(', ')'], query),
    markedName('inserted', { owner: pass.catalog }),
  )
  // Without a WHERE, ON CONFLICT can be read as a join condition.
  return selectNode([allColumns(tableNode('inserted')), ...added], rows, raw(['1 = 1']))
}
