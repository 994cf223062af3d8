import type { Expression, ExpressionBuilder } from 'kysely'
import type { ColumnTypeFor, SqlTypeFor } from './columns/declarations.js'
import type { AnyFunction, Class, Substitutes, UntypedDatabase, Uses } from './model.js'
import type { LooseRelationOptions, OneOrMore } from './relation-options.js'

export type Lambda<T, V> = (object: T) => V

export interface Translations<T, V> {
  /** The default variant. Leave it out to use the class's getter. */
  readonly get?: Lambda<T, V>
  /** Variants by language tag. */
  readonly locales?: Readonly<Record<string, Lambda<T, V>>>
  /** Keeps any string or function from passing for an options object. */
  readonly length?: never
}

type Member<V> = V extends readonly (infer Element)[] ? keyof Element & string : keyof V & string

/** A member, or a path through relations. Its first two steps are checked. */
type Path<T> = T extends unknown
  ? { [K in keyof T & string]: K | `${K}.${Member<NonNullable<T[K]>>}${'' | `.${string}`}` }[keyof T & string]
  : never

export interface WithoutSql<T> {
  /** The query selects what the getter needs, and the getter runs on each row. */
  readonly sql: false
  /** What the getter reads, where its source does not show it: `'path'`, `'author'` or `'author.name'`. */
  readonly needs?: readonly Path<T>[]
  readonly type?: never
}

interface WithSql<T, V, Names> {
  /** The type of what `sql` gives. */
  readonly type?: SqlTypeFor<V>
  /** Own SQL for the default variant. `ref` names a column or another computed property of the row. It is called for each query. */
  readonly sql?: (
    eb: ExpressionBuilder<UntypedDatabase, string>,
    ref: (name: (keyof T & string) | NoInfer<Names>) => Expression<never>,
    context: { readonly engine: 'sqlite' | 'postgres' | 'mysql' },
  ) => Expression<unknown>
  readonly needs?: never
}

interface ComputedOptions<T, V> extends Translations<T, V> {
  /** Leaves the property out of `selectAll()`. */
  readonly lazy?: boolean
  /** Allows the property in inserts and updates. */
  readonly writable?: boolean
}

type Definition<T, V, Names> = Lambda<T, V> | (ComputedOptions<T, V> & (WithSql<T, V, Names> | WithoutSql<T>))

/** `'method'` fits a method that can be called without arguments. */
type ComputedEntry<T, V, Names> = unknown extends V
  ? 'getter' | 'method' | Definition<T, V, Names>
  : [V] extends [AnyFunction]
    ? MethodEntry<V>
    : 'getter' | Definition<T, V, Names>

type MethodEntry<V> = [V] extends [() => unknown]
  ? 'method'
  : { readonly 'a method with parameters needs expression()': V }

type SubclassEntry<Subclass, V> = [V] extends [AnyFunction]
  ? MethodEntry<V>
  : 'getter' | ({ readonly lazy?: boolean } & Partial<WithoutSql<Subclass>>)

/** An entry that says what its value is, and so needs no member of the class. */
type SelfContained =
  | AnyFunction
  | { readonly get: unknown }
  | { readonly locales: unknown }
  | { readonly type: unknown; readonly sql: unknown }

// `Entries` is unknown until the lambdas have been given their parameters' types, and a complaint must wait for that.
type AddedEntry<T, Name, Names, Entries> = Name extends keyof Entries
  ? Entries[Name] extends SelfContained
    ? Definition<T, unknown, Names>
    : { readonly 'the class has no getter of this name': Name }
  : 'getter' | 'method' | Definition<T, unknown, Names>

/**
 * Which columns are stamped. One object can serve many entities.
 *
 * @example
 * const audit = { updatedAt: 'editDate', updatedBy: 'editor', onlyOnChange: true } as const satisfies AuditOptions
 */
export interface AuditOptions<Name extends string = string> {
  readonly createdAt?: Name
  readonly createdBy?: Name
  readonly updatedAt?: Name
  readonly updatedBy?: Name
  /** An integer column that counts edits. `saveChanges` writes only if the row still has the object's version. */
  readonly version?: Name
  /** Stamps only the rows whose values really change. */
  readonly onlyOnChange?: boolean
  /** Columns whose update is no edit. */
  readonly ignore?: readonly Name[]
}

export type KeyOfAny<Union> = Union extends unknown ? keyof Union & string : never
type FieldOfAny<Union, Name> = Union extends unknown ? (Name extends keyof Union ? Union[Name] : never) : never

/** A field of the class, or of some of its subclasses, in which case the other rows hold NULL. */
export type Field<T, Subclass, Name> = Name extends keyof T ? T[Name] : FieldOfAny<Subclass, Name> | null

export type ColumnsOption<T, Subclass, Names extends string> = {
  readonly [Name in Names]: Name extends keyof T
    ? ColumnTypeFor<T[Name]>
    : ColumnTypeFor<FieldOfAny<Subclass, Name>> | ColumnTypeFor<Field<T, Subclass, Name>>
}

export type ComputedOption<T, Subclass, Names extends string, Entries> = {
  readonly [Name in Names]: Name extends keyof T
    ? ComputedEntry<T, T[Name], Names>
    : Name extends KeyOfAny<Subclass>
      ? SubclassEntry<Subclass, FieldOfAny<Subclass, Name>>
      : AddedEntry<T, Name, Names, Entries>
}

/** The options as the run time sees them. */
export interface LooseEntityOptions {
  readonly table: string
  readonly key: OneOrMore<string>
  readonly columns: Readonly<Record<string, unknown>>
  readonly generated?: readonly string[]
  readonly computed?: Readonly<Record<string, unknown>>
  readonly uses?: Uses
  readonly substitutes?: Substitutes
  readonly relations?: Readonly<Record<string, LooseRelationOptions>>
  readonly implements?: readonly unknown[]
  readonly discriminator?: { readonly column: string; readonly classes: Readonly<Record<string, Class>> }
  readonly audit?: AuditOptions
}
