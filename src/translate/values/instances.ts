import type { Column } from '../../model/columns/column-type.js'
import { epochUnit } from '../../model/columns/dates.js'
import { column, type Expr, isNumeric, literal, operation, type Row } from '../ir/expr.js'
import { and, compare } from '../ir/logic.js'
import { hasValue } from '../ir/nulls.js'
import type { Machine } from '../machine.js'
import { Refused, USE_OWN_SQL } from '../refusal.js'
import { multiply } from './arithmetic.js'
import { epochOf } from './coercion.js'
import { fixDatesIn } from './held-dates.js'
import { jsonColumn } from './json.js'
import {
  type Atom,
  always,
  choose,
  constant,
  DATE_RANGE,
  isNullish,
  NULL,
  scalar,
  type Unread,
  type Value,
} from './value.js'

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

export function readColumn(row: Row, name: string, declaration: Column, machine: Machine): Value {
  machine.noteColumn(row, name)
  return readStored(column(row, name), declaration, machine)
}

/** The field that a stored value makes. */
export function readStored(stored: Expr, declaration: Column, machine: Machine): Value {
  if (declaration.type === 'opaque') {
    const what = `'${stored.data}' is opaque`
    const fix = 'Compare it with null, give the column a type, or use the `sql` option.'
    return orNull(stored, declaration, always({ kind: 'unread', what, fix, isAnything: true }), machine)
  }
  const { from } = declaration
  const value = readDeclared(stored, declaration, machine)
  if (!from) return value
  const convert = (atom: Atom): Value => (isNullish(atom) ? always(atom) : machine.call(constant(from), [always(atom)]))
  const inlined = machine.tentatively(() => machine.each(value, convert))
  if (!(inlined instanceof Refused)) {
    // They are the field's, which each read would make anew.
    fixDatesIn(inlined.value)
    return machine.adopt(inlined)
  }
  const what = `'${stored.data}', whose \`from\` does not translate (${inlined.reason}),`
  const unread: Unread = {
    kind: 'unread',
    what,
    fix: USE_OWN_SQL,
    isAnything: true,
    stored: { expr: stored, column: declaration },
  }
  return orNull(stored, declaration, always(unread), machine)
}

function orNull(stored: Expr, { nullable }: Column, value: Value, machine: Machine): Value {
  return nullable ? machine.narrow(choose(hasValue(stored), value, NULL)) : value
}

function readDeclared(stored: Expr, declaration: Column, machine: Machine): Value {
  machine.reads.timestamps ||= declaration.type === 'timestamp'
  if (declaration.type === 'json') return jsonColumn(stored, declaration.shape, machine)
  const unit = epochUnit(declaration)
  const value = scalar(unit ? operation('fromEpoch', 'timestamp', [millisecondsOf(stored, unit)]) : stored)
  return orNull(stored, declaration, value, machine)
}

/** Of a stored timestamp in any form. */
export function millisecondsIn(stored: Expr, declaration: Column, machine: Machine): Expr {
  machine.reads.timestamps = true
  const unit = epochUnit(declaration)
  return unit ? millisecondsOf(stored, unit) : epochOf(stored)
}

function millisecondsOf(stored: Expr, unit: number): Expr {
  const range = { min: Math.ceil(DATE_RANGE.min / unit), max: Math.floor(DATE_RANGE.max / unit) }
  const count = operation('stored', 'integer', [stored], range)
  return unit === 1 ? count : multiply(count, literal(unit))
}
