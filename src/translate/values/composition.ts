import { lookUp } from '../../context/locale-tag.js'
import { type AnyFunction, findMember, type Member, type OwnSql, prototypesOf } from '../../model/model.js'
import { variantsOf } from '../../model/property.js'
import { readRelation } from '../builtins/relations.js'
import { column, operation, type Row } from '../ir/expr.js'
import type { Machine } from '../machine.js'
import { readTemplate } from '../outer/own-sql.js'
import { readOuterMember } from '../outer/real-calls.js'
import { refuse } from '../refusal.js'
import { toResult } from '../result.js'
import { checkAccessor } from './accessors.js'
import { instanceOf, readColumn, readStored } from './instances.js'
import { always, constant, type Fields, type Instance, UNDEFINED, type Value } from './value.js'

/** `object.name`, or `super.name` when `from` is the prototype to start at. */
export function readField(object: Instance, name: string, machine: Machine, from?: object): Value {
  // Outside any function, it is a query that names it.
  return machine.stack.length === 0 && !from
    ? readProperty(object, name, machine)
    : readMember(object, name, machine, from)
}

/** What a name means as a column: a method is called, and own SQL needs no getter. */
function readProperty(object: Instance, name: string, machine: Machine): Value {
  const { row, prototype } = object
  const { entity } = row
  const { member, sql } = entity.properties.get(name) ?? {}
  if (sql && !member)
    return machine.inline(sql, `${entity.name}.${name}`, entity.uses, () => readOwnSql(row, sql, machine))
  if (member !== 'method') return readMember(object, name, machine)
  return findMember(prototype, name) ? callMethodOf(object, name, [], machine) : UNDEFINED
}

function readMember(object: Instance, name: string, machine: Machine, from?: object): Value {
  const { entity } = object.row
  const stored = !from && entity.columns.get(name)
  if (stored) {
    checkAccessor(entity, object.prototype, name, stored)
    return readColumn(object.row, name, stored, machine)
  }
  machine.addSubstitutes(entity.substitutes)
  const relation = !from && entity.relations.get(name)
  if (relation) return readRelation(object.row, relation, machine)

  const member = findMember(from ?? object.prototype, name)
  if (member?.descriptor.get) return readGetter(object, name, member, machine)
  if (member && name !== 'constructor') {
    const { value } = member.descriptor
    return typeof value === 'function' ? constant(value) : readOuterMember(member.home, name, machine)
  }
  // A getter that only some subclasses have.
  if (!from && prototypesOf(entity).some((prototype) => findMember(prototype, name)?.descriptor.get)) return UNDEFINED
  const mangled = name.length <= 2 ? ' If a minifier mangles property names, turn that off for entity classes.' : ''
  return refuse(
    'undeclared-field',
    `'${name}' is not a column, relation, getter or method of ${entity.name}`,
    `If the database has it, add it to \`columns\` or \`relations\`. Otherwise read the columns themselves, or use the \`sql\` option. A constant field can become a getter.${mangled}`,
  )
}

/** The plain row of an object's declared columns, or of some of them. */
export function columnsOf(
  object: Instance,
  machine: Machine,
  names: Iterable<string> = object.row.entity.columns.keys(),
): Fields {
  return { kind: 'fields', fields: new Map([...names].map((name) => [name, readField(object, name, machine)])) }
}

export function callMethodOf(
  object: Instance,
  name: string,
  args: readonly Value[],
  machine: Machine,
  from?: object,
): Value {
  const { entity } = object.row
  const home = findMember(from ?? object.prototype, name)?.home
  const invocation = { self: always(object), home, uses: entity.uses, name: `${entity.name}.${name}` }
  return machine.call(readMember(object, name, machine, from), args, invocation)
}

function readGetter(object: Instance, name: string, member: Member, machine: Machine): Value {
  const { row } = object
  const { entity } = row
  if (row === machine.root) machine.reads.properties.add(name)
  const getter = member.descriptor.get as AnyFunction

  return machine.remember([row, object.prototype, getter], () => {
    const variants = variantsOf(getter)
    for (const tag of variants?.locales.keys() ?? []) machine.reads.locales.add(tag)
    const localized = variants && lookUp(variants.locales, machine.locale)
    const label = `${entity.name}.${name}`

    // The `sql` option stands for the getter that the entity's own class has, not for a subclass's override.
    const { sql, needs } = entity.properties.get(name) ?? {}
    if (needs)
      refuse(
        'unsupported-operation',
        `it reads ${label}, which has no SQL, since it is declared as { sql: false }`,
        'Read the columns that it is made of.',
      )
    if (sql && !localized && findMember(entity.prototype, name)?.home === member.home) {
      return machine.inline(sql, label, entity.uses, () => readOwnSql(row, sql, machine))
    }
    const body = localized ?? variants?.fallback ?? { fn: getter, takesObject: false, uses: undefined }
    const self = always(object)
    return machine.call(constant(body.fn), body.takesObject ? [self] : [], {
      self: body.takesObject ? undefined : self,
      home: variants?.home ?? member.home,
      uses: body.uses ?? entity.uses,
      name: label,
      isDeclared: body.takesObject,
    })
  })
}

function readOwnSql(row: Row, option: OwnSql, machine: Machine): Value {
  const sql = readTemplate(option, machine.setting, machine.readings)
  const args = [...sql.references.values()].map((name) => {
    if (!row.entity.columns.has(name)) {
      return toResult(
        machine.isolate(() =>
          machine.each(instanceOf(row, machine), (object) => readProperty(object as Instance, name, machine)),
        ),
      )
    }
    machine.noteColumn(row, name)
    return column(row, name)
  })
  machine.reads.ownSql = true
  return readStored(operation('ownSql', sql.result.type, args, { row, sql }), sql.result, machine)
}
