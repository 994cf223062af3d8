import type { UnknownRow } from 'kysely'
import type { Converter } from '../../model/columns/column-type.js'
import { isSmallInteger } from '../../model/columns/numbers.js'
import { isNumeric } from '../../translate/ir/expr.js'
import type { Member } from '../catalog/typing.js'
import { keyIn } from '../scope/names.js'
import { isHidden } from '../scope/shape.js'
import { appliesFrom, convertedIn, memberOf, noteConverted } from './converted-rows.js'

/** Gives the values their classes' types, in place. */
export function decodeRows(rows: readonly UnknownRow[], fields: readonly Member[]): void {
  const [first] = rows
  if (!first) return
  const columns: { key: string; name: string; decode: Converter; isNumber: boolean }[] = []
  const converted: Member[] = []
  for (let i = 0; i < fields.length; i++) {
    const { name, typing } = fields[i] as Member
    const key = typing?.decode && !isHidden(fields, i) ? keyIn(first, name) : undefined
    if (key === undefined || !typing?.decode) continue
    if (appliesFrom({ name, typing })) {
      // Another plugin on the database may have the same entity.
      if (memberOf(convertedIn(first), name)) continue
      converted.push({ name, typing })
    } else if (typing.readers && !typing.column) {
      // Noting is slow, and a column that only holds the place of a getter without SQL has no rows in it.
      converted.push({ name, typing })
    }
    columns.push({ key, name, decode: typing.decode, isNumber: isNumeric(typing.type) && !typing.plain })
  }
  if (columns.length === 0) return
  if (converted.length > 0) noteConverted(rows, converted)
  for (const row of rows) {
    for (const { key, name, decode, isNumber } of columns) {
      const value = row[key]
      if (value !== null && value !== undefined && !(isNumber && isSmallInteger(value))) row[key] = decode(value, name)
    }
  }
}
