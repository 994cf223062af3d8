import { sharedWeakMap } from '../../copies.js'
import { noteRows } from './row-notes.js'

const localesOfRows = sharedWeakMap<object, readonly string[]>('localesOfRows')

/** Notes the tags under which rows were selected, which `hydrate` needs to know of their computed values. */
export function noteLocale(rows: object[], tags: readonly string[]): void {
  noteRows(rows, localesOfRows, tags)
}

export function localeOfRow(row: object): readonly string[] | undefined {
  return localesOfRows.get(row)
}
