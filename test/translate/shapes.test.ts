// biome-ignore-all lint: the getters are the test's input, in the many ways in which people write them
import { EntityPlugin, sqliteEngine } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { asSelected, eventModel, fillEvents } from '../support/events.js'

const LABELS = { a: { text: 'first', tags: ['x'] }, A: { text: 'second', tags: [] } }
const RANK = { a: 2, A: 1 }
class Money {
  currency = 'CHF'
  constructor(cents) {
    if (cents < 0) throw new RangeError('negative')
    this.cents = cents
  }
  get units() {
    return this.cents / 100
  }
  plus(other) {
    return new Money(this.cents + other.cents)
  }
}

const GETTERS = [
  // Shapes
  (e) => [e.title, e.id, e.rating, e.isOpen, e.startsAt, null, undefined, 'x', 1.5, true, [], {}],
  (e) => ({ 'say "hi"': e.title, 'back\\slash': e.id, snake_case: 1, '': 2, '?': e.title.length, 7: e.rating * 3 }),
  (e) => ({
    ratio: e.id / (e.rating ?? 0),
    later: new Date(e.startsAt.getTime() + 1),
    flag: e.id > 3,
    large: e.id * 1e20,
  }),
  (e) => (e.isOpen ? { title: e.title } : e.id > 4 ? [e.id] : e.id > 2 ? 'text' : null),
  (e) => ({ id: e.id, ...(e.isOpen && { open: true }), ...(e.rating === null ? {} : { id: -1, rating: e.rating }) }),
  (e) => [e.title, e.rating, e.isOpen && 'open'].filter(Boolean),
  (e) => LABELS[e.title],
  (e) => e,
  (e) => e.venue,
  (e) => ({ ...e.venue, own: e.id }),
  ({ title, ...rest }) => rest,
  (e) => ({ name: e.venue.name, city: e.venue.city }),
  (e) => ({
    venue: e.venue && { name: e.venue.name, events: e.venue.events.map((other) => other.id) },
    city: e.venue?.city,
  }),
  (e) => e.tickets,
  (e) => e.ranked.map((t) => t.label),
  (e) => e.tickets.map(() => e.id),
  (e) => e.tickets.map((t) => t.seat.length),
  (e) =>
    e.tickets
      .filter((t) => t.isPaid)
      .map((t) => ({ weight: t.weight / 3, scans: t.scans, of: t.event.title, in: e.venue?.name })),
  (e) => e.tickets.map((t) => e.tickets.filter((other) => other.cents > t.cents).map((other) => [t.id, other.id])),
  (e) => e.title.split('a'),
  (e) => Object.entries({ a: e.id, ...(e.isOpen && { b: e.title }) }),
  // Order
  (e) =>
    e.tickets
      .toSorted((a, b) => a.cents - b.cents)
      .slice(0, 3)
      .map((t) => ({ id: t.id, cents: t.cents })),
  (e) => [...e.tickets].sort((a, b) => b.cents - a.cents || a.weight - b.weight).map((t) => t.id),
  (e) =>
    e.tickets
      .slice()
      .sort((a, b) => (a.label < b.label ? -1 : a.label > b.label ? 1 : 0))
      .map((t) => t.id),
  (e) =>
    e.tickets
      .filter((t) => t.soldAt)
      .sort((a, b) => b.soldAt.getTime() - a.soldAt.getTime())
      .map((t) => t.id),
  (e) => e.tickets.toSorted((a, b) => a.soldAt.getTime() - b.soldAt.getTime()).map((t) => t.id),
  (e) => e.tickets.toSorted((a, b) => a.soldAt - b.soldAt).map((t) => t.id),
  (e) =>
    e.tickets
      .toSorted((a, b) => (a.soldAt?.getTime() ?? Infinity) - (b.soldAt?.getTime() ?? Infinity))
      .map((t) => t.id),
  (e) => e.tickets.toSorted((a, b) => Number(b.isPaid) - Number(a.isPaid) || -1 * (a.cents - b.cents)).map((t) => t.id),
  (e) =>
    e.tickets
      .toSorted((a, b) => {
        if (a.isPaid !== b.isPaid) return a.isPaid ? -1 : 1
        if (a.cents !== b.cents) return a.cents - b.cents
        return b.scans.length - a.scans.length
      })
      .map((t) => t.id),
  (e) => e.notes.toSorted((a, b) => (RANK[a.text] ?? 9) - (RANK[b.text] ?? 9)).map((n) => n.id),
  (e) => e.tickets.map((t) => t.cents).sort(),
  (e) => e.tickets.map((t) => ({ id: t.id, n: -t.cents })).toSorted((a, b) => a.n - b.n)[0]?.id,
  (e) => [e.id, e.rating ?? 2, 4].sort((a, b) => b - a),
  (e) => [3, 1, 2].toSorted((a, b) => a - b).map((n) => n * e.id),
  ...[[1], [0, 2], [1, 3], [-2], [0, -1], [-3, -1], [1, -1], [-3, 2], [3, 1], [0, 0]].map(
    ([from, to]) =>
      (e) =>
        e.ranked.slice(from, to).map((t) => t.id),
  ),
  (e) => e.ranked.slice(0, 2).reduce((sum, t) => sum + t.cents, 0),
  (e) =>
    e.ranked
      .slice(1, 5)
      .filter((t) => t.isPaid)
      .slice(0, 1).length,
  (e) =>
    e.ranked
      .toReversed()
      .slice(0, 2)
      .map((t) => t.seat),
  (e) => e.tickets.toReversed().map((t) => t.id),
  (e) => {
    const rows = [...e.venue.events]
    rows.reverse()
    return rows.map((other) => other.id)
  },
  // Several relations
  (e) => e.tickets.flatMap((t) => t.scans),
  (e) => e.ranked.flatMap((t) => t.scans.map((s) => `${t.id}:${s.gate}`)).slice(1, 4),
  (e) => e.tickets.flatMap((t) => (t.isPaid ? t.scans : [])).length,
  (e) => e.tickets.flatMap((t) => (t.seat ? [t.seat] : [])),
  (e) => e.tickets.flatMap((t) => [t.id, t.cents]),
  (e) =>
    e.tickets
      .map((t) => t.scans)
      .flat()
      .some((s) => s.gate === 'a'),
  (e) => e.ranked.flatMap((t) => t.scans).at(-1),
  (e) => e.venue?.events.flatMap((other) => other.tickets.flatMap((t) => t.scans.map((s) => [other.id, t.id, s.id]))),
  (e) =>
    e.tickets
      .flatMap((t) => t.scans.map((s) => ({ s, t })))
      .filter(({ s, t }) => t.scans.some((other) => other.id > s.id)).length,
  (e) => [...e.tickets.map((t) => t.label), e.title, ...e.notes.map((n) => n.text)],
  (e) => e.ranked.concat(e.notes).slice(1, 12),
  (e) => [...e.tickets.filter((t) => t.isPaid), ...e.tickets.filter((t) => t.cents > 300)].length,
  (e) =>
    [...e.tickets, ...e.notes]
      .toSorted((a, b) => b.id - a.id)
      .slice(0, 3)
      .map((each) => each.id),
  (e) =>
    [e.title].concat(
      e.tickets.flatMap((t) => t.scans.map((s) => s.gate)),
      e.isOpen ? e.notes.map((n) => n.text) : [],
    ),
  (e) => [e.ranked, e.notes].flatMap((rows) => rows.map((row) => row.id)).join('-'),
  // Sets
  (e) => new Set(e.tickets.map((t) => t.seat)).size,
  (e) => new Set(e.tickets.map((t) => t.isPaid)).size + new Set([e.id, 1, e.venueId]).size,
  (e) => new Set(e.notes.map((n) => n.text)).has('a'),
  (e) => [...new Set(e.tickets.map((t) => t.cents))],
  (e) => Array.from(new Set(e.tickets.flatMap((t) => t.scans.map((s) => s.gate)))).sort(),
  (e) => [...new Set([...e.notes.map((n) => n.text), 'a', e.title])],
  (e) => Array.from(e.notes, (n) => n.text),
  // Least and greatest
  (e) => e.tickets.reduce((best, t) => (t.cents > best.cents ? t : best)),
  (e) => e.tickets.reduce((best, t) => (best.cents < t.cents ? best : t)).id,
  (e) => e.tickets.reduce((best, t) => (!best || t.weight < best.weight ? t : best), null)?.label,
  (e) => e.ranked.reduce((best, t) => (t.weight > best.weight ? t : best), e.ranked[0])?.id,
  (e) => e.tickets.reduce((most, t) => Math.max(most, t.cents), 0),
  (e) => e.tickets.reduce((least, t) => (t.isPaid && t.cents < least ? t.cents : least), Infinity),
  (e) => e.tickets.reduce((most, t) => (most === null || t.cents > most ? t.cents : most), null),
  (e) => e.tickets.flatMap((t) => t.scans).reduce((last, s) => (s.at > last ? s.at : last), e.startsAt),
  (e) => e.tickets.map((t) => t.cents).reduce((a, b) => a + b),
  (e) => e.tickets.map((t) => t.cents).reduce((a, b) => (a > b ? a : b)),
  (e) => e.notes.reduce((text, n) => `${text}<${n.text}>`, e.title),
  // Loops
  (e) => {
    let [total, paid, most, isFree] = [0, 0, 0, false]
    for (const t of e.tickets) {
      if (t.cents === 0) isFree = true
      if (t.cents < 0) continue
      total += t.cents
      if (t.isPaid) paid++
      if (t.cents > most) most = t.cents
    }
    return { total, paid, most, isFree }
  },
  (e) => {
    let count = 0
    e.tickets.forEach((t) => {
      for (const s of t.scans) count += s.gate.length + 1
    })
    return count
  },
  (e) => {
    const lines = [e.title]
    for (const t of e.ranked) {
      if (t.isPaid) lines.push(t.label)
      for (const s of t.scans) lines.push(s.gate)
    }
    e.notes.forEach((n) => lines.push(n.text))
    if (e.isOpen) lines.push('open')
    return { lines, count: lines.length }
  },
  (e) => {
    const [all, gates] = [[], 0]
    const scans = []
    const seen = new Set()
    for (const t of e.tickets) {
      scans.push(...t.scans)
      seen.add(t.cents)
    }
    return [scans.map((s) => s.id), seen.size, [...seen], all, gates]
  },
  (e) => {
    let total = 0
    for (const t of e.tickets) {
      if (t.cents < 0) throw new Error('negative')
      total += t.cents
    }
    return total
  },
  // Local objects
  (e) => {
    const view = { id: e.id }
    view.title = e.title
    if (e.isOpen) view.open = true
    if (e.venue) view['venue name'] = e.venue.name
    view.id += 1
    return { view, hasVenue: 'venue name' in view, keys: Object.keys(view) }
  },
  (e) => e.tickets.map((t) => new Money(t.cents).plus(new Money(e.id)).units),
]

onEachEngine((database) => {
  beforeAll(() => fillEvents(database))

  test.each(GETTERS.map((getter, i) => [i, String(getter).replace(/\s+/g, ' '), getter]))(
    '%i: %s',
    async (_, __, value) => {
      const { entities, objects } = eventModel({ value })
      const rows = await database
        .connect(...entities)
        .selectFrom('event')
        .select('value')
        .orderBy('id')
        .execute()
      expect(rows.map((row) => row.value)).toStrictEqual(objects.map((object) => asSelected(() => value(object))))
    },
  )
})

test.each([
  [/comparator/, (e) => e.tickets.toSorted((a, b) => (a.cents > b.cents ? 1 : -1))],
  [/comparator/, (e) => e.tickets.toSorted((a, b) => a.cents - b.weight)],
  [/comparator/, (e) => e.tickets.toSorted((a, b) => a.cents - b.cents + (a.id - b.id))],
  [/comparator/, (e) => e.tickets.toSorted((a, b) => (a.cents - b.cents > 100 ? 1 : b.cents - a.cents > 100 ? -1 : 0))],
  [/comparator/, (e) => e.notes.toSorted((a, b) => RANK[a.text] - RANK[b.text])],
  [/localeCompare/, (e) => e.notes.toSorted((a, b) => a.text.localeCompare(b.text))],
  [/toSorted/, (e) => e.tickets.sort((a, b) => a.id - b.id)],
  [/no order/, (e) => e.tickets.slice(0, 2)],
  [/identity/, (e) => new Set(e.tickets.map((t) => t.event)).size],
  [/a Set in a result/, (e) => new Set(e.tickets.map((t) => t.id))],
  [/a function in a result/, (e) => ({ open: () => e.id })],
  [/not a sum/, (e) => e.tickets.reduce((best, t) => (t.cents > best.weight ? t : best))],
  [/not a sum/, (e) => e.tickets.reduce((most, t) => (t.cents > most ? t.weight : most), 0)],
  [/not a sum/, (e) => e.tickets.reduce((sums, t) => ({ all: sums.all + t.cents }), { all: 0 })],
  [
    /not a sum/,
    (e) => {
      const sums = { all: 0 }
      for (const t of e.tickets) sums.all += t.cents
      return sums
    },
  ],
  [/not a sum/, (e) => e.tickets.map((t) => t.cents).reduce((a, b) => a + 2 * b)],
  [
    /not a sum/,
    (e) => {
      const running = []
      let total = 0
      for (const t of e.tickets) running.push((total += t.cents))
      return running
    },
  ],
  [
    /inside the loop that fills it/,
    (e) => {
      const seats = []
      for (const t of e.tickets) if (!seats.includes(t.seat)) seats.push(t.seat)
      return seats
    },
  ],
  [
    /shared with a callback/,
    (e) => {
      const seats = []
      const other = e.tickets.filter((t) => seats.includes(t.seat))
      seats.push('a')
      return other
    },
  ],
  [
    /something else may hold/,
    (e) => {
      const view = {}
      const all = [view]
      view.id = e.id
      return all
    },
  ],
  [
    /leaving a loop/,
    (e) => {
      for (const t of e.tickets) if (t.isPaid) return t.id
    },
  ],
])('refused, with `sql: false` as the first way out: %s', (message, value) => {
  const start = () => new EntityPlugin({ engine: sqliteEngine(), entities: eventModel({ value }).entities })
  expect(start).toThrow(message)
  expect(start).toThrow(/\nIf you only select it, declare it as \{ sql: false \}/)
})
