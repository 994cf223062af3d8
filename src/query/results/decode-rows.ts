import type { UnknownRow } from 'kysely'
import type { Converter } from '../../model/columns/column-type.js'
import { isSmallInteger } from '../../model/columns/numbers.js'
import { isNumeric } from '../../translate/ir/expr.js'
import type { Member } from '../catalog/typing.js'
import { keyIn } from '../scope/names.js'
import { isHidden } from '../scope/shape.js'

/** Gives the values their classes' types, in place. */
export function decodeRows(rows: readonly UnknownRow[], fields: readonly Member[]): void {
  const [first] = rows
  if (!first) return
  const columns: { key: string; name: string; decode: Converter; isNumber: boolean }[] = []
  for (let i = 0; i < fields.length; i++) {
    const { name, typing } = fields[i] as Member
    const key = typing?.decode && !isHidden(fields, i) ? keyIn(first, name) : undefined
    if (key !== undefined && typing?.decode)
      columns.push({ key, name, decode: typing.decode, isNumber: isNumeric(typing.type) })
  }
  if (columns.length === 0) return
  for (const row of rows) {
    for (const { key, name, decode, isNumber } of columns) {
      const value = row[key]
      if (value !== null && value !== undefined && !(isNumber && isSmallInteger(value))) row[key] = decode(value, name)
    }
  }
}
