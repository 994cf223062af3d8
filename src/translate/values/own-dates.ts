import type { Machine } from '../machine.js'
import { unsupported } from '../refusal.js'
import { ownDatesIn } from './held-dates.js'
import { type Atom, always, type DateCell, mapAtoms, type Value } from './value.js'

// A date that the code has made itself may be changed by whoever holds it, so its time is kept in a cell. A variable
// reads that afresh. Any other holder has a copy, which is refused once it is out of date.

function inCell(value: Value, cell: DateCell): Value {
  const origins = { cells: new Map([[cell, cell.changes]]), isSole: true }
  return value.map(({ when, atom }) => ({ when, atom: atom.kind === 'scalar' ? { ...atom, origins } : atom }))
}

/** For the result of `new Date(…)`. */
export function asOwnDate(value: Value, machine: Machine): Value {
  return inCell(value, { time: machine.bind(value), changes: 0, isFixed: false })
}

/** The cell of a date that is the same object in all rows. */
export function cellOf(atom: Atom): DateCell | undefined {
  const origins = atom.kind === 'scalar' ? atom.origins : undefined
  return origins?.isSole ? [...origins.cells.keys()][0] : undefined
}

/** For values that were worked out before other code ran. */
export function checkUpToDate(machine: Machine, ...values: readonly Value[]): void {
  if (!machine.hasChangedDate) return
  for (const { origins } of values.flatMap(ownDatesIn))
    if ([...(origins?.cells ?? [])].some(([cell, seen]) => cell.changes > seen))
      unsupported('a date that was changed while something else held it', 'Change a copy: `new Date(date)`.')
}

/** A variable's value, with its date as that is now. */
export function upToDate(value: Value, machine: Machine): Value {
  if (!machine.hasChangedDate || !value.some(({ atom }) => cellOf(atom)?.changes)) return value
  return mapAtoms(value, (atom) => {
    const cell = cellOf(atom)
    return cell?.changes ? inCell(machine.read(cell.time), cell) : always(atom)
  })
}

/** For a function's result. What the function changed after a `return`, it changed for other rows. */
export function asReturned(value: Value, machine: Machine): Value {
  if (!machine.hasChangedDate) return value
  return value.map((alternative) => {
    const { when, atom } = alternative
    if (atom.kind !== 'scalar' || !atom.origins) return alternative
    const cells = new Map([...atom.origins.cells.keys()].map((cell) => [cell, cell.changes]))
    return { when, atom: { ...atom, origins: { ...atom.origins, cells } } }
  })
}
