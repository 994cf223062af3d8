import { ComputedError } from '../errors.js'
import { fieldOf, plainIn } from '../model/columns/conversion.js'
import { findEntities } from '../model/declared.js'
import type { EntityModel, Relation } from '../model/model.js'
import { linkOf } from '../model/relation.js'

/** The foreign key of an object whose `one` relation leads to `related`, or `undefined` while that has no key. */
export function foreignKeyTo(
  related: unknown,
  model: EntityModel,
  relation: Relation,
): Map<string, unknown> | undefined {
  const { pairs, target } = linkOf(model, relation, findEntities)
  if (related === null || related === undefined) {
    // A required part of a composite key, such as a tenant, belongs to the row itself.
    const nullable = pairs.filter(({ own }) => model.columns.get(own)?.nullable)
    return new Map((nullable.length > 0 ? nullable : pairs).map(({ own }) => [own, null]))
  }
  const key = pairs.map(
    ({ own, other }) => [own, fieldOf(model.columns.get(own), plainIn(Object(related), target, other), own)] as const,
  )
  return key.some(([, value]) => value === undefined || value === null) ? undefined : new Map(key)
}

export function refuseKeyless(model: EntityModel, relation: Relation): never {
  throw new ComputedError(
    'not-loaded',
    `${model.name}.${relation.name} was given an object without its key, so '${relation.by.join("', '")}' cannot follow, and nothing was saved. ` +
      "Select that object's key, or insert it and set its key.",
  )
}
