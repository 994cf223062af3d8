import type { AnyNode } from 'acorn'
import { type AnyFunction, type EntityModel, findMember } from '../../model/model.js'
import { variantsOf } from '../../model/property.js'
import { parseFunction } from '../syntax/source.js'
import { declaredIn, mentionedIn } from '../syntax/walk.js'
import { scopesOf } from './inspector.js'
import { NEVER_SHADOWED } from './names.js'

/**
 * Fills the caches of source and closures, one kind of work after the other. That takes about half the time that it does
 * between translations.
 */
export function readAhead(entities: readonly EntityModel[], closures: boolean): void {
  try {
    const functions = entities.flatMap(functionsOf)
    const nodes = functions.map((fn) => parseFunction(fn).node as AnyNode)
    if (closures) functions.filter((_, i) => hasOuterNames(nodes[i] as AnyNode)).forEach(scopesOf)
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

function hasOuterNames(node: AnyNode): boolean {
  const names = [...mentionedIn(node)].filter((name) => name !== 'this' && !NEVER_SHADOWED.test(name))
  const locals = names.length > 0 ? declaredIn(node) : undefined
  return names.some((name) => !locals?.has(name))
}
