import type { UnknownRow } from 'kysely'
import type { Member } from '../catalog/typing.js'
import { keyIn } from '../scope/names.js'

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

/** A later `CamelCasePlugin` replaces the rows by copies, through `map`. Those keep the keys of a getter's objects. */
export function keepGettersKeys(rows: object[], fields: readonly Member[]): void {
  if (!fields.some(holdsGettersKeys) || typeof rows[0] !== 'object') return
  const inner = rows.map<object>
  const map = (...args: Parameters<typeof inner>): object[] => {
    const copies = inner.apply(rows, args)
    // Kysely does not show a plugin its neighbours, and what the application maps is its own business.
    if (String(args[0]).includes('this.mapRow(')) restore(rows, copies, fields.filter(holdsGettersKeys))
    return copies
  }
  Object.defineProperty(rows, 'map', { value: map, configurable: true, writable: true })
}
