import { boundedCache } from '../../context/time-zone.js'

// A wall time is what a zone's clocks show, counted in milliseconds as if that were UTC.

export const SECOND = 1000
export const MINUTE = 60_000
export const HOUR = 3_600_000
export const DAY = 86_400_000
export const WEEK: number = 7 * DAY
/** After 400 years, the calendar and its weekdays repeat. */
export const CYCLE: number = 146_097 * DAY
const LAST_INSTANT = 8.64e15

/** How far a zone's clocks are ahead of UTC at an instant, in milliseconds. */
export type Offsets = (instant: number) => number

const readers = boundedCache<Offsets>()

/** By the runtime's own data. */
export function offsetsOf(timeZone: string): Offsets {
  return readers(timeZone, () => {
    const { format } = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset', weekday: 'narrow' })
    return (instant) => {
      const text = format(Math.max(-LAST_INSTANT, Math.min(instant, LAST_INSTANT)))
      const [, sign, hours = 0, minutes = 0, seconds = 0] = /([+−-])(\d+):(\d+)(?::(\d+))?/.exec(text) ?? []
      const size = Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND
      return sign === '+' ? size : 0 - size
    }
  })
}

/** JavaScript reads a skipped or repeated wall time with the offset from before the change. */
export function instantOf(wall: number, offsetAt: Offsets): number {
  const [before, after] = [offsetAt(wall - DAY), offsetAt(wall + DAY)]
  const isAfter = before !== after && offsetAt(wall - before) !== before && offsetAt(wall - after) === after
  return wall - (isAfter ? after : before)
}

/** From an instant to a zone's wall time, or back. */
export type Conversion = 'wallTime' | 'instantAt'

/** What a conversion adds to each time. */
export function shiftsOf(conversion: Conversion, zone: string): Offsets {
  const offsetAt = offsetsOf(zone)
  return conversion === 'wallTime' ? offsetAt : (wall) => instantOf(wall, offsetAt) - wall
}

/** The first millisecond of a month, which is counted from January of the year 0. */
export function startOfMonth(months: number): number {
  return new Date(0).setUTCFullYear(0, months)
}
