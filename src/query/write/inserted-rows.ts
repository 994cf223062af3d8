import type { ColumnNode, InsertQueryNode, OperationNode, ValueNode, ValuesItemNode, ValuesNode } from 'kysely'
import { is, valueNode } from '../../engines/nodes.js'
import type { EntityModel } from '../../model/model.js'
import type { Field } from '../catalog/table.js'
import { expansion, expansionMark, marked, markOf } from '../marks.js'
import type { Pass } from '../pass.js'
import type { Position } from '../position.js'
import { isPlainValue } from '../read/plain-values.js'
import { RESPELLED } from '../scope/names.js'
import type { Source } from '../scope/scope.js'
import { visitValue } from './assignment.js'
import { rewriteInsertSelect } from './insert-select.js'
import { RowStamps } from './row-stamps.js'
import { stampColumn, stampedColumns } from './stamps.js'
import { checkAllowed, columnsBehind, refuseWrite } from './writable.js'

const DEFAULT: OperationNode = { kind: 'DefaultInsertValueNode' }

/** One column of an insert, with its value in each row. */
interface Strip {
  readonly column: ColumnNode
  readonly field: Field | undefined
  readonly cells: OperationNode[]
}

/** Rewrites an insert's columns and rows: values are encoded, writable properties resolved, and stamps added. */
export function rewriteInsertedRows(node: InsertQueryNode, target: Source, at: Position): InsertQueryNode {
  const { scope, pass } = at
  const earlier = node.values && expansionMark(node.values)?.original
  const values = is(earlier, 'ValuesNode') ? earlier : node.values
  if (values && !is(values, 'ValuesNode')) return rewriteInsertSelect(node, values, target, at)
  const model = target.table?.model
  const rows = values?.values ?? [{ kind: 'ValueListNode', values: [] }]
  if (!model) {
    const visitRow = (row: ValuesItemNode): ValuesItemNode =>
      row.kind === 'ValueListNode'
        ? { ...row, values: row.values.map((cell) => visitValue(cell, undefined, target, at)) }
        : row
    return values ? { ...node, values: valuesNode(rows.map(visitRow)) } : node
  }

  let strips: Strip[] = []
  for (const [i, written] of (node.columns ?? []).entries()) {
    const mark = markOf(written.column, pass.catalog)
    const column = mark ? mark.original : written
    if (!is(column, 'ColumnNode')) continue
    const cells = rows.map((row) => {
      const cell = row.kind === 'ValueListNode' ? (row.values[i] as OperationNode) : valueNode(row.values[i])
      return isStampCell(cell, pass) ? DEFAULT : cell
    })
    strips.push({ column, field: target.field(column.column.name, scope.names), cells })
  }
  const callersCells = pass.isAdditive ? new Set(strips.flatMap(({ cells }) => cells)) : undefined
  for (const strip of strips) if (strip.field?.computed) strips = resolveProperty(strip, strips, model, target, pass)
  for (const { cells, field } of strips)
    for (const [i, cell] of cells.entries())
      cells[i] = visitValue(cell, field, target, at, callersCells && !callersCells.has(cell))

  const stamps = new RowStamps(model, stampedColumns(target), rows.length, pass)
  for (const name of stampedColumns(target)) {
    const given = strips.find(({ field }) => field?.name === name)
    if (given && !given.cells.some(isDefault)) continue
    const next = stamps.for(name)
    if (!given)
      strips.push({ column: stampColumn(name, pass), field: target.field(name, RESPELLED), cells: rows.map(next) })
    else for (const [i, cell] of given.cells.entries()) if (isDefault(cell)) given.cells[i] = markedCell(next(), pass)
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
    ...(stamps.cte && {
      with: { kind: 'WithNode', ...node.with, expressions: [...(node.with?.expressions ?? []), stamps.cte] },
    }),
    defaultValues: undefined,
    columns: strips.map(({ column }) => column),
    values: stamps.complete(
      valuesNode(filled),
      strips.map(({ field }) => field?.name),
    ),
  }
}

const valuesNode = (values: readonly ValuesItemNode[]): ValuesNode => ({ kind: 'ValuesNode', values })
const isDefault = (cell: OperationNode): boolean => cell.kind === DEFAULT.kind

/** Transformers keep a mark on a value, but not on raw SQL. */
function markedCell(stamp: OperationNode, { catalog }: Pass): OperationNode {
  return is(stamp, 'RawNode') ? expansion(stamp, { owner: catalog }) : marked(stamp, { owner: catalog })
}

function isStampCell(cell: OperationNode, { catalog }: Pass): boolean {
  const mark = markOf(cell, catalog) ?? expansionMark(cell)
  return mark?.owner === catalog && !mark.original
}

function rowOf(cells: readonly OperationNode[], pass: Pass): ValuesItemNode {
  const isPlain = cells.every(
    (cell): cell is ValueNode =>
      is(cell, 'ValueNode') && !cell.immediate && !isPlainValue(cell) && !markOf(cell, pass.catalog),
  )
  return isPlain
    ? { kind: 'PrimitiveValueListNode', values: cells.map((cell) => cell.value) }
    : { kind: 'ValueListNode', values: cells }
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
      const stored = target.field(column.column.name, RESPELLED) as Field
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
