// Compiled, not run. Each @ts-expect-error fails the build if its line compiles.
import type { ColumnType, Generated, GeneratedAlways, Insertable, JSONColumnType, Selectable, Updateable } from 'kysely'
import { contract, entity, type Tables } from 'kysely-computed'

enum Status { Draft = 'draft', Paid = 'paid' }

class Order {
  id!: string
  status!: Status
  kind!: 'a' | 'b' | null
  total!: string
  day!: string | null
  seenAt!: Date | null
  names!: { en: string; de?: string | null; sizes: { n: number }[] }
  tags!: string[]
  scores!: readonly number[] | null
  extra: unknown
  serial!: number
}

const table = { table: 'order', key: 'id' } as const

export const orders = entity(Order, {
  ...table,
  columns: {
    id: 'uuid',
    status: { type: 'enum', values: Object.values(Status) },
    kind: { type: 'enum', values: ['a', 'b'], nullable: true },
    total: { type: 'decimal', scale: 2 },
    day: 'date?',
    seenAt: { type: 'timestamp', stored: 'epoch-ms', nullable: true },
    names: { type: 'json', shape: { en: 'text', de: 'text', sizes: [{ n: 'number' }] } },
    tags: 'text[]',
    scores: 'integer[]?',
    extra: 'json',
    serial: { type: 'integer' },
  },
})
entity(Order, { ...table, columns: { id: 'bigint', status: { type: 'enum', values: ['draft', 'paid'] }, names: 'json', tags: { type: 'json', shape: ['text'] } } })
contract<Order>()('priced', { members: { id: 'uuid', total: { type: 'decimal', scale: 2 } } })

// @ts-expect-error a decimal is a string
entity(Order, { ...table, columns: { id: 'uuid', serial: 'decimal' } })
// @ts-expect-error no such label
entity(Order, { ...table, columns: { id: 'uuid', status: { type: 'enum', values: ['void'] } } })
// @ts-expect-error it is nullable
entity(Order, { ...table, columns: { id: 'uuid', seenAt: { type: 'timestamp', stored: 'sql' } } })
// @ts-expect-error it is not
entity(Order, { ...table, columns: { id: { type: 'uuid', nullable: true } } })
// @ts-expect-error the member is a string
entity(Order, { ...table, columns: { id: 'uuid', names: { type: 'json', shape: { en: 'number' } } } })
// @ts-expect-error no such member
entity(Order, { ...table, columns: { id: 'uuid', names: { type: 'json', shape: { fr: 'text' } } } })
// @ts-expect-error the elements are strings
entity(Order, { ...table, columns: { id: 'uuid', tags: 'integer[]' } })
// @ts-expect-error no such form
entity(Order, { ...table, columns: { id: 'uuid', seenAt: { type: 'timestamp', stored: 'unix', nullable: true } } })

interface Base {
  order: {
    id: Generated<string>
    status: Generated<string>
    total: ColumnType<string, number | string, number | string>
    day: ColumnType<Date, Date | string, Date | string> | null
    seenAt: ColumnType<Date, Date | string, Date | string> | null
    names: JSONColumnType<Order['names']>
    serial: GeneratedAlways<number>
  }
}
type Row = Tables<[typeof orders], Base>['order']

declare const read: Selectable<Row>
export const fields: Pick<Order, 'id' | 'status' | 'total' | 'day' | 'names'> = read
export const least: Insertable<Row> = { total: 1, names: read.names, tags: [], extra: 1 }
export const wider: Updateable<Row> = { seenAt: '2024-01-31T00:00:00Z', day: null }
// @ts-expect-error the field is narrower than the column
export const anyStatus: Updateable<Row> = { status: 'void' }
// @ts-expect-error the plugin serializes it
export const serialized: Updateable<Row> = { names: '{}' }
// @ts-expect-error the base does not agree with the declaration
export const instant: Updateable<Row> = { day: new Date() }
