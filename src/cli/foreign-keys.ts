import type { Introspection } from '../schema/introspect.js'
import { isUnique, type StoredColumn, type StoredTable } from '../schema/stored-table.js'
import type { TableSource } from './table-source.js'

/** A table that is being written. */
export interface Described {
  readonly stored: StoredTable
  readonly source: TableSource
}

/** Between two tables that are being written. Its columns are named as the database has them. */
export interface ForeignKey {
  readonly from: Described
  readonly columns: readonly string[]
  readonly to: Described
  readonly referenced: readonly string[]
}

/** The keys that can become relations, in an order that does not depend on what their constraints are called. */
export async function foreignKeysAmong(
  tables: readonly Described[],
  introspection: Introspection,
  onLeftOut: (key: string, why: string) => void,
): Promise<ForeignKey[]> {
  const described = new Map(tables.map((table) => [table.stored, table]))
  const namesIn = ({ columns }: StoredTable, names: readonly string[]): string[] =>
    names.flatMap((name) => introspection.named(columns, name)?.name ?? [])
  const keys: ForeignKey[] = []
  for (const from of tables) {
    const own = new Map<string, ForeignKey>()
    for (const key of await introspection.foreignKeysOf(from.stored)) {
      const leaveOut = (why: string): void =>
        onLeftOut(
          `${from.source.table} (${key.columns.join(', ')})`,
          `No relation is written for a foreign key ${why}.`,
        )
      // A schema that is left out is not read, which this user may not be allowed to do.
      const isWritten = tables.some(({ stored }) => stored.schema === key.targetSchema)
      const target = isWritten ? await introspection.find(key.targetTable, key.targetSchema) : undefined
      const to = target && described.get(target)
      if (!to) {
        leaveOut('to a table that is left out or missing. See --tables and --schema')
        continue
      }
      const primary = target.indexes.find(({ kind }) => kind === 'primary')?.columns.map(String) ?? []
      const referenced = namesIn(target, key.referenced.length > 0 ? key.referenced : primary)
      const columns = namesIn(from.stored, key.columns)
      if (referenced.length !== columns.length || !isUnique(target, referenced)) {
        leaveOut('to columns that have no unique index. Add one')
        continue
      }
      const pairs = columns.map((name, i) => JSON.stringify([name, referenced[i]]))
      own.set(JSON.stringify([pairs.sort(), target.schema, target.name]), { from, columns, to, referenced })
    }
    keys.push(...[...own].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, key]) => key))
  }
  return keys
}

/**
 * The other key of a table that only links two: beside the keys it has at most an id and times that the database fills,
 * and nothing refers to that id.
 */
export function linkedKey(key: ForeignKey, keys: readonly ForeignKey[]): ForeignKey | undefined {
  const [other, third] = keys.filter((each) => each.from === key.from && each !== key)
  if (!other || third) return undefined
  const { columns, indexes } = key.from.stored
  const linking = new Set([...key.columns, ...other.columns])
  const primary = indexes.find(({ kind }) => kind === 'primary')?.columns ?? []
  const isBookkeeping = ({ name, isGenerated, family }: StoredColumn): boolean =>
    isGenerated &&
    (primary.includes(name) || family === 'timestamp') &&
    !keys.some(({ to, referenced }) => to === key.from && referenced.includes(name))
  const onlyLinks =
    linking.size > Math.max(key.columns.length, other.columns.length) &&
    columns.every((column) => linking.has(column.name) || isBookkeeping(column))
  return onlyLinks ? other : undefined
}
