import type { SavingRules } from '../saving.js'

export const SAVING: SavingRules = {
  failureAbortsTransaction: true,
  rowLock: { clause: 'for no key update', refusalCode: '0A000' },
  readsBackInUpdate: true,
}
