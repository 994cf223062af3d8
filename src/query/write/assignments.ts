import type { ColumnUpdateNode } from 'kysely'
import type { Dialect } from '../../engines/engine.js'
import { ComputedError } from '../../errors.js'
import type { Position } from '../position.js'
import type { Source } from '../scope/scope.js'
import { type Assignment, assignmentsOf } from './assignment.js'
import { editStamps } from './stamps.js'
import { refuseWrite } from './writable.js'

/** Rewrites the SET of an update, an upsert or a merge, and adds the edit stamps. */
export function rewriteAssignments(
  updates: readonly ColumnUpdateNode[],
  targets: readonly Source[],
  at: Position,
): readonly ColumnUpdateNode[] {
  const { dialect } = at.pass
  const assignments: Assignment[] = []
  for (const update of updates) assignments.push(...assignmentsOf(update, targets, at))
  if (dialect.statements.updatesRowByRow) checkNotOvertaken(assignments, dialect)
  checkSetOnce(assignments)

  let nodes = (dialect.statements.assignsLeftToRight ? readingOldValues(assignments, dialect) : assignments).map(
    ({ node }) => node,
  )
  for (const source of targets) {
    const stamps = editStamps(source, assignments, targets.length > 1, at)
    // A conditional stamp compares with the old values, so it goes first in case assignments apply one by one.
    if (stamps.length > 0)
      nodes = source.table?.model.audit?.onlyOnChange ? [...stamps, ...nodes] : [...nodes, ...stamps]
  }
  return nodes
}

function checkNotOvertaken(assignments: readonly Assignment[], dialect: Dialect): void {
  for (const { reads } of assignments) {
    const overtaken =
      reads && assignments.find(({ source, name }) => source === reads.source && reads.inOtherRows.has(name))
    if (!overtaken) continue
    throw new ComputedError(
      'invalid-write',
      `${dialect.name} updates row by row, so a computed property would read '${overtaken.name}' of rows that are updated already. ` +
        'Select the property in a materialized CTE, and update from that.',
    )
  }
}

function checkSetOnce(assignments: readonly Assignment[]): void {
  for (const each of assignments) {
    const { source, name, isDerived } = each
    if (
      isDerived &&
      source?.table &&
      assignments.some((other) => other !== each && other.source === source && other.name === name)
    )
      refuseWrite(source.table.model, name, 'it is set both directly and through a computed property')
  }
}

/** A stored property would keep its old value during the update, so an assignment that reads one goes before its columns'. */
function readingOldValues(assignments: readonly Assignment[], dialect: Dialect): readonly Assignment[] {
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
