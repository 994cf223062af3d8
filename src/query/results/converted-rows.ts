import { sharedWeakMap } from '../../copies.js'
import type { Member } from '../catalog/typing.js'
import { RESPELLED } from '../scope/names.js'
import { noteRows } from './row-notes.js'

// Where `from` makes a number of a number, only a row's origin tells whether it has been applied.

const membersOfRows = sharedWeakMap<object, readonly Member[]>('convertedRows')

/** Whether decoding it applies a `from`, to the value itself or inside nested rows. */
export function appliesFrom({ typing }: Member): boolean {
  return !!typing?.column?.conversion || !!typing?.members?.some(appliesFrom)
}

export function noteConverted(rows: readonly object[], members: readonly Member[]): void {
  noteRows(rows, membersOfRows, [...(convertedIn(rows[0] as object) ?? []), ...members])
}

/** The members of a row to which the plugin has applied a `from`, or that hold a getter's rows, where that is known. */
export function convertedIn(row: object): readonly Member[] | undefined {
  return membersOfRows.get(row)
}

export function memberOf(members: readonly Member[] | undefined, name: string): Member | undefined {
  return members && RESPELLED.find(members, name)
}
