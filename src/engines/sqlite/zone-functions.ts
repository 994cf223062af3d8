import { boundedCache } from '../../context/time-zone.js'
import { parseTimestamp } from '../../model/columns/dates.js'
import { instantOf } from '../../translate/ir/zones.js'
import { type Letter, YEAR_LIFT } from '../../translate/values/date-texts.js'
import { type Operand, q, type Sql } from '../sql.js'
import { quickOffsetsOf } from '../zone-rules.js'

// Local time, as functions that SQLite calls for each row.

/** An instant as these functions take it: a stored timestamp of any spelling, or else milliseconds. */
export function instantArgument(time: Operand): Sql {
  const date = time.expr.op === 'epoch' ? time.operands[0] : undefined
  return date?.expr.op === 'column' ? q`cast(${date.stored} as text)` : time
}

function millisecondsOf(time: unknown): number {
  if (typeof time !== 'string') return Math.round(Number(time))
  const isOwnSpelling = time.length === 24 && time[10] === 'T' && time[19] === '.' && time[23] === 'Z'
  return isOwnSpelling ? Date.parse(time) : /^\d/.test(time) ? Number(parseTimestamp(time)) : Number.NaN
}

function wallTimeOf(time: unknown, zone: unknown): number | null {
  const instant = millisecondsOf(time)
  return Number.isNaN(instant) ? null : instant + quickOffsetsOf(String(zone))(instant)
}

type Printer = (wall: Date) => string | number

const two = (n: number): string | number => (n < 10 ? `0${n}` : n)

const PRINTERS: Readonly<Record<Letter, Printer>> = {
  Y: (wall) => wall.getUTCFullYear(),
  E: (wall) => Math.max(wall.getUTCFullYear(), 1),
  L: (wall) => wall.getUTCFullYear() + YEAR_LIFT,
  m: (wall) => two(wall.getUTCMonth() + 1),
  c: (wall) => wall.getUTCMonth() + 1,
  d: (wall) => two(wall.getUTCDate()),
  e: (wall) => wall.getUTCDate(),
  H: (wall) => two(wall.getUTCHours()),
  k: (wall) => wall.getUTCHours(),
  i: (wall) => two(wall.getUTCMinutes()),
  s: (wall) => two(wall.getUTCSeconds()),
}

const patterns = boundedCache<readonly Printer[]>()

const printersOf = (pattern: string): readonly Printer[] =>
  patterns(pattern, () => (pattern.match(/%?./g) ?? []).map((piece) => PRINTERS[piece[1] as Letter] ?? (() => piece)))

export const ZONE_FUNCTIONS = {
  wall_time(time: unknown, zone: unknown): bigint | null {
    const wall = wallTimeOf(time, zone)
    return wall === null ? null : BigInt(wall)
  },
  wall_text(time: unknown, zone: unknown, pattern: unknown): string | null {
    const wall = wallTimeOf(time, zone)
    if (wall === null) return null
    const date = new Date(wall)
    return printersOf(String(pattern)).reduce((text, print) => text + print(date), '')
  },
  instant_at: (wall: unknown, zone: unknown): bigint =>
    BigInt(instantOf(millisecondsOf(wall), quickOffsetsOf(String(zone)))),
}
