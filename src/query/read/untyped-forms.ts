import type { OperationNode } from 'kysely'
import { is } from '../../engines/nodes.js'
import { ComputedError } from '../../errors.js'
import type { Field } from '../catalog/table.js'
import type { Position } from '../position.js'
import { choicesOf, typeOf } from '../results/output-types.js'
import { unwrapped } from '../walk.js'

// Additive mode converts a stored column only where it is compared with a property itself. Elsewhere the two must not meet.

type Form = Pick<Field, 'typing' | 'storedOtherwise'>

/** The stored column that a rewritten expression passes on, if no property has its form. */
export function storedOtherwiseIn(wrapped: OperationNode, at: Position): string | undefined {
  if (!at.pass.isAdditive) return undefined
  const node = unwrapped(wrapped)
  if (is(node, 'SelectQueryNode')) return at.pass.shapeOf(node).fields[0]?.storedOtherwise
  const choices = choicesOf(node)
  return choices
    ? choices.map((choice) => storedOtherwiseIn(choice, at)).find(Boolean)
    : at.scope.resolve(node)?.field.storedOtherwise
}

/** For columns whose values are compared or chosen among. */
export function refuseMixedForms(forms: readonly (Form | undefined)[]): void {
  const name = forms.find((form) => form?.storedOtherwise)?.storedOtherwise
  if (name && forms.some((form) => form?.typing?.isComputed))
    throw new ComputedError(
      'invalid-argument',
      `A computed property meets '${name}', which is stored in another form, and additive mode does not convert it there. ` +
        `Declare a property such as (row) => row.${name}, and use that in the column's place.`,
    )
}

/** The same for rewritten expressions. */
export function refuseMixedOperands(operands: readonly OperationNode[], at: Position): void {
  if (at.pass.isAdditive)
    refuseMixedForms(
      operands.map((node) => ({ typing: typeOf(node, at), storedOtherwise: storedOtherwiseIn(node, at) })),
    )
}
