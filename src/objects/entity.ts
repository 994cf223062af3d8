import { type AliasableExpression, type AliasedExpression, ExpressionWrapper } from 'kysely'
import { ComputedError } from '../errors.js'
import type { Contract, StampedBy } from '../model/contract.js'
import { noteEntity } from '../model/declared.js'
import { entityModel } from '../model/entity-model.js'
import {
  type Class,
  type Declaration,
  declare,
  type EntityModel,
  findMember,
  MODEL,
  modelOf,
  type Substitutes,
  type Uses,
} from '../model/model.js'
import type {
  AuditOptions,
  ColumnsOption,
  ComputedOption,
  Field,
  KeyOfAny,
  LooseEntityOptions,
} from '../model/options.js'
import { variantsOf } from '../model/property.js'
import type { OneOrMore, RelationOptions } from '../model/relation-options.js'
import type { Extended, Flagged, HasTables, InSql, Named, TableOf, TableType } from '../model/tables.js'
import { propertyRef } from '../query/catalog/property-ref.js'
import { refuseWrite } from '../query/write/writable.js'
import { columnToWrite, OWN_SETTER, ownSetterOf } from '../translate/written-column.js'
import { currentTranslation } from './dependencies.js'
import { type Hydrator, hydratorOf } from './hydrate.js'
import { track } from './tracker.js'

/**
 * A class tied to a table, as {@link entity} returns it.
 *
 * @example
 * const entities: Entity[] = [people]
 */
export interface Entity<
  T extends object = object,
  Stored extends string = string,
  Computed = string,
  Types extends TableType = TableType,
  Table extends string = string,
> extends Declaration<EntityModel>,
    HasTables<Types> {
  /** The table's name, as declared. */
  readonly table: Table
  /** The names of the stored columns, for `select()`. */
  readonly stored: readonly Stored[]
  // As a mere default, `Own` has no say in which entity can be assigned to which.
  /** A computed property as an expression, for the table that the query calls `alias`: by default, the table's name. */
  ref<Name extends Computed & string, Own = Extract<Types, TableType<Table>>>(
    this: void,
    name: Name,
    alias?: string,
  ): AliasableExpression<Named<Own, Name>>
  /** Computed properties for `select()` or `returning()`, each under its own name. `alias` is as for `ref`. */
  pick<const Names extends readonly (Computed & string)[], Own = Extract<Types, TableType<Table>>>(
    this: void,
    names: Names,
    alias?: string,
  ): Picked<Own, Names[number]>[]
  /** Makes an object of the right class from a row, nested relation rows too. No constructor runs. */
  hydrate(this: void, row: object): T
  /** Starts to watch the object for {@link onChange}, {@link changes} and {@link saveChanges}, and gives it back. */
  track<Tracked extends T>(this: void, object: Tracked): Tracked
  /** Carries types only. */
  readonly '~types': { readonly object: T; readonly computed: Computed }
}

type Picked<Type, Name> = Name extends string ? AliasedExpression<Named<Type, Name>, Name> : never

type Intersection<Union> = (Union extends unknown ? (each: Union) => void : never) extends (all: infer All) => void
  ? All
  : never
type SharedBy<Contracts extends Contract> = [Contracts] extends [never]
  ? unknown
  : Intersection<Contracts['~types']['shared']>

/** Turns into a complaint if the entity lacks a member of one of its contracts, or has it in another type. */
type Implemented<T, Listed, Contracts> =
  Contracts extends Contract<infer Members>
    ? Pick<T, Listed & keyof T> extends Members
      ? Contracts
      : {
          readonly missingOrMistyped: {
            [K in keyof Members]-?: K extends Listed & keyof T ? (T[K] extends Members[K] ? never : K) : K
          }[keyof Members]
        }
    : never

export interface EntityOptions<
  T,
  Name,
  Stored extends string,
  Generated,
  Computed extends string,
  Entries,
  Classes,
  Contracts,
  Audit,
  Related extends keyof T,
> {
  /** The name used in queries; may be `schema.table`. */
  readonly table: Name
  /** The primary key. */
  readonly key: OneOrMore<NoInfer<Stored>>
  /** The stored fields. Columns of the table that are not listed are left alone. */
  readonly columns: ColumnsOption<T, InstanceOf<Classes>, Stored>
  /** Columns that the database fills, so optional on insert. */
  readonly generated?: readonly Generated[]
  /** The properties that work as columns. */
  readonly computed?: ComputedOption<T, InstanceOf<Classes>, Computed, NoInfer<Entries>> & Entries
  /** The outer names that the getters mention, where closures cannot be read. Not needed on Node. */
  readonly uses?: Uses
  /** Equivalents of foreign functions, for SQL only. */
  readonly substitutes?: Substitutes
  readonly relations?: { readonly [K in keyof T]?: RelationOptions<NonNullable<T[K]>, NoInfer<Stored>> } & {
    readonly [K in Related]?: unknown
  }
  readonly implements?: readonly (Contracts &
    NoInfer<Implemented<Extended<T, Entries, Exclude<Computed, keyof T>, never>, Stored | Computed, Contracts>>)[]
  /** Subclasses that share the table, by the value of `column`. */
  readonly discriminator?: { readonly column: NoInfer<Stored>; readonly classes: Classes }
  readonly audit?: Audit
}

type InstanceOf<Classes, Each = Classes[keyof Classes]> = Each extends Class<infer Instance> ? Instance : never

/**
 * Ties a class to a table, and says which of its properties are stored and which are computed.
 *
 * @example
 * class Tag {
 *   id!: number
 *   name!: string
 *   get hashtag() {
 *     return `#${this.name}`
 *   }
 * }
 * const tags = entity(Tag, { table: 'tag', key: 'id', columns: { id: 'integer', name: 'text' }, computed: { hashtag: 'getter' } })
 */
export function entity<
  T extends object,
  const Name extends string,
  Stored extends KeyOfAny<T | InstanceOf<Classes>>,
  Generated extends Stored = never,
  Computed extends string = never,
  const Entries = unknown,
  Classes extends Readonly<Record<string, Class<T>>> = Record<never, never>,
  Contracts extends Contract = never,
  const Audit extends AuditOptions<Stored> = Record<never, never>,
  Related extends keyof T = never,
>(
  entityClass: Class<T>,
  options: EntityOptions<NoInfer<T>, Name, Stored, Generated, Computed, Entries, Classes, Contracts, Audit, Related>,
): Entity<
  T,
  Stored,
  Computed | keyof SharedBy<Contracts>,
  | TableType<
      Name,
      TableOf<
        Extended<T, Entries, Exclude<Computed, KeyOfAny<T | InstanceOf<Classes>>>>,
        InstanceOf<Classes>,
        Stored,
        Generated | StampedBy<Audit> | Contracts['~types']['stamped'],
        Computed,
        Flagged<Entries, 'lazy'>,
        Flagged<Entries, 'writable'>,
        SharedBy<Contracts>
      >,
      {
        object: T | InstanceOf<Classes>
        row: { [K in Stored]: InSql<Field<T, InstanceOf<Classes>, K>> }
        related: T[Related]
      }
    >
  | Contracts['~tables'],
  Name
>
export function entity(entityClass: Class, typedOptions: object): unknown {
  const options = typedOptions as LooseEntityOptions
  const declaration: Declaration<EntityModel> = {
    [MODEL]: declare(() => {
      const model = entityModel(entityClass, options)
      noteEntity(model)
      installColumnSetters(model)
      return model
    }),
  }
  let hydrator: Hydrator | undefined
  const ref = (name: string, alias?: string): AliasableExpression<unknown> =>
    new ExpressionWrapper(propertyRef(modelOf(declaration), name, alias))
  return {
    ...declaration,
    table: options.table,
    ref,
    pick(names: readonly string[], alias?: string): AliasedExpression<unknown, string>[] {
      if (Array.isArray(names)) return names.map((name) => ref(name, alias).as(name))
      throw new ComputedError('invalid-argument', "pick() takes a list of names, as in pick(['fullName'], 'p').")
    },
    stored: Object.freeze(Object.keys(options.columns ?? {})),
    hydrate(row: object): object {
      hydrator ??= hydratorOf(modelOf(declaration))
      return hydrator.hydrate(row)
    },
    track(object: object): object {
      track(modelOf(declaration), object)
      return object
    },
  }
}

/** On objects too, a writable property writes the current locale's column. */
function installColumnSetters(model: EntityModel): void {
  for (const { name, writable } of model.properties.values()) {
    const descriptor = findMember(model.prototype, name)?.descriptor
    if (!writable || !descriptor) continue
    const own = ownSetterOf(model.prototype, name)
    if (own && !(descriptor.get && variantsOf(descriptor.get))) continue
    const set = function (this: object, value: unknown): void {
      const column = columnToWrite(model, name, currentTranslation(model, name))
      if (column !== undefined) Reflect.set(this, column, value)
      else (own ?? refuseWrite(model, name, 'it has no setter')).call(this, value)
    }
    Object.defineProperty(model.prototype, name, { ...descriptor, set: Object.assign(set, { [OWN_SETTER]: own }) })
  }
}
