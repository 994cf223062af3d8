import type { ColumnNode, ColumnUpdateNode, OperationNode, ReferenceNode } from 'kysely'
import { activeContext } from '../../context/context.js'
import { is, raw, reference, valueNode } from '../../engines/nodes.js'
import { bind, toNode } from '../../engines/render.js'
import { joined, parenthesized, node as sqlNode, word } from '../../engines/sql.js'
import { ComputedError } from '../../errors.js'
import { editorFor, ROLES } from '../../model/audit.js'
import { columnOf } from '../../model/columns/column.js'
import type { Audit, EntityModel } from '../../model/model.js'
import { markedName } from '../marks.js'
import type { Pass } from '../pass.js'
import type { Position } from '../position.js'
import { asPlain } from '../read/plain-values.js'
import { storedValue } from '../read/values.js'
import { EXACT } from '../scope/names.js'
import type { Scope, Source } from '../scope/scope.js'
import { unwrapped } from '../walk.js'
import type { Assignment } from './assignment.js'

export function auditOf({ table }: Source): Audit | undefined {
  return table?.model.audit && activeContext().audit ? table.model.audit : undefined
}

export function stampOf(model: EntityModel, column: string, pass: Pass): unknown {
  if (column === model.audit?.version) return 1
  const isTime = column === model.audit?.createdAt || column === model.audit?.updatedAt
  if (!isTime) return editorFor(model, column)
  const declaration = model.columns.get(column)
  return declaration?.stored
    ? storedValue(pass.now, declaration, { name: column, table: model.table }, pass.dialect)
    : pass.now
}

export function stampValue(model: EntityModel, column: string, pass: Pass): OperationNode {
  const node = boundStamp(model, column, pass)
  return model.columns.get(column)?.conversion ? asPlain(node) : node
}

function boundStamp(model: EntityModel, column: string, pass: Pass): OperationNode {
  const { dialect } = pass
  const value = stampOf(model, column, pass)
  if (column === model.audit?.version) return toNode(word(String(value)))
  if (typeof value !== 'string' || !dialect.values.bindText)
    return valueNode(dialect.values.encode ? dialect.values.encode(value) : value)
  const node = toNode(bind(value, dialect))
  return node.sqlFragments[0] === '' ? (node.parameters[0] as OperationNode) : node
}

export function stampColumn(column: string, pass: Pass): ColumnNode {
  return { kind: 'ColumnNode', column: markedName(pass.spell(column), { owner: pass.catalog }) }
}

function isSilent({ silent }: Audit, name: string, { names }: Scope): boolean {
  return silent.has(name) || (names !== EXACT && [...silent].some((other) => names.same(other, name)))
}

/** The edit stamps that an update of `source` needs beside the caller's assignments. */
export function editStamps(
  source: Source,
  assignments: readonly Assignment[],
  qualify: boolean,
  { scope, pass }: Position,
): ColumnUpdateNode[] {
  const audit = auditOf(source)
  const model = source.table?.model
  if (!audit || !model) return []
  const edits = assignments.filter(
    (assignment) => assignment.source === source && !isSilent(audit, assignment.name, scope),
  )
  if (edits.length === 0) return []

  const changes = audit.onlyOnChange ? anyChange(edits, source, scope, pass) : undefined
  const stamps: ColumnUpdateNode[] = []
  for (const name of [audit.updatedAt, audit.updatedBy, audit.version]) {
    if (
      name === undefined ||
      assignments.some((assignment) => assignment.source === source && assignment.name === name)
    )
      continue
    const old = reference(pass.spell(name), scope.qualifierOf(source))
    let value = name === audit.version ? nextVersion(old, name, model, source) : stampValue(model, name, pass)
    if (changes) {
      if (
        pass.dialect.statements.assignsLeftToRight &&
        assignments.some(({ reads }) => reads?.direct.has(name) || reads?.computed.has(name))
      )
        refuseReadOfStamp(model, name, pass)
      value = raw(['case when ', ' then ', ' else ', ' end'], changes, value, old)
    }
    const column = stampColumn(name, pass)
    const qualified: ReferenceNode | false = qualify && {
      kind: 'ReferenceNode',
      table: scope.qualifierOf(source),
      column,
    }
    stamps.push({ kind: 'ColumnUpdateNode', column: qualified || column, value })
  }
  return stamps
}

function nextVersion(old: ReferenceNode, name: string, model: EntityModel, source: Source): OperationNode {
  if (source.hasNamesake) {
    throw new ComputedError(
      'ambiguous-name',
      `An upsert selects from its own table, so the ${model.name}.${name} to count up could be either one's. Give the selected table an alias.`,
    )
  }
  return raw(model.columns.get(name)?.nullable ? ['coalesce(', ', 0) + 1'] : ['', ' + 1'], old)
}

function refuseReadOfStamp(model: EntityModel, name: string, { dialect }: Pass): never {
  throw new ComputedError(
    'invalid-write',
    `An assignment reads ${model.name}.${name}, which ${dialect.name} would already have stamped under onlyOnChange. Set '${name}' yourself, last.`,
  )
}

const UNLISTED = columnOf('opaque')

const isDefault = (node: OperationNode): boolean =>
  is(node, 'RawNode') && /^\s*default\s*$/i.test(node.sqlFragments.join('?'))

/** A bound value or a literal, which takes its type from its column. Of one in raw text, the value is not known. */
function constantIn(node: OperationNode): { readonly value: unknown } | undefined {
  const plain = unwrapped(node)
  if (is(plain, 'ValueNode'))
    return plain.immediate && ['number', 'boolean'].includes(typeof plain.value) ? undefined : plain
  const isLiteral = is(plain, 'RawNode') && /^\s*('([^']|'')*'|null)\s*$/i.test(plain.sqlFragments.join('?'))
  return isLiteral ? { value: undefined } : undefined
}

/** `undefined` where a change cannot be ruled out. */
function anyChange(edits: readonly Assignment[], source: Source, scope: Scope, pass: Pass): OperationNode | undefined {
  if (source.hasNamesake || edits.some(({ node, written }) => written === undefined || isDefault(node.value)))
    return undefined
  const tests = edits.map(({ node, written, name }) => {
    const column = sqlNode(reference(written as string, scope.qualifierOf(source)))
    const value = sqlNode(node.value.kind === 'ValueNode' ? node.value : raw(['(', ')'], node.value))
    const declaration = source.table?.model.columns.get(name) ?? UNLISTED
    return parenthesized(pass.dialect.values.differs(column, value, declaration, constantIn(node.value)))
  })
  return toNode(joined(tests, ' or '))
}

export function stampedColumns(target: Source): string[] {
  const audit = auditOf(target)
  return audit ? ROLES.flatMap((role) => audit[role] ?? []) : []
}
