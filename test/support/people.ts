import { entity } from 'kysely-computed'

export class Person {
  get fullName() {
    return `${this.firstName} ${this.lastName}`
  }
  get shortName() {
    return this.nickName ?? 'anonymous'
  }
  get isAdult() {
    return this.age >= 18
  }
  get ageGroup() {
    return this.isAdult ? "grown-up's" : 'child'
  }
  get halfAge() {
    return this.age / 2
  }
  get lastSeen() {
    return this.seenAt ?? this.bornAt
  }
  get species() {
    return 'human'
  }
  get shouted() {
    return this.fullName.toUpperCase()
  }
}

export const PERSON_COLUMNS = {
  id: 'integer',
  firstName: 'text',
  lastName: 'text',
  nickName: 'text?',
  age: 'integer',
  active: 'boolean',
  bornAt: 'timestamp',
  seenAt: 'timestamp?',
  bossId: 'integer?',
}
const COMPUTED_TYPES = {
  fullName: 'text',
  shortName: 'text',
  isAdult: 'boolean',
  ageGroup: 'text',
  halfAge: 'number',
  lastSeen: 'timestamp',
  species: 'text',
}

export const people = entity(Person, {
  table: 'person',
  key: 'id',
  columns: PERSON_COLUMNS,
  computed: {
    ...Object.fromEntries(Object.keys(COMPUTED_TYPES).map((name) => [name, 'getter'])),
    shouted: { lazy: true },
  },
})

/** The oracle of the second promise: the same table, with every property stored. */
export const storedPeople = entity(class StoredPerson {}, {
  table: 'person',
  key: 'id',
  columns: { ...PERSON_COLUMNS, ...COMPUTED_TYPES },
})

export const PEOPLE = [
  ['Ada', 'Lovelace', null, 36, true, null],
  ['ada', 'lovelace', 'Ada', 17, false, 1],
  ['Zoë', "O'Brien", '', 18, true, 1],
  ['Back\\', '50%_', 'b', 0, false, 2],
  ['', '', null, -1, true, 9],
  ['Émile', 'Zola', 'b', 2_000_000_000, true, 3],
].map(([firstName, lastName, nickName, age, active, bossId], i) => ({
  ...{ id: i + 1, firstName, lastName, nickName, age, active, bossId },
  bornAt: new Date(Date.UTC(1990 + i, 0, 2, 3, 4, 5, 6)),
  seenAt: i % 2 ? new Date(Date.UTC(2020, i)) : null,
}))

export function withComputed(row) {
  const person = Object.assign(new Person(), row)
  return { ...row, ...Object.fromEntries(Object.keys(COMPUTED_TYPES).map((name) => [name, person[name]])) }
}

const PETS = [
  { id: 1, ownerId: 1, name: 'Rex' },
  { id: 2, ownerId: 1, name: 'Ada Lovelace' },
  { id: 3, ownerId: 4, name: 'Tom' },
  { id: 4, ownerId: null, name: 'Stray' },
]

/** Creates `person` and `pet`, which is no entity. `db` has the plugins, `schemaDb` those that respell names. */
export async function fillPeople(database, db, { stored = false, schemaDb = database.plain } = {}) {
  await database.createTable(
    'person',
    { ...PERSON_COLUMNS, ...(stored && COMPUTED_TYPES), note: 'text?' },
    { db: schemaDb },
  )
  await database.createTable('pet', { id: 'integer', ownerId: 'integer?', name: 'text' }, { db: schemaDb })
  await db
    .insertInto('person')
    .values(stored ? PEOPLE.map(withComputed) : PEOPLE)
    .execute()
  await db.insertInto('pet').values(PETS).execute()
}
