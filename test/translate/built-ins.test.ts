// biome-ignore-all lint: the getters are the test's input, written as people write them
import { addHours, differenceInHours, differenceInMinutes, format, isAfter, isBefore, isPast, subHours } from 'date-fns'
import { EntityPlugin, expression, sqliteEngine } from 'kysely-computed'
import { beforeAll, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'
import { AWKWARD_ROWS, disagreements, fillSamples, sampleEntity } from '../support/oracle.js'

const TEXTS = [
  'ada@example.org',
  'a,b,,c,',
  '  Two  words\n',
  '-a-slug-',
  'aaa',
  '~1~0"\\',
  'É😀 😀',
  'line\n',
  'A1',
  '\ufeffx\u2003y',
]
const ROWS = [...AWKWARD_ROWS, ...TEXTS.map((s, i) => ({ ...AWKWARD_ROWS[i], id: 500 + i, s }))].map((row) =>
  row.d.getUTCFullYear() === 9999 ? { ...row, d: new Date('2999-01-01') } : row,
)
const LIMITS = { low: 2, mid: 18, high: 100 }
const DEFAULTS = { unit: 'kg', scale: 2 }
const KNOWN = new Set(['a', 'Ada'])
let table
let lazily
const buildTable = () => new Map([['a', 'first']])
const labelOf = (key) => (table ??= buildTable()).get(key)
function sizeOf(key) {
  if (!lazily) {
    lazily = { a: 1, Ada: 3 }
  }
  return lazily[key]
}

const GETTERS = [
  (r) => r.s.split('@')[0],
  (r) => r.ns?.split(',')[2],
  (r) => r.s.split('aa').length,
  (r) => r.s.split(' ').at(-1),
  (r) => r.s.split('X').pop(),
  (r) => r.s.split('~').join('|'),
  (r) => r.s.split(',').includes(''),
  (r) => r.s.split(',', 2).join('+'),
  (r) => r.s.split('a').slice(1, -1).join('A'),
  (r) => r.s.split(',').indexOf('c'),
  (r) =>
    r.s
      .split(' ')
      .filter(Boolean)
      .map((word) => word.toUpperCase())
      .join(''),
  (r) => {
    const [first, ...rest] = r.s.split(' ')
    return `${rest.join(' ')}, ${first}`
  },
  (r) => {
    const parts = r.s.split(',')
    const last = parts.pop()
    return `${last}:${parts.length}`
  },
  (r) => r.s.lastIndexOf('a'),
  (r) => r.s.lastIndexOf(r.t),
  (r) => r.s.slice(r.s.lastIndexOf('.') + 1),
  (r) => [r.i, r.j, 18].findIndex((n) => n > 2),
  (r) => [r.ns, r.s].filter(Boolean).indexOf(r.t),
  (r) => [r.s].concat(r.ns, [r.t, r.i]).join(),
  (r) => [...KNOWN, ...(r.b ? [r.s] : []), r.t].at(2),
  (r) => {
    const parts = []
    if (r.b) parts.push(r.s)
    if (r.ns) parts.push(r.ns, '!')
    parts.unshift(r.i)
    return parts.join(' ') + parts.length
  },
  (r) => ({ ...DEFAULTS, ...(r.b && { unit: r.s }), scale: 3 }).unit,
  (r) => r.s in LIMITS || r.ns in { a: 1, null: 2 },
  (r) => Object.keys(LIMITS).find((name) => r.i <= LIMITS[name]),
  (r) => Object.values({ a: r.s, 1: r.t }).join(),
  (r) => Object.entries(LIMITS).filter(([, limit]) => r.i > limit).length,
  (r) => {
    for (const [name, limit] of Object.entries(LIMITS)) {
      if (r.i < 0) break
      if (r.i > limit) continue
      return name
    }
    return 'none'
  },
  (r) => {
    let n = 0
    for (const text of [r.s, r.ns]) if (text) n += text.length
    return n
  },
  (r) => `${Array.isArray(r.ns)}${Array.isArray([r.s])}${r.nd instanceof Date}${r.s instanceof Date}`,
  (r) => Math.log(r.x),
  (r) => Math.floor(Math.log10(r.i)),
  (r) => Math.exp(r.nx - r.x),
  (r) => Number((r.x / r.i).toFixed(2)),
  (r) => +r.i.toFixed(1) + parseFloat(r.x.toFixed(0)),
  (r) => isNaN(r.i / r.j) || !isFinite(r.x / r.i),
  (r) => labelOf(r.s),
  (r) => sizeOf(r.s),
  (r) => r.s.replace(/\s+/g, ' '),
  (r) =>
    r.s
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '-')
      .replace(/^-|-$/g, ''),
  (r) => r.s.replace(/^\s+|\s+$/g, ''),
  (r) => r.s.replace(/\D/g, ''),
  (r) => r.s.replace(/a/i, 'é'),
  (r) => r.s.replace(/@.*/, ''),
  (r) => r.s.replaceAll(/[^a]/gu, '.'),
  (r) => /^[^@\s]+@[^@\s]+\.(org|com)$/.test(r.s),
  (r) => /^[a-z]+$/i.test(r.ns),
  (r) => /^.{4}$/u.test(r.s),
  (r) => /[\\?$]/.test(r.s),
  (r) => !!r.s.match(/\d/),
  (r) => isBefore(r.d, r.nd),
  (r) => isAfter(r.d, subHours(new Date(), 24)),
  (r) => isPast(r.d),
  (r) => addHours(r.d, 36),
  (r) => differenceInMinutes(r.nd ?? r.d, r.d),
  (r) => differenceInHours(r.nd ?? r.d, r.d),
  (r) => [r.s, r.t].map(((a, b, c) => a + b + c).bind(null, r.ns, '-')).join(),
]

onEachEngine((database) => {
  beforeAll(() => fillSamples(database, ROWS))

  test.each(GETTERS.map((fn) => [String(fn).replace(/\s+/g, ' '), fn]))('%s', async (_, fn) => {
    expect((await disagreements(database, ROWS, fn)).slice(0, 3)).toEqual([])
  })

  test('a substitute stands for a foreign function in SQL', async () => {
    const substitutes = [[format, (date) => date.toISOString().slice(0, 4)]]
    const rows = ROWS.filter(({ d }) => d.getUTCMonth() === 1)
    const year = (r) => (r.d.getUTCMonth() === 1 ? format(r.d, 'yyyy') : null)
    expect(rows.length).toBeGreaterThan(0)
    expect(await disagreements(database, ROWS, year, { substitutes })).toEqual([])
    const samples = sampleEntity()
    const found = database.connect(samples).selectFrom('sample').select('id')
    const isOf = expression(samples, (r, wanted) => year(r) === wanted, { substitutes })
    expect(await found.where(isOf.on('sample', '2024')).execute()).toHaveLength(rows.length)
  })

  test('date-fns with substitutes, where closures cannot be read', async () => {
    const options = {
      uses: () => [isBefore, isAfter, isPast, addHours, differenceInMinutes],
      substitutes: [
        [isBefore, (a, b) => a < b],
        [isAfter, (a, b) => a > b],
        [isPast, (date) => date < new Date()],
        [addHours, (date, hours) => new Date(date.getTime() + hours * 3_600_000)],
        [differenceInMinutes, (a, b) => Math.trunc((a.getTime() - b.getTime()) / 60_000)],
      ],
    }
    const bare = { connect: (...entities) => database.plain.withPlugin(database.plugin(entities, { closures: false })) }
    const all = (r) =>
      `${isBefore(r.d, r.nd ?? r.d)}${isAfter(r.d, r.nd ?? r.d)}${isPast(r.d)}${differenceInMinutes(addHours(r.d, 2), r.nd ?? r.d)}`
    expect(await disagreements(bare, ROWS, all, options)).toEqual([])
  })
})

describe('refusals', () => {
  const refusal = (value) =>
    errorOf(() => new EntityPlugin({ engine: sqliteEngine({ function() {} }), entities: [sampleEntity({ value })] }))

  test.each([
    [/half of an emoji/, (r) => r.s.replace(/[^a-z]/g, '-')],
    [/half of an emoji/, (r) => /^.{2}$/.test(r.s)],
    [/several lengths/, (r) => r.s.replace(/a|ab/g, '')],
    [/can be empty/, (r) => r.s.replace(/a*/g, '-')],
    [/`\\b`/, (r) => /\bword/.test(r.s)],
    [/flag `m`/, (r) => /^a/m.test(r.s)],
    [/beyond ASCII/, (r) => /ä/i.test(r.s)],
    [/without \$/, (r) => r.s.replace(/a/g, '$&$&')],
    [/Remove the `g`/, (r) => /a/g.test(r.s)],
    [
      /changes an array/,
      (r) => {
        const a = [r.s]
        const b = a
        a.push(r.t)
        return b.length
      },
    ],
    [
      /changes a date/,
      (r) => {
        const { d } = r
        d.setUTCHours(0)
        return +d
      },
    ],
  ])('%s: %s', (message, value) => {
    expect(refusal(value).message).toMatch(message)
  })

  test("a fault inside a package is told at the user's call", () => {
    const { message, chain, code } = refusal((r) => `${r.s} ${format(r.d, 'yyyy')}`)
    expect(message).toMatch(/format\(\) is given a column.*format.*r\.d, ["']yyyy.*substitutes/s)
    expect([chain, code]).toEqual([['Sample.value', 'format'], 'unsupported-operation'])
  })

  test('another type is suggested only for a text that is a column', () => {
    const hints = [(r) => +(r.ns ?? r.s), (r) => new Date(r.s), (r) => +r.s.split(',')[0], (r) => new Date(`${r.s}-01`)]
    expect(hints.map((value) => /declare it as '/.test(refusal(value).message))).toEqual([true, true, false, false])
  })
})
