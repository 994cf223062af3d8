import { isDeepStrictEqual } from 'node:util'
import { entity } from 'kysely-computed'

/** What the first promise asks of SQL. */
export function expectedOf(read) {
  try {
    const value = read() ?? null
    return (typeof value === 'number' || value instanceof Date) && !Number.isFinite(Number(value)) ? null : value
  } catch {
    return null
  }
}

export function agrees(actual, expected) {
  if (expected instanceof Date) return actual instanceof Date && actual.getTime() === expected.getTime()
  if (typeof expected !== 'number' || typeof actual !== 'number') return isDeepStrictEqual(actual, expected)
  if (Number.isSafeInteger(expected) && Number.isSafeInteger(actual)) return actual === expected
  return Math.abs(actual - expected) <= 1e-9 * Math.abs(expected)
}

export const SAMPLE_COLUMNS = {
  id: 'integer',
  s: 'text',
  t: 'text',
  ns: 'text?',
  i: 'integer',
  j: 'integer',
  ni: 'integer?',
  x: 'number',
  y: 'number',
  nx: 'number?',
  b: 'boolean',
  nb: 'boolean?',
  d: 'timestamp',
  nd: 'timestamp?',
}

export function sampleEntity(computed = {}, options = {}) {
  return entity(class Sample {}, { table: 'sample', key: 'id', columns: SAMPLE_COLUMNS, computed, ...options })
}

export async function fillSamples(database, rows) {
  await database.createTable('sample', SAMPLE_COLUMNS)
  await database.connect(sampleEntity()).insertInto('sample').values(rows).execute()
}

/** The rows for which the lambda and its SQL disagree. */
export async function disagreements(database, rows, fn, options = {}) {
  const db = database.connect(sampleEntity({ value: fn }, options))
  const results = await db.selectFrom('sample').select('value').orderBy('id').execute()
  return rows
    .map((row, i) => ({ getter: expectedOf(() => fn(row)), sql: results[i].value, row }))
    .filter(({ getter, sql }) => !agrees(sql, getter))
}

const TEXTS = [
  '',
  'a',
  'A',
  'a ',
  'B',
  'Ada',
  'straße ü',
  "O'Brien",
  'back\\slash',
  '50%_off',
  '\t pad \u00a0\n',
  'say "hi"',
  '?',
  '$1',
  '$&',
  'é😀z',
  'null',
  '0',
  'aXbXc',
  'X',
  'Österreich',
]
const INTEGERS = [0, 1, -1, 2, 3, -7, 18, 17, 5, 100, 2000000000, -2147483648, 9007199254740]
const NUMBERS = [
  0,
  0.5,
  -0.5,
  2.5,
  -2.5,
  7.5,
  2,
  0.1,
  1.005,
  -0.001,
  1 / 3,
  0.49999999999999994,
  1234.5678,
  1e15,
  1e21,
  1.5e-7,
  -3,
  0.000001,
  1e100,
]
const DATES = [
  '2024-02-29T23:59:59.999Z',
  '1970-01-01T00:00:00.000Z',
  '1969-12-31T23:59:58.123Z',
  '2000-01-02T03:04:05.006Z',
  '9999-12-31T00:00:00.001Z',
  '1815-12-10T12:00:00.000Z',
  '2038-01-19T03:14:08.000Z',
].map((text) => new Date(text))

/** The lists have coprime lengths, so the rows pair their values in many ways. */
export const AWKWARD_ROWS = Array.from({ length: 120 }, (_, n) => {
  const pick = (list, stride, shift = 0) =>
    list[(n * stride + shift + Math.floor(n / list.length) * shift) % list.length]
  return {
    id: n + 1,
    s: pick(TEXTS, 1),
    t: pick(TEXTS, 1, n < 21 ? 0 : 1 + (n % 3)),
    ns: pick([null, ...TEXTS, null], 1),
    i: pick(INTEGERS, 1),
    j: pick(INTEGERS, 1, 1),
    ni: pick([null, 0, 18, -7, 3], 1),
    x: pick(NUMBERS, 1),
    y: pick(NUMBERS, 2, 3),
    nx: pick([null, 0, 2.5, -0.5], 1),
    b: n % 2 === 0,
    nb: pick([null, true, false], 1),
    d: pick(DATES, 1),
    nd: pick([null, ...DATES], 1),
  }
})
