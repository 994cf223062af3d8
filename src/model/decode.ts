import { ComputedError } from '../errors.js'
import type { Column } from './column.js'

/** Turns what a driver or a JSON document holds into the class's type. Never given null. */
export type Decoder = (value: unknown, name: string) => unknown

export const TIMESTAMP = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/

function invalid(value: unknown, name: string, expected: string): never {
  throw new ComputedError(
    'invalid-value',
    `'${name}' holds ${typeof value === 'string' ? `'${value}'` : String(value)}, which is not ${expected}. ` +
      "Correct the value, or declare the column as 'opaque'.",
  )
}

function toNumber(value: unknown, name: string): number {
  if (typeof value === 'number') return value
  const number = typeof value === 'bigint' || (typeof value === 'string' && value.trim()) ? Number(value) : Number.NaN
  return Number.isNaN(number) && value !== 'NaN' ? invalid(value, name, 'a number') : number
}

function toInteger(value: unknown, name: string): number {
  const number = toNumber(value, name)
  if (Math.abs(number) <= Number.MAX_SAFE_INTEGER) return number
  throw new ComputedError(
    'unsafe-integer',
    `'${name}' holds an integer near ${number}, which a JavaScript number cannot hold exactly. ` +
      "Declare the column as 'opaque' and read it as the driver's string or bigint.",
  )
}

function toBoolean(value: unknown, name: string): boolean {
  if (typeof value === 'boolean') return value
  // Drivers hand a BIT(1) over as one byte.
  const flag = value instanceof Uint8Array && value.length === 1 && (value[0] as number) <= 1 ? value[0] : value
  const number = flag === '' ? Number.NaN : Number(flag)
  return Number.isNaN(number) ? invalid(value, name, 'a boolean') : number !== 0
}

function toDate(value: unknown, name: string): Date {
  if (value instanceof Date) return value
  const [, day, time = '00:00', zone = 'Z'] = (typeof value === 'string' && TIMESTAMP.exec(value)) || []
  const date = new Date(`${day}T${time}${zone.length === 3 ? `${zone}:00` : zone}`)
  return day === undefined || Number.isNaN(date.getTime()) ? invalid(value, name, 'an ISO 8601 timestamp') : date
}

/** For computed numbers, where an infinity stands for NULL and zero has no sign. */
export function decodeFinite(value: unknown, name: string): number | null {
  const number = toNumber(value, name)
  return Number.isFinite(number) ? number + 0 : null
}

export const DECODERS: Readonly<Record<Column['type'], Decoder | undefined>> = {
  text: undefined,
  opaque: undefined,
  integer: toInteger,
  number: toNumber,
  boolean: toBoolean,
  timestamp: toDate,
}

/** The commonest value by far, which the decoders of numbers leave as it is. */
export function isSmallInteger(value: unknown): boolean {
  return typeof value === 'number' && Object.is(value | 0, value)
}
