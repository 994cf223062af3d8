import { sql } from 'kysely'
import { withContext } from '../context/context.js'
import { ComputedError } from '../errors.js'
import { type EntityModel, tableName } from '../model/model.js'
import type { AnyDatabase, Database } from './database.js'
import { type Tracker, trackerOf } from './tracker.js'

interface Save {
  readonly model: EntityModel
  readonly key: readonly (readonly [string, unknown])[]
  readonly values: ReadonlyMap<string, unknown>
  readonly commit: () => void
}

/**
 * Writes the changed columns of tracked objects, all or none, in a transaction of its own or in the caller's.
 * If it throws, the objects keep their pending changes.
 *
 * @example
 * const tracked = people.track(ada)
 * tracked.lastName = 'King'
 * await saveChanges(db, tracked)
 */
export async function saveChanges(db: AnyDatabase, ...tracked: readonly object[]): Promise<void> {
  const trackers = [...new Set(tracked)].map(trackerOf)
  // What is pending depends on how an earlier save ends. But a transaction may hold the connection that it waits for.
  const earlier = (): Promise<void>[] =>
    trackers
      .flatMap(({ savesUnderWay }) => [...savesUnderWay].filter((save) => !db.isTransaction || save.db === db))
      .map(({ done }) => done)
  while (earlier().length > 0) await Promise.allSettled(earlier())

  const saves = trackers.map(planSave).filter(({ values }) => values.size > 0)
  if (saves.length === 0) return
  const done = writeAll(db as Database, saves).finally(() => {
    for (const { savesUnderWay } of trackers) savesUnderWay.delete(save)
  })
  const save = { db, done }
  for (const { savesUnderWay } of trackers) savesUnderWay.add(save)
  await done
}

async function writeAll(db: Database, saves: readonly Save[]): Promise<void> {
  const run = async (trx: Database): Promise<void> => {
    for (const save of saves) await write(trx, save)
  }
  await (db.isTransaction ? withSavepoint(db, run) : db.transaction().execute(run))
  for (const { commit } of saves) commit()
}

function planSave(tracker: Tracker): Save {
  const { model, saved } = tracker
  const key = model.key.map((name) => [name, saved.get(name)] as const)
  const missing = key.find(([, value]) => value === undefined || value === null)
  const save = { model, key, ...tracker.beginSave() }
  if (!missing || save.values.size === 0) return save
  throw new ComputedError(
    'not-loaded',
    `A ${model.name} cannot be saved without its key '${missing[0]}'. Select the key, or insert the row first.`,
  )
}

async function write(db: Database, { model, key, values }: Save): Promise<void> {
  const update = db
    .updateTable(tableName(model))
    .set(Object.fromEntries(values))
    .where((eb) => eb.and(key.map(([name, value]) => eb(name, '=', value))))
  // The object brings its own stamps, so that it and the row agree.
  const { numUpdatedRows } = await withContext({ audit: false }, () => update.executeTakeFirstOrThrow())
  if (numUpdatedRows > 0n) return
  const where = key.map(([name, value]) => `${name} = ${String(value)}`).join(' and ')
  throw new ComputedError(
    'row-gone',
    `No ${model.name} with ${where} exists any more, so nothing was saved. Insert it again, or save the others without it.`,
  )
}

/** Saves that share a transaction take turns, since savepoints can only nest. */
const lastSave = new WeakMap<object, Promise<unknown>>()

function withSavepoint(trx: Database, run: (trx: Database) => Promise<void>): Promise<void> {
  const attempt = async (): Promise<void> => {
    await sql`savepoint kysely_computed`.execute(trx)
    try {
      await run(trx)
    } catch (error) {
      // After a deadlock the whole transaction is gone, and the first error is the one that says why.
      await sql`rollback to savepoint kysely_computed`.execute(trx).catch(() => undefined)
      throw error
    }
    await sql`release savepoint kysely_computed`.execute(trx)
  }
  const result = (lastSave.get(trx) ?? Promise.resolve()).then(attempt, attempt)
  lastSave.set(trx, result)
  return result
}
