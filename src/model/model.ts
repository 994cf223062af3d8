import type { Expression, ExpressionBuilder } from 'kysely'
import { sharedName } from '../copies.js'
import { ComputedError, TranslationError, type TranslationErrorCode } from '../errors.js'
import type { Column } from './columns/column-type.js'

export type AnyFunction = (...args: never[]) => unknown
export type Class<T = object> = abstract new (...args: never[]) => T
export type Uses = () => readonly unknown[]
/** Pairs of a foreign function and its equivalent in plain JavaScript, which is used for SQL only. */
export type Substitutes = readonly (readonly [foreign: AnyFunction, equivalent: AnyFunction])[]

/** A function to translate: a lambda that takes the object, or a getter that has it as `this`. */
export interface Body {
  readonly fn: AnyFunction
  readonly takesObject: boolean
  readonly uses: Uses | undefined
}

/** Tables as an `sql` option sees them: it has no database type to go by. */
export type UntypedDatabase = Record<string, Record<string, unknown>>

export type EngineName = 'sqlite' | 'postgres' | 'mysql'

export interface OwnSql {
  readonly result: Column
  readonly build: (
    eb: ExpressionBuilder<UntypedDatabase, string>,
    ref: (name: string) => Expression<never>,
    context: { readonly engine: EngineName },
  ) => Expression<unknown>
}

export interface Property {
  readonly name: string
  /** What objects have under its name. `undefined` if it is only SQL. */
  readonly member: 'getter' | 'method' | undefined
  readonly lazy: boolean
  readonly writable: boolean
  readonly sql: OwnSql | undefined
  /** Set for `sql: false`: what the getter reads beyond what its source shows. */
  readonly needs?: readonly string[] | undefined
}

/** A link table, whose foreign key to the relation's owner is the relation's `by`. */
export interface Through {
  readonly schema: string | undefined
  readonly table: string
  /** Its foreign key to the target. */
  readonly to: readonly string[]
  /** The columns that `to` refers to, if not the key. */
  readonly toReferences: readonly string[] | undefined
}

export interface Relation {
  readonly name: string
  readonly kind: 'one' | 'hasOne' | 'many'
  readonly target: () => Class
  readonly by: readonly string[]
  /** The columns that `by` refers to, if not the key. */
  readonly references: readonly string[] | undefined
  readonly orderBy: readonly string[]
  readonly through: Through | undefined
  /** Takes an object of the target, and says whether it is related. */
  readonly where: AnyFunction | undefined
  /** Of a target that is declared without one. */
  readonly schema: string | undefined
}

export interface Audit {
  readonly createdAt?: string
  readonly createdBy?: string
  readonly updatedAt?: string
  readonly updatedBy?: string
  readonly version?: string
  readonly onlyOnChange: boolean
  /** The audit columns and the ignored ones: writing nothing else is no edit. */
  readonly silent: ReadonlySet<string>
}

export interface Discriminator {
  readonly column: string
  readonly classes: ReadonlyMap<string, Class>
}

/** An entity's declaration, checked and normalized. */
export interface EntityModel {
  readonly name: string
  readonly prototype: object
  readonly schema: string | undefined
  readonly table: string
  readonly key: readonly string[]
  readonly columns: ReadonlyMap<string, Column>
  /** The columns that the database fills. */
  readonly generated?: readonly string[]
  readonly properties: ReadonlyMap<string, Property>
  readonly relations: ReadonlyMap<string, Relation>
  readonly contracts: readonly ContractModel[]
  readonly discriminator: Discriminator | undefined
  readonly audit: Audit | undefined
  /** Its own, then those of its contracts. */
  readonly substitutes: Substitutes
  readonly uses: Uses | undefined
}

export interface ContractModel {
  readonly name: string
  readonly members: ReadonlyMap<string, Column>
  readonly computed: Readonly<Record<string, unknown>>
  readonly audit: unknown
  readonly substitutes: Substitutes
  readonly uses: Uses | undefined
}

export const MODEL: unique symbol = Symbol.for(sharedName('model'))

/** An entity or contract. A faulty one keeps its error until it is first used, which is normally by the plugin. */
export interface Declaration<Model = EntityModel | ContractModel> {
  readonly [MODEL]: Model | TranslationError
}

export function declare<Model>(build: () => Model): Model | TranslationError {
  try {
    return build()
  } catch (error) {
    if (error instanceof TranslationError) return error
    throw error
  }
}

export function modelOf<Model>(declaration: Declaration<Model>): Model {
  const model = declaration?.[MODEL]
  if (model instanceof TranslationError) throw model
  if (model) return model
  throw new ComputedError(
    'invalid-argument',
    'Expected an entity or a contract. Pass what entity() or contract() returned, not the class.',
  )
}

export function isEntity(model: EntityModel | ContractModel): model is EntityModel {
  return 'table' in model
}

export type Refuse = (code: TranslationErrorCode, reason: string, fix: string) => never

export function refuser(entity: string, property?: string): Refuse {
  return (code, reason, fix) => {
    throw new TranslationError(code, { entity, property, reason, fix })
  }
}

export function checkOptionNames(options: object, known: readonly string[], refuse: Refuse): void {
  const unknown = Object.keys(options).find((name) => !known.includes(name))
  if (unknown) refuse('invalid-definition', `'${unknown}' is not an option`, `The options are ${known.join(', ')}.`)
}

export function checkSubstitutes(given: Substitutes | undefined, refuse: Refuse): Substitutes {
  const isPair = (pair: unknown): boolean =>
    Array.isArray(pair) && pair.length === 2 && pair.every((fn) => typeof fn === 'function')
  if (given === undefined || (Array.isArray(given) && given.every(isPair))) return given ?? []
  return refuse(
    'invalid-definition',
    '`substitutes` is not a list of pairs of functions',
    'Write it as [[isBefore, (a, b) => a < b]].',
  )
}

/** The prototypes that an entity's rows can have, the base class first. */
export function prototypesOf(model: Pick<EntityModel, 'prototype' | 'discriminator'>): object[] {
  const subclasses = [...(model.discriminator?.classes.values() ?? [])]
  return [...new Set([model.prototype, ...subclasses.map((subclass) => subclass.prototype)])]
}

export interface Member {
  readonly descriptor: PropertyDescriptor
  /** The prototype that declares it, where `super` starts from. */
  readonly home: object
}

export function findMember(prototype: object | null, name: string): Member | undefined {
  for (let home = prototype; home; home = Object.getPrototypeOf(home)) {
    const descriptor = Object.getOwnPropertyDescriptor(home, name)
    if (descriptor) return { descriptor, home }
  }
  return undefined
}

/** The table as declared, with its schema if it has one. */
export function tableName({ schema, table }: EntityModel): string {
  return schema === undefined ? table : `${schema}.${table}`
}
