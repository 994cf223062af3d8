import { boundedCache } from '../context/time-zone.js'
import { DAY, type Offsets, offsetsOf, SECOND, WEEK } from '../translate/ir/zones.js'
import { unsupported } from '../translate/refusal.js'

// A zone's changes of clock, found in the runtime's data, for engines that have none of their own.

export interface Change {
  readonly at: number
  readonly before: number
  readonly after: number
}

/** No zone changed before the first. From 28 years before the last, each keeps one offset or one yearly rule. */
const [FIRST, LAST] = [Date.UTC(1840, 0), Date.UTC(2128, 0)]
const RULE_YEARS = 28
/** No two changes are closer. */
const STEP = 6 * DAY

const histories = boundedCache<readonly Change[]>()

export function changesOf(zone: string): readonly Change[] {
  return histories(zone, () => {
    const offsetAt = offsetsOf(zone)
    const changes: Change[] = []
    for (let from = FIRST, before = offsetAt(from); from < LAST; ) {
      let to = from + STEP
      if (offsetAt(to) !== before) {
        while (to - from > SECOND) {
          const middle = from + Math.floor((to - from) / 2 / SECOND) * SECOND
          if (offsetAt(middle) === before) from = middle
          else to = middle
        }
        changes.push({ at: to, before, after: offsetAt(to) })
        before = offsetAt(to)
      }
      from = to
    }
    return changes
  })
}

const readers = boundedCache<Offsets>()

/** The same as `offsetsOf`, and quick enough for each row. */
export function quickOffsetsOf(zone: string): Offsets {
  return readers(zone, () => {
    const [changes, slowly] = [changesOf(zone), offsetsOf(zone)]
    const first = slowly(FIRST)
    return (instant) => {
      if (instant >= LAST) return slowly(instant)
      let [low, high] = [0, changes.length]
      while (low < high) {
        const middle = (low + high) >> 1
        if ((changes[middle] as Change).at <= instant) low = middle + 1
        else high = middle
      }
      return low === 0 ? first : (changes[low - 1] as Change).after
    }
  })
}

/** A change that happens each year at one time of the week, on or after a day such as 308 for 8 March. */
export interface Yearly {
  readonly timeOfWeek: number
  readonly earliest: number
  readonly after: number
}

/** The offset for each time: `offsets[n]` after n of the `starts`, and after the last of them by `yearly`. */
export interface ZoneRules {
  readonly starts: readonly number[]
  readonly offsets: readonly number[]
  readonly yearly?: readonly [Yearly, Yearly]
}

const monthDay = (time: number): number => (new Date(time).getUTCMonth() + 1) * 100 + new Date(time).getUTCDate()
const yearOf = ({ at }: Change): number => new Date(at).getUTCFullYear()

/** `of` says whether the times are instants or wall times. */
export function rulesOf(zone: string, of: 'instants' | 'wall times'): ZoneRules {
  const changes = changesOf(zone).map((change) =>
    of === 'instants' ? change : { ...change, at: change.at + Math.max(change.before, change.after) },
  )
  const upTo = (count: number): ZoneRules => ({
    starts: changes.slice(0, count).map(({ at }) => at),
    offsets: [offsetsOf(zone)(FIRST), ...changes.slice(0, count).map(({ after }) => after)],
  })
  const recent = changes.filter((change) => yearOf(change) >= new Date(LAST).getUTCFullYear() - RULE_YEARS)
  if (recent.length === 0) return upTo(changes.length)

  const yearly = [0, 1].map((half): Yearly => {
    const own = recent.filter((_, i) => i % 2 === half)
    const { at = 0, after = 0 } = own[0] ?? {}
    return { timeOfWeek: at % WEEK, earliest: Math.min(...own.map((change) => monthDay(change.at))), after }
  }) as [Yearly, Yearly]
  const followsRule = (change: Change, i: number): boolean => {
    const fromEnd = changes.length - 1 - i
    const { timeOfWeek, earliest, after } = yearly[fromEnd % 2 === 0 ? 1 : 0]
    const isOnTime =
      change.at % WEEK === timeOfWeek && monthDay(change.at) >= earliest && monthDay(change.at - WEEK) < earliest
    return isOnTime && change.after === after && yearOf(change) === yearOf(changes.at(-1) as Change) - (fromEnd >> 1)
  }
  const firstByRule = changes.findLastIndex((change, i) => !followsRule(change, i)) + 1
  if (changes.length - firstByRule < 2 * RULE_YEARS || yearly[1].earliest > 1200)
    unsupported(`the time zone ${zone}, whose changes follow no yearly rule,`, 'Use the `sql` option.')
  return { ...upTo(firstByRule + 1), yearly }
}
