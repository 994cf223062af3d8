import { defineAudit } from './audit.js'
import { parseColumn } from './columns/column.js'
import type { Column } from './columns/column-type.js'
import { defineRelation } from './define-relation.js'
import {
  type Class,
  type ContractModel,
  checkOptionNames,
  checkSubstitutes,
  type Declaration,
  type Discriminator,
  type EntityModel,
  findMember,
  modelOf,
  type Property,
  prototypesOf,
  type Refuse,
  type Relation,
  refuser,
  type Uses,
} from './model.js'
import type { AuditOptions, LooseEntityOptions } from './options.js'
import { defineProperty, variantsOf } from './property.js'
import { declaresField } from './shadowing.js'

const OPTIONS = 'table key columns generated computed uses substitutes relations implements discriminator audit'.split(
  ' ',
)

export function entityModel(entityClass: Class, options: LooseEntityOptions): EntityModel {
  const name = entityClass.name || options.table
  const refuse: Refuse = refuser(name)
  checkOptionNames(options, OPTIONS, refuse)
  const [, schema, table] = /^(?:([^.]+)\.)?([^.]+)$/.exec(options.table ?? '') ?? []
  if (!table) refuse('invalid-definition', `'${options.table}' is not a table name`, "Write 'table' or 'schema.table'.")

  const columns = defineColumns(name, options)
  const contracts = (options.implements ?? []).map((declared) => modelOf(declared as Declaration<ContractModel>))
  const audit = options.audit ?? sharedAudit(contracts, refuse)
  const shape = {
    name,
    prototype: entityClass.prototype as object,
    columns,
    contracts,
    discriminator: defineDiscriminator(entityClass, options, columns, refuse),
  }
  const properties = defineProperties(shape, options)

  const relations = new Map<string, Relation>()
  for (const [field, relation] of Object.entries(options.relations ?? {})) {
    if (columns.has(field) || properties.has(field)) {
      refuser(name, field)('column-clash', 'the relation has the name of a column or property', 'Rename one of them.')
    }
    relations.set(field, defineRelation(field, relation, refuser(name, field)))
  }
  const key = [options.key].flat()
  return {
    ...shape,
    schema,
    table,
    key,
    generated: options.generated,
    properties,
    relations,
    audit: audit && defineAudit(audit, { columns, key }, refuse),
    uses: options.uses,
    substitutes: [
      ...checkSubstitutes(options.substitutes, refuse),
      ...contracts.flatMap(({ substitutes }) => substitutes),
    ],
  }
}

function defineColumns(entity: string, options: LooseEntityOptions): Map<string, Column> {
  const columns = new Map<string, Column>()
  for (const [name, declared] of Object.entries(options.columns ?? {})) {
    const refuse = refuser(entity, name)
    columns.set(name, parseColumn(declared, refuse))
  }
  const refuse: Refuse = refuser(entity)
  const key = [options.key].flat()
  if (key.length === 0) refuse('invalid-definition', 'the key is empty', 'Name the columns of the primary key.')
  for (const name of [...key, ...(options.generated ?? [])]) {
    if (!columns.has(name)) refuse('invalid-definition', `'${name}' is not a declared column`, 'Add it to `columns`.')
  }
  return columns
}

function sharedAudit(contracts: readonly ContractModel[], refuse: Refuse): AuditOptions | undefined {
  const settings = new Set(contracts.map((contract) => contract.audit).filter(Boolean))
  if (settings.size > 1) {
    refuse('contract-mismatch', 'its contracts have different audit settings', 'Give the entity its own `audit`.')
  }
  return [...settings][0] as AuditOptions | undefined
}

function defineDiscriminator(
  entityClass: Class,
  { discriminator }: LooseEntityOptions,
  columns: ReadonlyMap<string, Column>,
  refuse: Refuse,
): Discriminator | undefined {
  if (!discriminator) return undefined
  checkOptionNames(discriminator, ['column', 'classes'], refuse)
  const { column } = discriminator
  const type = columns.get(column)?.type
  if (type !== 'text' && type !== 'integer') {
    refuse('invalid-definition', `the discriminator '${column}' is no text or integer column`, 'Add it to `columns`.')
  }
  const classes = new Map(Object.entries(discriminator.classes))
  for (const [value, subclass] of classes) {
    if (subclass !== entityClass && !(subclass?.prototype instanceof entityClass)) {
      refuse('invalid-definition', `the class for '${value}' is no subclass`, `Let it extend ${entityClass.name}.`)
    }
    if (type === 'integer' && String(Number.parseInt(value, 10)) !== value) {
      refuse(
        'invalid-definition',
        `'${value}' cannot be in the integer column '${column}'`,
        'Key `classes` by integers.',
      )
    }
  }
  return { column, classes }
}

type Shape = Pick<EntityModel, 'name' | 'prototype' | 'columns' | 'contracts' | 'discriminator'>

function defineProperties(shape: Shape, options: LooseEntityOptions): Map<string, Property> {
  const properties = new Map<string, Property>()
  const define = (name: string, entry: unknown, uses: Uses | undefined): void => {
    const refuse: Refuse = refuser(shape.name, name)
    if (shape.columns.has(name)) {
      refuse(
        'column-clash',
        'it is both a column and a computed property',
        'Remove it from `columns` or from `computed`.',
      )
    }
    const property = defineProperty(shape, name, entry, uses, refuse)
    properties.set(name, property)
    if (property.member) checkMember(shape, property, refuse)
  }
  for (const [name, entry] of Object.entries(options.computed ?? {})) define(name, entry, options.uses)

  const sharedBy = new Map<string, ContractModel>()
  for (const contract of shape.contracts) {
    for (const [name, entry] of Object.entries(contract.computed)) {
      const rival = sharedBy.get(name)
      if (rival && rival !== contract) {
        const reason = `both '${rival.name}' and '${contract.name}' define it`
        refuser(shape.name, name)('contract-mismatch', reason, 'Give the entity its own definition.')
      }
      if (shape.columns.has(name) || properties.has(name)) continue
      const getter = findMember(shape.prototype, name)?.descriptor.get
      if (!getter || variantsOf(getter)) sharedBy.set(name, contract)
      define(name, getter ? 'getter' : entry, contract.uses)
    }
  }
  return properties
}

function checkMember(shape: Shape, { name, member }: Property, refuse: Refuse): void {
  const prototypes = prototypesOf(shape)
  const kinds = prototypes.map((prototype) => {
    const { get, value } = findMember(prototype, name)?.descriptor ?? {}
    return get ? 'getter' : typeof value === 'function' ? 'method' : undefined
  })
  const other = kinds.find((kind) => kind && kind !== member)
  if (other) refuse('invalid-definition', `it is a ${other}, and no ${member}`, `Write '${other}'.`)
  if (!kinds.includes(member)) {
    refuse(
      'invalid-definition',
      `the class has no such ${member}`,
      `Add the ${member}, or give a lambda. If a minifier mangles property names, turn that off for entity classes.`,
    )
  }
  if (prototypes.some((prototype) => declaresField(prototype, name))) {
    refuse(
      'shadowed-property',
      `a class field of the same name hides the ${member}`,
      `Write the field as \`declare readonly ${name}\`, which emits no code.`,
    )
  }
}
