import type { UnknownRow } from 'kysely'
import { ComputedError } from '../../errors.js'
import { keyIn, RESPELLED } from '../scope/names.js'
import { type Shape, UNKNOWN_SHAPE } from '../scope/shape.js'
import { isExtraColumn } from './extra-columns.js'

// Builders derived from one another share a query id, and a result does not say which of them it answers.

/** For the rows of EXPLAIN, which cannot carry a number, and are known by fitting nothing else. */
export const PLAN: Shape = { ...UNKNOWN_SHAPE }

/** Beyond so many, telling queries apart by their column names would be slow. */
const MAX_UNNUMBERED = 16
/** Only an application that makes up column names can reach this. */
const MAX_NUMBERED = 1000

const isClosed = (shape: Shape): boolean => !shape.starred && !shape.open
const namesOf = (shape: Shape): string[] => [
  ...new Set(shape.fields.flatMap(({ name }) => (name && !isExtraColumn(name) ? name : []))),
]

function treatmentOf({ fields }: Shape, name: string): string {
  const field = RESPELLED.find(fields, name)
  return field?.copy || field?.unclear
    ? `${field.typing?.key} ${fields.indexOf(field)} ${field.rivals?.length}`
    : (field?.typing?.key ?? '')
}

export function isSameShape(a: Shape, b: Shape): boolean {
  const [first, second] = [a.fields, b.fields]
  if (a === PLAN || b === PLAN) return a === b
  if (first.length !== second.length || isClosed(a) !== isClosed(b)) return false
  return first.every(({ name, typing, copy, rivals }, i) => {
    const twin = second[i]
    return (
      name === twin?.name &&
      (typing?.key ?? '') === (twin.typing?.key ?? '') &&
      !copy === !twin.copy &&
      rivals?.length === twin.rivals?.length
    )
  })
}

/** Whether a row of one could be taken for a row of the other, and come out differently for it. */
function clash(a: Shape, b: Shape): boolean {
  const lacks = (own: Shape, other: Shape): boolean =>
    isClosed(own) && namesOf(other).some((name) => !RESPELLED.find(own.fields, name))
  if (a === PLAN || b === PLAN || lacks(a, b) || lacks(b, a)) return false
  const names = [...namesOf(a), ...namesOf(b)]
  return names.some((name) => treatmentOf(a, name) !== treatmentOf(b, name))
}

/** The shapes of the queries under one id. One that its column names would not tell apart gets a number. */
export class Siblings {
  readonly #unnumbered: Shape[]
  readonly #numbered = new Map<number, Shape>()
  #serial = 0

  constructor(first: Shape) {
    this.#unnumbered = [first]
  }

  /** Gives the number that the query's rows must carry, if they need one. */
  add(shape: Shape): number | undefined {
    if (this.#unnumbered.some((other) => isSameShape(other, shape))) return undefined
    const known = this.#numberOf(shape)
    if (known !== undefined) return known
    const hasRoom = this.#unnumbered.length < MAX_UNNUMBERED || shape === PLAN
    if (hasRoom && !this.#unnumbered.some((other) => clash(other, shape))) {
      this.#unnumbered.push(shape)
      return undefined
    }
    return this.addNumbered(shape)
  }

  addNumbered(shape: Shape): number {
    const known = this.#numberOf(shape)
    if (known !== undefined) return known
    this.#numbered.set(++this.#serial, shape).delete(this.#serial - MAX_NUMBERED)
    return this.#serial
  }

  #numberOf(shape: Shape): number | undefined {
    for (const [number, other] of this.#numbered) if (isSameShape(other, shape)) return number
    return undefined
  }

  numbered(number: number): Shape {
    const shape = this.#numbered.get(number)
    if (shape) return shape
    throw new ComputedError(
      'ambiguous-name',
      `Over ${MAX_NUMBERED} different selections were derived from one builder since this query was compiled. Compile it again.`,
    )
  }

  /** All that fit a row equally well agree on it. */
  matching(row: UnknownRow): Shape | undefined {
    const width = Object.keys(row).filter((key) => !isExtraColumn(key)).length
    const fitting = this.#unnumbered.filter((shape) => namesOf(shape).every((name) => keyIn(row, name)))
    const widestFirst = fitting.sort((a, b) => namesOf(b).length - namesOf(a).length)
    return (
      widestFirst.find((shape) => isClosed(shape) && namesOf(shape).length === width) ??
      widestFirst.find((shape) => !isClosed(shape)) ??
      // A later plugin has added columns.
      widestFirst[0]
    )
  }
}
