import { SingleConnectionProvider } from 'kysely'
import { ComputedError } from '../errors.js'
import { toInteger } from '../model/columns/numbers.js'
import { tableName } from '../model/model.js'
import { withDeclaredTypes } from '../query/catalog/additive.js'
import { catalogsOf } from '../query/catalog/probe.js'
import type { AnyDatabase, Database } from './database.js'
import type { PendingSave, Values } from './pending-save.js'
import { CannotLock, RowWriter } from './row-writer.js'
import { trackerOf } from './tracker.js'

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
  const objects = new Map(tracked.map((object) => [trackerOf(object), object]))
  const trackers = [...objects.keys()]
  // What is pending depends on how an earlier save ends. But a transaction may hold the connection that it waits for.
  const earlier = (): Promise<void>[] => trackers.flatMap(({ savesUnderWay }) => [...savesUnderWay.keys()])
  while (!db.isTransaction && earlier().length > 0) await Promise.allSettled(earlier())

  const saves = new Map([...objects].map(([tracker, object]) => [tracker, tracker.beginSave(object)]))
  const dirty = [...saves.values()].filter((save) => save !== undefined)
  if (dirty.length === 0) return
  dirty.forEach(checkKey)
  const news: (() => void)[] = []
  const commit = (generated: Generated): void => {
    for (const [save, values] of generated) news.push(save.commit(values))
  }
  const done: Promise<void> = writeAll(withDeclaredTypes(db as Database), dirty, commit).finally(() => {
    for (const { savesUnderWay } of trackers) savesUnderWay.delete(done)
  })
  for (const [{ savesUnderWay }, save] of saves) savesUnderWay.set(done, save?.columns ?? [])
  await done
  // Only now, so that a listener finds every object saved, and may save again.
  for (const tell of news) tell()
}

/** For each save, the columns that the database has generated. */
type Generated = ReadonlyMap<PendingSave, Values>

function checkKey(save: PendingSave): void {
  for (const [name, value] of save.statement().key) {
    // The driver has rounded it, perhaps to the key of another row.
    if (save.model.columns.get(name)?.type === 'opaque' && Number.isInteger(value)) toInteger(value, name)
    if (value !== undefined && value !== null) continue
    throw new ComputedError(
      'not-loaded',
      `A ${save.model.name} cannot be saved without its key '${name}'. Select the key, or insert the row first.`,
    )
  }
}

async function writeAll(
  db: Database,
  saves: readonly PendingSave[],
  commit: (generated: Generated) => void,
): Promise<void> {
  if (saves.length > 1 && catalogsOf(db)[0]?.dialect.saving.lacksTransactions) refuseSeveral()
  const attempt = async (locking: boolean): Promise<void> => {
    const write = (writer: RowWriter): Promise<Generated> => writeInOrder(writer, saves, locking)
    if (!db.isTransaction && saves.length > 1) return inTransaction(db, write).then(commit)

    // While the connection is ours, nothing else can get between a savepoint and its rollback.
    const executor = db.getExecutor()
    return executor.provideConnection(async (connection) => {
      const writer = new RowWriter(db, executor.withConnectionProvider(new SingleConnectionProvider(connection)))
      const isAtomic =
        !db.isTransaction || (saves.length === 1 && writer.dialect && !writer.dialect.saving.failureAbortsTransaction)
      commit(await (isAtomic ? write(writer) : writer.withSavepoint(write)))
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

async function inTransaction<T>(db: Database, write: (writer: RowWriter) => Promise<T>): Promise<T> {
  let hasBegun = false
  try {
    return await db.transaction().execute((trx) => {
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
async function writeInOrder(writer: RowWriter, saves: readonly PendingSave[], locking: boolean): Promise<Generated> {
  const lockOrder = locking && saves.length > 1 ? inLockOrder(saves) : []
  const ranks = new Map(lockOrder.map((save, rank) => [save, rank]))
  const generated = new Map<PendingSave, Values>()
  let locked = 0
  for (const save of saves) {
    const rank = ranks.get(save) ?? -1
    for (const earlier of lockOrder.slice(locked, Math.max(rank, 0))) await writer.lock(earlier)
    locked = Math.max(locked, rank + 1)
    generated.set(save, await writer.update(save))
  }
  return generated
}

function inLockOrder(saves: readonly PendingSave[]): PendingSave[] {
  const rows = saves.map((save) => ({ save, id: [tableName(save.model), ...save.statement().key.values()] }))
  const compare = (a: unknown, b: unknown): number => {
    const areNumeric = [a, b].every((each) => typeof each === 'number' || each instanceof Date)
    const [x, y] = areNumeric ? [Number(a), Number(b)] : [String(a), String(b)]
    return x < y ? -1 : x > y ? 1 : 0
  }
  return rows
    .sort((a, b) => a.id.reduce((order: number, part, i) => order || compare(part, b.id[i]), 0))
    .map(({ save }) => save)
}
