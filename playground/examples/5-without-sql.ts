// A getter without SQL
import type { Kysely } from 'kysely'
import { entity, type Tables } from 'kysely-computed'

class Event {
  id!: number
  title!: string
  get link() {
    return new URL(`/events/${this.title}`, 'https://example.org').toString()
  }
}

const events = entity(Event, {
  table: 'event',
  key: 'id',
  columns: { id: 'integer', title: 'text' },
  // The query selects what the getter reads, and the getter runs on each row.
  computed: { link: { sql: false } },
})

export const rows = { event: [{ id: 1, title: 'Jazz night' }] }

export const query = (db: Kysely<Tables<[typeof events]>>) =>
  db.selectFrom('event').select('link')
