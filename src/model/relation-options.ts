import type { Class, Relation } from './model.js'

export type OneOrMore<Name> = Name | readonly Name[]

type Descending<Name extends string> = Name | `-${Name}`

interface AnyRelationOptions<Related> {
  /** Only the rows for which this holds are related. It is translated like a getter. */
  where?(this: void, row: Related): unknown
  /** Where the other table is, if its entity names no schema and this one is in another. */
  readonly schema?: string
}

interface ListOptions<Element, Name> extends AnyRelationOptions<Element> {
  readonly many: () => Class<Element>
  /** A unique column of this table that `by` refers to, in place of the key. */
  readonly references?: OneOrMore<Name>
  /** Columns of the other table. `-` descends, and the key breaks ties. */
  readonly orderBy?: OneOrMore<Descending<keyof Element & string>>
}

interface ThroughOptions<OtherName = string> {
  /** The link table, which needs no entity; may be `schema.table`. */
  readonly table: string
  /** Its foreign key to this table. */
  readonly by: OneOrMore<string>
  /** Its foreign key to the other table. */
  readonly to: OneOrMore<string>
  /** A unique column of the other table that `to` refers to, in place of the key. */
  readonly toReferences?: OneOrMore<OtherName>
}

export type RelationOptions<V, Name> = V extends readonly (infer Element)[]
  ? ListOptions<Element, Name> &
      (
        | { readonly by: OneOrMore<keyof Element & string>; readonly through?: never }
        | { readonly through: ThroughOptions<keyof Element & string>; readonly by?: never }
      )
  : AnyRelationOptions<V> &
      (
        | {
            readonly one: () => Class<V>
            readonly by: OneOrMore<Name>
            /** A unique column of the other table that `by` refers to, in place of the key. */
            readonly references?: OneOrMore<keyof V & string>
          }
        | {
            /** The foreign key is on the other table, where it must be unique. */
            readonly hasOne: () => Class<V>
            readonly by: OneOrMore<keyof V & string>
            /** A unique column of this table that `by` refers to, in place of the key. */
            readonly references?: OneOrMore<Name>
          }
      )

export interface LooseRelationOptions
  extends Partial<Record<Relation['kind'], () => Class>>,
    AnyRelationOptions<never> {
  readonly by?: OneOrMore<string>
  readonly through?: ThroughOptions
  readonly references?: OneOrMore<string>
  readonly orderBy?: OneOrMore<string>
}
