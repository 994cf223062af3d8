import { type Expr, isLiteral, literal, operation, same } from '../ir/expr.js'
import { sumOf } from '../ir/field-sums.js'
import { subtract } from './arithmetic.js'
import { FIELDS, plus } from './calendar.js'
import { atomToText, extreme, MAX_POSITION, ZERO } from './coercion.js'

// A date's fields as digits: how they are written, and how they are known again in a text or number made of them.

export const digitsOf = (expr: Expr): Expr => atomToText({ kind: 'scalar', expr })

/** With leading zeros, for a number that has at most so many digits. */
export function padded(n: Expr, digits: number): Expr {
  return operation('characters', 'text', [digitsOf(plus(n, 10 ** digits)), literal(1)], { narrow: true })
}

/** A format prints the year 0 as 1 BC, without its era. */
export const yearOfEra = (wall: Expr): Expr => extreme('greatest', FIELDS.FullYear(wall), literal(1))

/** The number, if these two parts are what `padStart(2, '0')` makes of it. */
function paddedByHand(zeros: Expr, digits: Expr | undefined): Expr | undefined {
  const n = digits?.op === 'integerText' && zeros.op === 'repeat' ? (digits.args[0] as Expr) : undefined
  if (!digits || !n || n.min < 0 || n.max > 99) return undefined
  const length = operation('characterCount', 'integer', [digits], { min: 0, max: MAX_POSITION })
  const missing = extreme('greatest', subtract(literal(2), length), ZERO)
  return same(zeros, operation('repeat', 'text', [literal('0'), missing])) ? n : undefined
}

/** The parts of a concatenation, with each number of two digits in the form of `padded`. */
export function partsOfText(text: Expr): Expr[] {
  const flat = (expr: Expr): Expr[] => (expr.op === 'concat' && expr.size < 1000 ? expr.args.flatMap(flat) : [expr])
  const [given, parts] = [flat(text), [] as Expr[]]
  for (let i = 0; i < given.length; i++) {
    const n = paddedByHand(given[i] as Expr, given[i + 1])
    parts.push(n ? padded(n, 2) : (given[i] as Expr))
    if (n) i++
  }
  return parts
}

/** Whole cycles of the calendar that make every year positive. */
export const YEAR_LIFT = 4800

const month = (wall: Expr): Expr => plus(FIELDS.Month(wall), 1)

/** What the letters of a pattern such as `%Y-%m` stand for. */
const LETTERS = {
  Y: (wall) => digitsOf(FIELDS.FullYear(wall)),
  E: (wall) => digitsOf(yearOfEra(wall)),
  m: (wall) => padded(month(wall), 2),
  c: (wall) => digitsOf(month(wall)),
  d: (wall) => padded(FIELDS.Date(wall), 2),
  e: (wall) => digitsOf(FIELDS.Date(wall)),
  H: (wall) => padded(FIELDS.Hours(wall), 2),
  k: (wall) => digitsOf(FIELDS.Hours(wall)),
  i: (wall) => padded(FIELDS.Minutes(wall), 2),
  s: (wall) => padded(FIELDS.Seconds(wall), 2),
} satisfies Record<string, (wall: Expr) => Expr>

/** `L` is the year with `YEAR_LIFT` added, and stands only in numbers. */
export type Letter = keyof typeof LETTERS | 'L'

/** A wall time, printed by a pattern in which each letter stands at most once. */
export interface Printed {
  readonly wall: Expr
  readonly pattern: string
  /** Set for a number: it is the printed digits and this much more. */
  readonly added?: number
}

const wallBehind = (expr?: Expr): Expr | undefined =>
  !expr || expr.op === 'wallTime' ? expr : wallBehind(expr.args[0])

function asText(text: Expr): Printed | undefined {
  const parts = partsOfText(text)
  const wall = parts.map(wallBehind).find(Boolean)
  if (!wall) return undefined
  const unused = new Map(Object.entries(LETTERS).map(([letter, print]) => [letter, print(wall)]))
  let pattern = ''
  for (const part of parts) {
    const [letter] = [...unused].find(([, printed]) => same(printed, part)) ?? []
    if (letter) unused.delete(letter)
    else if (!isLiteral(part) || !/^[-./:, ]+$/.test(String(part.data))) return undefined
    pattern += letter ? `%${letter}` : part.data
  }
  return { wall, pattern }
}

/** By the weights of year, month and day. */
const DIGIT_PATTERNS: Readonly<Record<string, string>> = { '100,1,0': '%L%m', '10000,100,1': '%L%m%d' }

function asNumber(sum: Expr): Printed | undefined {
  if (sum.size > 100) return undefined
  const { time: wall, weights: [year, month, day, constant] = [0, 0, 0, 0] } = sumOf(sum) ?? {}
  const pattern = DIGIT_PATTERNS[`${year},${month},${day}`]
  return wall?.op === 'wallTime' && pattern ? { wall, pattern, added: constant - month - year * YEAR_LIFT } : undefined
}

/** For a text or number such as '2024-03' or 202403, which an engine can make by applying the zone only once. */
export function asPrinted(expr: Expr): Printed | undefined {
  return expr.op === 'concat' ? asText(expr) : expr.op === 'add' ? asNumber(expr) : undefined
}
