import type { UnknownRow } from 'kysely'
import { sharedWeakMap } from '../../copies.js'
import type { Member } from '../catalog/typing.js'
import { keyIn } from '../scope/names.js'

const localesOfRows = sharedWeakMap<object, readonly string[]>('localesOfRows')

const holdsGettersKeys = ({ typing }: Member): boolean => !!(typing?.readers || typing?.members?.some(holdsGettersKeys))

/** Puts the getters' own values back into a respelled copy of a row, whose keys are in the same order. */
function restore(row: unknown, copy: unknown, fields: readonly Member[]): void {
  if (Array.isArray(row)) for (const [i, each] of row.entries()) restore(each, (copy as unknown[])[i], fields)
  else if (typeof row === 'object' && row !== null && row !== copy) {
    const [keys, respelled] = [Object.keys(row), Object.keys(copy as object)]
    for (const { name, typing } of fields) {
      const key = keyIn(row as UnknownRow, name)
      const twin = key !== undefined && keys.length === respelled.length ? respelled[keys.indexOf(key)] : key
      if (key === undefined || twin === undefined) continue
      if (typing?.readers) Reflect.set(copy as object, twin, Reflect.get(row, key))
      else
        restore(
          Reflect.get(row, key),
          Reflect.get(copy as object, twin),
          typing?.members?.filter(holdsGettersKeys) ?? [],
        )
    }
  }
}

/**
 * Notes the tags under which rows were selected, which `hydrate` needs to know of their computed values. A later
 * `CamelCasePlugin` replaces the rows by copies, through `map`. Those get the note too, and keep the keys of a getter's objects.
 */
export function watchCopies(rows: object[], tags: readonly string[] | undefined, fields: readonly Member[]): void {
  if ((!tags && !fields.some(holdsGettersKeys)) || typeof rows[0] !== 'object') return
  if (tags) for (const row of rows) if (typeof row === 'object' && row !== null) localesOfRows.set(row, tags)
  const map = (...args: Parameters<typeof rows.map<object>>): object[] => {
    const copies = Array.prototype.map.apply(rows, args) as object[]
    // Kysely does not show a plugin its neighbours, and what the application maps is its own business.
    if (String(args[0]).includes('this.mapRow(')) restore(rows, copies, fields.filter(holdsGettersKeys))
    watchCopies(copies, tags, [])
    return copies
  }
  Object.defineProperty(rows, 'map', { value: map, configurable: true, writable: true })
}

export function localeOfRow(row: object): readonly string[] | undefined {
  return localesOfRows.get(row)
}
