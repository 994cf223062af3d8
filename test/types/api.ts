// Compiled, not run. Each @ts-expect-error fails the build if its line compiles.
import type { ColumnType, Generated, Insertable, Kysely, Selectable } from 'kysely'
import {
  changes,
  contract,
  type EntityPlugin,
  entity,
  expression,
  nameOf,
  onChange, saveChanges,
  type Tables,
  verify,
} from 'kysely-computed'

type Equal<A, B> = (<T,>() => T extends A ? 1 : 2) extends <T,>() => T extends B ? 1 : 2 ? true : false
type Flat<T> = { [K in keyof T]: T[K] }
export const is =
  <Expected,>() =>
  <Actual,>(_: Actual, ..._mismatch: Equal<Actual, Expected> extends true ? [] : [never]) => {}

export interface Named {
  readonly displayName: string
  readonly initial: string
}

export class Person {
  id!: number
  firstName!: string
  nick!: string | null
  age!: number
  active!: boolean
  role!: 'admin' | 'guest'
  editDate!: Date
  settings!: { theme: string }
  bossId!: number | null
  boss!: Person | null
  staff!: Person[]
  declare readonly displayName: string
  declare readonly initial: string
  declare readonly slug: string
  get isAdult() {
    return this.age >= 18
  }
  get nickLength() {
    return this.nick?.length
  }
  get staffCount() {
    return this.staff.length
  }
  olderThan(years: number) {
    return this.age > years
  }
}

export const named = contract<Named>()('named', {
  members: { displayName: 'text' },
  computed: { initial: (n) => n.displayName.slice(0, 1) },
})

export const people = entity(Person, {
  table: 'person',
  key: 'id',
  generated: ['id'],
  columns: {
    id: 'integer',
    firstName: 'text',
    nick: 'text?',
    age: 'integer',
    active: 'boolean',
    role: 'text',
    editDate: 'timestamp',
    settings: 'opaque',
    bossId: 'integer?',
  },
  computed: {
    isAdult: 'getter',
    nickLength: 'getter',
    staffCount: { lazy: true },
    displayName: { get: (p) => p.firstName, locales: { de: (p) => p.nick ?? p.firstName } },
    slug: { get: (p) => p.firstName.toLowerCase(), type: 'text', sql: (eb, ref) => eb.fn('lower', [ref('firstName')]) },
  },
  relations: { boss: { one: () => Person, by: 'bossId' }, staff: { many: () => Person, by: 'bossId' } },
  implements: [named],
  audit: { updatedAt: 'editDate' },
})

declare const db: Kysely<Tables<[typeof people]>>
declare const plugin: EntityPlugin
declare const person: Person

// Rows
is<{ isAdult: boolean; nickLength: number | null; role: 'admin' | 'guest'; editDate: Date; initial: string }[]>()(
  await db.selectFrom('person').select(['isAdult', 'nickLength', 'role', 'editDate', 'initial']).execute(),
)
is<number | undefined>()((await db.selectFrom('person').selectAll().executeTakeFirstOrThrow()).staffCount)
is<{ entityTable: string; displayName: string }[]>()(
  await db.selectFrom('named').select(['entityTable', 'displayName']).execute(),
)
is<Person[]>()((await db.selectFrom('person').select(people.stored).execute()).map(people.hydrate))
// @ts-expect-error a misspelt name
db.selectFrom('person').select('isAdlut')
// @ts-expect-error a wrong operand
db.selectFrom('person').where('isAdult', '=', 'yes')
// @ts-expect-error a relation is no column
db.selectFrom('person').select('boss')

// Writes
const row = { firstName: 'Ada', age: 36, active: true, role: 'admin', settings: { theme: 'dark' } } as const
db.insertInto('person').values(row)
// @ts-expect-error a required column is missing
db.insertInto('person').values({ firstName: 'Ada' })
// @ts-expect-error a computed property is not insertable
db.insertInto('person').values({ ...row, isAdult: true })
// @ts-expect-error nor updatable
db.updateTable('person').set({ isAdult: true })
// @ts-expect-error nor by name
db.updateTable('person').set('displayName', 'x')
// @ts-expect-error a contract's table is read-only
db.updateTable('named').set({ displayName: 'x' })

export class Author {
  id!: number
  first!: string
  born!: Date
  get name() {
    return this.first
  }
  set name(name) {
    this.first = name
  }
}
export const authors = entity(Author, {
  table: 'author',
  key: 'id',
  generated: ['id'],
  columns: { id: 'integer', first: 'text', born: 'timestamp' },
  computed: { name: { writable: true } },
})
declare const library: Kysely<Tables<[typeof authors]>>
library.insertInto('author').values({ name: 'Ada', born: new Date() })
library.updateTable('author').set({ name: 'Ada' })
// @ts-expect-error a column that no text setter can fill is still required
library.insertInto('author').values({ name: 'Ada' })

// A declaration file can name an entity that has added names, and more than one with a flag
export const writers = entity(Author, {
  table: 'author',
  key: 'id',
  columns: { id: 'integer', first: 'text' },
  computed: { name: { lazy: true }, size: { type: 'integer', sql: (eb) => eb.lit(1), lazy: true }, self: (a) => ({ a }) },
})
export const picked = writers.pick(['size', 'self'])

// Declarations
const base = { table: 'person', key: 'id' } as const
// @ts-expect-error a wrong column type
entity(Person, { ...base, columns: { id: 'text' } })
// @ts-expect-error a nullable field needs '?'
entity(Person, { ...base, columns: { id: 'integer', nick: 'text' } })
// @ts-expect-error and only a nullable one has it
entity(Person, { ...base, columns: { id: 'integer', firstName: 'text?' } })
// @ts-expect-error a misspelt column
entity(Person, { ...base, columns: { id: 'integer', frstName: 'text' } })
// @ts-expect-error a key that is no column
entity(Person, { table: 'person', key: 'age', columns: { id: 'integer' } })
// @ts-expect-error a misspelt property
entity(Person, { ...base, columns: { id: 'integer' }, computed: { isAdlut: 'getter' } })
// @ts-expect-error a misspelt property beside a right one
entity(Person, { ...base, columns: { id: 'integer' }, computed: { isAdult: 'getter', slgu: 'getter' } })
// @ts-expect-error a lambda of the wrong type
entity(Person, { ...base, columns: { id: 'integer' }, computed: { displayName: (p) => p.age } })
// @ts-expect-error a variant of the wrong type
entity(Person, { ...base, columns: { id: 'integer' }, computed: { slug: { locales: { de: (p) => p.nick } } } })
// @ts-expect-error a misspelt 'getter'
entity(Person, { ...base, columns: { id: 'integer' }, computed: { isAdult: 'geter' } })
// @ts-expect-error a misspelt audit column
entity(Person, { ...base, columns: { id: 'integer' }, audit: { updatedAt: 'edited' } })
// @ts-expect-error `many` on a single object
entity(Person, { ...base, columns: { id: 'integer' }, relations: { boss: { many: () => Person, by: 'id' } } })
// @ts-expect-error a missing member
entity(Person, { ...base, columns: { id: 'integer' }, implements: [named] })
export class Numbered {
  id!: number
  displayName!: number
}
// @ts-expect-error a wrongly typed member
entity(Numbered, { ...base, columns: { id: 'integer', displayName: 'integer' }, implements: [named] })
// @ts-expect-error a member declared in the wrong type
contract<Named>()('named', { members: { displayName: 'integer' } })

// Subclasses
export class Animal {
  id!: number
  kind!: string
  get sound() {
    return '…'
  }
}
export class Dog extends Animal {
  tricks!: number
  get isClever() {
    return this.tricks > 3
  }
}
export class Cat extends Animal {
  indoor!: boolean
}
export const animals = entity(Animal, {
  table: 'animal',
  key: 'id',
  columns: { id: 'integer', kind: 'text', tricks: 'integer?', indoor: 'boolean?' },
  computed: { sound: 'getter', isClever: 'getter' },
  discriminator: { column: 'kind', classes: { dog: Dog, cat: Cat } },
})
is<{
  id: number
  kind: string
  tricks: number | null
  indoor: boolean | null
  sound: string
  isClever: boolean | null
}>()({} as Flat<Selectable<Tables<[typeof animals]>['animal']>>)

// A version is optional on insert, also through a contract
class Page {
  id!: number
  version!: number
}
const pageTable = { table: 'page', key: 'id', columns: { id: 'integer', version: 'integer' } } as const
const counted = contract<{ version: number }>()('counted', { members: { version: 'integer' }, audit: { version: 'version' } })
const [ownVersion, sharedVersion, noVersion] = [
  entity(Page, { ...pageTable, audit: { version: 'version' } }),
  entity(Page, { ...pageTable, implements: [counted] }),
  entity(Page, pageTable),
]
export const withoutOwnVersion: Insertable<Tables<[typeof ownVersion]>['page']> = { id: 1 }
export const withoutSharedVersion: Insertable<Tables<[typeof sharedVersion]>['page']> = { id: 1 }
// @ts-expect-error nothing fills it
export const lackingVersion: Insertable<Tables<[typeof noVersion]>['page']> = { id: 1 }
// @ts-expect-error a misspelt version column
entity(Page, { ...pageTable, audit: { version: 'revision' } })

// Audit through a contract
export const audited = contract<{ editDate: Date }>()('audited', {
  members: { editDate: 'timestamp' },
  audit: { updatedAt: 'editDate' },
})
export const stamped = entity(Person, { ...base, columns: { id: 'integer', editDate: 'timestamp' }, implements: [audited] })
export const withoutStamp: Insertable<Tables<[typeof stamped]>['person']> = { id: 1 }

// Over a kysely-codegen style type
export interface Codegen {
  log: { id: Generated<number>; line: string }
  person: {
    id: Generated<number>
    active: number
    createdAt: ColumnType<Date, string | undefined, never>
    legacy: string | null
  }
}
declare const mixed: Kysely<Tables<[typeof people], Codegen>>
is<{ active: boolean; legacy: string | null; createdAt: Date; isAdult: boolean }[]>()(
  await mixed.selectFrom('person').select(['active', 'legacy', 'createdAt', 'isAdult']).execute(),
)
mixed.insertInto('log').values({ line: 'x' })
mixed.insertInto('person').values(row)

// Expressions
export const contains = expression(named, (n, text: string) => n.displayName.includes(text))
export const olderThan = expression(people, (p, years: number) => p.olderThan(years))
is<boolean>()(contains(person, 'Ada'))
is<{ old: boolean }[]>()(
  await db
    .selectFrom('person as p')
    .select(olderThan.on('p', 30).as('old'))
    .where(contains.on('p', 'Ada'))
    .orderBy(olderThan.on('p', 3))
    .execute(),
)
// @ts-expect-error a wrong argument
olderThan.on('person', '30')
// @ts-expect-error an object that is not Named
contains(new Animal(), 'Ada')

// Objects
is<Partial<Person>>()(changes(people.track(person)))
onChange(person, (change) => {
  if (change.property === 'age') is<number>()(change.value)
})
nameOf<Person>((p) => p.boss?.firstName)
// @ts-expect-error a misspelt path
nameOf<Person>((p) => p.frstName)
plugin.explain(people, 'initial')
// @ts-expect-error a column is not a computed property
plugin.explain(people, 'age')
export const connect = () => db
export const selectAll = () => mixed.selectFrom('person').selectAll().execute()
await db.transaction().execute((trx) => Promise.all([saveChanges(trx, person), verify(trx, people)]))
await saveChanges(await db.startTransaction().execute(), person)
// @ts-expect-error the database comes first
await saveChanges(person)
await verify(db, people, { locales: ['de'] })
