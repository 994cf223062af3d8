import type { UnknownRow } from 'kysely'
import type { Field, Inputs } from '../catalog/table.js'
import { keyIn } from '../scope/names.js'
import { isHidden } from '../scope/shape.js'
import { convertedIn, noteConverted } from './converted-rows.js'
import { isExtraColumn } from './extra-columns.js'

/** Runs the getters that have no SQL on decoded rows, and takes off the columns that only they needed. */
export function runDeferred(rows: UnknownRow[], fields: readonly Field[]): void {
  const [first] = rows
  const getters = fields.filter(({ inputs }, i) => inputs && !isHidden(fields, i))
  if (!first || !fields.some(({ inputs }) => inputs)) return
  const keyOf = (name: string): string => keyIn(first, name) ?? name
  for (const { name, inputs } of getters) {
    const { hasRelations, key, run } = inputs as Inputs
    const { columns } = inputs as Inputs
    const keys = columns.map(([, output]) => keyOf(output))
    const keyColumn = keys[columns.findIndex(([column]) => column === key)]
    const place = keyOf(name)
    for (const row of rows) {
      const isUnmatched = keyColumn !== undefined && row[keyColumn] === null
      row[place] = isUnmatched ? null : run(row, keys, hasRelations ? (row[place] as UnknownRow) : row)
    }
  }
  const extras = fields.filter(({ name }) => isExtraColumn(name)).map(({ name }) => keyOf(name))
  if (extras.length === 0) return
  const converted = convertedIn(first)
  // Deleting a key would make each row a slow dictionary.
  const kept = Object.keys(first).filter((key) => !extras.includes(key))
  const template = Object.fromEntries(kept.map((key) => [key, null]))
  for (const [i, row] of rows.entries()) {
    const shorter: UnknownRow = { ...template }
    for (const key of kept) shorter[key] = row[key]
    rows[i] = shorter
  }
  if (converted) noteConverted(rows, converted)
}
