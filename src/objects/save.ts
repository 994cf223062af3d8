import { SingleConnectionProvider } from 'kysely'
import { ComputedError } from '../errors.js'
import { tableName } from '../model/model.js'
import { catalogsOf } from '../query/catalog/probe.js'
import type { AnyDatabase, Database } from './database.js'
import { CannotLock, RowWriter } from './row-writer.js'
import { type PendingSave, trackerOf } from './tracker.js'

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
  const earlier = (): Promise<void>[] => trackers.flatMap(({ savesUnderWay }) => [...savesUnderWay.keys()])
  while (!db.isTransaction && earlier().length > 0) await Promise.allSettled(earlier())

  const saves = new Map(trackers.map((tracker) => [tracker, tracker.beginSave()]))
  const dirty = [...saves.values()].filter(({ columns }) => columns.length > 0)
  if (dirty.length === 0) return
  dirty.forEach(checkKey)
  const done: Promise<void> = writeAll(db as Database, dirty).finally(() => {
    for (const { savesUnderWay } of trackers) savesUnderWay.delete(done)
  })
  for (const [{ savesUnderWay }, { columns }] of saves) savesUnderWay.set(done, columns)
  await done
}

function checkKey(save: PendingSave): void {
  for (const [name, value] of save.statement().key) {
    if (value !== undefined && value !== null) continue
    throw new ComputedError(
      'not-loaded',
      `A ${save.model.name} cannot be saved without its key '${name}'. Select the key, or insert the row first.`,
    )
  }
}

async function writeAll(db: Database, saves: readonly PendingSave[]): Promise<void> {
  const commit = (): void => {
    for (const save of saves) save.commit()
  }
  if (saves.length > 1 && catalogsOf(db)[0]?.dialect.saving.lacksTransactions) refuseSeveral()
  const attempt = async (locking: boolean): Promise<void> => {
    const write = (writer: RowWriter): Promise<void> => writeInOrder(writer, saves, locking)
    if (!db.isTransaction && saves.length > 1) return inTransaction(db, write).then(commit)

    // While the connection is ours, nothing else can get between a savepoint and its rollback.
    const executor = db.getExecutor()
    return executor.provideConnection(async (connection) => {
      const writer = new RowWriter(db, executor.withConnectionProvider(new SingleConnectionProvider(connection)))
      const isAtomic =
        !db.isTransaction || (saves.length === 1 && writer.dialect && !writer.dialect.saving.failureAbortsTransaction)
      await (isAtomic ? write(writer) : writer.withSavepoint(write))
      commit()
    })
  }
  await attempt(true).catch((error) => (error instanceof CannotLock ? attempt(false) : Promise.reject(error)))
}

function refuseSeveral(): never {
  throw new ComputedError(
    'invalid-write',
    'Saving several objects needs a transaction, and this database has none, so nothing was saved. Save them one by one.',
  )
}

async function inTransaction(db: Database, write: (writer: RowWriter) => Promise<void>): Promise<void> {
  let hasBegun = false
  try {
    await db.transaction().execute((trx) => {
      hasBegun = true
      return write(new RowWriter(trx, trx.getExecutor()))
    })
  } catch (error) {
    // Drivers for HTTP have no code for this, only their own words.
    if (!hasBegun && /transaction/i.test(String(error)) && /support|implement/i.test(String(error))) refuseSeveral()
    throw error
  }
}

/**
 * Rows are written in the caller's order, on which constraints may depend. They are locked in one order for all
 * callers, so that two saves cannot wait for each other.
 */
async function writeInOrder(writer: RowWriter, saves: readonly PendingSave[], locking: boolean): Promise<void> {
  const lockOrder = locking && saves.length > 1 ? inLockOrder(saves) : []
  const ranks = new Map(lockOrder.map((save, rank) => [save, rank]))
  let locked = 0
  for (const save of saves) {
    const rank = ranks.get(save) ?? -1
    for (const earlier of lockOrder.slice(locked, Math.max(rank, 0))) await writer.lock(earlier)
    locked = Math.max(locked, rank + 1)
    await writer.update(save)
  }
}

function inLockOrder(saves: readonly PendingSave[]): PendingSave[] {
  const rows = saves.map((save) => ({ save, id: [tableName(save.model), ...save.statement().key.values()] }))
  const compare = (a: unknown, b: unknown): number => {
    const [x, y] = typeof a === 'number' && typeof b === 'number' ? [a, b] : [String(a), String(b)]
    return x < y ? -1 : x > y ? 1 : 0
  }
  return rows
    .sort((a, b) => a.id.reduce((order: number, part, i) => order || compare(part, b.id[i]), 0))
    .map(({ save }) => save)
}
