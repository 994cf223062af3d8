import { type AnyFunction, type EntityModel, findMember } from '../../model/model.js'
import { variantsOf } from '../../model/property.js'
import { parseFunction } from '../syntax/source.js'

/** Parses the getters one after the other, which takes about half the time that it does between translations. */
export function readAhead(entities: readonly EntityModel[]): void {
  try {
    for (const fn of entities.flatMap(functionsOf)) parseFunction(fn)
  } catch {
    // The translation meets the same fault, and says where it is.
  }
}

function functionsOf({ prototype, properties }: EntityModel): AnyFunction[] {
  return [...properties.values()].flatMap(({ name, sql }) => {
    const getter = sql ? undefined : findMember(prototype, name)?.descriptor.get
    const variants = getter && variantsOf(getter)
    return variants ? [variants.fallback, ...variants.locales.values()].map(({ fn }) => fn) : (getter ?? [])
  })
}
