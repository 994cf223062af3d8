import { columnOf } from '../../model/columns/column.js'
import type { Column } from '../../model/columns/column-type.js'
import { ENTITY_TABLE } from '../../model/contract.js'
import { type ContractModel, type EntityModel, type Refuse, refuser } from '../../model/model.js'
import { isNumeric, TRUE } from '../../translate/ir/expr.js'
import { hasValue } from '../../translate/ir/nulls.js'
import { changingField, type Field, Table, type Workshop } from './table.js'
import { ALWAYS_NULL, commonTyping, convertedTyping, TYPINGS, type Typing } from './typing.js'

/** Checks the implementers against the contract, and describes the table over all of them. */
export function contractTable(contract: ContractModel, implementers: readonly Table[], workshop: Workshop): Table {
  const columns = new Map<string, Column>([[ENTITY_TABLE, columnOf('text')]])
  const typed = new Map<string, Field>()
  for (const name of new Set([...contract.members.keys(), ...Object.keys(contract.computed)])) {
    const member = contract.members.get(name)
    const fields = implementers.map((implementer) => memberIn(implementer, name, member, contract))
    const nullable = fields.some(({ isNullable }) => isNullable)
    const known = fields.filter(({ typing }) => typing.type !== 'opaque' || typing.readers)
    const isPacked = known.some(({ typing }) => typing.readers)
    const conversion = (member ?? known[0]?.typing.column)?.conversion
    for (const { typing, refuse } of fields)
      if (!typing.constants && !isPacked && typing.column?.conversion?.key !== conversion?.key)
        refuse(
          'contract-mismatch',
          `it does not have the same \`from\` as in the contract '${contract.name}' and its other implementers`,
          'Keep the declaration in a constant, and use that in all of them.',
        )
    const kept =
      member &&
      member.declared !== member.type &&
      member.declared !== 'enum' &&
      known.every(({ typing }) => typing.column?.declared === member.declared)
    if (member && !isPacked && (kept || member.type === 'json')) {
      columns.set(name, { ...member, nullable })
      continue
    }
    // Implementers may store it in different forms, so the table has it as their getters see it.
    let common = ALWAYS_NULL
    for (const { typing, refuse } of known) {
      const seen =
        typing.type === 'text' || typing.type === 'timestamp'
          ? TYPINGS[typing.type]
          : convertedTyping(typing, undefined)
      common =
        commonTyping(common, seen) ??
        refuse(
          'contract-mismatch',
          `other implementers of '${contract.name}' give ${common.readers ? 'a value that the query builds or the getter works out' : common.type}`,
          isPacked
            ? 'Let all of them compute it alike. A getter can hand a stored column on, with `sql: false` if the others have that.'
            : 'Give it the same type.',
        )
    }
    columns.set(name, columnOf(common.type, nullable))
    const typing = convertedTyping(common.constants ? TYPINGS.opaque : common, conversion)
    const changing = implementers.flatMap(({ fields }) => fields.get(name) ?? []).filter(({ mayChange }) => mayChange)
    // What always threw at start-up has no type yet.
    const typingNow = (): Typing =>
      isPacked
        ? changing.reduce((all, field) => (field.typing && commonTyping(all, field.typing)) ?? all, typing)
        : (changing.map((field) => field.typing).find((each) => each && (each.type !== 'opaque' || each.readers)) ??
          typing)
    typed.set(
      name,
      (common.constants || isPacked) && changing.length > 0 ? changingField(name, typingNow) : { name, typing },
    )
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
    substitutes: contract.substitutes,
  }
  return new Table(model, workshop, contract, typed)
}

function memberIn(
  { model, fields }: Table,
  name: string,
  member: Column | undefined,
  contract: ContractModel,
): { typing: Typing; isNullable: boolean; refuse: Refuse } {
  const refuse: Refuse = refuser(model.name, name)
  const field = fields.get(name)
  if (!field?.typing)
    refuse(
      'contract-mismatch',
      `the contract '${contract.name}' needs this member`,
      'List it in `columns` or `computed`.',
    )
  const stored = model.columns.get(name)
  if (member) checkMember(field, stored, member, contract, refuse)
  const isNullable =
    stored?.nullable ?? !!field.computed?.variants.all().some(({ translation }) => hasValue(translation.expr) !== TRUE)
  return { typing: field.typing, isNullable, refuse }
}

function checkMember(
  field: Field,
  stored: Column | undefined,
  member: Column,
  contract: ContractModel,
  refuse: Refuse,
): void {
  const { type, readers, isDeferred } = field.typing as Typing
  if (isDeferred || (readers && member.type === 'json')) return
  // Whether a computed number is whole is often more than the translator knows.
  const fits =
    (type === member.type && (type !== 'json' || stored?.declared === member.declared)) ||
    (isNumeric(type) && (member.type === 'number' || (member.type === 'integer' && !stored)))
  const nullable = stored?.nullable ?? !!field.computed?.variants.all().some(({ translation }) => translation.givesNull)
  const isAlwaysNull = !stored && type === 'opaque' && !readers
  if ((fits || isAlwaysNull) && (member.nullable || !nullable)) return
  const written = (name: string, optional: boolean): string => `'${name}${optional ? '?' : ''}'`
  refuse(
    'contract-mismatch',
    `the contract '${contract.name}' needs ${written(member.declared, member.nullable)}, but this is ${written(stored?.declared ?? (readers ? 'json' : type), nullable)}`,
    'Change the member or the contract.',
  )
}
