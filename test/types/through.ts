// Compiled, not run. Each @ts-expect-error fails the build if its line compiles.
import { entity } from 'kysely-computed'

class Tag {
  id!: number
  slug!: string
  eventId!: number
  deletedAt!: Date | null
}
class Event {
  id!: number
  code!: string
  mainTag!: Tag | null
  tags!: Tag[]
}
const base = { table: 'event', key: 'id', columns: { id: 'integer', code: 'text' } } as const
const many = () => Tag
const through = { table: 'links.eventTag', by: 'eventId', to: ['tagId'] } as const

entity(Event, {
  ...base,
  relations: {
    mainTag: { hasOne: () => Tag, by: 'eventId', where: (tag) => tag.slug.startsWith('main') },
    tags: {
      many: () => Tag,
      through: { table: 'eventTag', by: 'eventCode', to: 'tagSlug', toReferences: 'slug' },
      references: 'code',
      where: (tag) => !tag.deletedAt,
      orderBy: '-slug',
    },
  },
})
entity(Event, {
  ...base,
  relations: { tags: { many, through }, mainTag: { one: many, by: 'id', schema: 'public', where: (tag) => tag.slug } },
})
// @ts-expect-error: `where` takes the related row
entity(Event, { ...base, relations: { tags: { many, through, where: (tag) => tag.code } } })
// @ts-expect-error: one of the two
entity(Event, { ...base, relations: { tags: { many, through, by: 'eventId' } } })
// @ts-expect-error: one of the two
entity(Event, { ...base, relations: { tags: { many } } })
// @ts-expect-error: `to` is missing
entity(Event, { ...base, relations: { tags: { many, through: { table: 'eventTag', by: 'eventId' } } } })
// @ts-expect-error: it refers to the other table
entity(Event, { ...base, relations: { tags: { many, through: { ...through, toReferences: 'code' } } } })
// @ts-expect-error: it refers to this table
entity(Event, { ...base, relations: { tags: { many, through, references: 'slug' } } })
// @ts-expect-error: only for lists
entity(Event, { ...base, relations: { mainTag: { one: many, by: 'id', through } } })
