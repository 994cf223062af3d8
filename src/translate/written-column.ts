import { localeFallbacks } from '../context/context.js'
import { lookUp } from '../context/locale-tag.js'
import { sharedName } from '../copies.js'
import { type EntityModel, findMember } from '../model/model.js'
import { variantsOf } from '../model/property.js'
import type { Expr } from './ir/expr.js'
import type { Op } from './ir/operations.js'
import { contains } from './ir/subqueries.js'
import type { Translation } from './translate.js'

const TESTS_FOR_A_VALUE: readonly Op[] = ['column', 'literal', 'and', 'not', 'isNull', '<>']

/** The column that a translation gives whenever that has a value: `a`, `a ?? b` or `a || b`. */
export function leadingColumn({ expr, row }: Translation): string | undefined {
  const lead = expr.op === 'coalesce' ? expr.args[0] : expr.op === 'case' ? expr.args[1] : expr
  if (lead?.op !== 'column' || lead.row !== row) return undefined
  const isAboutSomethingElse = contains(
    (part: Expr) => (part.op === 'column' && part.data !== lead.data) || !TESTS_FOR_A_VALUE.includes(part.op),
  )
  return expr.op === 'case' && isAboutSomethingElse(expr.args[0] as Expr) ? undefined : (lead.data as string)
}

/** On a setter that this library installed: the class's own, if it has one. */
export const OWN_SETTER: unique symbol = Symbol.for(sharedName('ownSetter'))
type Setter = ((value: unknown) => void) & { readonly [OWN_SETTER]?: Setter | undefined }

export function ownSetterOf(prototype: object, name: string): Setter | undefined {
  const setter: Setter | undefined = findMember(prototype, name)?.descriptor.set
  return setter && OWN_SETTER in setter ? setter[OWN_SETTER] : setter
}

/** The column that writing a property sets, or `undefined` if the class's setter decides. That serves the default variant. */
export function columnToWrite({ prototype }: EntityModel, name: string, current: Translation): string | undefined {
  const getter = findMember(prototype, name)?.descriptor.get
  const locales = getter && variantsOf(getter)?.locales
  const isLocalized = locales && lookUp(locales, localeFallbacks())
  return isLocalized || !ownSetterOf(prototype, name) ? leadingColumn(current) : undefined
}
