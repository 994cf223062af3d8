import { ComputedError } from '../../errors.js'
import { type EntityModel, findMember, prototypesOf, refuser } from '../../model/model.js'
import { leadingColumn, ownSetterOf } from '../../translate/written-column.js'
import type { Formula } from '../catalog/formula.js'

export function checkWritable(entity: EntityModel, name: string, formulas: readonly Formula[]): void {
  const refuse = refuser(entity.name, name)
  const setters = new Set(prototypesOf(entity).map((prototype) => ownSetterOf(prototype, name)))
  if (setters.size > 1) {
    refuse(
      'invalid-definition',
      "it is writable, but a subclass changes its setter, and a write cannot know the row's class",
      'Write the columns instead.',
    )
  }
  if (setters.has(undefined) && !formulas.every(({ translation }) => leadingColumn(translation))) {
    refuse(
      'invalid-definition',
      'it is writable, but has no setter and is not a plain column in every locale',
      'Add a setter to the class.',
    )
  }
}

export function refuseWrite(entity: EntityModel, name: string, reason: string): never {
  throw new ComputedError(
    'invalid-write',
    `${entity.name}.${name} cannot be written here: ${reason}. Set its columns instead.`,
  )
}

export function checkAllowed(entity: EntityModel, name: string): void {
  if (entity.properties.get(name)?.writable) return
  throw new ComputedError(
    'read-only',
    `${entity.name}.${name} is computed, so it cannot be written. Set the columns that it reads, or list it as { writable: true }.`,
  )
}

/** Runs the class's setter on a stand-in for the row, and gives the columns that it assigns. */
export function runSetter(entity: EntityModel, name: string, value: unknown): Map<string, unknown> {
  const assigned = new Map<string, unknown>()
  const row: object = new Proxy(Object.create(entity.prototype), {
    get(target, key, receiver) {
      if (typeof key === 'string' && assigned.has(key)) return assigned.get(key)
      if (typeof key !== 'string' || (key in target && !entity.columns.has(key)))
        return Reflect.get(target, key, receiver)
      return refuseWrite(entity, name, `its setter reads '${key}' of the row, which a query does not have`)
    },
    set(target, key, next, receiver) {
      if (typeof key === 'string' && entity.columns.has(key)) assigned.set(key, next)
      else if (findMember(target, String(key))?.descriptor.set) Reflect.set(target, key, next, receiver)
      else refuseWrite(entity, name, `its setter assigns '${String(key)}', which is not a declared column`)
      return true
    },
  })
  ownSetterOf(entity.prototype, name)?.call(row, value)
  return new Map([...assigned].map(([column, next]) => [column, next ?? null]))
}
