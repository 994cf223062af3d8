// A getter that is refused
import type { Kysely } from 'kysely'
import { entity, type Tables } from 'kysely-computed'

class Shift {
  id!: number
  startsAt!: Date
  get isLate() {
    // The database does not know your time zone. Try getUTCHours().
    return this.startsAt.getHours() >= 18
  }
}

const shifts = entity(Shift, {
  table: 'shift',
  key: 'id',
  columns: { id: 'integer', startsAt: 'timestamp' },
  computed: { isLate: 'getter' },
})

export const rows = {
  shift: [
    { id: 1, startsAt: new Date('2027-03-01T06:00:00Z') },
    { id: 2, startsAt: new Date('2027-03-01T22:00:00Z') },
  ],
}

export const query = (db: Kysely<Tables<[typeof shifts]>>) =>
  db.selectFrom('shift').selectAll().where('isLate', '=', true)
