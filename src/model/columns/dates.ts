import { type Behaviour, type ColumnOptions, type Converter, misfit, misread } from './column-type.js'

export const TIMESTAMP = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/
/** The last instant that a Date holds. It stands for a stored infinity. */
export const END_OF_TIME = 8.64e15
const HOUR = 3_600_000
const DAY = 24 * HOUR

function infinitySign(value: unknown): number {
  return /^-?infinity$/i.test(String(value)) ? (String(value).startsWith('-') ? -1 : 1) : 0
}

export function parseTimestamp(value: unknown): Date | undefined {
  const [, day, time = '00:00', zone = 'Z'] = (typeof value === 'string' && TIMESTAMP.exec(value)) || []
  const date = new Date(`${day}T${time}${zone.length === 3 ? `${zone}:00` : zone}`)
  if (day !== undefined && !Number.isNaN(date.getTime())) return date
  return infinitySign(value) ? new Date(infinitySign(value) * END_OF_TIME) : undefined
}

/** PostgreSQL prints the zones of old dates with their seconds, and years outside 1 to 9999 in its own way. */
const PRINTED = /^(\d{4,6})(-\d\d-\d\d)(?:[T ](\d\d:\d\d:\d\d(?:\.\d+)?)(?:([+-])(\d\d(?::\d\d){0,2}))?)?( BC)?$/

function parsePrinted(value: unknown): Date | undefined {
  const [, digits, day, time = '00:00', sign, zone = '0', era] =
    (typeof value === 'string' && PRINTED.exec(value)) || []
  const year = era ? 1 - Number(digits) : Number(digits)
  const [hours = 0, minutes = 0, seconds = 0] = zone.split(':').map(Number)
  const offset = (sign === '-' ? -1 : 1) * (hours * HOUR + minutes * 60_000 + seconds * 1000)
  const date = new Date(
    Date.parse(`${year < 0 ? '-' : '+'}${String(Math.abs(year)).padStart(6, '0')}${day}T${time}Z`) - offset,
  )
  return Number.isNaN(date.getTime()) ? undefined : date
}

/** How many milliseconds one stored unit has, where the column holds a number. */
export function epochUnit({ stored }: ColumnOptions): number | undefined {
  return stored === 'epoch-ms' ? 1 : stored === 'epoch-s' ? 1000 : undefined
}

/** The instant that the column keeps of a date. */
export function asKept(date: Date, { stored }: ColumnOptions): Date {
  return stored === 'epoch-s' || stored === 'sql' ? new Date(Math.floor(date.getTime() / 1000) * 1000) : date
}

export function givenDate(value: unknown, name: string): Date {
  const date = value instanceof Date ? value : parseTimestamp(value)
  return date && !Number.isNaN(date.getTime()) ? date : misfit(value, name, 'a valid Date')
}

export function timestamp(options: ColumnOptions): Behaviour {
  const unit = epochUnit(options)
  if (!unit) {
    const decode: Converter = (value, name) => {
      if (value instanceof Date) return value
      const hint =
        "Correct the value. If the column holds numbers, declare it as { type: 'timestamp', stored: 'epoch-ms' } or 'epoch-s'."
      return parseTimestamp(value) ?? misread(value, name, 'an ISO 8601 timestamp', hint)
    }
    // SQLite's functions do not read these, so only PostgreSQL's own decoder takes them too.
    const hydrate: Converter = (value, name) => parsePrinted(value) ?? decode(value, name)
    return { type: 'timestamp', decode, hydrate }
  }
  const decode: Converter = (value, name) => {
    const date = new Date(/^-?\d+(\.\d+)?$/.test(String(value)) ? Math.round(Number(value) * unit) : Number.NaN)
    return Number.isNaN(date.getTime()) ? misread(value, name, `a timestamp in ${options.stored}`) : date
  }
  // A number is in the stored form already.
  const isStored = (value: unknown): boolean => typeof value === 'number' || typeof value === 'bigint'
  return {
    type: 'timestamp',
    decode,
    hydrate: (value, name) => (value instanceof Date ? value : (parseTimestamp(value) ?? decode(value, name))),
    write: (value, name) => (isStored(value) ? value : Math.floor(givenDate(value, name).getTime() / unit)),
    match: (value, name) =>
      value instanceof Date || parseTimestamp(value) ? givenDate(value, name).getTime() / unit : value,
  }
}

export function isDay(value: unknown): value is string {
  return typeof value === 'string' && /^\d{4}-\d\d-\d\d$/.test(value) && new Date(value).toJSON()?.startsWith(value)
}

/** Drivers make a day the midnight of UTC, of the process's zone, or of a zone that they were given. */
function dayOf(midnight: Date, name: string): string {
  const time = midnight.getTime()
  const sinceUtcMidnight = ((time % DAY) + DAY) % DAY
  const isLocal = new Date(time).setHours(0, 0, 0, 0) === time
  const nearest = isLocal && sinceUtcMidnight !== 0 ? time - midnight.getTimezoneOffset() * 60_000 : time
  // Zones that are 24 hours apart have their midnights together.
  const isUnclear = !isLocal && sinceUtcMidnight >= 10 * HOUR && sinceUtcMidnight <= 12 * HOUR
  if (Number.isNaN(time) || isUnclear || (!isLocal && time % (HOUR / 4) !== 0))
    misread(
      midnight,
      name,
      'clearly a day',
      "Have the driver give dates as text, or declare the column as 'timestamp'.",
    )
  const day = new Date(Math.round(nearest / DAY) * DAY).toISOString().slice(0, 10)
  return isDay(day) ? day : misread(midnight, name, 'a day with a year of four digits')
}

const givenDay: Converter = (value, name) => {
  if (value instanceof Date && value.getTime() % DAY === 0) return value.toISOString().slice(0, 10)
  return isDay(value) || (typeof value === 'string' && infinitySign(value))
    ? value
    : misfit(value, name, "a day, such as '2024-01-31'")
}

export const DATE: Behaviour = {
  type: 'text',
  narrow: true,
  decode(value, name) {
    if (value instanceof Date) return dayOf(value, name)
    if (isDay(value)) return value
    return infinitySign(value) ? String(value).toLowerCase() : misread(value, name, "a day such as '2024-01-31'")
  },
  write: givenDay,
  match: (value, name) => (value instanceof Date ? givenDay(value, name) : value),
}

export const isIsoText = (value: unknown): boolean =>
  typeof value === 'string' && value.length === 24 && new Date(value).toJSON() === value
export const AN_INSTANT = "an instant as toISOString() writes it, such as '2024-01-31T08:00:00.000Z'"

export const ISO_TEXT: Behaviour = {
  type: 'text',
  narrow: true,
  decode: (value, name) =>
    isIsoText(value) ? value : misread(value, name, AN_INSTANT, "Correct the value, or declare the column as 'text'."),
  write: (value, name) => (isIsoText(value) ? value : misfit(value, name, AN_INSTANT)),
  match: (value, name) => (value instanceof Date ? givenDate(value, name).toISOString() : value),
}
