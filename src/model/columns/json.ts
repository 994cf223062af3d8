import { parse as parseArrayLiteral } from 'postgres-array'
import { type Behaviour, type ColumnOptions, type Converter, type JsonShape, misfit, misread } from './column-type.js'
import { toInteger } from './numbers.js'

const isBytes = (value: unknown): value is Uint8Array | ArrayBuffer =>
  value instanceof Uint8Array || value instanceof ArrayBuffer

function parse(value: unknown, name: string): unknown {
  if (typeof value !== 'string' && !isBytes(value)) return typeof value === 'bigint' ? Number(value) : value
  try {
    return JSON.parse(isBytes(value) ? new TextDecoder('utf-8', { fatal: true }).decode(value) : value)
  } catch {
    return misread(value, name, 'JSON')
  }
}

function serialize(value: unknown, name: string): string {
  const refuse = (part: unknown): never => misfit(part, name, 'only what JSON holds as it is')
  const check = (_: string, part: unknown): unknown => {
    const isLost = ['bigint', 'function', 'symbol'].includes(typeof part) || part instanceof Map || part instanceof Set
    return isLost || (typeof part === 'number' && !Number.isFinite(part)) ? refuse(part) : part
  }
  try {
    return JSON.stringify(value, check) ?? refuse(value)
  } catch (error) {
    // A value that contains itself.
    if (error instanceof TypeError) refuse(value)
    throw error
  }
}

export function json({ shape }: ColumnOptions): Behaviour {
  return {
    type: 'json',
    decode: parse,
    // A string may be the value itself, unless the shape says that it is an object or an array.
    hydrate: (value, name) =>
      isBytes(value) || (typeof shape === 'object' && typeof value === 'string' && /^\s*[[{]/.test(value))
        ? parse(value, name)
        : value,
    write: (value, name) =>
      typeof shape === 'object' && typeof value === 'string'
        ? misfit(value, name, 'the object or array itself, without JSON.stringify()')
        : serialize(value, name),
    // Text is a key or JSON already, as in the operators that databases have for it.
    match: (value, name) => (typeof value === 'object' ? serialize(value, name) : value),
  }
}

function list(
  shape: 'text' | 'number',
  noun: string,
  isElement: (value: unknown) => boolean,
  decodeElement: Converter,
): Behaviour {
  return {
    type: 'json',
    shape: [shape],
    decode(value, name) {
      // A driver that does not know the elements' type gives the array's literal.
      const elements =
        typeof value === 'string' && /^\{(?!\s*"[^"]*"\s*:)/.test(value) ? parseArrayLiteral(value) : parse(value, name)
      if (elements === null) return null
      if (!Array.isArray(elements)) return misread(value, name, `an array of ${noun}`)
      return elements.map((element) => (element === null ? null : decodeElement(element, name)))
    },
    write(value, name) {
      const fits = Array.isArray(value) && Array.from(value).every((element) => element === null || isElement(element))
      return fits ? value : misfit(value, name, `an array of ${noun}`)
    },
  }
}

const isText = (value: unknown): boolean => typeof value === 'string'

export const TEXT_ARRAY: Behaviour = list('text', 'strings', isText, (value, name) =>
  isText(value) ? value : misread(value, name, 'a string'),
)
export const INTEGER_ARRAY: Behaviour = list('number', 'safe integers', Number.isSafeInteger, toInteger)

export function isShape(shape: unknown, depth = 0): shape is JsonShape {
  if (typeof shape === 'string') return ['text', 'number', 'boolean'].includes(shape)
  if (typeof shape !== 'object' || shape === null || depth > 30) return false
  return (
    (!Array.isArray(shape) || shape.length === 1) && Object.values(shape).every((member) => isShape(member, depth + 1))
  )
}
