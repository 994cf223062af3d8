import type { Equality, Interval, Text } from '../../../engines/conditions.js'
import type { Sql } from '../../../engines/sql.js'

/** The values of an expression for which a filter can hold. */
export type Wanted =
  | { readonly kind: 'truth'; readonly value: boolean }
  | { readonly kind: 'null' | 'not null' }
  | Numbers
  | Texts
  /** Those that a subquery gives. */
  | { readonly kind: 'keys'; readonly query: Sql }

/** Also instants, in milliseconds. */
export interface Numbers {
  readonly kind: 'numbers'
  readonly intervals: readonly Interval[]
  /** The filter holds for all of them, and they are whole. */
  readonly isExact: boolean
  readonly orNaN?: boolean | undefined
}

export interface Texts {
  readonly kind: 'texts'
  readonly texts: readonly Text[]
  readonly equality: Equality
}

/** The numbers that compare so with `value`. */
export function numbersBy(operator: string, value: number, isWhole: boolean): Numbers | undefined {
  const above = isWhole ? (operator === '>' ? Math.floor(value) + 1 : Math.ceil(value)) : value
  const below = isWhole ? (operator === '<' ? Math.ceil(value) - 1 : Math.floor(value)) : value
  if (!/^(=|[<>]=?)$/.test(operator) || !(Math.abs(value) < Number.MAX_SAFE_INTEGER)) return undefined
  const interval = {
    low: operator.startsWith('<') ? -Infinity : above,
    high: operator.startsWith('>') ? Infinity : below,
  }
  return { kind: 'numbers', intervals: [interval], isExact: isWhole }
}

export function anyOfNumbers(values: readonly number[], isWhole: boolean): Numbers | undefined {
  const each = values.map((value) => numbersBy('=', value, isWhole)?.intervals[0])
  return each.every((interval) => interval !== undefined)
    ? { kind: 'numbers', intervals: each, isExact: isWhole }
    : undefined
}

const LATIN_BEYOND_ASCII = /(?![a-z])\p{Script=Latin}/gu

/** Its letters and digits, without case, accents or leading zeros. */
function skeletonOf(text: string): string {
  return text
    .normalize('NFKD')
    .toUpperCase()
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '')
    .replace(/(?<!\d)0+(?=\d)/g, '')
}

/** Whether some collation could find two texts equal. Languages equate a letter such as ü with u, ue or y. */
export function mayBeEqual(a: string, b: string): boolean {
  const [x, y] = [a, b].map((text) =>
    text.normalize('NFC').toLowerCase().replace(LATIN_BEYOND_ASCII, '\0').split('\0').map(skeletonOf),
  ) as [string[], string[]]
  if (x.length === 1 && y.length === 1)
    return x[0] === y[0] || (/[^\0-\x7f]/.test(a + b) && a.localeCompare(b, 'en', { sensitivity: 'base' }) === 0)
  // Up to the first such letter, they must agree.
  const [start = '', other = ''] = [x[0], y[0]]
  return start.startsWith(other) || other.startsWith(start)
}
