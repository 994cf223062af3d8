import type { ColumnType, Generated, InsertType, SelectType, UpdateType } from 'kysely'
import type { DeclaredValue } from './columns/declarations.js'
import type { Field } from './options.js'
import type { KnownEntity, Scalar, Selected } from './selected.js'

/** SQL has one missing value. */
export type InSql<V> = undefined extends V ? Exclude<V, undefined> | null : V

/**
 * A column that can be selected but not written. Exported so that declaration files can name it.
 *
 * @example
 * type Total = ReadOnlyColumn<number>
 */
export type ReadOnlyColumn<V> = ColumnType<InSql<V>, never, never>

// Being conditional, it leaves no name in declaration files.
/** A member or property that a contract gives. The contract marks those that are lazy. */
export type SharedColumn<V> = [V] extends [unknown]
  ? ColumnType<InSql<Exclude<V, { '~lazy': true }>> | (V extends { '~lazy': true } ? undefined : never), never, never>
  : never

// Kysely types select() and selectAll() alike, so a lazy property can only be marked as possibly absent.
type ComputedColumn<V, Name, Lazy, Writable> = ColumnType<
  Name extends Lazy ? V | undefined : V,
  Name extends Writable ? V | undefined : never,
  Name extends Writable ? V : never
>

/** The names of the `computed` entries that set a flag. Being conditional, it leaves no name in declaration files. */
export type Flagged<Entries, Flag extends string> = Entries extends unknown
  ? { [K in keyof Entries]: Entries[K] extends Readonly<Record<Flag, true>> ? K : never }[keyof Entries]
  : never

type Returned<Fn> = Fn extends (...args: never[]) => infer V ? V : never

/** A lambda says more of the value than the `type` of own SQL does. */
type EntryValue<Entry> =
  | (Entry extends { readonly get: infer Get }
      ? Returned<Get>
      : Entry extends { readonly type: infer Type }
        ? DeclaredValue<Type>
        : Returned<Entry>)
  | (Entry extends { readonly locales: infer Variants } ? Returned<Variants[keyof Variants]> : never)

/** The class with the properties that `computed` adds to it. They have the type `Pending` while `Entries` is unknown. */
export type Extended<T, Entries, Added extends string, Pending = unknown> = [Added] extends [never]
  ? T
  : T & { readonly [Name in Added]: Name extends keyof Entries ? EntryValue<Entries[Name]> : Pending }

/** The value of a getter, or of a method. */
type Called<V> = V extends () => infer Result ? Result : V

/** Types cannot tell which columns a setter assigns, so those of a writable property's type are optional on insert. */
type Settable<T, Writable> = [Writable] extends [never]
  ? never
  : { [K in keyof T]-?: NonNullable<T[K]> extends T[Writable & keyof T] ? K : never }[keyof T]

/**
 * The Kysely table type of one entity; `Tables` is the way to get it. Exported so that declaration files can name it.
 *
 * @example
 * type Plain = TableOf<Person, never, 'id' | 'firstName', 'id', 'fullName', never, never, unknown>
 */
export type TableOf<T, Subclass, Stored extends string, Optional, Computed extends string, Lazy, Writable, Shared> = {
  [Name in Stored | Computed | keyof Shared]: Name extends Stored
    ? Name extends Optional | Settable<T, Writable>
      ? Generated<InSql<Field<T, Subclass, Name>>>
      : InSql<Field<T, Subclass, Name>>
    : Name extends Computed
      ? ComputedColumn<InSql<Called<Field<T, Subclass, Name>>>, Name, Lazy, Writable>
      : SharedColumn<Shared[Name & keyof Shared]>
}

/**
 * A table's name and type, as an entity carries them. Exported so that declaration files can name it.
 *
 * @example
 * type Log = TableType<'log', { line: string }>
 */
export interface TableType<Name extends string = string, Table = unknown, Origin = unknown> {
  readonly name: Name
  readonly table: Table
  /** What the table was declared from, which tells an entity inside a computed value from other objects. */
  readonly origin?: Origin
}

/** The entities behind some tables. */
export type Known<Type> = Type extends { readonly origin?: infer Origin extends KnownEntity } ? Origin : never

/** Carries types only; the property does not exist at run time. */
export interface HasTables<Types extends TableType = TableType> {
  readonly '~tables': Types
}

/** A computed column with its arrays, objects and rows as they arrive. Its own `undefined` says that it is lazy. */
type SelectedColumn<Column, Types> = Column extends { readonly __select__: Scalar | undefined }
  ? Column
  : Column extends ColumnType<infer V, infer Insert, infer Update>
    ? ColumnType<Selected<Exclude<V, undefined>, never, Known<Types>> | (V & undefined), Insert, Update>
    : never

/** A property of one table as it arrives when it is named, and so also when it is lazy. */
export type Named<Type, Name> =
  Type extends TableType<string, infer Table>
    ? Selected<Exclude<SelectType<Table[Name & keyof Table]>, undefined>, Known<Type>>
    : never

type SelectedTable<Table, Stored, Types> = {
  [Name in keyof Table]: Name extends Stored ? Table[Name] : SelectedColumn<Table[Name], Types>
}

type Declared<Types extends TableType> = {
  [Type in Types as Type['name']]: SelectedTable<Type['table'], keyof Known<Type>['row'], Types>
}

/** The base's further write types hold if it reads the field's type and takes it, as a decimal's `number | string` does. */
type Written<BaseRead, BaseWritten, Read> = [NonNullable<BaseRead>, NonNullable<Read>] extends [
  NonNullable<Read>,
  BaseWritten,
]
  ? Exclude<BaseWritten, null>
  : BaseWritten & undefined

/** A declared column over one of the base. What the database generates stays optional. */
type Merged<Base, Top> = ColumnType<
  SelectType<Top>,
  | InsertType<Top>
  | ([InsertType<Base>] extends [never] ? undefined : Written<SelectType<Base>, InsertType<Base>, SelectType<Top>>),
  UpdateType<Top> | Written<SelectType<Base>, UpdateType<Base>, SelectType<Top>>
>

type Inherit<Base, Top> = {
  [Name in keyof Top]: Name extends keyof Base
    ? [Extract<Base[Name], { readonly __select__: unknown }>] extends [never]
      ? Top[Name]
      : [UpdateType<Top[Name]>] extends [never]
        ? Top[Name]
        : Merged<Base[Name], Top[Name]>
    : Top[Name]
}

// Also without a base, since the compiler works out the keys of `Declared` again for every query.
type Overlay<Base, Top> = {
  [Name in keyof Base | keyof Top]: Name extends keyof Top
    ? Name extends keyof Base
      ? Omit<Base[Name], keyof Top[Name]> & Inherit<Base[Name], Top[Name]>
      : Top[Name]
    : Base[Name & keyof Base]
}

/**
 * The Kysely database type of some entities and their contracts, laid over an existing type if there is one.
 *
 * @example
 * type Legacy = { log: { line: string } }
 * type Schema = Tables<[typeof people], Legacy>
 */
export type Tables<Entities extends readonly HasTables[], Base = Record<never, never>> = Overlay<
  Base,
  Declared<Entities[number]['~tables']>
>
