import { ExpressionWrapper, type Kysely, type OperationNode, type RawNode, sql } from 'kysely'
import { sharedName } from '../../copies.js'
import type { Catalog } from './catalog.js'

const FOUND = Symbol.for(sharedName('found'))
type Probe = OperationNode & { readonly [FOUND]?: Catalog[] }

/** The catalogs of a database's plugins. Kysely does not list its plugins, so this compiles a query that they answer. */
export function catalogsOf<DB>(db: Kysely<DB>): Catalog[] {
  const found: Catalog[] = []
  const probe = { kind: 'OperatorNode', operator: '', [FOUND]: found } as Probe
  sql`${new ExpressionWrapper(probe)}`.compile(db)
  return found
}

export function answerProbe(node: RawNode, catalog: Catalog): void {
  ;(node.parameters[0] as Probe | undefined)?.[FOUND]?.push(catalog)
}
