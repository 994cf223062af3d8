import type { ColumnOptions, JsonShape, StoredAs, TypeName } from './column-type.js'

type PlainName = Exclude<TypeName, 'enum'>

/**
 * How a stored field is declared by a string. A trailing `?` makes it nullable.
 *
 * @example
 * const nickname: ColumnType = 'text?'
 */
export type ColumnType = PlainName | `${PlainName}?`

/** The shapes that fit a JSON value of type `V`. Any member may be left out. */
type ShapeFor<V> = unknown extends V
  ? JsonShape
  : V extends string
    ? 'text'
    : V extends number
      ? 'number'
      : V extends boolean
        ? 'boolean'
        : V extends readonly (infer Element)[]
          ? readonly [ShapeFor<Element>]
          : V extends Date | null | undefined
            ? never
            : { readonly [K in keyof V]?: ShapeFor<V[K]> }

type NamesFor<V> = [V] extends [string]
  ? 'text' | 'uuid' | 'bigint' | 'decimal' | 'date' | 'json'
  : [V] extends [number]
    ? 'integer' | 'number' | 'json'
    : [V] extends [boolean]
      ? 'boolean' | 'json'
      : [V] extends [Date]
        ? 'timestamp'
        : [V] extends [readonly (string | null)[]]
          ? 'text[]' | 'json'
          : [V] extends [readonly (number | null)[]]
            ? 'integer[]' | 'json'
            : 'json'

type WithOptions<V> = [V] extends [Date]
  ? { readonly type: 'timestamp'; readonly stored: StoredAs }
  :
      | { readonly type: 'json'; readonly shape: ShapeFor<V> }
      | ([V] extends [string]
          ?
              | { readonly type: 'enum'; readonly values: readonly (V | `${V}`)[] }
              | { readonly type: 'decimal'; readonly scale: number }
              | { readonly type: 'text'; readonly printed: boolean }
          : never)

type Objects<V> = { readonly type: NamesFor<V> | 'opaque' } | WithOptions<V>

/** The declarations that fit a field of type `V`. */
export type ColumnTypeFor<V> = unknown extends V
  ? ColumnType | ({ readonly type: TypeName; readonly nullable?: boolean } & ColumnOptions)
  : [V] extends [NonNullable<V>]
    ? NamesFor<V> | 'opaque' | (Objects<V> & { readonly nullable?: false })
    : `${NamesFor<NonNullable<V>> | 'opaque'}?` | (Objects<NonNullable<V>> & { readonly nullable: true })
