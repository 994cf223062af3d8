import { checkOptionNames, type Refuse, type Relation, type Through } from './model.js'
import type { LooseRelationOptions } from './relation-options.js'

const KINDS = ['one', 'hasOne', 'many'] as const

export function defineRelation(name: string, options: LooseRelationOptions, refuse: Refuse): Relation {
  const [kind, second] = KINDS.filter((each) => options?.[each])
  const target = kind && options[kind]
  if (!kind || second || typeof target !== 'function' || !(options.by || options.through))
    refuse(
      'invalid-relation',
      'the relation is malformed',
      'Write { one: () => Class, by }, or the same with hasOne or many. With many, `through` can take the place of `by`.',
    )
  const { by, through, references, where, schema, orderBy = [] } = options
  if (through && kind !== 'many')
    refuse('invalid-relation', '`through` gives a list', 'Write `many`, and pick a row of it in a getter.')
  if (through && by)
    refuse('invalid-relation', 'it has both `by` and `through`', 'Keep only the `by` inside `through`.')
  const forLists = kind === 'many' ? ['orderBy', 'through'] : []
  checkOptionNames(options, [...KINDS, 'by', 'references', 'where', 'schema', ...forLists], refuse)
  if (where !== undefined && typeof where !== 'function')
    refuse('invalid-relation', '`where` is not a function', 'Write it as (row) => !row.deletedAt.')
  if (schema !== undefined && !(typeof schema === 'string' && /^[^.]+$/.test(schema)))
    refuse('invalid-relation', "`schema` is not a schema's name", "Write one such as 'public'.")
  const link = through ? defineThrough(through, refuse) : undefined
  return {
    name,
    kind,
    target,
    by: columnsIn(through ? through.by : by, 'by', refuse),
    references: references === undefined ? undefined : columnsIn(references, 'references', refuse),
    orderBy: [orderBy].flat().map(String),
    through: link,
    where,
    schema,
  }
}

function defineThrough(options: NonNullable<LooseRelationOptions['through']>, refuse: Refuse): Through {
  const fix = "Write { table, by, to }: the link table, or 'schema.table', and its keys to this table and the other."
  if (typeof options !== 'object') refuse('invalid-relation', '`through` is not an object', fix)
  checkOptionNames(options, ['table', 'by', 'to', 'toReferences'], refuse)
  const [, schema, table] = (typeof options.table === 'string' && /^(?:([^.]+)\.)?([^.]+)$/.exec(options.table)) || []
  if (!table) refuse('invalid-relation', '`through` names no table', fix)
  const by = columnsIn(options.by, 'through.by', refuse)
  const to = columnsIn(options.to, 'through.to', refuse)
  if (String(by) === String(to)) refuse('invalid-relation', '`by` and `to` name the same columns', fix)
  const { toReferences } = options
  return {
    schema,
    table,
    to,
    toReferences: toReferences === undefined ? undefined : columnsIn(toReferences, 'through.toReferences', refuse),
  }
}

function columnsIn(given: unknown, option: string, refuse: Refuse): string[] {
  const names = [given].flat()
  if (names.length > 0 && names.every((name): name is string => typeof name === 'string' && name !== '')) return names
  return refuse('invalid-relation', `\`${option}\` names no column`, "Write a column's name, or a list of them.")
}
