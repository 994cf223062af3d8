import { type Expr, type ExprType, nullOf, TRUE } from './ir/expr.js'
import { and, not } from './ir/logic.js'
import { ifThenElse } from './ir/nulls.js'
import type { Outcome } from './machine.js'
import { refuse, unsupported } from './refusal.js'
import { describe, INVALID_DATE, isPrimitive } from './values/value.js'

/** The one SQL value for an outcome: NULL wherever the getter throws, or gives nothing that SQL can hold. */
export function toResult({ value, throws }: Outcome): Expr {
  const odd = value.find(
    ({ atom }) =>
      atom.kind !== 'scalar' && !(atom.kind === 'constant' && (isPrimitive(atom.value) || atom.value === INVALID_DATE)),
  )
  if (odd) unsupported(`${describe(odd.atom)} as the result`, 'Return a string, number, boolean, date or null.')

  const scalars = value.filter(({ atom }) => atom.kind === 'scalar')
  if (scalars.length > 1) {
    refuse(
      'mixed-types',
      `the result can be ${scalars.map(({ atom }) => describe(atom)).join(' or ')}`,
      'A column has one type. Convert the branches to it; note that `a && b` gives `a` itself when that is falsy.',
    )
  }
  const [{ when, atom } = { when: TRUE, atom: undefined }] = scalars
  if (atom?.kind === 'scalar') return ifThenElse(and(not(throws), when), atom.expr, nullOf(atom.expr.type))
  const type: ExprType = value.some(({ atom }) => atom.kind === 'constant' && typeof atom.value === 'number')
    ? 'number'
    : 'opaque'
  return nullOf(type)
}
