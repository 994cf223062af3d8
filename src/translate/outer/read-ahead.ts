import { type AnyFunction, type EntityModel, findMember } from '../../model/model.js'
import { variantsOf } from '../../model/property.js'
import { parseFunction } from '../syntax/source.js'
import { openAll } from './closures.js'
import { assignedBy } from './fills.js'

/**
 * Fills the caches of source and closures, one kind of work after the other. That takes about half the time that it does
 * between translations.
 */
export function readAhead(entities: readonly EntityModel[], closures: boolean): void {
  try {
    // One that fills a variable has to run to its end first.
    const functions = entities.flatMap(functionsOf).filter((fn) => assignedBy(parseFunction(fn)).length === 0)
    if (closures) openAll([...new Set(functions)])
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
