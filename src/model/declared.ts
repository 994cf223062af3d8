import { sharedWeakMap } from '../copies.js'
import { type Class, type ContractModel, type EntityModel, isEntity, tableName } from './model.js'
import type { EntityFinder } from './relation.js'

// Objects live without a plugin, so for them a relation leads to the entity that was last declared for its class.
const entityByClass = sharedWeakMap<object, EntityModel>('entityByClass')
/** The same for the entities of a class's subclasses, of which each table has a last one. */
const entitiesBelow = sharedWeakMap<object, Map<string, EntityModel>>('entitiesBelow')

function basesOf(prototype: object): object[] {
  const base = Object.getPrototypeOf(prototype)
  return base && base !== Object.prototype ? [base, ...basesOf(base)] : []
}

export function noteEntity(model: EntityModel): void {
  entityByClass.set(model.prototype, model)
  for (const base of basesOf(model.prototype))
    entitiesBelow.set(base, (entitiesBelow.get(base) ?? new Map()).set(tableName(model), model))
}

/** The finder for objects. */
export function findEntities({ prototype }: Class): EntityModel[] {
  const model = entityByClass.get(prototype)
  return model ? [model] : [...(entitiesBelow.get(prototype)?.values() ?? [])]
}

/** The finder for a plugin. */
export function finderOver(entities: readonly EntityModel[]): EntityFinder {
  const [own, below] = [new Map<object, EntityModel[]>(), new Map<object, EntityModel[]>()]
  for (const entity of entities) {
    own.set(entity.prototype, [...(own.get(entity.prototype) ?? []), entity])
    for (const base of basesOf(entity.prototype)) below.set(base, [...(below.get(base) ?? []), entity])
  }
  return ({ prototype }) => own.get(prototype) ?? below.get(prototype) ?? []
}

/** The entities of a class and of those that it extends. */
function entitiesAlong(prototype: object | null | undefined): EntityModel[] {
  if (!prototype) return []
  const own = entityByClass.get(prototype)
  return [...(own ? [own] : []), ...entitiesAlong(Object.getPrototypeOf(prototype))]
}

/** The entity of an object's class, or of the nearest class that this extends. */
export function entityOfObject(object: object): EntityModel | undefined {
  return entitiesAlong(Object.getPrototypeOf(object))[0]
}

const signatures = new WeakMap<object, string>()

function signatureOf(model: EntityModel | ContractModel): string {
  let signature = signatures.get(model)
  if (signature === undefined) {
    const [name, columns, computed] = isEntity(model)
      ? [tableName(model), model.columns, [...model.properties.keys(), ...model.relations.keys()]]
      : [model.name, model.members, Object.keys(model.computed)]
    // Each load of a module has a `from` of its own.
    const types = [...columns].map(([column, { key, nullable, plain }]) => [
      column,
      plain?.key ?? key,
      nullable,
      !plain,
    ])
    signature = JSON.stringify([isEntity(model), name, types, computed])
    signatures.set(model, signature)
  }
  return signature
}

/**
 * Whether two declarations are one, perhaps from a module that was loaded twice. Bundles spell the same source
 * differently, so this goes by the table, columns and names alone.
 */
export function areTwins(a: EntityModel | ContractModel, b: EntityModel | ContractModel): boolean {
  return a === b || signatureOf(a) === signatureOf(b)
}

/** Whether a class is, or extends, that of this entity. */
export function isOwnClass(prototype: object, model: EntityModel): boolean {
  return prototype === model.prototype || Object.prototype.isPrototypeOf.call(model.prototype, prototype)
}

/** The same for the entity or its twin. */
export function descendsFrom(prototype: object, model: EntityModel): boolean {
  return isOwnClass(prototype, model) || entitiesAlong(prototype).some((each) => areTwins(each, model))
}
