import type { OperationNode, RawNode } from 'kysely'
import {
  type CompiledQuery,
  createQueryId,
  type Expression,
  type ExpressionBuilder,
  type QueryExecutor,
  type QueryResult,
  type SqlBool,
  sql,
} from 'kysely'
import { briefly } from '../context/context.js'
import type { Dialect } from '../engines/engine.js'
import { is, raw, valueNode } from '../engines/nodes.js'
import { toNode } from '../engines/render.js'
import { q, node as sqlNode } from '../engines/sql.js'
import { ComputedError } from '../errors.js'
import { type EntityModel, tableName, type UntypedDatabase } from '../model/model.js'
import { isEqual } from '../model/values.js'
import type { Catalog } from '../query/catalog/catalog.js'
import { catalogsOf } from '../query/catalog/probe.js'
import type { Database } from './database.js'
import type { PendingSave, Statement, Values } from './tracker.js'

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
    const rowLock = this.dialect?.saving.rowLock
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
    const statement = save.statement()
    const { key, values } = statement
    const update = this.#db.updateTable(tableName(model)).set(Object.fromEntries(values)).where(matching(key))
    // The object brings its own stamps, so that it and the row agree.
    const compiled = briefly({ audit: false })(() => update.compile())
    const { numAffectedRows } = await this.#run(compiled)
    if (!numAffectedRows) await this.#checkWritten(model, statement, compiled.query)
  }

  /** An update can count no row and still have done its work. `update` is the statement as the plugins left it. */
  async #checkWritten(model: EntityModel, { key, values, before }: Statement, update: OperationNode): Promise<void> {
    const { countsChangedRows, rowLock, isUncountedView } = this.dialect?.saving ?? {}
    const { table, where } = is(update, 'UpdateQueryNode') ? update : { table: undefined, where: undefined }
    // A plain read may still see, in its snapshot, a row that is gone.
    const lock = countsChangedRows ? rowLock?.clause : undefined
    if (
      countsChangedRows &&
      table &&
      where &&
      (await this.#finds(raw(['select 1 from ', ' ', ` ${lock}`], table, where)))
    )
      return
    const name = is(table, 'TableNode') ? sqlNode(valueNode(table.table.identifier.name)) : undefined
    const isView =
      !!name && !!isUncountedView && (await this.#finds(toNode(q`select 1 where ${isUncountedView(name)}`)))

    const columns = [...values.keys()]
    const newKey = new Map([...key].map(([column, value]) => [column, values.get(column) ?? value]))
    const row =
      (await this.#read(model, key, columns, lock)) ?? (isView ? await this.#read(model, newKey, columns) : undefined)
    const named = `${model.name} with ${[...key].map(([column, value]) => `${column} = ${String(value)}`).join(' and ')}`
    if (!row) {
      throw new ComputedError(
        'row-gone',
        `No ${named} exists any more, so nothing was saved. Insert it again, or save the others without it.`,
      )
    }

    const skipped = columns.filter((column) => !isEqual(row[column], values.get(column)))
    // A view's trigger may store a value in a form of its own, and may leave the stamps to the table behind it.
    const { updatedAt, updatedBy } = model.audit ?? {}
    const hasMoved = (column: string): boolean =>
      column !== updatedAt &&
      column !== updatedBy &&
      (!skipped.includes(column) || !isEqual(row[column], before.get(column)))
    if (skipped.length === 0 || (isView && columns.some(hasMoved))) return
    throw new ComputedError(
      'invalid-write',
      `The ${named} exists, but the database did not write its '${skipped[0]}'. ` +
        'Look for a trigger, a row policy, a conflict clause or a plugin that skips the update.',
    )
  }

  /** Whether a query that needs no plugin gives a row. */
  async #finds(query: RawNode): Promise<boolean> {
    return (await this.#run(this.#executor.compileQuery(query, createQueryId()))).rows.length > 0
  }
}
