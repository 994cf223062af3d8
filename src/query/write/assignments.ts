import type { ColumnNode, ColumnUpdateNode, OperationNode, ReferenceNode, ValueNode } from 'kysely'
import { columnNode, valueNode } from '../../engines/nodes.js'
import { ComputedError } from '../../errors.js'
import type { EntityModel } from '../../model/model.js'
import { columnToWrite } from '../../translate/written-column.js'
import type { Computed, Field } from '../catalog/table.js'
import { markedName, markOf } from '../marks.js'
import type { Pass } from '../pass.js'
import { encodeValues } from '../read/comparisons.js'
import { findNamed, type Scope, type Source } from '../scope/scope.js'
import { unwrapped } from '../walk.js'
import { editStamps } from './stamps.js'
import { checkAllowed, refuseWrite, runSetter } from './writable.js'

export interface Assignment {
  readonly node: ColumnUpdateNode
  readonly source: Source | undefined
  /** The column as declared, or else as written. */
  readonly name: string
  /** `undefined` if raw SQL names the column. */
  readonly written: string | undefined
  readonly reads: Source['reads']
}

export function checkWritableTable({ table }: Source): void {
  if (!table?.contract) return
  throw new ComputedError(
    'read-only',
    `'${table.model.name}' is a contract, whose table is read-only. Write to an implementer's table.`,
  )
}

/** The columns and values that writing a property comes to: its setter's, or else the current locale's column. */
export function columnsBehind(
  model: EntityModel,
  field: Field,
  written: OperationNode,
  node: OperationNode,
  pass: Pass,
): [ColumnNode, unknown][] {
  checkAllowed(model, field.name)
  if (node.kind !== 'ValueNode') refuseWrite(model, field.name, 'its value is an SQL expression')
  const { value } = node as ValueNode
  const name = columnToWrite(model, field.name, pass.variant((field.computed as Computed).variants).translation)
  if (name === undefined) {
    return [...runSetter(model, field.name, value)].map(([column, assigned]) => [
      columnNode(pass.spell(column)),
      assigned,
    ])
  }
  return [
    [{ kind: 'ColumnNode', column: markedName(pass.spell(name), { owner: pass.catalog, original: written }) }, value],
  ]
}

/** A value for a declared column goes in the class's type; any other is the driver's business. */
export function visitValue(value: OperationNode, field: Field | undefined, scope: Scope, pass: Pass): OperationNode {
  if (value.kind !== 'ValueNode') return pass.visit(value, scope)
  return field && field.typing?.type !== 'opaque' ? encodeValues(value, pass) : value
}

function targetOf(written: OperationNode, name: string, targets: readonly Source[], pass: Pass): Source | undefined {
  const qualifier = (written as ReferenceNode).table?.table.identifier.name
  if (qualifier !== undefined && targets.length > 1) return findNamed(targets, qualifier, pass.maybeRespelled)
  if (targets.length === 1) return targets[0]
  const declaring = targets.find((source) => source.field(name, pass.maybeRespelled))
  if (declaring || !targets.some((source) => source.table?.model.audit)) return declaring
  throw new ComputedError(
    'ambiguous-name',
    `An update of several tables sets '${name}', and its table decides what is stamped. Qualify it.`,
  )
}

/** Rewrites the SET of an update, an upsert or a merge, and adds the edit stamps. */
export function rewriteAssignments(
  updates: readonly ColumnUpdateNode[],
  targets: readonly Source[],
  scope: Scope,
  pass: Pass,
): readonly ColumnUpdateNode[] {
  const assignments: Assignment[] = []
  const throughProperties: Assignment[] = []

  const add = (update: ColumnUpdateNode, isFresh: boolean): void => {
    const target = unwrapped(update.column)
    const column = target.kind === 'ReferenceNode' ? (target as ReferenceNode).column : target
    const identifier = column.kind === 'ColumnNode' ? (column as ColumnNode).column : undefined
    const mark = isFresh ? undefined : markOf(identifier, pass.catalog)
    if (mark) {
      if (mark.original) add({ ...update, column: mark.original }, false)
      return
    }
    const written = identifier?.name
    const source = written === undefined ? targets[0] : targetOf(target, written, targets, pass)
    const field = written === undefined ? undefined : source?.field(written, pass.maybeRespelled || isFresh)
    if (field?.computed) {
      const model = source?.table?.model as EntityModel
      for (const [stored, assigned] of columnsBehind(model, field, update.column, update.value, pass)) {
        add(
          {
            ...update,
            column: target.kind === 'ReferenceNode' ? ({ ...target, column: stored } as ReferenceNode) : stored,
            value: valueNode(assigned),
          },
          true,
        )
      }
      return
    }

    const reads = pass.dialect.assignsLeftToRight
      ? { direct: new Set<string>(), computed: new Set<string>() }
      : undefined
    if (source) source.reads = reads
    const value = visitValue(update.value, field, scope, pass)
    if (source) source.reads = undefined
    const assignment = {
      node: value === update.value ? update : { ...update, value },
      source,
      name: field?.name ?? written ?? '',
      written,
      reads,
    }
    assignments.push(assignment)
    if (isFresh) throughProperties.push(assignment)
  }
  for (const source of targets) source.readsOfOtherRows = undefined
  for (const update of updates) add(update, false)

  const overtaken =
    pass.dialect.updatesRowByRow && assignments.find(({ source, name }) => source?.readsOfOtherRows?.has(name))
  if (overtaken) {
    throw new ComputedError(
      'invalid-write',
      `${pass.dialect.name} updates row by row, so a computed property would read '${overtaken.name}' of rows that are updated already. ` +
        'Select the property in a materialized CTE, and update from that.',
    )
  }

  for (const { source, name } of throughProperties) {
    if (assignments.filter((other) => other.source === source && other.name === name).length > 1) {
      refuseWrite(source?.table?.model as EntityModel, name, 'it is set both directly and through a computed property')
    }
  }

  let nodes = (pass.dialect.assignsLeftToRight ? readingOldValues(assignments, pass) : assignments).map(
    ({ node }) => node,
  )
  for (const source of targets) {
    const stamps = editStamps(source, assignments, targets.length > 1, scope, pass)
    // A conditional stamp compares with the old values, so it goes first in case assignments apply one by one.
    if (stamps.length > 0)
      nodes = source.table?.model.audit?.onlyOnChange ? [...stamps, ...nodes] : [...nodes, ...stamps]
  }
  return nodes
}

/** A stored property would keep its old value during the update, so an assignment that reads one goes before its columns'. */
function readingOldValues(assignments: readonly Assignment[], { dialect }: Pass): readonly Assignment[] {
  const seenBy = (order: readonly Assignment[], reader: Assignment, kind: 'direct' | 'computed'): string[] =>
    order
      .slice(0, order.indexOf(reader))
      .flatMap(({ source, name }) => (source === reader.source && reader.reads?.[kind].has(name) ? name : []))
  const early = assignments.filter(
    (each) => each.reads?.computed.size && seenBy(assignments, each, 'computed').length > 0,
  )
  if (early.length === 0) return assignments

  const order = [...early, ...assignments.filter((each) => !early.includes(each))]
  const broken = order.find(
    (each) =>
      seenBy(order, each, 'computed').length > 0 ||
      seenBy(order, each, 'direct').sort().join() !== seenBy(assignments, each, 'direct').sort().join(),
  )
  if (!broken) return order
  throw new ComputedError(
    'invalid-write',
    `${dialect.name} applies assignments one by one, so '${broken.name}' would see a computed property half updated. Split the update in two.`,
  )
}
