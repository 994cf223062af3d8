// Arrays and nested rows
import type { Kysely } from 'kysely'
import { entity, type Tables } from 'kysely-computed'

class Ticket {
  id!: number
  eventId!: number
  cents!: number
}

class Event {
  id!: number
  startsAt!: Date
  tickets!: Ticket[]
  get prices() {
    return [...new Set(this.tickets.map((ticket) => ticket.cents))]
  }
  get card() {
    return {
      startsAt: this.startsAt,
      sold: this.tickets.length,
      cheapest: this.tickets.toSorted((a, b) => a.cents - b.cents).slice(0, 1),
    }
  }
}

const tickets = entity(Ticket, {
  table: 'ticket',
  key: 'id',
  columns: { id: 'integer', eventId: 'integer', cents: 'integer' },
})
const events = entity(Event, {
  table: 'event',
  key: 'id',
  columns: { id: 'integer', startsAt: 'timestamp' },
  relations: { tickets: { many: () => Ticket, by: 'eventId' } },
  computed: { prices: 'getter', card: 'getter' },
})

export const rows = {
  event: [{ id: 1, startsAt: new Date('2027-03-01T19:00:00Z') }],
  ticket: [
    { id: 1, eventId: 1, cents: 900 },
    { id: 2, eventId: 1, cents: 500 },
    { id: 3, eventId: 1, cents: 900 },
  ],
}

export const query = (db: Kysely<Tables<[typeof events, typeof tickets]>>) =>
  db.selectFrom('event').select(['prices', 'card'])
