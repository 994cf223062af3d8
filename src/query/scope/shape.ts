import type { Dialect } from '../../engines/engine.js'
import { TIMESTAMP } from '../../model/columns/dates.js'
import { isNumeric } from '../../translate/ir/expr.js'
import type { Field, Table } from '../catalog/table.js'
import type { Typing } from '../catalog/typing.js'
import { EXACT, type Names } from './names.js'

/** The columns that a query gives. */
export interface Shape {
  readonly fields: readonly Field[]
  /** A `*` is among the selections, so positions are unknown. */
  readonly starred: boolean
  /** There may be columns of which nothing is known. */
  readonly open: boolean
  readonly names: Names
  /** Some field has a `copy` or is `unclear`, or comes after another `*`. */
  readonly contested?: boolean
  /** How many properties its `*` has added. */
  readonly added?: number
  /** Its `*` gave this source's stored columns only, so the properties are worked out where they are mentioned. */
  readonly entity?:
    | { readonly table: Table; readonly schema: string | undefined; readonly optional: boolean }
    | undefined
}

export const UNKNOWN_SHAPE: Shape = { fields: [], starred: true, open: true, names: EXACT }

/** The fields of a query that cannot select their copies, as a branch of a union cannot. */
export function withoutCopies({ fields }: Shape): Field[] {
  return fields.map(({ name, typing, copy }) => ({ name, typing: copy ? unconfirmed(typing) : typing }))
}

/** The columns as an outer query sees them. Of two with one name, engines differ in which that is. */
export function asTable(shape: Shape, dialect: Dialect): Shape {
  const { duplicateColumns } = dialect.statements
  const hasTwins = duplicateColumns === 'renamed' && shape.fields.some((_, i) => isHidden(shape.fields, i))
  if (!shape.contested && !hasTwins) return shape
  const fields = shape.fields.map(({ name, typing, copy, mayBeHidden }): Field => {
    // Naming either of two that are kept is an error, so only a `*` can meet the other.
    if (duplicateColumns !== 'renamed') return { name, typing, mayBeHidden: duplicateColumns === 'kept' && !!copy }
    const first = shape.fields.find((other) => other.name === name)
    return { name, typing: mayBeHidden && first?.mayBeHidden ? unconfirmed(first.typing) : first?.typing }
  })
  return { ...shape, fields, contested: false }
}

/** A number that a double holds exactly, in the one spelling that drivers give it. */
const PLAIN_NUMBER = /^-?(?=[\d.]{1,16}$)(0|[1-9]\d*)(\.\d+)?$/

/** Converts only the values that are exactly as a column of that type would give them. */
export function unconfirmed(typing: Typing | undefined): Typing | undefined {
  if (!typing) return undefined
  const { type, decode, key } = typing
  if (!decode || key.endsWith('?')) return typing
  const isTypical = (value: unknown): boolean => {
    if (type === 'boolean') return [0, 1, 0n, 1n].includes(value as number)
    if (type === 'timestamp') return key.includes('epoch') || (typeof value === 'string' && TIMESTAMP.test(value))
    if (type === 'text')
      return /^(bigint|decimal)/.test(key) ? typeof value !== 'string' : value instanceof Date && key === 'date'
    return isNumeric(type) ? PLAIN_NUMBER.test(String(value)) : typeof value === 'object' || /^[[{]/.test(String(value))
  }
  return { ...typing, key: `${key}?`, decode: (value, name) => (isTypical(value) ? decode(value, name) : value) }
}

/** Of two columns with one name, drivers keep the later. */
export function isHidden(fields: readonly Pick<Field, 'name'>[], index: number): boolean {
  const name = fields[index]?.name
  for (let i = index + 1; i < fields.length; i++) if (fields[i]?.name === name) return true
  return false
}
