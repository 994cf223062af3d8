import type { QueryId, UnknownRow } from 'kysely'
import { sharedWeakMap } from '../../copies.js'
import { isAdditive } from '../catalog/additive.js'
import type { Catalog } from '../catalog/catalog.js'
import type { Member } from '../catalog/typing.js'
import { RESPELLED } from '../scope/names.js'
import { noteRows } from './row-notes.js'

/** What is known of a row whose stored columns are as the driver gave them. */
export interface DriverRow {
  /** The driver never parses JSON, so a string is a document's text. */
  readonly hasJsonAsText: boolean
  /** The query's columns, of which those with a type have been decoded. */
  readonly members: readonly Member[]
}

const driverRows = sharedWeakMap<object, DriverRow>('driverRows')

export function driverRowOf(row: object): DriverRow | undefined {
  return driverRows.get(row)
}

/** Tells `hydrate` of the rows of additive mode, where a value alone would not show that it is the driver's. */
export class DriverRows {
  readonly #catalog: Catalog
  readonly #hasJsonAsText: boolean
  /** The names of such columns, and of the relations that may hold them. Rows without any cost nothing. */
  readonly #unclear = new Map<string, true>()

  constructor(catalog: Catalog) {
    this.#catalog = catalog
    this.#hasJsonAsText = !catalog.dialect.values.jsonText
    const models = [...catalog.tables.values()].flat().map(({ model }) => model)
    for (const [name, { conversion, declared }] of models.flatMap(({ columns }) => [...columns]))
      if (conversion || (declared === 'json' && this.#hasJsonAsText)) this.#unclear.set(name, true)
    if (this.#unclear.size === 0) return
    for (const { relations } of models) for (const name of relations.keys()) this.#unclear.set(name, true)
  }

  note(id: QueryId, rows: readonly UnknownRow[], members: readonly Member[] = []): void {
    const [first] = rows
    if (this.#unclear.size === 0 || !first || !isAdditive(this.#catalog, id)) return
    if (Object.keys(first).some((key) => RESPELLED.get(this.#unclear, key)))
      noteRows(rows, driverRows, { hasJsonAsText: this.#hasJsonAsText, members })
  }
}
