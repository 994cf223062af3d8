import { ComputedError } from '../errors.js'

/** Zones and formats come from callers, so a cache of them starts over at this size. */
const MAX_CACHED = 1000

/** Remembers what `make` gives for a key, for a bounded number of keys. */
export function boundedCache<T>(): (key: string, make: () => T) => T {
  const entries = new Map<string, T>()
  return (key, make) => {
    if (entries.has(key)) return entries.get(key) as T
    const value = make()
    if (entries.size >= MAX_CACHED) entries.clear()
    entries.set(key, value)
    return value
  }
}

const names = boundedCache<string>()

/** The runtime's own name for a zone, so that no text of the caller's goes further. */
export function parseTimeZone(given: unknown): string {
  try {
    if (typeof given === 'string')
      return names(given, () => new Intl.DateTimeFormat('en', { timeZone: given }).resolvedOptions().timeZone)
  } catch {}
  const shown = typeof given === 'string' ? JSON.stringify(given.slice(0, 80)) : `A value of type ${typeof given}`
  throw new ComputedError('invalid-argument', `${shown} is not a time zone. Pass a name such as 'Asia/Tokyo'.`)
}

/** Winters and summers far apart, by which most zones differ. */
export const SAMPLE_INSTANTS: readonly number[] = [0, 6.47e11, 1.705e12, 1.72e12]

function zoneVariable(): string | undefined {
  try {
    return globalThis.process?.env?.TZ
  } catch {
    return undefined
  }
}

const processZones = boundedCache<string>()

/** The zone of `getHours()` and its kin. Asking `Intl` is slow, so that is done only after a sign of a change. */
export function processTimeZone(): string {
  const offsets = SAMPLE_INSTANTS.map((time) => new Date(time).getTimezoneOffset())
  return processZones(`${zoneVariable()} ${offsets}`, () => {
    const { timeZone = 'Etc/Unknown' } = new Intl.DateTimeFormat().resolvedOptions()
    return timeZone === 'Etc/Unknown' && offsets.every((offset) => offset === 0) ? 'UTC' : timeZone
  })
}
