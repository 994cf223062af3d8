// Compiled, not run. Each @ts-expect-error fails the build if its line compiles.
import { entity } from 'kysely-computed'

class Post {
  id!: number
  authorId!: number
  createdAt!: Date
}
class Country {
  iso!: string
}
class User {
  id!: number
  countryCode!: string
  country!: Country
  pinned!: Post | null
  posts!: Post[]
}
const base = { table: 'user', key: 'id', columns: { id: 'integer', countryCode: 'text' } } as const
const isBefore = (a: Date, b: Date) => a < b

entity(User, {
  ...base,
  substitutes: [[isBefore, (a: Date, b: Date) => a.getTime() < b.getTime()]],
  relations: {
    pinned: { hasOne: () => Post, by: 'authorId' },
    country: { one: () => Country, by: 'countryCode', references: 'iso' },
    posts: { many: () => Post, by: 'authorId', references: 'id', orderBy: ['-createdAt', 'id'] },
  },
})
// @ts-expect-error: no such column
entity(User, { ...base, relations: { posts: { many: () => Post, by: 'authorId', orderBy: '-title' } } })
// @ts-expect-error: the foreign key is on the other table
entity(User, { ...base, relations: { pinned: { hasOne: () => Post, by: 'countryCode' } } })
// @ts-expect-error: it refers to the other table
entity(User, { ...base, relations: { country: { one: () => Country, by: 'countryCode', references: 'id' } } })
// @ts-expect-error: a pair is needed
entity(User, { ...base, substitutes: [isBefore] })
