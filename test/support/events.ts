import { entity } from 'kysely-computed'

// Venues have events, events have tickets and notes, and tickets have scans.

const TEXTS = [
  '',
  'a',
  'A',
  '["x"]',
  '{"a":1}',
  '2024-01-31T08:00:00.000Z',
  'say "hi"',
  "O'Brien",
  'back\\slash\n',
  'é😀z',
  'null',
  '?',
  'b',
]
const NUMBERS = [0, 0.1, 1 / 3, -2.5, 1e21, 1.5e-7, 0.49999999999999994, 1234.5678, 0.30000000000000004, 7]
const pick = (list, n) => list[n % list.length]
const times = (count, make) => Array.from({ length: count }, (_, i) => ({ id: i + 1, ...make(i) }))
const day = (n) => new Date(Date.UTC(1969, 11, 20 + n * 9, 23, 59, 58, 123))

export const COLUMNS = {
  venue: { id: 'integer', name: 'text', city: 'text?' },
  event: {
    id: 'integer',
    title: 'text',
    startsAt: 'timestamp',
    venueId: 'integer?',
    isOpen: 'boolean',
    rating: 'number?',
  },
  ticket: {
    id: 'integer',
    eventId: 'integer',
    cents: 'integer',
    seat: 'text?',
    weight: 'number',
    isPaid: 'boolean',
    soldAt: 'timestamp?',
  },
  note: { id: 'integer', eventId: 'integer', text: 'text' },
  scan: { id: 'integer', ticketId: 'integer', gate: 'text', at: 'timestamp' },
}

export const ROWS = {
  venue: times(3, (i) => ({ name: pick(TEXTS, i + 6), city: pick([null, 'Bern'], i) })),
  event: times(9, (i) => ({
    title: pick(TEXTS, i + 2),
    startsAt: day(i),
    venueId: pick([1, null, 2, 99, 3], i),
    isOpen: i % 2 === 0,
    rating: pick([null, ...NUMBERS], i),
  })),
  ticket: times(26, (i) => ({
    eventId: pick([1, 2, 1, 3, 5, 1, 2, 7], i),
    cents: pick([500, 300, 500, 0, -7, 900, 300], i),
    seat: pick([null, ...TEXTS], i * 3),
    weight: pick(NUMBERS, i),
    isPaid: i % 3 !== 0,
    soldAt: i % 5 === 4 ? null : day((i * 7) % 6),
  })),
  note: times(9, (i) => ({ eventId: pick([1, 4, 1, 2], i), text: pick(TEXTS, i % 6) })),
  scan: times(20, (i) => ({ ticketId: pick([1, 3, 1, 2, 6, 9, 3], i), gate: pick(TEXTS, i % 4), at: day(i % 3) })),
}

/** The entities, with these properties on the event, and the events as objects with every relation loaded. */
export function eventModel(computed = {}, options = {}) {
  class Venue {}
  class Event {}
  class Ticket {
    get label() {
      return `${this.seat ?? '-'}/${this.cents}`
    }
  }
  class Note {}
  class Scan {}
  const declare = (Class, table, more) => entity(Class, { table, key: 'id', columns: COLUMNS[table], ...more })
  const events = declare(Event, 'event', {
    relations: {
      venue: { one: () => Venue, by: 'venueId' },
      tickets: { many: () => Ticket, by: 'eventId' },
      ranked: { many: () => Ticket, by: 'eventId', orderBy: ['-cents', 'seat'] },
      notes: { many: () => Note, by: 'eventId', orderBy: 'text' },
    },
    computed,
    ...options,
  })
  const entities = [
    events,
    declare(Venue, 'venue', { relations: { events: { many: () => Event, by: 'venueId' } } }),
    declare(Ticket, 'ticket', {
      relations: {
        event: { one: () => Event, by: 'eventId' },
        scans: { many: () => Scan, by: 'ticketId', orderBy: 'at' },
      },
    }),
    declare(Note, 'note'),
    declare(Scan, 'scan'),
  ]

  const load = (Class, table) => ROWS[table].map((row) => Object.assign(new Class(), row))
  const [venues, objects, tickets, notes, scans] = [
    [Venue, 'venue'],
    [Event, 'event'],
    [Ticket, 'ticket'],
    [Note, 'note'],
    [Scan, 'scan'],
  ].map((each) => load(...each))
  const order = (a, b) => (a === b ? 0 : a === null || (b !== null && a < b) ? -1 : 1)
  // Relations are not enumerable, so that spreading an object gives its columns.
  const relate = (object, relations) => {
    for (const [name, value] of Object.entries(relations)) Object.defineProperty(object, name, { value })
  }
  for (const venue of venues) relate(venue, { events: objects.filter(({ venueId }) => venueId === venue.id) })
  for (const ticket of tickets)
    relate(ticket, {
      event: objects.find(({ id }) => id === ticket.eventId),
      scans: scans.filter(({ ticketId }) => ticketId === ticket.id).sort((a, b) => a.at - b.at),
    })
  for (const event of objects) {
    const own = (rows) => rows.filter(({ eventId }) => eventId === event.id)
    relate(event, {
      venue: venues.find(({ id }) => id === event.venueId) ?? null,
      tickets: own(tickets),
      ranked: own(tickets).sort((a, b) => b.cents - a.cents || order(a.seat, b.seat)),
      notes: own(notes).sort((a, b) => order(a.text, b.text)),
    })
  }
  return { events, entities, objects }
}

export async function fillEvents(database) {
  const db = database.connect(...eventModel().entities)
  for (const [table, rows] of Object.entries(ROWS)) {
    await database.createTable(table, COLUMNS[table])
    for (const row of rows.toReversed()) await db.insertInto(table).values(row).execute()
  }
}

/** What a query must give for a getter's result. */
export function asSelected(read) {
  const plain = (value) => {
    if (typeof value !== 'object' || value === null || value instanceof Date)
      return Object.is(value, -0) ? 0 : (value ?? null)
    if (Array.isArray(value)) return value.map(plain)
    return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, plain(member)]))
  }
  try {
    const value = plain(read())
    return typeof value === 'number' && !Number.isFinite(value) ? null : value
  } catch {
    return null
  }
}
