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
  ? 'text' | 'uuid' | 'bigint' | 'decimal' | 'date' | 'iso-text' | 'json'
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

type Without<Option extends string> = { readonly [K in Option]?: never }

type Unconverted<V> = Without<'from' | 'to'> &
  (({ readonly type: NamesFor<V> | 'opaque' } & Without<'shape' | 'values'>) | WithOptions<V>)

/** What a column of each type holds in JavaScript. */
interface Values {
  text: string
  uuid: string
  enum: string
  bigint: string
  decimal: string
  date: string
  'iso-text': string
  integer: number
  number: number
  boolean: boolean
  timestamp: Date
  json: unknown
  opaque: unknown
  'text[]': string[]
  'integer[]': number[]
}

type Described<Shape> = Shape extends 'text'
  ? string
  : Shape extends 'number'
    ? number
    : Shape extends 'boolean'
      ? boolean
      : Shape extends readonly [infer Element]
        ? Described<Element>[]
        : { -readonly [K in keyof Shape]: Described<Shape[K]> }

/** The type of the values that a declaration describes. */
export type DeclaredValue<Declared> = Declared extends TypeName
  ? Values[Declared]
  : Declared extends `${infer Name extends TypeName}?`
    ? Values[Name] | null
    :
        | (Declared extends { readonly values: readonly (infer Label)[] }
            ? Label
            : Declared extends { readonly shape: infer Shape }
              ? Described<Shape>
              : Values[Declared['type' & keyof Declared] & TypeName])
        | (Declared extends { readonly nullable: true } ? null : never)

interface TypeOptions {
  enum: { readonly values: readonly string[] }
  decimal: { readonly scale?: number }
  timestamp: { readonly stored?: StoredAs }
  json: { readonly shape?: JsonShape }
}

// These are methods so that `from` may ask for less than the type allows: an enum's labels, or a JSON document's type.
interface Conversion<Name extends TypeName, V> {
  readonly type: Name
  /** Makes the field's value of the column's. Never given null. */
  from(value: Values[Name]): V
  /** Makes the column's value of the field's. Never given null. */
  readonly to: (value: V) => Name extends `${string}[]` ? Readonly<Values[Name]> : Values[Name]
}

type Converted<V> = {
  [Name in TypeName]: Conversion<Name, V> & (Name extends keyof TypeOptions ? TypeOptions[Name] : unknown)
}[TypeName]

type NotNull<Names, Objects> = Names | (Objects & { readonly nullable?: false })
type Nullable<Names extends string, Objects> = `${Names}?` | (Objects & { readonly nullable: true })

/** Without `strictNullChecks` a field's type does not show whether it can be null, so both forms fit. */
type WithNullability<V, Names extends string, Objects> = null extends string
  ? NotNull<Names, Objects> | Nullable<Names, Objects>
  : [V] extends [NonNullable<V>]
    ? NotNull<Names, Objects>
    : Nullable<Names, Objects>

type AnyDeclaration = ColumnType | ({ readonly type: TypeName; readonly nullable?: boolean } & ColumnOptions)

type Fitting<V> = unknown extends V
  ? AnyDeclaration | (Converted<V> & { readonly nullable?: boolean })
  : WithNullability<V, NamesFor<NonNullable<V>> | 'opaque', Unconverted<NonNullable<V>> | Converted<NonNullable<V>>>

// `infer` keeps the compiler from expanding every form for each entity while `V` is still being inferred.
/** The declarations that fit a field of type `V`. */
export type ColumnTypeFor<V> = [V] extends [infer Inferred] ? Fitting<Inferred> : never

/** The declarations that fit own SQL for a property of type `V`. */
export type SqlTypeFor<V> = Exclude<
  unknown extends V ? AnyDeclaration : WithNullability<V, NamesFor<NonNullable<V>>, Unconverted<NonNullable<V>>>,
  'opaque' | 'opaque?'
>
