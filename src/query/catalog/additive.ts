import type { Kysely, KyselyPlugin, QueryId } from 'kysely'
import { shared, sharedName, sharedWeakMap } from '../../copies.js'
import type { Catalog } from './catalog.js'
import { catalogsOf } from './probe.js'

const ownQueries = sharedWeakMap<QueryId, true>('ownQueries')

/** Until a process has such a plugin, no save needs to look for one. */
export const additiveMode = shared(sharedName('additiveMode'), () => ({ isInUse: false }))

const NOTES_OWN_QUERIES: KyselyPlugin = {
  transformQuery({ node, queryId }) {
    ownQueries.set(queryId, true)
    return node
  },
  transformResult: async ({ result }) => result,
}

/** Whether a query's stored columns are left as they are. */
export function isAdditive(catalog: Catalog, id: QueryId): boolean {
  return catalog.isAdditive && !ownQueries.has(id)
}

/** The database for this library's own queries, which read and write the declared types in either mode. */
export function withDeclaredTypes<DB>(db: Kysely<DB>): Kysely<DB> {
  if (!additiveMode.isInUse || !catalogsOf(db).some((catalog) => catalog.isAdditive)) return db
  const plugins = [NOTES_OWN_QUERIES, ...db.getExecutor().plugins]
  return plugins.reduce((each, plugin) => each.withPlugin(plugin), db.withoutPlugins())
}
