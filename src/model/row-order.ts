import { plainIn } from './columns/conversion.js'
import type { EntityModel, Relation } from './model.js'
import { peek } from './values.js'

export interface SortKey {
  readonly column: string
  readonly descends: boolean
}

export function hasOrder(entity: EntityModel, column: string): boolean {
  return !/^(json|opaque)$/.test(entity.columns.get(column)?.type ?? '')
}

/** The relation's `orderBy`, and then the key. Empty if it has no order. */
export function sortKeysOf({ orderBy }: Relation, target: EntityModel): SortKey[] {
  const given = orderBy.map((name) => ({ column: name.replace(/^-/, ''), descends: name.startsWith('-') }))
  const rest = target.key.filter((name) => given.length > 0 && !given.some(({ column }) => column === name))
  return [...given, ...rest.map((column) => ({ column, descends: false }))]
}

/** The order of a list of related rows. Without `orderBy` it is the key's, as far as JavaScript can sort that. */
export function listOrderOf(relation: Relation, target: EntityModel): SortKey[] {
  if (relation.orderBy.length > 0) return sortKeysOf(relation, target)
  const end = target.key.findIndex((column) => !hasOrder(target, column))
  return target.key.slice(0, end < 0 ? undefined : end).map((column) => ({ column, descends: false }))
}

/** Sorts as the SQL does: null first, text by code unit, and bigints and decimals as numbers. */
export function sortRows<T extends object>(objects: T[], keys: readonly SortKey[], target: EntityModel): T[] {
  const valueIn = (object: T, column: string): number | bigint | string | null => {
    const value = (plainIn(object, target, column) ?? null) as string | null
    const declared = target.columns.get(column)?.declared
    return value === null
      ? null
      : declared === 'bigint'
        ? BigInt(value)
        : declared === 'decimal'
          ? Number(value)
          : value
  }
  // Where a column was not selected, the query's own order is all that is known of it.
  const missing = keys.findIndex(({ column }) => objects.some((object) => peek(object, column) === undefined))
  const known = missing < 0 ? keys : keys.slice(0, missing)
  return objects.sort((first, second) => {
    for (const { column, descends } of known) {
      const [a, b] = [valueIn(first, column), valueIn(second, column)]
      const order = a === null || b === null ? Number(a !== null) - Number(b !== null) : Number(a > b) - Number(a < b)
      if (order !== 0) return descends ? -order : order
    }
    return 0
  })
}
