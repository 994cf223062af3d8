import { contract, entity, expression } from 'kysely-computed'

export class Person {
  id!: number
  firstName!: string
  lastName!: string
  birthYear!: number
  editDate!: Date | null
  editor!: string | null

  get fullName(): string {
    return `${this.firstName} ${this.lastName}`
  }
  set fullName(name: string) {
    const [first = '', ...rest] = name.trim().split(/\s+/)
    this.firstName = first
    this.lastName = rest.join(' ')
  }
  get century(): string {
    return `${Math.floor(this.birthYear / 100)}00s`
  }
}

export const people = entity(Person, {
  table: 'person',
  key: 'id',
  generated: ['id'],
  columns: {
    id: 'integer',
    firstName: 'text',
    lastName: 'text',
    birthYear: 'integer',
    editDate: 'timestamp?',
    editor: 'text?',
  },
  computed: { fullName: { writable: true }, century: 'getter' },
  audit: { updatedAt: 'editDate', updatedBy: 'editor', onlyOnChange: true },
})

export interface Named {
  readonly displayName: string
  readonly initial: string
}

export const named = contract<Named>()('named', {
  members: { displayName: 'text' },
  computed: { initial: (n) => n.displayName.slice(0, 1) },
})

/** Written once, for objects, for each implementer's table and for all of them together. */
export const search = expression(named, (n, text: string) => n.displayName.toLowerCase().includes(text.toLowerCase()))

export class Student {
  id!: number
  name!: string
  matrNo!: string
  declare readonly displayName: string
  declare readonly initial: string
}

export const students = entity(Student, {
  table: 'student',
  key: 'id',
  generated: ['id'],
  columns: { id: 'integer', name: 'text', matrNo: 'text' },
  computed: { displayName: (s) => `${s.name} (${s.matrNo})` },
  implements: [named],
})

export class Teacher {
  id!: number
  name!: string
  declare readonly displayName: string
  declare readonly initial: string
}

export const teachers = entity(Teacher, {
  table: 'teacher',
  key: 'id',
  generated: ['id'],
  columns: { id: 'integer', name: 'text' },
  computed: { displayName: (t) => t.name },
  implements: [named],
})
