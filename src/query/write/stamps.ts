import type { ColumnNode, ColumnUpdateNode, OperationNode, RawNode } from 'kysely'
import { activeContext } from '../../context/context.js'
import { raw, reference, valueNode } from '../../engines/nodes.js'
import { bind, toNode } from '../../engines/render.js'
import { joined, parenthesized, node as sqlNode } from '../../engines/sql.js'
import { ComputedError } from '../../errors.js'
import { editorFor } from '../../model/audit.js'
import type { Audit, EntityModel } from '../../model/model.js'
import { markedName } from '../marks.js'
import type { Pass } from '../pass.js'
import { qualifierOf } from '../read/expand.js'
import type { Scope, Source } from '../scope/scope.js'
import { isRespelled } from '../scope/spelling.js'
import type { Assignment } from './assignments.js'

export function auditOf({ table }: Source): Audit | undefined {
  return table?.model.audit && activeContext().audit ? table.model.audit : undefined
}

export function stampValue(model: EntityModel, column: string, pass: Pass): OperationNode {
  const { dialect } = pass
  const isTime = column === model.audit?.createdAt || column === model.audit?.updatedAt
  const value = isTime ? pass.now : editorFor(model, column)
  if (typeof value !== 'string' || !dialect.bindText) return valueNode(dialect.encode ? dialect.encode(value) : value)
  const node = toNode(bind(value, dialect))
  return node.sqlFragments[0] === '' ? (node.parameters[0] as OperationNode) : node
}

export function stampColumn(column: string, pass: Pass): ColumnNode {
  return { kind: 'ColumnNode', column: markedName(pass.spell(column), { owner: pass.catalog }) }
}

function isSilent({ silent }: Audit, name: string, pass: Pass): boolean {
  return silent.has(name) || (pass.maybeRespelled && [...silent].some((other) => isRespelled(other, name)))
}

/** The edit stamps that an update of `source` needs beside the caller's assignments. */
export function editStamps(
  source: Source,
  assignments: readonly Assignment[],
  qualify: boolean,
  scope: Scope,
  pass: Pass,
): ColumnUpdateNode[] {
  const audit = auditOf(source)
  const model = source.table?.model
  if (!audit || !model) return []
  const edits = assignments.filter(
    (assignment) => assignment.source === source && !isSilent(audit, assignment.name, pass),
  )
  if (edits.length === 0) return []

  const changes = audit.onlyOnChange ? anyChange(edits, source, scope, pass) : undefined
  const stamps: ColumnUpdateNode[] = []
  for (const name of [audit.updatedAt, audit.updatedBy]) {
    if (
      name === undefined ||
      assignments.some((assignment) => assignment.source === source && assignment.name === name)
    )
      continue
    let value = stampValue(model, name, pass)
    if (changes) {
      if (assignments.some(({ reads }) => reads?.direct.has(name) || reads?.computed.has(name)))
        refuseReadOfStamp(model, name, pass)
      value = raw(
        ['case when ', ' then ', ' else ', ' end'],
        changes,
        value,
        reference(pass.spell(name), qualifierOf(source, scope)),
      )
    }
    const column = stampColumn(name, pass)
    stamps.push({
      kind: 'ColumnUpdateNode',
      column: qualify
        ? ({ kind: 'ReferenceNode', table: qualifierOf(source, scope), column } as OperationNode)
        : column,
      value,
    })
  }
  return stamps
}

function refuseReadOfStamp(model: EntityModel, name: string, { dialect }: Pass): never {
  throw new ComputedError(
    'invalid-write',
    `An assignment reads ${model.name}.${name}, which ${dialect.name} would already have stamped under onlyOnChange. Set '${name}' yourself, last.`,
  )
}

const isDefault = (node: OperationNode): boolean =>
  node.kind === 'RawNode' && /^\s*default\s*$/i.test((node as RawNode).sqlFragments.join('?'))

/** `undefined` where a change cannot be ruled out. */
function anyChange(edits: readonly Assignment[], source: Source, scope: Scope, pass: Pass): OperationNode | undefined {
  if (edits.some(({ node, written }) => written === undefined || isDefault(node.value))) return undefined
  const tests = edits.map(({ node, written, name }) => {
    const column = sqlNode(reference(written as string, qualifierOf(source, scope)))
    const value = sqlNode(node.value.kind === 'ValueNode' ? node.value : raw(['(', ')'], node.value))
    return parenthesized(pass.dialect.differs(column, value, source.table?.model.columns.get(name)?.type ?? 'opaque'))
  })
  return toNode(joined(tests, ' or '))
}
