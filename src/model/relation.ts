import { type Class, checkOptionNames, type EntityModel, type Refuse, type Relation, refuser } from './model.js'
import type { LooseRelationOptions } from './relation-options.js'
import { hasOrder, sortKeysOf } from './row-order.js'

/** Gives the entities that were declared for a class. */
export type EntityFinder = (target: Class) => readonly EntityModel[]

export interface Link {
  readonly target: EntityModel
  /** The columns that are equal in related rows. */
  readonly pairs: readonly { readonly own: string; readonly other: string }[]
}

const KINDS = ['one', 'hasOne', 'many'] as const

export function defineRelation(name: string, options: LooseRelationOptions, refuse: Refuse): Relation {
  const [kind, second] = KINDS.filter((each) => options?.[each])
  const target = kind && options[kind]
  if (!kind || second || typeof target !== 'function' || !options.by)
    refuse(
      'invalid-relation',
      'the relation is malformed',
      'Write { one: () => Class, by }, or the same with hasOne or many.',
    )
  checkOptionNames(options, [...KINDS, 'by', 'references', ...(kind === 'many' ? ['orderBy'] : [])], refuse)
  const { by, references, orderBy = [] } = options
  return {
    name,
    kind,
    target,
    by: [by].flat(),
    references: references === undefined ? undefined : [references].flat(),
    orderBy: [orderBy].flat().map(String),
  }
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
  const referenced = relation.references ?? keyed.key
  const sorted = sortKeysOf(relation, target).map(({ column }) => column)
  for (const [entity, names] of [
    [holder, relation.by],
    [keyed, referenced],
    [target, sorted],
  ] as const) {
    const missing = names.find((name) => !entity.columns.has(name))
    if (missing !== undefined)
      refuse('invalid-relation', `'${missing}' is not a column of ${entity.name}`, 'Add it to `columns`.')
  }
  const unsortable = sorted.find((name) => !hasOrder(target, name))
  if (unsortable)
    refuse(
      'invalid-relation',
      `'${unsortable}' of ${target.name} has no order`,
      'Declare its type, or order by another column.',
    )
  if (relation.by.length !== referenced.length) {
    refuse(
      'invalid-relation',
      `\`by\` does not match ${relation.references ? '`references`' : `the key of ${keyed.name}`}`,
      `Name one column for each of ${referenced.join(', ')}.`,
    )
  }
  const pairs = relation.by.map((foreign, position) => {
    const key = referenced[position] as string
    return relation.kind === 'one' ? { own: foreign, other: key } : { own: key, other: foreign }
  })
  return { target, pairs }
}
