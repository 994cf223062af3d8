import { type Class, type EntityModel, type Refuse, type Relation, refuser } from './model.js'
import type { LooseEntityOptions } from './options.js'

/** Gives the entities that were declared for a class. */
export type EntityFinder = (target: Class) => readonly EntityModel[]

export interface Link {
  readonly target: EntityModel
  /** The columns that are equal in related rows. */
  readonly pairs: readonly { readonly own: string; readonly other: string }[]
}

export function defineRelation(
  name: string,
  { one, many, by }: NonNullable<LooseEntityOptions['relations']>[string],
  refuse: Refuse,
): Relation {
  const target = one ?? many
  if (typeof target !== 'function' || (one && many) || !by) {
    refuse(
      'invalid-relation',
      'the relation is malformed',
      'Write { one: () => Class, by } or { many: () => Class, by }.',
    )
  }
  return { name, kind: one ? 'one' : 'many', target, by: [by].flat() }
}

export function linkOf(owner: EntityModel, relation: Relation, findEntities: EntityFinder): Link {
  const refuse: Refuse = refuser(owner.name, relation.name)
  const targetClass = relation.target()
  const candidates = typeof targetClass === 'function' ? findEntities(targetClass) : []
  const target = candidates.includes(owner) ? owner : candidates[0]
  if (!target) {
    refuse(
      'invalid-relation',
      `${targetClass?.name} is not among the entities`,
      "Add its entity to the plugin's `entities`.",
    )
  }
  if (target !== owner && candidates.length > 1) {
    refuse('invalid-relation', `${target.name} has several entities`, 'Give each of them a subclass of its own.')
  }

  const [holder, keyed] = relation.kind === 'one' ? [owner, target] : [target, owner]
  const missing = relation.by.find((name) => !holder.columns.has(name))
  if (missing) refuse('invalid-relation', `'${missing}' is not a column of ${holder.name}`, 'Add it to `columns`.')
  if (relation.by.length !== keyed.key.length) {
    refuse(
      'invalid-relation',
      `\`by\` does not match the key of ${keyed.name}`,
      `Name one column for each of ${keyed.key.join(', ')}.`,
    )
  }
  const pairs = relation.by.map((foreign, position) => {
    const key = keyed.key[position] as string
    return relation.kind === 'one' ? { own: foreign, other: key } : { own: key, other: foreign }
  })
  return { target, pairs }
}
