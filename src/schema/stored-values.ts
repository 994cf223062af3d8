import { type RawBuilder, sql } from 'kysely'
import type { Dialect } from '../engines/engine.js'
import type { Column } from '../model/columns/column-type.js'
import type { Database } from '../objects/database.js'
import type { StoredColumn, StoredTable } from './stored-table.js'

const SAMPLE_ROWS = 1000
/** Beyond those that are declared. */
const MORE_LABELS = 10

const tableOf = ({ schema, name }: StoredTable): RawBuilder<unknown> => sql.id(schema, name)

/** Looks at a table's rows for what its types do not say. What it finds goes into the columns' samples. */
export class StoredValues {
  readonly #db: Database
  readonly #dialect: Dialect

  /** `db` has no plugins. */
  constructor(db: Database, dialect: Dialect) {
    this.#db = db
    this.#dialect = dialect
  }

  async #rows(query: RawBuilder<unknown>): Promise<Record<string, unknown>[]> {
    return (await query.execute(this.#db)).rows as Record<string, unknown>[]
  }

  /** The first rows, where a column can hold values of any type. */
  async sample(table: StoredTable): Promise<void> {
    if (!this.#dialect.introspector.needsSample) return
    const selected = sql.join(table.columns.map((column, i) => sql`${sql.id(column.name)} as ${sql.id(`c${i}`)}`))
    const rows = await this.#rows(sql`select ${selected} from ${tableOf(table)} limit ${sql.lit(SAMPLE_ROWS)}`)
    for (const [i, column] of table.columns.entries()) column.sample = rows.map((row) => row[`c${i}`])
  }

  /** Searches all rows where the declaration allows only a few values, and the column's type allows more. */
  async seekOthers(table: StoredTable, column: StoredColumn, { declared, values = [] }: Column): Promise<void> {
    const { alsoFits, exactText } = this.#dialect.introspector
    if (column.isForbidden) return
    const name = sql.id(column.name)
    const distinct = (selected: RawBuilder<unknown>, limit: number): Promise<Record<string, unknown>[]> =>
      this.#rows(
        sql`select distinct ${selected} from ${tableOf(table)} where ${name} is not null limit ${sql.lit(limit)}`,
      )

    if (declared === 'boolean' && alsoFits.boolean?.includes('integer')) {
      // Adding hides the column's type from a driver that makes booleans of it.
      const rows = await distinct(sql`${name} + 0 as found`, 3)
      column.sample = [
        ...column.sample,
        ...rows.map(({ found }) => Number(found)).filter((found) => found !== 0 && found !== 1),
      ]
    } else if (declared === 'enum' && column.family === 'text') {
      const rows = await distinct(sql`${name} as found, ${exactText(name)} as spelling`, values.length + MORE_LABELS)
      column.sample = [...column.sample, ...rows.map(({ found }) => found)]
    }
  }

  /** Searches all rows for an integer that a number cannot hold, where any integer column can have one. */
  async seekLongInteger(table: StoredTable, column: StoredColumn): Promise<void> {
    if (!this.#dialect.introspector.needsSample) return
    const name = sql.id(column.name)
    const isLong = sql`abs(${name} + 0.0) > ${sql.lit(Number.MAX_SAFE_INTEGER)}`
    const rows = await this.#rows(sql`select ${name} as found from ${tableOf(table)} where ${isLong} limit 1`)
    column.sample = [...column.sample, ...rows.map(({ found }) => found)]
  }

  /** Whether two rows have the same values in these columns. False where that cannot be asked. */
  async areShared(table: StoredTable, columns: readonly StoredColumn[]): Promise<boolean> {
    if (columns.some(({ isForbidden }) => isForbidden)) return false
    const { exactText } = this.#dialect.introspector
    // Such a type may have no equality.
    const groups = columns.map(({ name, family }) =>
      ['json', 'textual', 'unknown'].includes(family) && !this.#dialect.introspector.needsSample
        ? exactText(sql.id(name))
        : sql.id(name),
    )
    const present = sql.join(
      columns.map(({ name }) => sql`${sql.id(name)} is not null`),
      sql` and `,
    )
    const shared = sql`select 1 from ${tableOf(table)} where ${present} group by ${sql.join(groups)} having count(*) > 1 limit 1`
    return (await this.#rows(shared)).length > 0
  }
}
