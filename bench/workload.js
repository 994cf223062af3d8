import Database from 'better-sqlite3'
import { Kysely, SqliteDialect } from 'kysely'
import { EntityPlugin, entity, sqliteEngine } from './library.js'

export const ROWS = 10_000

export function openPeople(database = new Database(':memory:')) {
  database.exec(`
    create table person (id integer primary key, firstName text not null, lastName text not null, age integer not null, editDate text);
    create table pet (id integer primary key, name text not null, age integer not null);
    with recursive n(i) as (select 1 union all select i + 1 from n where i < ${ROWS})
    insert into person select i, 'First' || i, 'Last' || (i % 100), i % 90, null from n`)
  return database
}

class Person {
  get fullName() {
    return `${this.firstName} ${this.lastName}`
  }
}

export const people = entity(Person, {
  table: 'person',
  key: 'id',
  columns: { id: 'integer', firstName: 'text', lastName: 'text', age: 'integer', editDate: 'timestamp?' },
  computed: { fullName: 'getter' },
  audit: { updatedAt: 'editDate' },
})

export function connect(plugins = () => []) {
  const database = openPeople()
  return { database, db: new Kysely({ dialect: new SqliteDialect({ database }), plugins: plugins(database) }) }
}

export const ourPlugin = (database) => [new EntityPlugin({ engine: sqliteEngine(database), entities: [people] })]
