import type { Dialect } from '../../engines/engine.js'
import { columnOf } from '../../model/columns/column.js'
import type { Column, Conversion, Converter } from '../../model/columns/column-type.js'
import { MIXED, thenFrom, withConversion } from '../../model/columns/conversion.js'
import { epochUnit, isDay, TIMESTAMP } from '../../model/columns/dates.js'
import { decodeFinite } from '../../model/columns/numbers.js'
import { type Expr, type ExprType, isNumeric } from '../../translate/ir/expr.js'
import { unpacker } from './unpack.js'

/** What a column of a query holds, and how the driver's value becomes that. */
export interface Typing {
  /** Equal for typings that convert alike. */
  readonly key: string
  readonly type: ExprType
  readonly decode: Converter | undefined
  /** The declaration that says how values for it are written and compared. */
  readonly column?: Column
  /** It comes from an expansion, where a stored column would bring its type to a comparison. */
  readonly isComputed?: boolean
  /** It is one of these values or NULL. They are not converted, unless they stand beside a column that they fit. */
  readonly constants?: readonly unknown[]
  /** It is a JSON object, or a list of them, with members of these types. */
  readonly members?: readonly Member[]
  /** It carries an array, object or row, in one of these layouts, by their tags. */
  readonly readers?: ReadonlyMap<string, Converter>
  /** Its value is the getter's own work, on the rows of the result. */
  readonly isDeferred?: boolean
  /** The typing without its column's `from` and `to`, if that has them. */
  readonly plain?: Typing
}

export interface Member {
  readonly name: string
  readonly typing: Typing | undefined
}

export function columnTyping(column: Column, dialect?: Dialect): Typing {
  if (column.plain)
    return convertedTyping(columnTyping({ ...column.plain, nullable: column.nullable }, dialect), column.conversion)
  const decode = dialect?.values.decoder?.(column) ?? column.decode
  return { key: decode ? column.key : '', type: column.type, decode, column }
}

/** The typing with this conversion in place of its own, or with none. */
export function convertedTyping(typing: Typing, conversion: Conversion | undefined): Typing {
  const plain = typing.plain ? { ...typing.plain, isComputed: !!typing.isComputed } : typing
  if (!conversion) return plain
  const column = withConversion(plain.column ?? columnOf(plain.type), conversion)
  return { ...plain, key: column.key, decode: thenFrom(plain.decode, conversion), column, plain }
}

export const TYPINGS = Object.fromEntries(
  (['text', 'integer', 'number', 'boolean', 'timestamp', 'json', 'opaque'] as const).map((type) => [
    type,
    columnTyping(columnOf(type)),
  ]),
) as Readonly<Record<ExprType, Typing>>

export function constantTyping(...constants: unknown[]): Typing {
  return { key: '', type: 'opaque', decode: undefined, constants }
}

export const ALWAYS_NULL: Typing = constantTyping()
const COMPUTED_NUMBER: Typing = { key: 'finite', type: 'number', decode: decodeFinite, isComputed: true }
/** A sum of safe integers can be unsafe. The getter rounds it, and so do we. */
const ROUNDED_INTEGER: Typing = { ...COMPUTED_NUMBER, type: 'integer' }

export function typingOf({ type, min, max }: Expr): Typing {
  if (type === 'opaque') return ALWAYS_NULL
  if (type === 'number') return COMPUTED_NUMBER
  const isUnsafe = type === 'integer' && Math.max(-min, max) > Number.MAX_SAFE_INTEGER
  return isUnsafe ? ROUNDED_INTEGER : { ...TYPINGS[type], isComputed: true }
}

export function packedTyping(readers: ReadonlyMap<string, Converter>, isDeferred = false): Typing {
  return {
    key: [...readers.keys()].join(),
    type: 'opaque',
    decode: unpacker(readers),
    readers,
    isDeferred,
    isComputed: true,
  }
}

function fits(value: unknown, { type, column, readers }: Typing): boolean {
  if (value === null || type === 'json' || column?.conversion) return true
  if (readers) return false
  if (column?.values) return column.values.includes(value as string)
  if (column?.declared === 'date') return isDay(value)
  if (column?.declared === 'decimal' || column?.declared === 'bigint') return /^-?\d+(\.\d+)?$/.test(String(value))
  if (column && epochUnit(column)) return value instanceof Date || typeof value === 'number'
  if (isNumeric(type)) return typeof value === 'number' || typeof value === 'bigint'
  if (type === 'boolean') return typeof value === 'boolean' || value === 0 || value === 1
  if (type === 'timestamp') return value instanceof Date || (typeof value === 'string' && TIMESTAMP.test(value))
  return typeof value === 'string'
}

/** No digit is added to a decimal without a scale, and none is taken from any. */
function scaleOf({ column }: Typing): number {
  return column?.declared === 'bigint' ? -1 : (column?.scale ?? Infinity)
}

/** The typing of a column whose rows come from either of two, or `undefined` if they disagree. */
export function commonTyping(a: Typing, b: Typing): Typing | undefined {
  if (a.constants && b.constants) return constantTyping(...a.constants, ...b.constants)
  if (a.constants) return commonTyping(b, a)
  if (b.constants) return b.constants.every((value) => fits(value, a)) ? a : undefined
  if (a.readers || b.readers)
    return a.readers && b.readers && packedTyping(new Map([...a.readers, ...b.readers]), a.isDeferred || b.isDeferred)
  if (a.type === b.type && a.key === b.key) return a.isComputed ? a : b
  if (a.plain || b.plain) {
    const plain = commonTyping(convertedTyping(a, undefined), convertedTyping(b, undefined))
    const [first, second] = [a.column?.conversion, b.column?.conversion]
    return first?.key === second?.key
      ? plain && convertedTyping(plain, first)
      : convertedTyping(plain ?? TYPINGS.opaque, MIXED)
  }
  // Spellings of one instant are read alike.
  if ([a, b].every(({ key }) => /^timestamp( sql| iso-only)?$/.test(key))) return TYPINGS.timestamp
  if ([a, b].every(({ column }) => column?.declared === 'decimal' || column?.declared === 'bigint'))
    return scaleOf(a) > scaleOf(b) ? a : b
  if (!isNumeric(a.type) || !isNumeric(b.type)) return undefined
  if (a.key !== 'finite' && b.key !== 'finite') return TYPINGS.number
  return a.type === b.type && a.type === 'integer' ? ROUNDED_INTEGER : COMPUTED_NUMBER
}
