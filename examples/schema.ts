import type { Tables } from 'kysely-computed'
import { countries } from './countries.js'
import { invoiceLines, invoices } from './invoices/model.js'
import { people, students, teachers } from './people.js'
import { customers, orderLines, orders, products } from './shop.js'

export const entities = [
  people,
  students,
  teachers,
  countries,
  customers,
  products,
  orders,
  orderLines,
  invoices,
  invoiceLines,
] as const

export type Schema = Tables<typeof entities>
