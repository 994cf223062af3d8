import type { SavingRules } from '../saving.js'

export const SAVING: SavingRules = {
  rowLock: { clause: 'for update' },
  countsChangedRows: true,
}
