// Compiled, not run. Each @ts-expect-error fails the build if its line compiles.
import type { Dayjs } from 'dayjs'
import type { Decimal } from 'decimal.js'
import { type Expression, type Kysely, type Selectable, sql } from 'kysely'
import { contract, type EntityExpression, entity, expression, type Tables } from 'kysely-computed'
import { is } from './api.js'

type Json = string | number | null | Json[] | { [key: string]: Json }
interface Settings {
  theme?: string
}
interface Card {
  title: string
  note?: string
  venue: Venue | undefined
}
interface Tree {
  size: number | undefined
  branches: Tree[]
}
class Money {
  constructor(readonly cents: number) {}
  plus(other: Money) {
    return new Money(this.cents + other.cents)
  }
}
class Span {
  end: number | undefined
  isOpen() {
    return this.end === undefined
  }
}

class Buyer {
  id!: number
  email!: string
  tickets!: Ticket[]
  get domain() {
    return this.email.split('@')[1]
  }
}
class Ticket {
  id!: number
  showId!: number
  buyerId!: number
  price!: Money
  seat?: string
  undeclared!: string
  buyer!: Buyer
  get isFree() {
    return this.price.cents === 0
  }
  print() {
    return `${this.id}`
  }
}
class Venue {
  id!: number
  title!: string
}
class Hall extends Venue {
  get shout() {
    return this.title.toUpperCase()
  }
}
class Show {
  id!: number
  title!: string
  startsAt!: Date
  venueId!: number | null
  settings!: Settings
  venue!: Venue | null
  tickets!: Ticket[]
  declare readonly seats: (string | undefined)[]
  declare readonly words: string[]
  declare readonly sizes: number[] | null
  declare readonly link: URL
  declare readonly library: { sum: Decimal; days: Dayjs[]; price: Money; byName: Map<string, number>; span: Span }
  declare readonly json: Json
  declare readonly tree: Tree
  declare readonly anything: unknown
  get summary() {
    return {
      at: this.startsAt,
      first: this.tickets[0]?.id,
      settings: this.settings,
      pair: [this.id, this.venue?.id] as const,
    }
  }
  get outcome() {
    return this.venue ? { where: this.venue.title } : { why: 'none' }
  }
  get sold() {
    return this.tickets.filter((ticket) => !ticket.isFree)
  }
  get firstBuyer() {
    return this.tickets[0]?.buyer
  }
  get card(): Card {
    return { title: this.title, venue: this.venue ?? undefined }
  }
}

const price = { type: 'integer', from: (cents: number) => new Money(cents), to: (money: Money) => money.cents } as const
const buyers = entity(Buyer, { table: 'buyer', key: 'id', columns: { id: 'integer', email: 'text' } })
const halls = entity(Hall, { table: 'hall', key: 'id', columns: { id: 'integer', title: 'text' } })
const tickets = entity(Ticket, {
  table: 'ticket',
  key: 'id',
  generated: ['id'],
  columns: { id: 'integer', showId: 'integer', buyerId: 'integer', price, seat: 'text?' },
  computed: { isFree: 'getter' },
  relations: { buyer: { one: () => Buyer, by: 'buyerId' } },
})
const seated = contract<{ title: string; tickets: Ticket[]; front: Ticket | undefined; url: URL }>()('seated', {
  members: { title: 'text' },
  computed: {
    front: (item) => item.tickets[0],
    url: { sql: false, needs: ['title'], lazy: true, get: (item) => new URL(item.title) },
  },
})
const base = { table: 'show', key: 'id', columns: { id: 'integer' } } as const
const shows = entity(Show, {
  ...base,
  columns: { id: 'integer', title: 'text', startsAt: 'timestamp', venueId: 'integer?', settings: 'json' },
  computed: {
    summary: 'getter',
    outcome: 'getter',
    sold: { lazy: true },
    firstBuyer: 'getter',
    card: { sql: false, needs: ['title', 'venue', 'venue.title', 'tickets.buyer.email'] },
    seats: (show) => show.tickets.map((ticket) => ticket.seat),
    words: { type: 'text[]', sql: (_, ref) => sql`string_to_array(${ref('title')}, ' ')` },
    sizes: { type: 'integer[]?', sql: () => sql`null` },
    link: { sql: false, get: (show) => new URL(show.title), locales: { de: (show) => new URL(show.title) } },
    library: { sql: false },
    json: { type: 'json?', sql: () => sql`null` },
    tree: { type: 'json', sql: () => sql`'{}'` },
    anything: 'getter',
  },
  relations: { venue: { one: () => Venue, by: 'venueId' }, tickets: { many: () => Ticket, by: 'showId' } },
  implements: [seated],
})

type Schema = Tables<[typeof shows, typeof tickets, typeof buyers, typeof halls]>
type TicketRow = { id: number; showId: number; buyerId: number; price: Money; seat: string | null }
type ShowRow = { id: number; title: string; startsAt: Date; venueId: number | null; settings: Settings }
type VenueRow = { id: number; title: string }
declare const db: Kysely<Schema>
declare const row: Selectable<Schema['show']>

// Arrays and objects
is<(string | null)[]>()(row.seats)
is<{ at: Date; first: number | null; settings: Settings; pair: readonly [number, number | null] }>()(row.summary)
is<{ where: string; why?: undefined } | { why: string; where?: undefined }>()(row.outcome)
is<string[]>()(row.words)
is<number[] | null>()(row.sizes)
is<unknown>()(row.anything)
is<(number | null)[]>()(row.tree.branches.flatMap(({ branches }) => branches.map(({ size }) => size)))
export const json: Json = row.json

// Entities are rows
is<TicketRow[] | undefined>()(row.sold)
is<{ id: number; email: string } | null>()(row.firstBuyer)
is<{ title: string; note?: string | null; venue: VenueRow | null }>()(row.card)
is<TicketRow | null>()(row.front)
is<{ front: TicketRow | null }[]>()(await db.selectFrom('seated').select('front').execute())
is<{ b: { id: number; email: string } | null }[]>()(
  await db
    .with('c', (query) => query.selectFrom('show as s').select('s.firstBuyer as b'))
    .selectFrom('c')
    .selectAll()
    .execute(),
)
is<TicketRow | null>()(({} as Selectable<Tables<[typeof shows, typeof tickets], { show: { old: 1 } }>['show']>).front)

// Library objects stay
is<number | undefined>()(row.library.span.end)
is<URL>()(row.link)
is<URL | undefined>()(row.url)
is<URL | undefined>()(({} as Selectable<Schema['seated']>).url)
is<Show['library']>()(row.library)

// An expression knows its own entity, and of the others only the classes
declare function selected<V>(expression: Expression<V>): V
const page = expression(shows, (show) => ({
  show,
  venue: show.venue,
  prices: show.tickets.map((ticket) => ({ price: ticket.price, seat: ticket.seat })),
  tickets: show.tickets,
  buyers: show.tickets.map((ticket) => ticket.buyer),
}))
const alone = selected(page.on('show'))
is<ShowRow>()(alone.show)
is<{ price: Money; seat: string | null }[]>()(alone.prices)
is<Partial<VenueRow> | null>()(alone.venue)
is<{ id?: number; showId?: number; buyerId?: number; seat?: string | null; undeclared?: string }[]>()(alone.tickets)
is<{ id?: number; email?: string }[]>()(alone.buyers)
const told = selected(page.on<[typeof tickets, typeof buyers, typeof halls]>('show'))
is<ShowRow>()(told.show)
is<VenueRow | null>()(told.venue)
is<TicketRow[]>()(told.tickets)
is<{ id: number; email: string }[]>()(told.buyers)
is<Ticket[]>()(page(new Show()).tickets)
export const generic = <R>(fn: (show: Show) => R): EntityExpression<Show, [], R> => expression(shows, fn)
export const explicit = expression<Show, [id: number], boolean>(shows, (show, id) => show.id === id)

// A subclass's row is that of its table
class Pet {
  id!: number
  kind!: string
  get pack(): Dog[] {
    return []
  }
}
class Dog extends Pet {
  tricks!: number
  get hash() {
    return `${this.tricks}`
  }
}
const pets = entity(Pet, {
  table: 'pet',
  key: 'id',
  columns: { id: 'integer', kind: 'text', tricks: 'integer?' },
  computed: { pack: 'getter', hash: { sql: false, needs: ['tricks'] } },
  discriminator: { column: 'kind', classes: { dog: Dog } },
})
is<{ id: number; kind: string; tricks: number | null }[]>()(({} as Selectable<Tables<[typeof pets]>['pet']>).pack)

// @ts-expect-error a misspelt need
entity(Show, { ...base, computed: { link: { sql: false, needs: ['titel'] } } })
// @ts-expect-error a misspelt need of a relation
entity(Show, { ...base, computed: { link: { sql: false, needs: ['venue.titel'] } } })
// @ts-expect-error only a getter without SQL has needs
entity(Show, { ...base, computed: { link: { needs: ['title'] } } })
// @ts-expect-error and it has no SQL type
entity(Show, { ...base, computed: { words: { sql: false, type: 'text[]' } } })
// @ts-expect-error the elements are strings
entity(Show, { ...base, computed: { words: { type: 'integer[]', sql: () => sql`null` } } })
// @ts-expect-error it is nullable
entity(Show, { ...base, computed: { sizes: { type: 'integer[]', sql: () => sql`null` } } })
// @ts-expect-error own SQL is never opaque
entity(Show, { ...base, computed: { words: { type: 'opaque', sql: () => sql`null` } } })
// @ts-expect-error a misspelt relation
entity(Show, { ...base, relations: { venu: { one: () => Venue, by: 'id' } } })
// @ts-expect-error a misspelt need in a contract
contract<Show>()('linked', { members: {}, computed: { link: { sql: false, needs: ['titel'] } } })
