import type { Scalar, Value } from './value.js'

/** The dates in a value that the code may have made itself, however deep. */
export function ownDatesIn(value: Value): Scalar[] {
  return value.flatMap(({ atom }) => {
    if (atom.kind === 'list') return atom.items.flatMap((item) => ownDatesIn(item.value))
    if (atom.kind === 'fields') return [...atom.fields.values()].flatMap(ownDatesIn)
    if (atom.kind === 'set') return ownDatesIn(atom.of)
    return atom.kind === 'scalar' && atom.origins ? [atom] : []
  })
}

/** For values that go where their holders can no longer be followed. */
export function fixDatesIn(...values: readonly Value[]): void {
  for (const { origins } of values.flatMap(ownDatesIn))
    for (const cell of origins?.cells.keys() ?? []) cell.isFixed = true
}
