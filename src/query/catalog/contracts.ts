import type { Dialect } from '../../engines/engine.js'
import type { Column } from '../../model/column.js'
import { ENTITY_TABLE } from '../../model/contract.js'
import { type ContractModel, type EntityModel, type Refuse, refuser } from '../../model/model.js'
import { isNumeric, TRUE } from '../../translate/ir/expr.js'
import { hasValue } from '../../translate/ir/nulls.js'
import { type Field, Table } from './table.js'
import { ALWAYS_NULL, commonTyping, TYPINGS, type Typing } from './typing.js'

/** Checks the implementers against the contract, and describes the table over all of them. */
export function contractTable(contract: ContractModel, implementers: readonly Table[], dialect: Dialect): Table {
  const columns = new Map<string, Column>([[ENTITY_TABLE, { type: 'text', nullable: false }]])
  const typings = new Map<string, Typing>()
  for (const name of new Set([...contract.members.keys(), ...Object.keys(contract.computed)])) {
    let typing = ALWAYS_NULL
    let nullable = false
    for (const implementer of implementers) {
      const refuse: Refuse = refuser(implementer.model.name, name)
      const field = implementer.fields.get(name)
      if (!field)
        refuse(
          'contract-mismatch',
          `the contract '${contract.name}' needs this member`,
          'List it in `columns` or `computed`.',
        )
      const stored = implementer.model.columns.get(name)
      const member = contract.members.get(name)
      if (member) checkMember(field, stored, member, contract, refuse)
      typing =
        (stored?.type === 'opaque' ? typing : commonTyping(typing, field.typing as Typing)) ??
        refuse(
          'contract-mismatch',
          `other implementers of '${contract.name}' give ${typing.type}`,
          'Give it the same type.',
        )
      nullable ||=
        stored?.nullable ??
        !!field.computed?.variants.all().some(({ translation }) => hasValue(translation.expr) !== TRUE)
    }
    columns.set(name, { type: typing.type, nullable })
    typings.set(name, typing.constants ? TYPINGS.opaque : typing)
  }

  const model: EntityModel = {
    name: contract.name,
    prototype: Object.create(null),
    schema: undefined,
    table: contract.name,
    key: [ENTITY_TABLE],
    columns,
    properties: new Map(),
    relations: new Map(),
    contracts: [contract],
    discriminator: undefined,
    audit: undefined,
    uses: contract.uses,
  }
  return new Table(model, dialect, () => [], contract, typings)
}

function checkMember(
  field: Field,
  stored: Column | undefined,
  member: Column,
  contract: ContractModel,
  refuse: Refuse,
): void {
  const { type } = field.typing as Typing
  // Whether a computed number is whole is often more than the translator knows.
  const fits =
    type === member.type || (isNumeric(type) && (member.type === 'number' || (member.type === 'integer' && !stored)))
  const nullable = stored?.nullable ?? !!field.computed?.variants.all().some(({ translation }) => translation.givesNull)
  const isAlwaysNull = !stored && type === 'opaque'
  if ((fits || isAlwaysNull) && (member.nullable || !nullable)) return
  const written = (name: string, optional: boolean): string => `'${name}${optional ? '?' : ''}'`
  refuse(
    'contract-mismatch',
    `the contract '${contract.name}' needs ${written(member.type, member.nullable)}, but this is ${written(type, nullable)}`,
    'Change the member or the contract.',
  )
}
