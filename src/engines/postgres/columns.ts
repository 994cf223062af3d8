import type { Column, Converter, TypeName } from '../../model/columns/column-type.js'
import { END_OF_TIME, epochUnit } from '../../model/columns/dates.js'
import { bigintDecoder, decimalDecoder } from '../../model/columns/numerals.js'
import type { ValueRules } from '../engine.js'
import { q, type Sql, word } from '../sql.js'
import { cast } from './casts.js'
import { readJson } from './json.js'

export function read(column: Sql, { type, declared, printed }: Column): Sql {
  if (type === 'json') return declared === 'json' ? readJson(column) : q`to_jsonb(${column})`
  // A cast gives an inet a mask and takes a char(n)'s padding. concat() prints them as the driver gets them.
  if (printed) return q`case when ${column} is not null then concat(${column}) end`
  // The column may be an enum, uuid or citext. For text and varchar the cast costs nothing and keeps indexes usable.
  return type === 'text' ? cast(column, type) : column
}

const EXACT_NUMBERS = 'Remove the type parser that makes numbers of int8 and numeric: pg gives them as text.'

export function decoder(declaration: Column): Converter | undefined {
  if (declaration.type === 'timestamp' && !epochUnit(declaration)) return declaration.hydrate
  if (declaration.declared === 'bigint') return bigintDecoder(EXACT_NUMBERS)
  return declaration.declared === 'decimal' ? decimalDecoder(declaration, EXACT_NUMBERS) : undefined
}

/** For a json column, postgres.js serializes a string once more. This gives each driver the same JSON in its own way. */
class JsonText extends String {
  toPostgres(): string {
    return this.toString()
  }

  toJSON(): unknown {
    return JSON.parse(this.toString())
  }
}

export function store(value: unknown, { declared }: Column): unknown {
  if (declared === 'json' && typeof value === 'string') return new JsonText(value)
  if (!(value instanceof Date) || Math.abs(value.getTime()) !== END_OF_TIME) return value
  return value.getTime() > 0 ? 'infinity' : '-infinity'
}

/** A parameter takes the type of the integer column beside it. */
export function aroundStored(value: unknown, declaration: Column): ((bound: Sql) => Sql) | undefined {
  if (!epochUnit(declaration) || typeof value !== 'number' || Object.is(value | 0, value)) return undefined
  return (bound) => (Number.isInteger(value) ? cast(bound, 'integer') : q`cast(${bound} as numeric)`)
}

const NATIVE_TYPES: Partial<Record<TypeName, string>> = {
  decimal: 'numeric',
  bigint: 'bigint',
  uuid: 'uuid',
  date: 'date',
}

/** A text is assigned to no other type by itself, while any type is assigned to text. */
export const assigned: ValueRules['assigned'] = (value, { declared }, { column }) => {
  const type = column?.declared === 'text' ? NATIVE_TYPES[declared] : undefined
  return type ? q`cast(${value} as ${word(type)})` : undefined
}

/** Some types, such as json, have no equality, but all have text. */
export const differs: ValueRules['differs'] = (column, value, { type, declared }, constant) => {
  if (!['text', 'json', 'opaque'].includes(type) || declared === 'decimal')
    return q`${column} is distinct from ${value}`
  const asText = (other: Sql): Sql =>
    q`${cast(column, 'text')} collate "C" is distinct from ${cast(other, 'text')} collate "C"`
  // The coalesce gives a constant the column's type. An expression has its own, which may only be assignable to it.
  if (constant) return asText(q`coalesce(${value}, case when false then ${column} end)`)
  return q`${asText(value)} and to_jsonb(${column}) is distinct from to_jsonb(coalesce(${value}, null))`
}
