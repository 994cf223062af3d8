import type { Class, Relation } from './model.js'

export type OneOrMore<Name> = Name | readonly Name[]

type Descending<Name extends string> = Name | `-${Name}`

export type RelationOptions<V, Name> = V extends readonly (infer Element)[]
  ? {
      readonly many: () => Class<Element>
      readonly by: OneOrMore<keyof Element & string>
      /** A unique column of this table that `by` refers to, in place of the key. */
      readonly references?: OneOrMore<Name>
      /** Columns of the other table. `-` descends, and the key breaks ties. */
      readonly orderBy?: OneOrMore<Descending<keyof Element & string>>
    }
  :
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

export interface LooseRelationOptions extends Partial<Record<Relation['kind'], () => Class>> {
  readonly by: OneOrMore<string>
  readonly references?: OneOrMore<string>
  readonly orderBy?: OneOrMore<string>
}
