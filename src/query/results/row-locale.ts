import { sharedWeakMap } from '../../copies.js'

const localesOfRows = sharedWeakMap<object, readonly string[]>('localesOfRows')

/** Notes the tags under which rows were selected, which `hydrate` needs to know of their computed values. */
export function noteLocale(rows: object[], tags: readonly string[]): void {
  for (const row of rows) if (typeof row === 'object' && row !== null) localesOfRows.set(row, tags)
  // `CamelCasePlugin` replaces the rows by copies, with this method.
  const map = (...args: Parameters<typeof rows.map<object>>): object[] => {
    const copies = Array.prototype.map.apply(rows, args) as object[]
    noteLocale(copies, tags)
    return copies
  }
  if (rows.length > 0 && typeof rows[0] === 'object')
    Object.defineProperty(rows, 'map', { value: map, configurable: true, writable: true })
}

export function localeOfRow(row: object): readonly string[] | undefined {
  return localesOfRows.get(row)
}
