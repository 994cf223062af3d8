import { type EntityModel, prototypesOf, refuser } from '../../model/model.js'
import { leadingColumn, ownSetterOf } from '../../translate/written-column.js'
import type { Formula } from './formula.js'

export function checkWritable(entity: EntityModel, name: string, formulas: readonly Formula[]): void {
  const refuse = refuser(entity.name, name)
  const setters = new Set(prototypesOf(entity).map((prototype) => ownSetterOf(prototype, name)))
  if (setters.size > 1) {
    refuse(
      'invalid-definition',
      "it is writable, but a subclass changes its setter, and a write cannot know the row's class",
      'Write the columns instead.',
    )
  }
  if (setters.has(undefined) && !formulas.every(({ translation }) => leadingColumn(translation))) {
    refuse(
      'invalid-definition',
      'it is writable, but has no setter and is not a plain column in every locale',
      'Add a setter to the class.',
    )
  }
}
