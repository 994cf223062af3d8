import { entity } from 'kysely-computed'
import { Country } from './countries.js'

export class Product {
  id!: number
  name!: string
  lines!: OrderLine[]

  get sold(): number {
    return this.lines.reduce((sum, line) => sum + line.quantity, 0)
  }
}

export class OrderLine {
  orderId!: number
  productId!: number
  price!: number
  quantity!: number
}

export class Order {
  id!: number
  customerId!: number
  lines!: OrderLine[]

  get total(): number {
    return this.lines.reduce((sum, line) => sum + line.price * line.quantity, 0)
  }
}

export class Customer {
  id!: number
  name!: string
  limit!: number
  countryCode!: string | null
  country!: Country | null
  orders!: Order[]

  get spent(): number {
    return this.orders.reduce((sum, order) => sum + order.total, 0)
  }
  get bigOrders(): number {
    return this.orders.filter((order) => order.total > this.limit).length
  }
  get countryName(): string {
    return this.country?.name ?? 'unknown'
  }
}

export const products = entity(Product, {
  table: 'product',
  key: 'id',
  generated: ['id'],
  columns: { id: 'integer', name: 'text' },
  relations: { lines: { many: () => OrderLine, by: 'productId' } },
  computed: { sold: { lazy: true } },
})

export const orderLines = entity(OrderLine, {
  table: 'orderLine',
  key: ['orderId', 'productId'],
  columns: { orderId: 'integer', productId: 'integer', price: 'number', quantity: 'integer' },
})

export const orders = entity(Order, {
  table: 'order',
  key: 'id',
  generated: ['id'],
  columns: { id: 'integer', customerId: 'integer' },
  relations: { lines: { many: () => OrderLine, by: 'orderId' } },
  computed: { total: 'getter' },
})

export const customers = entity(Customer, {
  table: 'customer',
  key: 'id',
  generated: ['id'],
  columns: { id: 'integer', name: 'text', limit: 'number', countryCode: 'text?' },
  relations: { orders: { many: () => Order, by: 'customerId' }, country: { one: () => Country, by: 'countryCode' } },
  computed: { spent: 'getter', bigOrders: 'getter', countryName: 'getter' },
})
