import { DAY, HOUR, instantOf, offsetsOf } from '../ir/zones.js'
import { unsupported } from '../refusal.js'
import type { Field } from '../values/calendar.js'

// A format's pattern is found by having the runtime print dates, and is then checked against what it prints for others.

/** Fixed text, the year or a fraction of a second by its digits, or the text for each value of a field. */
export type Piece =
  | string
  | { readonly field: 'FullYear' | 'Milliseconds'; readonly digits: number | undefined }
  | { readonly field: Field; readonly first: number; readonly texts: readonly string[] }

/** A Sunday in a month of 31 days, in which no zone's clocks skipped an hour. */
const BASE = Date.UTC(2017, 0, 1, 15, 4, 5, 678)

const VARIED: Readonly<Record<string, readonly [Field, first: number, count: number, wallAt: (n: number) => number]>> =
  {
    month: ['Month', 0, 12, (n) => new Date(BASE).setUTCMonth(n)],
    day: ['Date', 1, 31, (n) => new Date(BASE).setUTCDate(n)],
    weekday: ['Day', 0, 7, (n) => BASE + n * DAY],
    hour: ['Hours', 0, 24, (n) => new Date(BASE).setUTCHours(n)],
    dayPeriod: ['Hours', 0, 24, (n) => new Date(BASE).setUTCHours(n)],
    minute: ['Minutes', 0, 60, (n) => new Date(BASE).setUTCMinutes(n)],
    second: ['Seconds', 0, 60, (n) => new Date(BASE).setUTCSeconds(n)],
  }

/** Each month, day and hour, on the hour and off it, and years of every length. */
const CHECKED = [
  ...Array.from(
    { length: 96 },
    (_, n) => Date.UTC(1995, n, 1 + (n % 31)) + (n % 48) * (HOUR / 2) + (n >= 48 ? n * 1009 : 0),
  ),
  ...[7, 987, 1500, 9999].map((year) => new Date(BASE).setUTCFullYear(year)),
]

function printed(piece: Piece, wall: Date): string {
  if (typeof piece === 'string') return piece
  const value = wall[`getUTC${piece.field}`]()
  if ('texts' in piece) return piece.texts[value - piece.first] as string
  if (piece.field === 'Milliseconds') return String(1000 + value).slice(1, 1 + (piece.digits ?? 3))
  return piece.digits ? String(100 + (value % 100)).slice(1) : String(value)
}

export function patternOf(formatter: Intl.DateTimeFormat): Piece[] {
  const { locale, calendar, numberingSystem, timeZone } = formatter.resolvedOptions()
  if (!/^(gregory|iso8601)$/.test(calendar) || numberingSystem !== 'latn')
    unsupported(
      `a date in '${locale}' with the calendar '${calendar}' and the digits '${numberingSystem}'`,
      "Add the options { calendar: 'gregory', numberingSystem: 'latn' }.",
    )
  const offsetAt = offsetsOf(timeZone)
  const partsAt = (wall: number): Intl.DateTimeFormatPart[] => formatter.formatToParts(instantOf(wall, offsetAt))
  const pieces = partsAt(BASE).map(({ type, value }, i): Piece => {
    if (type === 'literal') return value
    if (type === 'year') return { field: 'FullYear', digits: value.length === 2 ? 2 : undefined }
    if (type === 'fractionalSecond') return { field: 'Milliseconds', digits: value.length }
    const [field, first, count, wallAt] =
      VARIED[type] ?? unsupported(`a date format with its ${type}`, 'Leave that out of the options.')
    return { field, first, texts: Array.from({ length: count }, (_, n) => partsAt(wallAt(first + n))[i]?.value ?? '') }
  })

  // V8 prints a plain space where its parts have a narrow one.
  const spaced = (text: string): string => text.replaceAll('\u202f', ' ')
  const withSpaces = pieces.map((piece) =>
    typeof piece === 'string' ? spaced(piece) : 'texts' in piece ? { ...piece, texts: piece.texts.map(spaced) } : piece,
  )
  const fits = (pattern: readonly Piece[]): boolean =>
    CHECKED.map((wall) => instantOf(wall, offsetAt)).every((time) => {
      const wall = new Date(time + offsetAt(time))
      return pattern.map((piece) => printed(piece, wall)).join('') === formatter.format(time)
    })
  return (
    [pieces, withSpaces].find(fits) ??
    unsupported(
      `this date format, whose wording in '${locale}' changes with the date,`,
      'Format the day and the time apart, or choose other options.',
    )
  )
}

/** Equal for formatters that print alike. */
export function fingerprintOf(formatter: Intl.DateTimeFormat): string {
  return `${JSON.stringify(formatter.resolvedOptions())} ${formatter.format(BASE)}`
}
