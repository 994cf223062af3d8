// The type that a getter's value has once a query has selected it.

/** What the types know of one entity. */
export interface KnownEntity {
  /** The instances of its class and its subclasses. A contract has none. */
  readonly object: unknown
  /** Its declared columns. */
  readonly row: unknown
  /** The types of its relation fields. */
  readonly related: unknown
}

export type Scalar = string | number | boolean | bigint | Date | null

/**
 * `V` as it arrives: `undefined` is `null`, and an entity is a plain row. `Listed` are the entities that the caller
 * named, and `Own` is the one that the value comes from.
 */
export type Selected<V, Own extends KnownEntity, Listed extends KnownEntity = never> = unknown extends V
  ? V
  : V extends Scalar
    ? V
    : V extends undefined
      ? null
      : V extends readonly unknown[]
        ? SelectedList<V, Own, Listed>
        : [Matching<V, ObjectsInColumns<(Own | Listed)['row']>>] extends [never]
          ? // Only the type of an object literal passes for a record. A class or an interface does not.
            V extends Readonly<Record<string, unknown>>
            ? SelectedFields<V, Own, Listed>
            : SelectedInstance<V, Own, Listed>
          : V

// The compiler maps a tuple at once, but `X[]` only when asked, which lets a type contain lists of itself.
type SelectedList<
  V extends readonly unknown[],
  Own extends KnownEntity,
  Listed extends KnownEntity,
> = V[number][] extends V
  ? V extends unknown[]
    ? Selected<V[number], Own, Listed>[]
    : readonly Selected<V[number], Own, Listed>[]
  : { [K in keyof V]: Selected<V[K], Own, Listed> }

// Being conditional, it leaves no name in declaration files.
/** A key that only other branches have is typed `key?: undefined`, and never arrives. */
type SelectedFields<V, Own extends KnownEntity, Listed extends KnownEntity> = V extends unknown
  ? {
      [K in keyof V]: [Required<V>[K]] extends [never] ? V[K] : Selected<V[K], Own, Listed>
    }
  : never

type SelectedInstance<V, Own extends KnownEntity, Listed extends KnownEntity, Row = RowOfClass<V, Own | Listed>> = [
  Row,
] extends [never]
  ? SelectedUnknown<V, Own, Listed, Instances<(Own | Listed)['related']>>
  : Row

/** An instance of no known entity's own class. */
type SelectedUnknown<V, Own extends KnownEntity, Listed extends KnownEntity, Related> = [Matching<V, Related>] extends [
  never,
]
  ? IsFurtherEntity<V, Related> extends true
    ? PossibleRow<V>
    : IsData<V> extends true
      ? SelectedFields<V, Own, Listed>
      : V
  : [RowOfBaseClass<V, Listed>] extends [never]
    ? PossibleRow<V>
    : RowOfBaseClass<V, Listed>

/** Those candidates that are the same type as `V`. A class with more members would pass for one with fewer. */
type Matching<V, Candidate> = Candidate extends V
  ? [V, keyof V, keyof Candidate] extends [Candidate, keyof Candidate, keyof V]
    ? Candidate
    : never
  : never

// This runs for every entity, so the quick test comes first.
type RowOfClass<V, Known extends KnownEntity> = Known extends unknown
  ? V extends Known['object']
    ? [Matching<V, Known['object']>] extends [never]
      ? never
      : Known['row']
    : never
  : never

/** A relation may name a class that the entity's class extends. */
type RowOfBaseClass<V, Known extends KnownEntity> = Known extends { readonly object: V; readonly row: infer Row }
  ? [Known['object']] extends [never]
    ? never
    : { [K in keyof Row & keyof V]: Row[K] }
  : never

/** The objects that a field holds, alone or in a list. */
type Instances<V> = unknown extends V
  ? never
  : Exclude<V extends readonly (infer Element)[] ? (unknown extends Element ? never : Element) : V, Scalar | undefined>

/** JSON documents and what `from` gives. They arrive as they are. */
type ObjectsInColumns<Row> = Row extends unknown ? { [K in keyof Row]: Instances<Row[K]> }[keyof Row] : never

type Method = (...args: never[]) => unknown

type MethodName<V> = { [K in keyof V]-?: unknown extends V[K] ? never : V[K] extends Method ? K : never }[keyof V]

/** It has neither methods nor private members, so an object literal could stand for it. */
type IsData<V> = [MethodName<V>, Pick<V, keyof V>] extends [never, V] ? true : false

// A getter without a setter shows only as `readonly`, and that only in a test for identical types.
type IsWritable<V, K extends keyof V> =
  (<X>() => X extends Pick<V, K> ? 1 : 2) extends <X>() => X extends { -readonly [P in K]: V[P] } ? 1 : 2 ? true : false

type FieldName<V> = { [K in keyof V]-?: IsWritable<V, K> extends true ? K : never }[keyof V]

/** The fields that hold neither a function nor an instance of a class, which might be a relation. */
type PossibleColumn<V, Name extends keyof V = FieldName<V>> = Name extends unknown
  ? [Instances<V[Name]>] extends [Readonly<Record<string, unknown>> | Printable]
    ? Name
    : never
  : never

/** The row of an entity whose declaration is out of sight. Any field may have been left out of `columns`. */
type PossibleRow<V> = { [K in PossibleColumn<V>]?: undefined extends V[K] ? V[K] | null : V[K] }

/** A value that stands for a text, such as a URL, a decimal or a moment. */
interface Printable {
  toJSON(): string | null
}

type HeldBy<V> = V extends Printable ? never : { [K in FieldName<V>]: Instances<V[K]> }[FieldName<V>]
type Reachable<From> = [HeldBy<From>] extends [From] ? From | HeldBy<From> : Reachable<From | HeldBy<From>>

/** An object with fields of its own that a related class holds may be an entity, further relations away. */
type IsFurtherEntity<V, Related> = V extends Printable
  ? false
  : [PossibleColumn<V>] extends [never]
    ? false
    : [Matching<V, Reachable<Related>>] extends [never]
      ? false
      : true
