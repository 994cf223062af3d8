import { activeContext } from '../context/context.js'
import { ComputedError } from '../errors.js'
import type { Column } from './columns/column-type.js'
import { type Audit, checkOptionNames, type EntityModel, type Refuse } from './model.js'
import type { AuditOptions } from './options.js'

const EDITOR_TYPES = ['text', 'integer', 'uuid', 'bigint', 'enum', 'opaque']

/** The column types that fit each role. */
const FITTING = {
  createdAt: ['timestamp'],
  createdBy: EDITOR_TYPES,
  updatedAt: ['timestamp'],
  updatedBy: EDITOR_TYPES,
  version: ['integer'],
}
export const ROLES = Object.keys(FITTING) as (keyof typeof FITTING)[]

export function defineAudit(
  options: AuditOptions,
  { columns, key }: Pick<EntityModel, 'columns' | 'key'>,
  refuse: Refuse,
): Audit {
  checkOptionNames(options, [...ROLES, 'onlyOnChange', 'ignore'], refuse)
  if (options.version !== undefined && key.includes(options.version))
    refuse(
      'invalid-definition',
      `audit.version names '${options.version}', a part of the key`,
      'Give it its own column.',
    )
  if (options.version !== undefined && columns.get(options.version)?.conversion)
    refuse(
      'invalid-definition',
      `audit.version names '${options.version}', which has \`from\` and \`to\``,
      "Declare it as 'integer'.",
    )
  const stamped = new Set<string>()
  for (const role of ROLES) {
    const name = options[role]
    if (name === undefined) continue
    const fitting = FITTING[role]
    if (!fitting.includes(columns.get(name)?.declared ?? '')) {
      const fix = `Declare it in \`columns\` as '${fitting.join("' or '")}'.`
      refuse('invalid-definition', `audit.${role} names '${name}', which is no fitting column`, fix)
    }
    if (stamped.has(name)) refuse('invalid-definition', `audit names '${name}' twice`, 'Give each role its own column.')
    stamped.add(name)
  }
  const { ignore = [], onlyOnChange = false, ...roles } = options
  return { ...roles, onlyOnChange, silent: new Set([...stamped, ...ignore]) }
}

/** The context's user, as the editor column `name` stores it. */
export function editorFor(model: EntityModel, name: string): unknown {
  const { user } = activeContext()
  const { type, nullable, write } = model.columns.get(name) as Column
  if (user === null) {
    if (nullable) return null
    throw new ComputedError(
      'missing-user',
      `${model.name}.${name} records the editor and is not nullable, but the context has no user. ` +
        'Wrap the write in withContext({ user }, …), or set the column yourself.',
    )
  }
  if (write) return write(String(user), name)
  if (type !== 'integer') return type === 'text' ? String(user) : user
  if (/^-?\d+$/.test(String(user)) && Number.isSafeInteger(Number(user))) return Number(user)
  throw new ComputedError(
    'invalid-argument',
    `${model.name}.${name} is an integer column, but the context's user is '${user}'. Pass the user's id.`,
  )
}
