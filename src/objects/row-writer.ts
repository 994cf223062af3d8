import {
  type CompiledQuery,
  type Expression,
  type ExpressionBuilder,
  type QueryExecutor,
  type QueryResult,
  type SqlBool,
  sql,
} from 'kysely'
import { withContext } from '../context/context.js'
import type { Dialect } from '../engines/engine.js'
import { ComputedError } from '../errors.js'
import { type EntityModel, tableName, type UntypedDatabase } from '../model/model.js'
import { isEqual } from '../model/values.js'
import type { Catalog } from '../query/catalog/catalog.js'
import { catalogsOf } from '../query/catalog/probe.js'
import type { Database } from './database.js'
import type { PendingSave, Values } from './tracker.js'

/** The table is a view whose rows a select cannot lock. */
export class CannotLock extends Error {}

type Row = Record<string, unknown>

function matching(key: Values): (eb: ExpressionBuilder<UntypedDatabase, string>) => Expression<SqlBool> {
  return (eb) => eb.and([...key].map(([name, value]) => eb(name, '=', value)))
}

/** Sends the statements of one save. `db` builds them, and `executor` has the connection. */
export class RowWriter {
  readonly #db: Database
  readonly #executor: QueryExecutor
  #catalogs: readonly Catalog[] | undefined

  constructor(db: Database, executor: QueryExecutor) {
    this.#db = db
    this.#executor = executor
  }

  /** `undefined` on a database without the plugin. */
  get dialect(): Dialect | undefined {
    this.#catalogs ??= catalogsOf(this.#db)
    return this.#catalogs[0]?.dialect
  }

  #run(query: CompiledQuery): Promise<QueryResult<Row>> {
    return this.#executor.executeQuery<Row>(query as CompiledQuery<Row>)
  }

  async withSavepoint(run: (writer: RowWriter) => Promise<void>): Promise<void> {
    const send = (command: string): Promise<unknown> =>
      this.#run(sql.raw(`${command} kysely_computed`).compile(this.#db))
    await send('savepoint')
    try {
      await run(this)
    } catch (error) {
      // After a deadlock the whole transaction is gone, and the first error is the one that says why.
      await send('rollback to savepoint')
        .then(() => send('release savepoint'))
        .catch(() => undefined)
      throw error
    }
    await send('release savepoint')
  }

  async lock(save: PendingSave): Promise<void> {
    const rowLock = this.dialect?.rowLock
    if (!rowLock) return
    await this.#read(save.model, save.statement().key, save.model.key, rowLock.clause).catch((error) => {
      throw rowLock.refusalCode && error?.code === rowLock.refusalCode ? new CannotLock() : error
    })
  }

  async #read(model: EntityModel, key: Values, columns: readonly string[], lock?: string): Promise<Row | undefined> {
    const query = this.#db.selectFrom(tableName(model)).select(columns).where(matching(key))
    return (await this.#run((lock ? query.modifyEnd(sql.raw(lock)) : query).compile())).rows[0]
  }

  async update(save: PendingSave): Promise<void> {
    const { model } = save
    const { key, values, before } = save.statement()
    const update = this.#db.updateTable(tableName(model)).set(Object.fromEntries(values)).where(matching(key))
    // The object brings its own stamps, so that it and the row agree.
    const { numAffectedRows } = await this.#run(withContext({ audit: false }, () => update.compile()))
    if (!numAffectedRows) await this.#checkWritten(model, key, values, before)
  }

  /** An update can count no row and still have done its work. */
  async #checkWritten(model: EntityModel, key: Values, values: Values, before: Values): Promise<void> {
    const { uncountedRows, rowLock } = this.dialect ?? {}
    const where = [...key].map(([name, value]) => `${name} = ${String(value)}`).join(' and ')
    const columns = [...values.keys()]
    // A plain read may still see, in its snapshot, a row that is gone.
    const lock = uncountedRows === 'unchanged' ? rowLock?.clause : undefined
    // Only a trigger can have changed the key.
    const newKey = new Map([...key].map(([name, value]) => [name, values.get(name) ?? value]))
    const moved = uncountedRows === 'of views' && model.key.some((name) => values.has(name))
    const row =
      (await this.#read(model, key, columns, lock)) ?? (moved ? await this.#read(model, newKey, columns) : undefined)
    if (!row) {
      throw new ComputedError(
        'row-gone',
        `No ${model.name} with ${where} exists any more, so nothing was saved. Insert it again, or save the others without it.`,
      )
    }
    if (uncountedRows === 'unchanged') return

    // A view's trigger may store a value in a form of its own, and may leave the stamps to the table behind it.
    const { updatedAt, updatedBy } = model.audit ?? {}
    const isSkipped = (name: string): boolean =>
      !isEqual(row[name], values.get(name)) &&
      (!uncountedRows || (name !== updatedAt && name !== updatedBy && isEqual(row[name], before.get(name) ?? null)))
    const skipped = columns.find(isSkipped)
    if (skipped === undefined) return
    throw new ComputedError(
      'invalid-write',
      `The ${model.name} with ${where} exists, but the database did not write its '${skipped}'. ` +
        'Look for a trigger, a row policy or a conflict clause that skips the update.',
    )
  }
}
