// Compiled, not run. Each @ts-expect-error fails the build if its line compiles.
import { type ColumnType, type Generated, type Kysely, type Selectable, sql } from 'kysely'
import { contract, type Entity, type EntityExpression, entity, expression, type Tables } from 'kysely-computed'
import { is } from './api.js'

// As kysely-codegen writes it
interface DB {
  line: {
    id: Generated<number>
    price: ColumnType<string, number | string, number | string>
    quantity: number
    note: string | null
  }
  other: { id: number }
}
declare const db: Kysely<DB>

export class LineRow {
  id!: number
  price!: string
  quantity!: number
  note!: string | null
  get noteLength() {
    return this.note?.length
  }
  isEmpty() {
    return this.quantity === 0
  }
  firstWord(separator = ' ') {
    return this.note?.split(separator)[0]
  }
  isOver(limit: number) {
    return this.quantity > limit
  }
}
const lineTable = {
  table: 'line',
  key: 'id',
  columns: { id: 'integer', price: 'decimal', quantity: 'integer', note: 'text?' },
} as const

const total = (line: Pick<LineRow, 'price' | 'quantity'>) => Number(line.price) * line.quantity
export const summed = contract<{ total: number; isFree: boolean }>()('summed', {
  members: { total: 'number' },
  computed: { isFree: (item) => item.total === 0 },
})
export const lines = entity(LineRow, {
  ...lineTable,
  computed: {
    total,
    isLarge: (line) => total(line) > 100,
    size: (line) => (line.quantity > 9 ? 'bulk' : 'single'),
    noteLength: { lazy: true },
    isEmpty: 'method',
    firstWord: 'method',
    shout: { get: (line) => line.note?.toUpperCase(), lazy: true },
    label: { get: (line) => `${line.quantity}`, locales: { de: (line) => line.note } },
    unit: { locales: { en: () => 'piece', de: (line) => `${line.quantity} Stück` } },
    link: { sql: false, needs: ['id'], get: (line) => new URL(`${line.id}`) },
    parts: (line) => ({ line, words: [line.note?.trim()] }),
    double: { type: 'number', sql: (_, ref) => sql`${ref('total')} * ${ref('quantity')}` },
    seenAt: { type: 'timestamp?', sql: () => sql`null` },
    words: { type: 'text[]', sql: () => sql`'{}'`, lazy: true },
    doc: { type: 'json', sql: () => sql`'{}'` },
    shaped: { type: { type: 'json', shape: { n: 'number', tags: ['text'] } }, sql: () => sql`'{}'` },
    state: { type: { type: 'enum', values: ['new', 'sold'], nullable: true }, sql: () => sql`null` },
    cost: { type: { type: 'decimal', scale: 2 }, sql: () => sql`1` },
    sign: { get: (line) => (line.quantity < 0 ? '-' : '+'), type: 'text', sql: () => sql`'+'` },
  },
  implements: [summed],
})

// pick and ref
export const page = await db
  .selectFrom('line as l')
  .select(['l.id', ...lines.pick(['total', 'isLarge', 'size', 'isFree'], 'l')])
  .where(lines.ref('total', 'l'), '>', 100)
  .where(lines.ref('isLarge', 'l'))
  .orderBy(lines.ref('size', 'l'))
  .execute()
is<{ id: number; total: number; isLarge: boolean; size: 'bulk' | 'single'; isFree: boolean }[]>()(page)
const lazy = ['noteLength', 'shout', 'words'] as const
is<{ noteLength: number | null; shout: string | null; words: string[] }[]>()(
  await db.selectFrom('line').select(lines.pick(lazy)).execute(),
)
is<{ isEmpty: boolean; firstWord: string | null; label: string | null; unit: string; link: URL; sign: '+' | '-' }[]>()(
  await db
    .selectFrom(lines.table)
    .select(lines.pick(['isEmpty', 'firstWord', 'label', 'unit', 'link', 'sign']))
    .execute(),
)
is<
  {
    double: number
    seenAt: Date | null
    doc: unknown
    shaped: { n: number; tags: string[] }
    state: 'new' | 'sold' | null
    cost: string
  }[]
>()(
  await db
    .deleteFrom('line')
    .returning(lines.pick(['double', 'seenAt', 'doc', 'shaped', 'state', 'cost']))
    .execute(),
)
export const parts = await db.selectFrom('line').select(lines.ref('parts').as('p')).executeTakeFirstOrThrow()
is<{ line: { id: number; price: string; quantity: number; note: string | null }; words: (string | null)[] }>()(parts.p)
db.selectFrom('line')
  .select((eb) => eb.fn.sum(lines.ref('total')).as('sum'))
  .groupBy(lines.ref('size'))
is<{ flag: boolean }[]>()(await db.selectFrom('line').select(lines.ref('isLarge').as('flag')).execute())
is<'line'>()(lines.table)
// @ts-expect-error a misspelt name
lines.ref('totl')
// @ts-expect-error beside a right one
lines.pick(['total', 'isLrge'])
// @ts-expect-error inside a query
db.selectFrom('line').select(lines.pick(['total', 'isLrge']))
// @ts-expect-error and there too
db.selectFrom('line').where(lines.ref('isLrge'))
// @ts-expect-error a stored column is no property
lines.ref('price')
// @ts-expect-error a wrong operand
db.selectFrom('line').where(lines.ref('total'), '>', 'many')
// @ts-expect-error the application's type has not changed
db.selectFrom('line').select('total')
export const loosely: [Entity, Entity<LineRow>, Entity<LineRow, keyof typeof lineTable.columns>] = [lines, lines, lines]
is<string>()(loosely[0].table)

// Added names are columns of Tables too
export const everything = {} as Selectable<Tables<[typeof lines]>['line']>
is<number>()(everything.total)
is<boolean>()(everything.isEmpty)
is<string | null | undefined>()(everything.shout)

// Declarations
// @ts-expect-error a getter is no method
entity(LineRow, { ...lineTable, computed: { noteLength: 'method' } })
// @ts-expect-error nor a method a getter
entity(LineRow, { ...lineTable, computed: { isEmpty: 'getter' } })
// @ts-expect-error the method needs an argument
entity(LineRow, { ...lineTable, computed: { isOver: 'method' } })
// @ts-expect-error no such method
entity(LineRow, { ...lineTable, computed: { isEmty: 'method' } })
// @ts-expect-error the row lacks what the function asks for
entity(LineRow, { ...lineTable, computed: { tax: (line: { rate: number }) => line.rate } })
// @ts-expect-error no such field
entity(LineRow, { ...lineTable, computed: { tax: (line) => line.rate } })
// @ts-expect-error nothing gives the type
entity(LineRow, { ...lineTable, computed: { tax: { sql: () => sql`1` } } })
// @ts-expect-error no such type
entity(LineRow, { ...lineTable, computed: { tax: { type: 'float', sql: () => sql`1` } } })
// @ts-expect-error `ref` knows the names
entity(LineRow, { ...lineTable, computed: { tax: { type: 'number', sql: (_, ref) => ref('totl') } } })
// @ts-expect-error the contract's member is a number
entity(LineRow, { ...lineTable, computed: { total: (line) => line.price }, implements: [summed] })

class Sale extends LineRow {
  saved() {
    return this.quantity
  }
}
const sales = entity(LineRow, {
  ...lineTable,
  computed: { saved: 'method', isOdd: (line) => line.id % 2 === 1 },
  discriminator: { column: 'note', classes: { sale: Sale } },
})
is<{ saved: number | null; isOdd: boolean }[]>()(
  await db
    .selectFrom('line')
    .select(sales.pick(['saved', 'isOdd']))
    .execute(),
)

// An expression takes any row that has what its lambda asks for
export const costsOver = expression(
  lines,
  (line: Pick<LineRow, 'price' | 'quantity'>, limit: number) => total(line) > limit,
)
export const isAmong = expression(lines, (line, wanted: { id: number }[]) => wanted.some(({ id }) => id === line.id))
is<boolean>()(costsOver({ price: '1', quantity: 2 }, 1))
is<number>()(expression(lines, total)(await db.selectFrom('line').selectAll().executeTakeFirstOrThrow()))
db.selectFrom('line')
  .where(costsOver.on('line', 1))
  .where(isAmong.on('line', [{ id: 1 }]))
export const ofClass: EntityExpression<LineRow, [number], boolean> = costsOver
export const ofSubclass: EntityExpression<Sale, [], number> = expression(lines, (line) => line.id)
// @ts-expect-error the row lacks the quantity
costsOver({ price: '1' }, 1)
// @ts-expect-error a parameter without a type is the class
isAmong({ id: 1 }, [])
// @ts-expect-error the entity lacks what the lambda asks for
expression(lines, (line: { rate: number }) => line.rate)
