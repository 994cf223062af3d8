import type { Column } from '../../model/column.js'
import { column, isNumeric, literal, type Row } from '../ir/expr.js'
import { and, compare } from '../ir/logic.js'
import { hasValue } from '../ir/nulls.js'
import type { Machine } from '../machine.js'
import { refuse } from '../refusal.js'
import { always, choose, nullable, scalar, type Value } from './value.js'

/** The object that a row hydrates to: one alternative for each class that it can have. */
export function instanceOf(row: Row, machine: Machine): Value {
  const { discriminator, prototype } = row.entity
  const base = always({ kind: 'instance', row, prototype })
  if (!discriminator) return base
  machine.noteColumn(row, discriminator.column)
  const kind = column(row, discriminator.column)
  return [...discriminator.classes].reduceRight((rest, [value, subclass]) => {
    const matches = compare('=', kind, literal(isNumeric(kind.type) ? Number(value) : value))
    return choose(and(hasValue(kind), matches), always({ kind: 'instance', row, prototype: subclass.prototype }), rest)
  }, base)
}

export function readColumn(row: Row, name: string, { type, nullable: canBeNull }: Column, machine: Machine): Value {
  if (type === 'opaque') {
    refuse(
      'undeclared-field',
      `'${name}' is opaque, so translations cannot read it`,
      'Give the column a type, or use the `sql` option.',
    )
  }
  machine.noteColumn(row, name)
  return canBeNull ? machine.narrow(nullable(column(row, name))) : scalar(column(row, name))
}
