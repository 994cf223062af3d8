// A getter that is refused
import type { Kysely } from 'kysely'
import { entity, type Tables } from 'kysely-computed'

class Shift {
  id!: number
  startsAt!: Date
  get start() {
    // Point at the underline for the hint. Then try toISOString().
    return this.startsAt.toUTCString()
  }
}

const shifts = entity(Shift, {
  table: 'shift',
  key: 'id',
  columns: { id: 'integer', startsAt: 'timestamp' },
  computed: { start: 'getter' },
})

export const rows = {
  shift: [
    { id: 1, startsAt: new Date('2027-03-01T06:00:00Z') },
    { id: 2, startsAt: new Date('2027-03-01T22:00:00Z') },
  ],
}

export const query = (db: Kysely<Tables<[typeof shifts]>>) =>
  db.selectFrom('shift').select(['id', 'start']).where('id', '=', 2)
