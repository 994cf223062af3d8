// A first getter
import type { Kysely } from 'kysely'
import { entity, type Tables } from 'kysely-computed'

class Person {
  id!: number
  firstName!: string
  lastName!: string | null
  get fullName() {
    if (this.lastName === null) return this.firstName
    return `${this.firstName} ${this.lastName}`
  }
}

const people = entity(Person, {
  table: 'person',
  key: 'id',
  columns: { id: 'integer', firstName: 'text', lastName: 'text?' },
  computed: { fullName: 'getter' },
})

export const rows = {
  person: [
    { id: 1, firstName: 'Ada', lastName: 'Lovelace' },
    { id: 2, firstName: 'Hypatia', lastName: null },
  ],
}

export const query = (db: Kysely<Tables<[typeof people]>>) =>
  db.selectFrom('person').select(['id', 'fullName']).orderBy('fullName')
