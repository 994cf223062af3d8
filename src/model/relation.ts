import type { Column } from './columns/column-type.js'
import { type Class, type EntityModel, type Refuse, type Relation, refuser, type Through } from './model.js'
import { hasOrder, sortKeysOf } from './row-order.js'

/** Gives the entities that were declared for a class, or else those of its subclasses. */
export type EntityFinder = (target: Class) => readonly EntityModel[]

/** The columns that are equal in the rows of two tables. */
export type Pairs = readonly { readonly own: string; readonly other: string }[]

export interface Link {
  readonly target: EntityModel
  /** From the owner to the target. Empty with `through`. */
  readonly pairs: Pairs
  readonly through?: {
    /** Made up for the link table. Its rows need not be unique: one that stands twice lists the target twice. */
    readonly entity: EntityModel
    /** From the owner to the link table. */
    readonly pairs: Pairs
    /** From the link table to the target. */
    readonly targetPairs: Pairs
  }
}

function candidatesOf(owner: EntityModel, relation: Relation, findEntities: EntityFinder): readonly EntityModel[] {
  const targetClass = relation.target()
  if (typeof targetClass !== 'function') return []
  const candidates = findEntities(targetClass)
  const own = candidates.find(({ relations }) => relations === owner.relations)
  return own && own.prototype === targetClass.prototype ? [own] : candidates
}

/** Whether there is an entity at the relation's other end. */
export function hasTarget(owner: EntityModel, relation: Relation, findEntities: EntityFinder): boolean {
  return candidatesOf(owner, relation, findEntities).length > 0
}

export function linkOf(owner: EntityModel, relation: Relation, findEntities: EntityFinder): Link {
  const refuse: Refuse = refuser(owner.name, relation.name)
  const target = targetOf(owner, relation, findEntities, refuse)
  const sorted = sortKeysOf(relation, target).map(({ column }) => column)
  checkColumns(target, sorted, refuse)
  const unsortable = sorted.find((name) => !hasOrder(target, name))
  if (unsortable)
    refuse(
      'invalid-relation',
      `'${unsortable}' of ${target.name} has no order`,
      'Declare its type, or order by another column.',
    )

  const { by, references, through } = relation
  const [holder, keyed] = relation.kind === 'one' ? [owner, target] : [target, owner]
  if (!through) checkColumns(holder, by, refuse)
  const toKey = pairsWithKey(by, keyed, references, ['by', 'references'], refuse)
  const fromKey = toKey.map(({ own, other }) => ({ own: other, other: own }))
  if (!through) return { target, pairs: relation.kind === 'one' ? toKey : fromKey }

  const targetPairs = pairsWithKey(through.to, target, through.toReferences, ['to', 'toReferences'], refuse)
  const typedLike = (entity: EntityModel, pairs: Pairs): [string, Column][] =>
    pairs.map(({ own, other }) => [own, entity.columns.get(other) as Column])
  const entity = once(owner, relation, target, () =>
    linkTable(through, owner, new Map([...typedLike(owner, toKey), ...typedLike(target, targetPairs)])),
  )
  return { target, pairs: [], through: { entity, pairs: fromKey, targetPairs } }
}

function targetOf(owner: EntityModel, relation: Relation, findEntities: EntityFinder, refuse: Refuse): EntityModel {
  const candidates = candidatesOf(owner, relation, findEntities)
  const [target] = candidates
  if (!target)
    refuse(
      'invalid-relation',
      `${relation.target()?.name} is not among the entities`,
      "Add its entity to the plugin's `entities`.",
    )
  if (candidates.length > 1)
    refuse(
      'invalid-relation',
      `${relation.target().name} has several entities, for '${candidates.map(({ table }) => table).join("' and '")}'`,
      'Give each of them a subclass of its own, and name that in the relation.',
    )
  const schema = relation.schema ?? (placed.has(owner) ? owner.schema : undefined)
  if (schema === undefined || target.schema !== undefined) return target
  const copy = once(target, schema, target, () => ({ ...target, schema }))
  placed.add(copy)
  return copy
}

/** The copies of entities that a relation's `schema` has placed. Their own relations stay in that schema. */
const placed = new WeakSet<EntityModel>()

const madeUp = new WeakMap<EntityModel, Map<unknown, WeakMap<EntityModel, EntityModel>>>()

/** Models are told apart by identity, so each is made up once. */
function once(owner: EntityModel, purpose: unknown, target: EntityModel, make: () => EntityModel): EntityModel {
  const byPurpose = madeUp.get(owner) ?? new Map<unknown, WeakMap<EntityModel, EntityModel>>()
  const byTarget = byPurpose.get(purpose) ?? new WeakMap<EntityModel, EntityModel>()
  const model = byTarget.get(target) ?? make()
  madeUp.set(owner, byPurpose.set(purpose, byTarget.set(target, model)))
  return model
}

function checkColumns(entity: EntityModel, names: readonly string[], refuse: Refuse): void {
  const missing = names.find((name) => !entity.columns.has(name))
  if (missing !== undefined)
    refuse('invalid-relation', `'${missing}' is not a column of ${entity.name}`, 'Add it to `columns`.')
}

/** From a foreign key to the columns of `keyed` that it refers to. */
function pairsWithKey(
  foreignKey: readonly string[],
  keyed: EntityModel,
  references: readonly string[] | undefined,
  options: readonly [foreignKey: string, references: string],
  refuse: Refuse,
): Pairs {
  const referenced = references ?? keyed.key
  checkColumns(keyed, referenced, refuse)
  if (foreignKey.length !== referenced.length)
    refuse(
      'invalid-relation',
      `\`${options[0]}\` does not match ${references ? `\`${options[1]}\`` : `the key of ${keyed.name}`}`,
      `Name one column for each of ${referenced.join(', ')}.`,
    )
  return foreignKey.map((own, position) => ({ own, other: referenced[position] as string }))
}

function linkTable({ schema, table }: Through, owner: EntityModel, columns: ReadonlyMap<string, Column>): EntityModel {
  return {
    name: table,
    prototype: {},
    schema: schema ?? owner.schema,
    table,
    key: [...columns.keys()],
    columns,
    properties: new Map(),
    relations: new Map(),
    contracts: [],
    discriminator: undefined,
    audit: undefined,
    substitutes: [],
    uses: undefined,
  }
}
