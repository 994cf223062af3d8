import type { SavingRules } from '../saving.js'
import { q } from '../sql.js'

export function savingRules(lacksTransactions: boolean | undefined): SavingRules {
  return {
    lacksTransactions,
    isUncountedView: (table) => q`exists (select 1 from pragma_table_list(${table}) where type = 'view')`,
  }
}
