// Constants, enums and helpers
import type { Kysely } from 'kysely'
import { entity, type Tables } from 'kysely-computed'

enum Kind {
  Book = 'book',
  Toy = 'toy',
}
const TAX = { reduced: 0.07, full: 0.19 }
const withTax = (cents: number, rate: number) => Math.round(cents * (1 + rate))

class Product {
  id!: number
  kind!: Kind
  cents!: number
  get gross() {
    return withTax(this.cents, this.kind === Kind.Book ? TAX.reduced : TAX.full)
  }
}

const products = entity(Product, {
  table: 'product',
  key: 'id',
  columns: { id: 'integer', kind: 'text', cents: 'integer' },
  computed: { gross: 'getter' },
})

export const rows = {
  product: [
    { id: 1, kind: Kind.Book, cents: 1250 },
    { id: 2, kind: Kind.Toy, cents: 1250 },
  ],
}

export const query = (db: Kysely<Tables<[typeof products]>>) =>
  db.selectFrom('product').selectAll().where('gross', '<', 1400)
