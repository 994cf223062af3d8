import type { Expression, ExpressionBuilder, SqlBool } from 'kysely'
import type { Column } from '../model/columns/column-type.js'
import type { UntypedDatabase } from '../model/model.js'
import type { Sql } from './sql.js'

export type UntypedBuilder = ExpressionBuilder<UntypedDatabase, string>

/** What `saveChanges` has to know. */
export interface SavingRules {
  /** Its drivers refuse to begin one, or pretend to. */
  readonly lacksTransactions?: boolean
  /** A failed statement spoils the transaction around it, unless a savepoint takes it back. */
  readonly failureAbortsTransaction?: boolean
  /** How a select takes the lock that an update would, and how the server says that a view cannot be locked. */
  readonly rowLock?: { readonly clause: string; readonly refusalCode?: string }
  /** An update's count can leave out the rows that had its values already. */
  readonly countsChangedRows?: boolean
  /** Where an update through a view counts no row: the condition that a table is one. */
  readonly isUncountedView?: (table: Sql) => Sql
  /** Generated columns come back through RETURNING, and not through a select after the update. */
  readonly readsBackInUpdate?: boolean
  /** Where timestamps have no type of their own: the condition that a column is read as this date. */
  readonly isReadAs?: (eb: UntypedBuilder, name: string, date: Date, declaration: Column) => Expression<SqlBool>
}
