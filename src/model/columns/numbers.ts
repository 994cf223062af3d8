import { ComputedError } from '../../errors.js'
import { type Behaviour, misread } from './column-type.js'

function toNumber(value: unknown, name: string): number {
  if (typeof value === 'number') return value
  const number = typeof value === 'bigint' || (typeof value === 'string' && value.trim()) ? Number(value) : Number.NaN
  return Number.isNaN(number) && value !== 'NaN' ? misread(value, name, 'a number') : number
}

export const NUMBER: Behaviour = { type: 'number', decode: toNumber }

export function toInteger(value: unknown, name: string): number {
  const number = toNumber(value, name)
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number
  throw new ComputedError(
    'unsafe-integer',
    `'${name}' holds an integer near ${number}, which a JavaScript number cannot hold exactly. Declare the column as 'bigint'.`,
  )
}

export const INTEGER: Behaviour = { type: 'integer', decode: toInteger }

/** For computed numbers, where an infinity stands for NULL and zero has no sign. */
export function decodeFinite(value: unknown, name: string): number | null {
  const number = toNumber(value, name)
  return Number.isFinite(number) ? number + 0 : null
}

/** The commonest value by far, which the decoders of numbers leave as it is. */
export function isSmallInteger(value: unknown): boolean {
  return typeof value === 'number' && Object.is(value | 0, value)
}

export const BOOLEAN: Behaviour = {
  type: 'boolean',
  decode(value, name) {
    if (typeof value === 'boolean') return value
    // A pool without type parsers gives these.
    if (value === 't' || value === 'f') return value === 't'
    // Drivers hand a BIT(1) over as one byte.
    const flag = value instanceof Uint8Array && value.length === 1 && (value[0] as number) <= 1 ? value[0] : value
    const number = flag === '' ? Number.NaN : Number(flag)
    return Number.isNaN(number) ? misread(value, name, 'a boolean') : number !== 0
  },
}
