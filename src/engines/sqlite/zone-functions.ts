import { boundedCache } from '../../context/time-zone.js'
import { parseTimestamp } from '../../model/columns/dates.js'
import { DAY, instantOf, SECOND } from '../../translate/ir/zones.js'
import { type Letter, YEAR_LIFT } from '../../translate/values/date-texts.js'
import { type Operand, q, type Sql } from '../sql.js'
import { quickOffsetsOf } from '../zone-rules.js'

// Local time, as functions that SQLite calls for each row.

/** Remembers the result for the latest key, which is quicker to compare than to look up. */
function withLatest<Key, T>(make: (key: Key) => T): (key: Key) => T {
  let latest: { readonly key: Key; readonly value: T } | undefined
  return (key) => {
    if (!latest || latest.key !== key) latest = { key, value: make(key) }
    return latest.value
  }
}

/** An instant as these functions take it: milliseconds, or a stored text that SQLite cannot read. */
export function instantArgument(time: Operand): Sql {
  const date = time.expr.op === 'epoch' ? time.operands[0] : undefined
  if (date?.expr.op !== 'column') return time
  return q`coalesce((julianday(${date.stored}) - 2440587.5) * 86400000, ${date.stored} || '')`
}

function millisecondsOf(time: unknown): number {
  if (typeof time !== 'string') return Math.round(Number(time))
  return /^\d/.test(time) ? Number(parseTimestamp(time)) : Number.NaN
}

const offsetsIn = withLatest(quickOffsetsOf)

function wallTimeOf(time: unknown, zone: unknown): number | null {
  const instant = millisecondsOf(time)
  return Number.isNaN(instant) ? null : instant + offsetsIn(String(zone))(instant)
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

function newPrinter(pattern: string): (wall: number) => string {
  const pieces = (pattern.match(/%?./g) ?? []).map((piece) => PRINTERS[piece[1] as Letter] ?? (() => piece))
  const unit = /%[Hkis]/.test(pattern) ? SECOND : DAY
  const print = withLatest((units: number) => {
    const date = new Date(units * unit)
    return pieces.reduce((text, piece) => text + piece(date), '')
  })
  return (wall) => print(Math.floor(wall / unit))
}

const printers = boundedCache<(wall: number) => string>()
const printerOf = withLatest((pattern: string) => printers(pattern, () => newPrinter(pattern)))

export const ZONE_FUNCTIONS = {
  wall_time(time: unknown, zone: unknown): bigint | null {
    const wall = wallTimeOf(time, zone)
    return wall === null ? null : BigInt(wall)
  },
  wall_text(time: unknown, zone: unknown, pattern: unknown): string | null {
    const wall = wallTimeOf(time, zone)
    return wall === null ? null : printerOf(String(pattern))(wall)
  },
  instant_at: (wall: unknown, zone: unknown): bigint =>
    BigInt(instantOf(millisecondsOf(wall), offsetsIn(String(zone)))),
}
