import type { OperationNode } from 'kysely'
import { aliasOf, columnIn, is, nameOfTable, tableIn } from '../../engines/nodes.js'
import type { Catalog } from '../catalog/catalog.js'
import type { Table } from '../catalog/table.js'
import { pushChildren } from '../walk.js'
import { isMixedCase, RESPELLED } from './names.js'
import { findTable } from './scope.js'

export interface Evidence {
  /** Names of declared columns, in tables that are surely entities. */
  readonly certain: string[]
  /** Names that are taken for those of entities or properties, but that another table or an unlisted column may have. */
  readonly likely: string[]
  readonly all: string[]
  hasSchema: boolean
}

/** `undefined` if a name shows that the query has not been respelled. */
export function evidenceIn(root: OperationNode, catalog: Catalog): Evidence | undefined {
  const evidence: Evidence = { certain: [], likely: [], all: [], hasSchema: false }
  const tables: { name: string; alias: string; table: Table | undefined }[] = []
  const columns: { name: string; qualifier: string | undefined }[] = []
  const aliases = new Set<string>()
  for (const pending = [root]; pending.length > 0; ) {
    const node = pending.pop() as OperationNode
    const [column, alias] = [columnIn(node), aliasOf(node)]
    const table = is(node, 'AliasNode') ? node.node : node
    if (column) columns.push({ name: column.name, qualifier: tableIn(node)?.table.identifier.name })
    else if (is(table, 'TableNode')) {
      const { name } = nameOfTable(table).identifier
      tables.push({ name, alias: alias?.name ?? name, table: findTable(catalog, table, RESPELLED) })
      evidence.hasSchema ||= table.table.schema !== undefined
    } else if (!is(node, 'ReferenceNode')) pushChildren(node, pending)
    if (alias) aliases.add(alias.name)
    if (is(node, 'IdentifierNode')) evidence.all.push(node.name)
  }
  evidence.all.push(...aliases, ...[...tables, ...columns].map(({ name }) => name))
  if (evidence.all.some(isMixedCase)) return undefined

  for (const { name, table } of tables) if (table) evidence.likely.push(name)
  for (const { name, qualifier } of columns) {
    if (qualifier === undefined && aliases.has(name)) continue
    const owners = qualifier === undefined ? tables : tables.filter(({ alias }) => alias === qualifier)
    const owner = owners.find(({ table }) => table && RESPELLED.get(table.fields, name))
    const field = owner?.table && RESPELLED.get(owner.table.fields, name)
    if (!field || field.name === name) continue
    const isOurs = owners.every(({ table }) => table)
    if (isOurs && !field.computed && owner.name === owner.table?.model.table) evidence.certain.push(name)
    else if (isOurs || field.computed) evidence.likely.push(name)
  }
  return evidence
}
