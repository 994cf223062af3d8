import type { OperationNode, RawNode } from 'kysely'
import {
  type CompiledQuery,
  createQueryId,
  type Expression,
  ExpressionWrapper,
  type QueryExecutor,
  type QueryResult,
  type SqlBool,
  sql,
} from 'kysely'
import { briefly } from '../context/context.js'
import type { Dialect } from '../engines/engine.js'
import { is, raw, valueNode } from '../engines/nodes.js'
import { toNode } from '../engines/render.js'
import type { UntypedBuilder } from '../engines/saving.js'
import { q, node as sqlNode } from '../engines/sql.js'
import { ComputedError } from '../errors.js'
import { plainOf } from '../model/columns/conversion.js'
import { type EntityModel, tableName } from '../model/model.js'
import { isEqual } from '../model/values.js'
import type { Catalog } from '../query/catalog/catalog.js'
import { catalogsOf } from '../query/catalog/probe.js'
import { asPlain } from '../query/read/plain-values.js'
import { convertedIn, memberOf } from '../query/results/converted-rows.js'
import type { Database } from './database.js'
import type { PendingSave, Statement, Values } from './pending-save.js'
import { rowsWithPlain } from './row-key.js'

/** The table is a view whose rows a select cannot lock. */
export class CannotLock extends Error {}

type Row = Record<string, unknown>

/** The key that the row has after the statement. */
function newKeyOf({ key, values }: Statement): Values {
  return new Map([...key].map(([column, value]) => [column, values.get(column) ?? value]))
}

/** The values to set, which no plugin may take for fields. */
function assignmentsOf(model: EntityModel, values: Values): Row {
  const operand = (name: string, value: unknown): unknown =>
    model.columns.get(name)?.conversion ? new ExpressionWrapper(asPlain(valueNode(value))) : value
  return Object.fromEntries([...values].map(([name, value]) => [name, operand(name, value)]))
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

  /** As `hydrate` would set it, since the database may have no plugin to decode it. */
  #fieldIn(model: EntityModel, row: Row, name: string): unknown {
    const column = model.columns.get(name)
    if (column?.conversion && memberOf(convertedIn(row), name)) return row[name]
    const decode =
      (column?.conversion && !this.dialect ? column.hydrateStored : undefined) ?? column?.hydrate ?? column?.decode
    return decode && row[name] !== null ? decode(row[name], name) : row[name]
  }

  async withSavepoint<T>(run: (writer: RowWriter) => Promise<T>): Promise<T> {
    const send = (command: string): Promise<unknown> =>
      this.#run(sql.raw(`${command} kysely_computed`).compile(this.#db))
    await send('savepoint')
    let result: T
    try {
      result = await run(this)
    } catch (error) {
      // After a deadlock the whole transaction is gone, and the first error is the one that says why.
      await send('rollback to savepoint')
        .then(() => send('release savepoint'))
        .catch(() => undefined)
      throw error
    }
    await send('release savepoint')
    return result
  }

  async lock(save: PendingSave): Promise<void> {
    const rowLock = this.dialect?.saving.rowLock
    if (!rowLock) return
    await this.#read(save.model, save.statement().key, save.model.key, rowLock.clause).catch((error) => {
      throw rowLock.refusalCode && error?.code === rowLock.refusalCode ? new CannotLock() : error
    })
  }

  /** At most two rows, which is enough to tell that a key is shared. */
  async #read(model: EntityModel, key: Values, columns: readonly string[], lock?: string): Promise<Row[]> {
    const query = this.#db
      .selectFrom(tableName(model))
      .select(columns)
      .where(rowsWithPlain(model, key, this))
      .limit(sql.lit(2))
    return (await this.#run((lock ? query.modifyEnd(sql.raw(lock)) : query).compile())).rows
  }

  /** The condition that exactly one row has the key. It is a part of the update, since there may be no way to undo that. */
  #isUnique(eb: UntypedBuilder, model: EntityModel, key: Values): Expression<SqlBool> {
    // MySQL lets an update read its own table only through a derived table with a limit.
    const rows = eb
      .selectFrom(tableName(model))
      .select(sql.lit(1).as('one'))
      .where(rowsWithPlain(model, key, this))
      .limit(sql.lit(2))
    // It would also take a shared lock, with which two saves deadlock. The adapter tells it apart without the plugin too.
    const isMysql = !this.#executor.adapter.supportsReturning
    const count = eb.selectFrom((isMysql ? rows.forUpdate() : rows).as('keyed')).select(eb.fn.countAll().as('found'))
    return eb(count, '=', sql.lit(1))
  }

  /** Writes the row, and gives its generated columns. */
  async update(save: PendingSave): Promise<Values> {
    const { model, generated } = save
    const statement = save.statement()
    const { key, values, version } = statement
    if (version && version.to !== version.from) values.set(version.column, version.to)
    const update = this.#db
      .updateTable(tableName(model))
      .set(assignmentsOf(model, values))
      .where(rowsWithPlain(model, version ? [...key, [version.column, version.from]] : key, this))
      .where((eb) => this.#isUnique(eb, model, key))

    const readsBack = generated.length > 0 && !!this.dialect?.saving.readsBackInUpdate
    // Afterwards, a row at the next version could be somebody else's work. So the statement itself must say that it found it.
    const returned = readsBack ? generated : version && this.dialect?.saving.isUncountedView ? [version.column] : []
    // The object brings its own stamps, so that it and the row agree.
    const compiled = briefly({ audit: false })(() =>
      (returned.length > 0 ? update.returning(returned) : update).compile(),
    )
    const { numAffectedRows, rows } = await this.#run(compiled)
    if (!numAffectedRows && rows.length === 0) await this.#checkWritten(model, statement, compiled.query)

    if (generated.length === 0) return new Map()
    const [row] = readsBack && rows.length > 0 ? rows : await this.#read(model, newKeyOf(statement), generated)
    return new Map(row && generated.map((name) => [name, this.#fieldIn(model, row, name)]))
  }

  /** An update can count no row and still have done its work. `update` is the statement as the plugins left it. */
  async #checkWritten(model: EntityModel, statement: Statement, update: OperationNode): Promise<void> {
    const { key, values, before, version } = statement
    const { countsChangedRows, rowLock, isUncountedView } = this.dialect?.saving ?? {}
    const { table, where } = is(update, 'UpdateQueryNode') ? update : { table: undefined, where: undefined }
    // A plain read may still see, in its snapshot, a row that is gone.
    const lock = countsChangedRows ? rowLock?.clause : undefined
    if (
      countsChangedRows &&
      version?.to === version?.from &&
      table &&
      where &&
      (await this.#finds(raw(['select 1 from ', ' ', ` ${lock}`], table, where)))
    )
      return
    const name = is(table, 'TableNode') ? sqlNode(valueNode(table.table.identifier.name)) : undefined
    const isView =
      !version && !!name && !!isUncountedView && (await this.#finds(toNode(q`select 1 where ${isUncountedView(name)}`)))

    const columns = [...values.keys()]
    const selected = version && !values.has(version.column) ? [...columns, version.column] : columns
    let rows = await this.#read(model, key, selected, lock)
    if (isView && rows.length === 0) rows = (await this.#read(model, newKeyOf(statement), selected)).slice(0, 1)
    const [row, second] = rows
    const shown = (value: unknown): string => (value instanceof Date ? value.toJSON() : String(value))
    const named = `${model.name} with ${[...key].map(([column, value]) => `${column} = ${shown(value)}`).join(' and ')}`
    if (second) {
      const inMilliseconds = [...key.values()].some((value) => value instanceof Date)
        ? ' A Date tells only milliseconds apart.'
        : ''
      throw new ComputedError(
        'invalid-write',
        `There is more than one ${named}, so nothing was saved. Give the entity a \`key\` that is unique.${inMilliseconds}`,
      )
    }
    if (!row) {
      throw new ComputedError(
        'row-gone',
        `No ${named} exists any more, so nothing was saved. Insert it again, or save the others without it.`,
      )
    }
    if (version && this.#fieldIn(model, row, version.column) !== version.from) {
      throw new ComputedError(
        'stale-row',
        `The ${named} is at version ${row[version.column]}, and the object at ${version.from}, so nothing was saved. ` +
          'Load the row again, and repeat the changes that still apply.',
      )
    }

    const found = (name: string): unknown => {
      const column = model.columns.get(name)
      return column?.conversion ? plainOf(column, this.#fieldIn(model, row, name), name) : row[name]
    }
    const skipped = columns.filter((column) => !isEqual(found(column), values.get(column)))
    // A view's trigger may store a value in a form of its own, and may leave the stamps to the table behind it.
    const { updatedAt, updatedBy } = model.audit ?? {}
    const hasMoved = (column: string): boolean =>
      column !== updatedAt &&
      column !== updatedBy &&
      (!skipped.includes(column) || !isEqual(found(column), before.get(column)))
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
