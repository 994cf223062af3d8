// Compiled, not run. Each @ts-expect-error fails the build if its line compiles.
import dayjs, { type Dayjs } from 'dayjs'
import { Decimal } from 'decimal.js'
import type { ColumnType, Kysely } from 'kysely'
import { contract, entity, type Tables } from 'kysely-computed'
import { is } from './api.js'

class Money {
  constructor(readonly cents: number) {}
}
class Bill {
  id!: number
  kind!: string
  price!: Money
  rate!: Decimal
  dueAt!: Dayjs | null
  tags!: Set<string>
  isOpen!: boolean
  tip!: Money
}
class Refund extends Bill {
  fee!: Money
}

const table = { table: 'bill', key: 'id' } as const
const bills = entity(Bill, {
  ...table,
  columns: {
    id: 'integer',
    kind: 'text',
    price: { type: 'integer', from: (cents) => new Money(cents), to: (money) => money.cents },
    rate: {
      type: 'decimal',
      scale: 2,
      from: (digits) => {
        is<string>()(digits)
        return new Decimal(digits)
      },
      to: (rate) => rate.toFixed(2),
    },
    dueAt: {
      type: 'timestamp',
      stored: 'epoch-ms',
      nullable: true,
      from: (date) => {
        is<Date>()(date)
        return dayjs(date)
      },
      to: (day) => day.toDate(),
    },
    tags: { type: 'text[]', from: (tags) => new Set(tags), to: (tags) => [...tags] },
    isOpen: {
      type: 'enum',
      values: ['y', 'n'],
      from: (label: 'y' | 'n') => label === 'y',
      to: (is) => (is ? 'y' : 'n'),
    },
    tip: { type: 'json', from: (doc: { cents: number }) => new Money(doc.cents), to: ({ cents }) => ({ cents }) },
    fee: { type: 'integer', nullable: true, from: (cents) => new Money(cents), to: (money) => money.cents },
  },
  discriminator: { column: 'kind', classes: { refund: Refund } },
})
contract<Bill>()('priced', { members: { price: { type: 'integer', from: (n) => new Money(n), to: (m) => m.cents } } })

declare const db: Kysely<
  Tables<[typeof bills], { bill: { dueAt: ColumnType<Date, Date | string, Date | string> | null } }>
>
is<{ price: Money; dueAt: Dayjs | null; fee: Money | null }[]>()(
  await db.selectFrom('bill').select(['price', 'dueAt', 'fee']).where('price', '>', new Money(1)).execute(),
)
db.updateTable('bill').set({ rate: new Decimal(1), dueAt: null })
// @ts-expect-error a write takes the field's type
db.updateTable('bill').set({ dueAt: new Date() })
// @ts-expect-error and so does a filter
db.selectFrom('bill').where('price', '>', 1)

const from = (cents: number) => new Money(cents)
const to = (money: Money) => money.cents
// @ts-expect-error `to` is missing
entity(Bill, { ...table, columns: { id: 'integer', price: { type: 'json', from } } })
// @ts-expect-error `from` gives another type than the field has
entity(Bill, { ...table, columns: { id: { type: 'integer', from, to } } })
// @ts-expect-error `to` gives another type than the column has
entity(Bill, { ...table, columns: { id: 'integer', price: { type: 'integer', from, to: () => '1' } } })
// @ts-expect-error `from` takes another type than the column has
entity(Bill, { ...table, columns: { id: 'integer', price: { type: 'text', from, to: () => '1' } } })
// @ts-expect-error the field is not nullable
entity(Bill, { ...table, columns: { id: 'integer', price: { type: 'integer', from, to, nullable: true } } })
const moment = { type: 'timestamp', from: () => dayjs(), to: () => new Date() } as const
// @ts-expect-error this one is
entity(Bill, { ...table, columns: { id: 'integer', dueAt: moment } })
// @ts-expect-error an enum needs its labels
entity(Bill, { ...table, columns: { id: 'integer', isOpen: { type: 'enum', from: () => true, to: () => 'y' } } })
