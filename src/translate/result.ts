import { type Expr, type ExprType, epochOf, isLoose, nullOf, operation, TRUE } from './ir/expr.js'
import { and, not } from './ir/logic.js'
import { ifThenElse } from './ir/nulls.js'
import type { Outcome } from './machine.js'
import { refuse, unsupported } from './refusal.js'
import { type Atom, describe, INVALID_DATE, isPrimitive, type Value } from './values/value.js'

/** Whether it is more than one SQL value can hold. */
export function isStructured(value: Value): boolean {
  return value.some(({ atom }) => !isSimple(atom))
}

function isSimple(atom: Atom): boolean {
  return (
    atom.kind === 'scalar' || (atom.kind === 'constant' && (isPrimitive(atom.value) || atom.value === INVALID_DATE))
  )
}

function checked(expr: Expr): Expr {
  return isLoose(expr) ? operation('fromEpoch', 'timestamp', [operation('inYears', 'integer', [epochOf(expr)])]) : expr
}

/** The one SQL value for an outcome: NULL wherever the getter throws, or gives nothing that SQL can hold. */
export function toResult({ value, throws }: Outcome): Expr {
  const odd = value.find(({ atom }) => !isSimple(atom))
  if (odd)
    unsupported(`${describe(odd.atom)} in own SQL`, 'Give `ref` a property that is a string, number, boolean or date.')

  const scalars = value.filter(({ atom }) => atom.kind === 'scalar')
  if (scalars.length > 1) {
    refuse(
      'mixed-types',
      `the result can be ${scalars.map(({ atom }) => describe(atom)).join(' or ')}`,
      'A column has one type. Convert the branches to it; note that `a && b` gives `a` itself when that is falsy.',
    )
  }
  const [{ when, atom } = { when: TRUE, atom: undefined }] = scalars
  if (atom?.kind === 'scalar') return ifThenElse(and(not(throws), when), checked(atom.expr), nullOf(atom.expr.type))
  const type: ExprType = value.some(({ atom }) => atom.kind === 'constant' && typeof atom.value === 'number')
    ? 'number'
    : 'opaque'
  return nullOf(type)
}
