import { ComputedError } from '../../errors.js'

export type ValueType = 'text' | 'integer' | 'number' | 'boolean' | 'timestamp'
export type TypeName =
  ValueType | 'opaque' | 'uuid' | 'enum' | 'bigint' | 'decimal' | 'date' | 'iso-text' | 'json' | 'text[]' | 'integer[]'
export type StoredAs = 'iso' | 'iso-only' | 'sql' | 'epoch-ms' | 'epoch-s'
export type JsonShape = 'text' | 'number' | 'boolean' | readonly [JsonShape] | { readonly [key: string]: JsonShape }

/** Turns one form of a value into another, or throws an error that names the column. Never given null. */
export type Converter = (value: unknown, name: string) => unknown

export interface ColumnOptions {
  readonly values?: readonly string[]
  readonly scale?: number
  readonly stored?: StoredAs
  readonly shape?: JsonShape
  /** For a text that the driver prints from another type, whose cast to text may differ. */
  readonly printed?: boolean
}

/** All that a declared type means, apart from what differs between engines. */
export interface Behaviour {
  /** What a getter sees. */
  readonly type: ValueType | 'json' | 'opaque'
  /** What getters can read inside a JSON value. */
  readonly shape?: JsonShape
  /** From the driver or a JSON document to the field. */
  readonly decode?: Converter
  /** The same for `hydrate`, whose rows may have been decoded already. Left out, it is `decode`. */
  readonly hydrate?: Converter
  /** From the field to what is bound in a write. */
  readonly write?: Converter
  /** From a value that the column is compared with to what is bound. Such a value need not fit the column. */
  readonly match?: Converter
  /** Its text has no surrogate pairs. */
  readonly narrow?: boolean
}

/** A declaration's `from` and `to`, with errors that name the column. */
export interface Conversion {
  /** Equal where `from` is the same function. */
  readonly key: string
  /** `from` as it was declared. */
  readonly source: (value: never) => unknown
  readonly from: Converter
  readonly to: Converter
}

export interface Column extends Behaviour, ColumnOptions {
  readonly declared: TypeName
  /** Makes the field of the declared type's value, which is never null. */
  readonly from?: ((value: never) => unknown) | undefined
  /** With one, `decode` and `hydrate` give the field, while `write` and `match` take what its `to` gives. */
  readonly conversion?: Conversion
  /** The same column without its conversion, if it has one. */
  readonly plain?: Column
  /** With a conversion: `hydrate` for a value that is known to be the driver's. */
  readonly hydrateStored?: Converter
  readonly nullable: boolean
  /** Equal for columns that are read and written alike. */
  readonly key: string
}

export function show(value: unknown): string {
  if (typeof value === 'string') return `'${value.length > 80 ? `${value.slice(0, 80)}…` : value}'`
  if (value instanceof Date) return value.toJSON() ?? 'an Invalid Date'
  if (value instanceof Uint8Array || value instanceof ArrayBuffer) return 'a blob'
  return typeof value === 'object' && value !== null ? (Array.isArray(value) ? 'an array' : 'an object') : String(value)
}

export function misread(
  value: unknown,
  name: string,
  expected: string,
  fix = "Correct the value, or declare the column as 'opaque'.",
): never {
  throw new ComputedError('invalid-value', `'${name}' holds ${show(value)}, which is not ${expected}. ${fix}`)
}

export function misfit(value: unknown, name: string, expected: string): never {
  throw new ComputedError('invalid-value', `'${name}' was given ${show(value)}. Pass ${expected}.`)
}

/** A string as source text. */
export function quote(text: string): string {
  const escaped = JSON.stringify(text)
    .slice(1, -1)
    .replace(/\\(.)/g, (pair, character) => (character === '"' ? character : pair))
  const inert = escaped.replace(/[\u2028\u2029]/g, (separator) => `\\u${separator.charCodeAt(0).toString(16)}`)
  return text.includes("'") && !text.includes('"') ? `"${inert}"` : `'${inert.replaceAll("'", "\\'")}'`
}
