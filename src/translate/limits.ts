import { refuse } from './refusal.js'

export const LIMITS = {
  /** Operations in one expansion, with everything inlined. */
  size: 20_000,
  /** Operations inside one another. Databases give up at about a thousand. */
  depth: 200,
  /** Subqueries in its SQL. A server can run out of memory over several hundred. */
  subqueries: 100,
  /** Getters, methods and helpers inside one another. */
  inlining: 100,
  /** Pieces of syntax evaluated for one property. */
  steps: 100_000,
  /** UTF-16 units in a constant text. */
  text: 1_000_000,
} as const

export function tooComplex(what: string): never {
  return refuse(
    'too-complex',
    `the definition is too complex: ${what}`,
    'SQL repeats a value at each use. Use intermediate results fewer times, store one in a column, or use the `sql` option.',
  )
}
