import type { UnknownRow } from 'kysely'
import { ComputedError } from '../../errors.js'
import { keyIn, RESPELLED } from '../scope/names.js'
import { type Shape, UNKNOWN_SHAPE } from '../scope/shape.js'
import { isExtraColumn } from './extra-columns.js'

// Builders derived from one another share a query id, and a result does not say which of them it answers.

/** How to read the rows of one query. */
export interface Reading {
  readonly shape: Shape
  /** The tags that chose among localized variants, if any did. */
  readonly locale: readonly string[] | undefined
}

/** For a query that touches no entity. */
export const UNTOUCHED: Reading = { shape: UNKNOWN_SHAPE, locale: undefined }
/** For the rows of EXPLAIN, which cannot carry a number, and are known by fitting nothing else. */
export const PLAN: Reading = { shape: UNKNOWN_SHAPE, locale: undefined }

/** Beyond so many, telling queries apart by their column names would be slow. */
const MAX_UNNUMBERED = 16
/** Only an application that makes up column names can reach this. */
const MAX_NUMBERED = 1000

const isClosed = ({ shape }: Reading): boolean => !shape.starred && !shape.open
const namesOf = ({ shape }: Reading): string[] => [...new Set(shape.fields.flatMap(({ name }) => name || []))]

function treatmentOf({ shape: { fields } }: Reading, name: string): string {
  const field = RESPELLED.find(fields, name)
  return field?.copy ? `${field.typing?.key} ${fields.indexOf(field)}` : (field?.typing?.key ?? '')
}

export function isSameReading(a: Reading, b: Reading): boolean {
  const [first, second] = [a.shape.fields, b.shape.fields]
  if (a === PLAN || b === PLAN) return a === b
  if (first.length !== second.length || isClosed(a) !== isClosed(b) || a.locale?.join() !== b.locale?.join())
    return false
  return first.every(({ name, typing, copy }, i) => {
    const twin = second[i]
    return name === twin?.name && (typing?.key ?? '') === (twin.typing?.key ?? '') && !copy === !twin.copy
  })
}

/** Whether a row of one could be taken for a row of the other, and come out differently for it. */
function clash(a: Reading, b: Reading): boolean {
  const lacks = (own: Reading, other: Reading): boolean =>
    isClosed(own) && namesOf(other).some((name) => !RESPELLED.find(own.shape.fields, name))
  if (a === PLAN || b === PLAN || lacks(a, b) || lacks(b, a)) return false
  const names = [...namesOf(a), ...namesOf(b)]
  return a.locale?.join() !== b.locale?.join() || names.some((name) => treatmentOf(a, name) !== treatmentOf(b, name))
}

/** The readings of the queries under one id. One that its column names would not tell apart gets a number. */
export class Siblings {
  readonly #unnumbered: Reading[]
  readonly #numbered = new Map<number, Reading>()
  #serial = 0

  constructor(first: Reading) {
    this.#unnumbered = [first]
  }

  /** Gives the number that the query's rows must carry, if they need one. */
  add(reading: Reading): number | undefined {
    if (this.#unnumbered.some((other) => isSameReading(other, reading))) return undefined
    for (const [number, other] of this.#numbered) if (isSameReading(other, reading)) return number
    const hasRoom = this.#unnumbered.length < MAX_UNNUMBERED || reading === PLAN
    if (hasRoom && !this.#unnumbered.some((other) => clash(other, reading))) {
      this.#unnumbered.push(reading)
      return undefined
    }
    this.#numbered.set(++this.#serial, reading).delete(this.#serial - MAX_NUMBERED)
    return this.#serial
  }

  numbered(number: number): Reading {
    const reading = this.#numbered.get(number)
    if (reading) return reading
    throw new ComputedError(
      'ambiguous-name',
      `Over ${MAX_NUMBERED} different selections were derived from one builder since this query was compiled. Compile it again.`,
    )
  }

  /** All that fit a row equally well agree on it. */
  matching(row: UnknownRow): Reading | undefined {
    const width = Object.keys(row).filter((key) => !isExtraColumn(key)).length
    const fitting = this.#unnumbered.filter((reading) => namesOf(reading).every((name) => keyIn(row, name)))
    const widestFirst = fitting.sort((a, b) => namesOf(b).length - namesOf(a).length)
    return (
      widestFirst.find((reading) => isClosed(reading) && namesOf(reading).length === width) ??
      widestFirst.find((reading) => !isClosed(reading)) ??
      // A later plugin has added columns.
      widestFirst[0]
    )
  }
}
