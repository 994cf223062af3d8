import { type Expr, nullOf, operation } from '../ir/expr.js'
import { and, not } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import type { Machine, Outcome } from '../machine.js'
import { isNullish, only, whenAny } from '../values/value.js'
import { type Packing, tagOf } from './layout.js'
import { Packer, type Piece } from './packer.js'

export interface Packed {
  readonly expr: Expr
  readonly packing: Packing
}

/** `purpose` tells apart equal layouts that are read differently. */
export function packedAs({ text, layout }: Piece, purpose?: string): Packed {
  const tag = tagOf(layout, purpose)
  return {
    expr: operation('packed', 'text', [text, operation('tag', 'opaque', [], { data: tag })]),
    packing: { layout, tag },
  }
}

/** The SQL for an array, object or row. It is NULL where the getter throws or gives nothing, so that it can be tested for that. */
export function toPacked({ value, throws }: Outcome, machine: Machine): Packed {
  const isThere = whenAny(value, (atom) => !isNullish(atom))
  const packer = new Packer(machine)
  const { expr, packing } = packedAs(
    packer.under(isThere, () => packer.value(only(value, ({ atom }) => !isNullish(atom)))),
  )
  return { expr: ifThenElse(and(not(throws), isThere), expr, nullOf('text')), packing }
}
