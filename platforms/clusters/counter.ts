import { sql } from 'kysely'
import { entity, saveChanges, type Tables } from 'kysely-computed'
import { connect } from './connect.ts'

class Counter {
  id!: number
  total!: number
  version!: number
}
const counters = entity(Counter, {
  table: 'counter',
  key: 'id',
  columns: { id: 'integer', total: 'integer', version: 'integer' },
  audit: { version: 'version' },
})

/** A writer for each URL loads the row, adds 1 and saves, until it has succeeded `times` times. */
export async function raceOnOneRow(urls: string[], times: number) {
  const dbs = urls.map((url) => connect<Tables<[typeof counters]>>(url, [counters]))
  const load = (db) => db.selectFrom('counter').selectAll().executeTakeFirstOrThrow()
  const outcomes: Record<string, number> = {}
  const write = async (db) => {
    for (let saved = 0; saved < times; ) {
      const counter = counters.track(counters.hydrate(await load(db)))
      counter.total++
      const outcome = await saveChanges(db, counter).then(
        () => 'saved',
        // Galera reports a conflict between nodes as a deadlock.
        (error) => (['stale-row', 'ER_LOCK_DEADLOCK'].includes(error.code) ? error.code : Promise.reject(error)),
      )
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1
      if (outcome === 'saved') saved++
    }
  }
  try {
    await sql`create table counter (id integer primary key, total integer not null, version integer not null)`.execute(
      dbs[0],
    )
    await dbs[0].insertInto('counter').values({ id: 1, total: 0 }).execute()
    await Promise.all(dbs.map(write))
    return { row: await load(dbs[0]), outcomes }
  } finally {
    await Promise.all(dbs.map((db) => db.destroy()))
  }
}
