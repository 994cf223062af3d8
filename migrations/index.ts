import * as people from './001-people.js'
import * as shop from './002-shop.js'
import * as fullNameIndex from './003-full-name-index.js'
import * as invoices from './004-invoices.js'

export const migrations = {
  '001-people': people,
  '002-shop': shop,
  '003-full-name-index': fullNameIndex,
  '004-invoices': invoices,
}
