// biome-ignore-all lint: the getters are the test's input, and many are deliberately unidiomatic
import { beforeAll, describe, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { AWKWARD_ROWS, disagreements, fillSamples } from '../support/oracle.js'

enum Level {
  Low,
  High = 3,
}
const ADULT_AGE = 18
const LABELS = { a: 'first', A: 'upper', '': 'empty', null: 'nothing' }
const PLANS = { a: { price: 1.5, name: 'small' }, B: { price: 9, name: 'big' } }
const VIPS = new Set(['Ada', 'a', null])
const RATES = new Map([
  [1, 0.5],
  [18, 2],
])
const MONTHS = ['Jan', 'Feb', 'Mar']
const CUTOFF = new Date('2000-01-02T03:04:05.006Z')
const shout = (text, mark = '!') => `${text.toUpperCase()}${mark}`
function clamp(value, low, high) {
  if (value < low) return low
  return value > high ? high : value
}
const uses = () => [Level, ADULT_AGE, LABELS, PLANS, VIPS, RATES, MONTHS, CUTOFF, shout, clamp]

const FAMILIES = {
  statements: [
    (r) =>
      ((a, b = () => a) => {
        var a = 5
        return b() + a
      })(r.i),
    (r) =>
      (function f() {
        var f
        return `${f}${r.i}`
      })(),
    (r) => {
      const a = r.i + 1
      let b = a * 2
      b -= r.j
      b++
      return b
    },
    (r) => {
      var label = 'low'
      if (r.i > 2) label = 'high'
      else if (r.b) {
        var extra = '!'
        label += extra
      }
      return `${label}${extra}`
    },
    (r) => {
      if (r.ns === null) return 'none'
      if (!r.ns) return 'empty'
      return r.ns.toUpperCase()
    },
    (r) => {
      if (r.i > 0) {
        if (r.b) return 1
      } else return 2
      return 3
    },
    (r) => {
      if (r.b) return 'only'
    },
    (r) => {
      if (r.i < 0) throw new Error('negative')
      return r.i
    },
    ({ s, ns: nick = 'default', i }) => `${s}/${nick}/${i}`,
    (r) => {
      const [a, , b = 9, ...rest] = [r.i, 0, undefined, r.j]
      return a + b + rest[0]
    },
    (r) => {
      let a = r.s,
        b = r.t
      if (r.b) [a, b] = [b, a]
      return a + b
    },
    (r) => {
      switch (r.s) {
        case 'a':
        case 'A':
          return 1
        case '':
          return 2
        default:
          return 3
      }
    },
    (r) => {
      let n = 0
      switch (r.ni) {
        case 0:
          n += 1
        case null:
          n += 10
          break
        default:
          n += 100
        case 18:
          n += 1000
      }
      return n
    },
    (r) => {
      let n = 'x'
      switch (true) {
        case r.i > 10:
          if (r.b) break
          n = 'big'
          break
        case r.i < 0:
          n = 'minus'
      }
      return n
    },
    (r) => {
      let v = r.ns
      v ??= r.s
      v ||= 'empty'
      v &&= `${v}.`
      return v
    },
    (r) => {
      function twice(n) {
        return n * 2
      }
      const thrice = (n) => n + twice(n)
      return thrice(thrice(r.x))
    },
    (r) => {
      const o = { first: r.s, n: r.i }
      return `${o.first}${o.n}${o.other}`
    },
  ],
  operators: [
    (r) => `${r.s} ${r.t}`,
    (r) => r.s + ' ' + r.ns,
    (r) => `${r.ni}|${r.nb}|${r.b}|${r.nx}|${undefined}`,
    (r) => r.i + r.j + r.s,
    (r) => r.i / r.j,
    (r) => r.x / r.y,
    (r) => r.i % r.j,
    (r) => r.x % r.y,
    (r) => r.x % 2,
    (r) => r.i * r.j,
    (r) => r.i * 2 - r.j,
    (r) => r.ni + r.nx,
    (r) => r.b + r.nb,
    (r) => r.i ** 2,
    (r) => r.x ** r.y,
    (r) => r.x ** r.ni,
    (r) => 2 ** r.i,
    (r) => -r.i - -r.x,
    (r) => +r.nb,
    (r) => (r.i / r.j > 1 ? 'above' : r.i / r.j <= 1 ? 'below' : 'NaN'),
    (r) => `${r.i / r.ni}`,
    (r) => 1 / (r.i / r.ni),
    (r) => r.i / r.j || -1,
    (r) => (r.j === 0 ? 0 : r.i / r.j),
    (r) => r.i >= 18,
    (r) => r.ni >= 0,
    (r) => !(r.ni < 5),
    (r) => r.x < r.i,
    (r) => r.s === r.t,
    (r) => r.s !== 'a',
    (r) => r.s < r.t,
    (r) => r.s >= 'a',
    (r) => r.ns === r.s,
    (r) => r.ni === r.nx,
    (r) => r.ns == null,
    (r) => r.ns !== undefined,
    (r) => r.nb === r.b,
    (r) => r.i === r.s,
    (r) => r.i == r.b,
    (r) => r.ns || r.s || 'neither',
    (r) => r.ns ?? r.s,
    (r) => r.ns && r.ns.trim(),
    (r) => r.ni && r.i,
    (r) => r.nb && r.b,
    (r) => r.nb || r.i > 2,
    (r) => (r.ns && r.x && r.nd ? 1 : 0),
    (r) => !r.s || !!r.ni,
    (r) => r.ns?.length,
    (r) => r.ns?.trim().length ?? -1,
    (r) => r.ns.length > 1,
    (r) => (r.ns.length, 'survived'),
    (r) => typeof r.ns,
    () => 'constant',
    () => 1,
    () => null,
  ],
  text: [
    (r) => r.s.length,
    (r) => r.s.includes(r.t),
    (r) => r.s.includes('%'),
    (r) => r.s.includes('_'),
    (r) => r.s.includes('a', r.ni),
    (r) => r.s.startsWith(r.t),
    (r) => r.s.startsWith('a'),
    (r) => r.s.endsWith(r.t),
    (r) => r.s.endsWith(' '),
    (r) => r.s.endsWith('d', 2),
    (r) => r.s.indexOf(r.t),
    (r) => r.s.indexOf('z'),
    (r) => r.s.indexOf('X', 2),
    (r) => r.s.slice(1),
    (r) => r.s.slice(0, 3),
    (r) => r.s.slice(-1),
    (r) => r.s.slice(1, -1),
    (r) => r.s.replace('😀', '').slice(r.i, r.x),
    (r) => r.s.replace('😀', '').substring(r.j, r.ni),
    (r) => r.s.substring(3, 1),
    (r) => r.s.charAt(0).toUpperCase() + r.s.slice(1),
    (r) => r.s.charAt(r.ni),
    (r) => r.s.at(-1),
    (r) => r.s.at(r.ni) ?? 'out',
    (r) => r.s[0],
    (r) => `${r.s[r.nx ?? 3]}`,
    (r) => `[${r.s.trim()}|${r.s.trimStart()}|${r.s.trimEnd()}]`,
    (r) => r.s.toUpperCase(),
    (r) => r.s.toLowerCase(),
    (r) => r.s.toLowerCase() === r.t.toLowerCase(),
    (r) => r.s.toUpperCase() < r.t,
    (r) => r.s.replace('X', '-'),
    (r) => r.s.replace('a', '[$&$$\\1]'),
    (r) => r.s.replace(r.t, () => r.ns),
    (r) => r.s.replaceAll('X', '?'),
    (r) => r.s.replaceAll('\\', "'"),
    (r) => r.s.replaceAll(r.t, ''),
    (r) => (r.t ? r.s.replaceAll(r.t, '.') : r.s),
    (r) => r.s.padStart(5),
    (r) => r.s.padEnd(7, 'xy'),
    (r) => String(r.i).padStart(4, '0'),
    (r) => r.s.padStart(r.ni, r.ns?.charAt(0) ?? undefined),
    (r) => r.s.repeat(r.ni),
    (r) => '*'.repeat(r.nx),
    (r) => 'ab'.repeat(r.i > 100 ? 2e9 : 1),
    (r) => r.s.concat('-', r.ni, r.b),
    (r) => String(r.x),
    (r) => String(r.x * r.y),
    (r) => `${-r.x / 7}`,
    (r) => r.i.toString() + r.b.toString() + r.s.toString(),
    (r) => `${r.s} it's "q" \\ ? $1 %`,
  ],
  numbers: [
    (r) => Math.abs(r.i) + Math.abs(r.nx),
    (r) => Math.floor(r.x),
    (r) => Math.ceil(r.x),
    (r) => Math.round(r.x),
    (r) => Math.round(r.i / 2),
    (r) => Math.trunc(r.x),
    (r) => `${Math.sign(r.x)} ${Math.round(r.x)}`,
    (r) => Math.min(r.i, r.x, r.ni),
    (r) => Math.max(r.i / r.j, 0),
    (r) => Math.min(r.i / r.j, 5),
    (r) => Math.max(...[r.i, r.j]),
    (r) => Math.sqrt(r.x),
    (r) => Math.pow(r.x, 0.5),
    (r) => Math.PI * r.x,
    (r) => r.x.toFixed(2),
    (r) => r.x.toFixed(),
    (r) => (r.x / 3).toFixed(8),
    (r) => r.i.toFixed(1),
    (r) => (r.i / r.j).toFixed(1),
    (r) => Number(r.b) + Number(r.nb),
    (r) => Boolean(r.ns),
    (r) => Number.isInteger(r.x),
    (r) => Number.isFinite(r.i / r.j),
  ],
  dates: [
    (r) => r.d < r.nd,
    (r) => r.d >= CUTOFF,
    (r) => r.d.getTime(),
    (r) => r.nd?.getTime() === r.d.getTime(),
    (r) => r.d - r.nd,
    (r) => [r.d.getUTCFullYear(), r.d.getUTCMonth(), r.d.getUTCDate(), r.d.getUTCDay()].join(),
    (r) => [r.d.getUTCHours(), r.d.getUTCMinutes(), r.d.getUTCSeconds(), r.d.getUTCMilliseconds()].join(),
    (r) => r.d.getUTCFullYear() - 3000 + r.d.getUTCMonth() - r.d.getUTCDate(),
    (r) => r.d.toISOString(),
    (r) => r.nd?.toISOString().slice(0, 10),
    (r) => r.nd ?? r.d,
    (r) => (r.b ? CUTOFF : r.nd),
    (r) => new Date(r.d.getTime() + 3_600_000),
    (r) => r.d > new Date('2001-01-01') && r.d.getTime() < Date.UTC(2030, 0),
    (r) => r.d.getTime() < Date.now(),
    (r) => r.d < new Date(),
  ],
  'constant collections': [
    (r) => ['a', 'Ada', ''].includes(r.s),
    (r) => [r.t, null].includes(r.ns),
    (r) => ![1, 2.5, 'a'].includes(r.nx),
    (r) => VIPS.has(r.ns),
    (r) => new Set([1, 2]).has(r.i),
    (r) => RATES.get(r.ni) ?? 1,
    (r) => LABELS[r.ns],
    (r) => LABELS[r.s] ?? r.s,
    (r) => PLANS[r.s]?.price,
    (r) => PLANS[r.s].name,
    (r) => MONTHS[r.i],
    (r) => Level[r.i],
    (r) => ({ a: r.i, B: r.j })[r.s],
    (r) => [r.s, r.ns, r.t].filter(Boolean).join(' '),
    (r) => [r.ns, r.ni, r.b && 'yes'].filter(Boolean).join(', '),
    (r) => [r.s, r.ns, r.ni].join('-'),
    (r) =>
      [r.s, r.ns]
        .filter((part) => part != null)
        .map((part, n) => n + part.trim())
        .join('😀'),
    (r) => [r.i, r.ni].filter((n) => n > 0).length,
    (r) => [r.s, r.t].some((text) => text === 'a') || [r.i, r.j].every((n) => n > 2),
    (r) => [r.i, r.j, r.ni].reduce((sum, n) => sum + n, 0),
  ],
  uses: [
    (r) => r.i >= ADULT_AGE,
    (r) => r.i === Level.High,
    (r) => shout(r.s) + shout(r.t, r.ns ?? undefined),
    (r) => clamp(r.x, 0, clamp(r.i, 1, 5)),
  ],
}

onEachEngine((database) => {
  beforeAll(() => fillSamples(database, AWKWARD_ROWS))

  describe.each(Object.entries(FAMILIES))('%s', (_, getters) => {
    test.each(getters.map((fn) => [String(fn).replace(/\s+/g, ' '), fn]))('%s', async (_, fn) => {
      const [first] = await disagreements(database, AWKWARD_ROWS, fn, { uses })
      expect(first, JSON.stringify(first)).toBeUndefined()
    })
  })
})
