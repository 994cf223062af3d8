import { entity } from 'kysely-computed'
import { agrees, expectedOf } from './oracle.js'

const HOUR = 3_600_000
const DAY = 24 * HOUR

export const ZONES = ['America/New_York', 'Europe/Dublin', 'Australia/Lord_Howe', 'Asia/Kathmandu', 'Pacific/Apia']

/** Runs `fn` with the process in another zone. */
export async function inProcessZone(zone, fn) {
  const before = process.env.TZ
  process.env.TZ = zone
  try {
    return await fn()
  } finally {
    if (before === undefined) delete process.env.TZ
    else process.env.TZ = before
  }
}

/** The process's changes of clock from 1970 to 2100, found without the library. */
function changesOfClock() {
  const offset = (time) => new Date(time).getTimezoneOffset()
  const changes = []
  for (let day = 0; day < Date.UTC(2101, 0); day += DAY) {
    if (offset(day) === offset(day + DAY)) continue
    let at = day
    while (offset(at) === offset(day)) at += HOUR / 4
    changes.push({ at, kind: `${offset(day)} ${offset(at)}` })
  }
  return changes
}

const NEAR = [
  0,
  -1,
  HOUR / 4,
  -HOUR / 4,
  -DAY + HOUR / 4,
  DAY - HOUR / 4,
  -DAY - HOUR / 4,
  7 * DAY,
  -31 * DAY + 1,
  5 * HOUR,
]

/** Rows around each kind of change in the process's zone, around some others that `seed` picks, and at the ends of months. */
export function rowsAroundChanges(seed = 0) {
  const changes = changesOfClock()
  const kinds = new Map(changes.map(({ kind, at }) => [kind, at]))
  const picked = changes.filter((_, i) => (i + Math.abs(seed)) % 53 === 0).map(({ at }) => at)
  const monthEnds = [new Date(2024, 1, 29, 12), new Date(2023, 0, 31), new Date(2000, 0, 1), new Date(2100, 2, 1)]
  const times = [...kinds.values(), ...picked, ...monthEnds.map(Number)].flatMap((at) => NEAR.map((by) => at + by))
  return rowsAt(times)
}

export function rowsAt(times) {
  return times.map((time, n) => ({
    id: n + 1,
    d: new Date(time),
    e: new Date(times[(n % 2 ? n + 3 : n * 7) % times.length]),
    nd: n % 4 === 0 ? null : new Date(time),
    i: [1, -1, 0, 13, -40, 400, 2][n % 7],
    day: new Date(time).toISOString().slice(0, 10),
    iso: new Date(time).toISOString(),
  }))
}

const COLUMNS = { id: 'integer', d: 'timestamp', e: 'timestamp', nd: 'timestamp?', i: 'integer' }

export function moments(computed = {}) {
  class Moment {}
  const relations = { parent: { one: () => Moment, by: 'i' }, children: { many: () => Moment, by: 'i' } }
  const columns = { ...COLUMNS, day: 'date', iso: 'iso-text' }
  return entity(Moment, { table: 'moment', key: 'id', columns, computed, relations })
}

export async function fillMoments(database, rows) {
  await database.createTable('moment', { ...COLUMNS, day: database.kind === 'sqlite' ? 'text' : '<date>', iso: 'text' })
  for (let i = 0; i < rows.length; i += 10)
    await database
      .connect(moments())
      .insertInto('moment')
      .values(rows.slice(i, i + 10))
      .execute()
}

/** The first rows for which a lambda and its SQL disagree. */
export async function differences(database, rows, fn) {
  const results = await database
    .connect(moments({ value: fn }))
    .selectFrom('moment')
    .select('value')
    .orderBy('id')
    .execute()
  return rows
    .map((row, i) => ({ getter: expectedOf(() => fn(row)), sql: results[i].value, row }))
    .filter(({ getter, sql }) => !agrees(sql, getter))
    .slice(0, 2)
}
