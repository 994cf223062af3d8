import { type SqlBool, sql } from 'kysely'
import { epochUnit } from '../../model/columns/dates.js'
import type { SavingRules } from '../saving.js'
import { q } from '../sql.js'

const isReadAs: SavingRules['isReadAs'] = (eb, name, date, declaration) => {
  const time = date.getTime()
  const unit = epochUnit(declaration)
  const column = sql.ref(name)
  // A number with a fraction is read as the nearest millisecond.
  if (unit) return sql<SqlBool>`(${column} >= ${(time - 0.5) / unit} and ${column} < ${(time + 0.5) / unit})`
  // SQLite rounds a text's further digits, and JavaScript cuts them off.
  const milliseconds = sql`case when substr(${column}, 20, 1) = '.' then round(substr(${column}, 20, 4) * 1000) else 0 end`
  const isSameMillisecond = sql<SqlBool>`${milliseconds} = ${sql.lit(date.getUTCMilliseconds())}`
  return eb.and([eb(name, '>=', date), eb(name, '<=', new Date(time + 1)), isSameMillisecond])
}

export function savingRules(lacksTransactions: boolean | undefined): SavingRules {
  return {
    lacksTransactions,
    // A select also sees what triggers have written, but on D1 another write could get in before it.
    readsBackInUpdate: lacksTransactions,
    isUncountedView: (table) => q`exists (select 1 from pragma_table_list(${table}) where type = 'view')`,
    isReadAs,
  }
}
