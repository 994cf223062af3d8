import { activeContext } from '../context/context.js'
import { ComputedError } from '../errors.js'
import type { Column } from './columns/column-type.js'
import { type Audit, checkOptionNames, type EntityModel, type Refuse } from './model.js'
import type { AuditOptions } from './options.js'

const ROLES = ['createdAt', 'createdBy', 'updatedAt', 'updatedBy'] as const

export function defineAudit(options: AuditOptions, columns: ReadonlyMap<string, Column>, refuse: Refuse): Audit {
  checkOptionNames(options, [...ROLES, 'onlyOnChange', 'ignore'], refuse)
  const stamped = new Set<string>()
  for (const role of ROLES) {
    const name = options[role]
    if (name === undefined) continue
    const fitting = role.endsWith('At') ? ['timestamp'] : ['text', 'integer', 'uuid', 'bigint', 'enum', 'opaque']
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
