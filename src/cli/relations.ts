import { isUnique } from '../schema/stored-table.js'
import { type Described, type ForeignKey, linkedKey } from './foreign-keys.js'
import { FieldNames, plural, roleOf, singular, type Words, wordsOf } from './relation-names.js'
import type { Field, RelationSource } from './table-source.js'

/** A relation, and the names that it may get, the best first. */
type Draft = Omit<RelationSource, 'name'> & { readonly choices: readonly Words[] }

/** The relations of one table: along its own foreign keys, back along others', and through link tables. */
export function relationsOf(table: Described, keys: readonly ForeignKey[], camelCase: boolean): RelationSource[] {
  const incoming = keys.filter(({ to }) => to === table)
  const drafts = [
    ...keys.filter(({ from }) => from === table).map(along),
    ...incoming.map((key) =>
      back(key, key.from === table || incoming.filter(({ from }) => from === key.from).length > 1),
    ),
    ...incoming.flatMap((key) => {
      const onward = linkedKey(key, keys)
      return onward ? [through(key, onward)] : []
    }),
  ]
  const columns = table.source.fields.map(({ name }) => name)
  const hasHumps = [table.stored.name, ...columns].some((name) => /\p{Ll}\p{Lu}|^\p{Lu}\p{Ll}/u.test(name))
  const names = new FieldNames(columns, camelCase || hasHumps)
  return drafts.map(({ choices, ...relation }) => ({ ...relation, name: names.take(choices) }))
}

const roleIn = ({ columns, referenced, to }: ForeignKey): Words => roleOf(columns, referenced, to.stored.name)

function fieldOf({ stored, source }: Described, column: string): Field {
  return source.fields[stored.columns.findIndex(({ name }) => name === column)] as Field
}

/** A foreign key as declared. One that refers to the key follows the key's order, and needs no `references`. */
function columnsOf({ from, columns, to, referenced }: ForeignKey): Pick<RelationSource, 'by' | 'references'> {
  const by = columns.map((name) => fieldOf(from, name).name)
  const references = referenced.map((name) => fieldOf(to, name).name)
  const { key } = to.source
  return key.length === references.length && key.every((name) => references.includes(name))
    ? { by: key.map((name) => by[references.indexOf(name)] as string) }
    : { by, references }
}

/** A table that is declared without a schema would be looked for in the owner's. */
function schemaToName(owner: Described, { stored, source }: Described): string | undefined {
  const isElsewhere = owner.source.isQualified || owner.stored.schema !== stored.schema
  return isElsewhere && !source.isQualified ? source.schema : undefined
}

function targeting(owner: Described, target: Described): Pick<RelationSource, 'stem' | 'schema'> {
  return { stem: target.source.stem, schema: schemaToName(owner, target) }
}

/** The key, unless a type in it has no order. */
function orderOf({ source: { key, fields } }: Described): readonly string[] | undefined {
  const isUnordered = ({ name, declaration }: Field): boolean =>
    key.includes(name) && (name.startsWith('-') || declaration.type === 'json' || declaration.type === 'opaque')
  return fields.some(isUnordered) ? undefined : key
}

function along(key: ForeignKey): Draft {
  const role = roleIn(key)
  const table = singular(wordsOf(key.to.stored.name))
  return {
    kind: 'one',
    choices: [role, [...role, ...(String(role) === String(table) ? ['row'] : table)]],
    isNullable: key.columns.some((name) => fieldOf(key.from, name).declaration.nullable),
    ...targeting(key.from, key.to),
    ...columnsOf(key),
  }
}

/** With `needsRole`, the table's name alone would not say which key is meant. */
function back(key: ForeignKey, needsRole: boolean): Draft {
  const isSingle = isUnique(key.from.stored, key.columns)
  const table = (isSingle ? singular : plural)(wordsOf(key.from.stored.name))
  return {
    kind: isSingle ? 'hasOne' : 'many',
    choices: [...(needsRole ? [] : [table]), [...table, 'by', ...roleIn(key)]],
    isNullable: isSingle,
    orderBy: isSingle ? undefined : orderOf(key.from),
    ...targeting(key.to, key.from),
    ...columnsOf(key),
  }
}

function through(key: ForeignKey, onward: ForeignKey): Draft {
  const link = key.from
  const role = plural(roleIn(onward))
  const { by: to, references: toReferences } = columnsOf(onward)
  const table = [schemaToName(key.to, link) ?? [], link.source.table].flat().join('.')
  return {
    kind: 'many',
    choices: [role, [...role, 'via', ...wordsOf(link.stored.name)]],
    isNullable: false,
    orderBy: orderOf(onward.to),
    through: { table, to, toReferences },
    ...targeting(key.to, onward.to),
    ...columnsOf(key),
  }
}
