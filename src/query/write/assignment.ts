import type { ColumnUpdateNode, OperationNode } from 'kysely'
import { columnIn, is, tableIn, valueNode } from '../../engines/nodes.js'
import { ComputedError } from '../../errors.js'
import type { Field } from '../catalog/table.js'
import type { Typing } from '../catalog/typing.js'
import { markOf } from '../marks.js'
import type { Pass } from '../pass.js'
import { descend, type Position, type Reads } from '../position.js'
import { inFormOf } from '../read/stored-forms.js'
import { valuesAs } from '../read/values.js'
import { typeOf } from '../results/output-types.js'
import { RESPELLED } from '../scope/names.js'
import type { Scope, Source } from '../scope/scope.js'
import { unwrapped, withFields } from '../walk.js'
import { columnsBehind } from './writable.js'

/** One stored column of a SET, rewritten. */
export interface Assignment {
  readonly node: ColumnUpdateNode
  readonly source: Source | undefined
  /** The column as declared, or else as written. */
  readonly name: string
  /** `undefined` if raw SQL names the column. */
  readonly written: string | undefined
  /** It comes from a writable property. */
  readonly isDerived: boolean
  readonly reads: Reads | undefined
}

/** A value for a declared column goes in the class's type; any other is the driver's business. `isDerived`: a property's setter gave it. */
export function visitValue(
  value: OperationNode,
  field: Field | undefined,
  source: Source | undefined,
  at: Position,
  isDerived = false,
): OperationNode {
  const visited = value.kind === 'ValueNode' ? value : descend(value, at)
  const from = field && visited.kind !== 'ValueNode' ? typeOf(visited, at) : undefined
  return field && (isDerived || isConverted(from, at.pass)) ? storedIn(field, source, visited, from, at.pass) : visited
}

/** Whether a value of this typing is converted for its column. In additive mode only a property's is. */
export function isConverted(from: Typing | undefined, { isAdditive }: Pass): boolean {
  return !isAdditive || (!!from && !from.constants)
}

/** A rewritten value of this typing, as the field's column stores it. */
export function storedIn(
  { name, typing }: Field,
  source: Source | undefined,
  value: OperationNode,
  from: Typing | undefined,
  pass: Pass,
): OperationNode {
  const converted = typing?.column && value.kind !== 'ValueNode' ? inFormOf(typing.column, value, from, pass) : value
  return converted === value ? valuesAs(typing, value, { name, table: source?.table?.model.table }, pass) : converted
}

/** What one item of SET comes to: nothing if an earlier pass added it, and several columns if it writes a property. */
export function assignmentsOf(
  update: ColumnUpdateNode,
  targets: readonly Source[],
  at: Position,
  isDerived = false,
): Assignment[] {
  const target = unwrapped(update.column)
  const identifier = columnIn(target)
  const mark = isDerived ? undefined : markOf(identifier, at.pass.catalog)
  if (mark) return mark.original ? assignmentsOf({ ...update, column: mark.original }, targets, at) : []

  const written = identifier?.name
  const source = written === undefined ? targets[0] : targetOf(target, written, targets, at.scope)
  const field = written === undefined ? undefined : source?.field(written, isDerived ? RESPELLED : at.scope.names)
  if (field?.computed && source?.table) {
    return columnsBehind(source.table.model, field, update.column, update.value, at.pass).flatMap(([stored, value]) => {
      const column = is(target, 'ReferenceNode') ? withFields(target, { column: stored }) : stored
      return assignmentsOf({ ...update, column, value: valueNode(value) }, targets, at, true)
    })
  }

  const reads: Reads | undefined =
    source && update.value.kind !== 'ValueNode'
      ? { source, direct: new Set(), computed: new Set(), inOtherRows: new Set() }
      : undefined
  const value = visitValue(update.value, field, source, reads ? { ...at, reads } : at, isDerived)
  const node = value === update.value ? update : { ...update, value }
  return [{ node, source, name: field?.name ?? written ?? '', written, isDerived, reads }]
}

function targetOf(
  written: OperationNode,
  name: string,
  targets: readonly Source[],
  { names }: Scope,
): Source | undefined {
  if (targets.length === 1) return targets[0]
  const qualifier = tableIn(written)?.table.identifier.name
  if (qualifier !== undefined) return names.find(targets, qualifier)
  const declaring = targets.find((source) => source.field(name, names))
  if (declaring || !targets.some((source) => source.table?.model.audit)) return declaring
  throw new ComputedError(
    'ambiguous-name',
    `An update of several tables sets '${name}', and its table decides what is stamped. Qualify it.`,
  )
}
