import { MikroORM, EntitySchema as MikroSchema } from '@mikro-orm/better-sqlite'
import { and, sql as drizzleSql, eq, gt, like } from 'drizzle-orm'
import { drizzle } from 'drizzle-orm/better-sqlite3'
import { integer, sqliteTable, text } from 'drizzle-orm/sqlite-core'
import { sql } from 'kysely'
import { DataSource, EntitySchema } from 'typeorm'
import { connect, openPeople, ourPlugin, people, ROWS } from './workload.js'

// Each contender does the same four jobs on a database of its own:
//   compile  select id and fullName, filter on fullName and age, order by fullName, limit 10
//   point    id and fullName of one row
//   load     every row as an object with a fullName
//   update   set one row's age, and stamp its edit date

const idOf = (i) => (i % ROWS) + 1
const FULL_NAME = `"firstName" || ' ' || "lastName"`

class HandPerson {
  get fullName() {
    return `${this.firstName} ${this.lastName}`
  }
}

function mapByHand(row) {
  const person = new HandPerson()
  person.id = row.id
  person.firstName = row.firstName
  person.lastName = row.lastName
  person.age = row.age
  person.editDate = row.editDate === null ? null : new Date(row.editDate)
  return person
}

function kyselyWith(fullName, plugins) {
  const { db, database } = connect(plugins)
  return {
    db,
    database,
    compile: () =>
      db
        .selectFrom('person')
        .select(['id', fullName().as('fullName')])
        .where(fullName(), 'like', 'First1%')
        .where('age', '>', 18)
        .orderBy(fullName())
        .limit(10)
        .compile(),
    point: (i) =>
      db
        .selectFrom('person')
        .select(['id', fullName().as('fullName')])
        .where('id', '=', idOf(i))
        .executeTakeFirst(),
    load: async () =>
      (await db.selectFrom('person').select(['id', 'firstName', 'lastName', 'age', 'editDate']).execute()).map(
        mapByHand,
      ),
    update: (i) =>
      db.updateTable('person').set({ age: 50, editDate: new Date().toISOString() }).where('id', '=', idOf(i)).execute(),
  }
}

const byHand = () => kyselyWith(() => sql`${sql.ref('person.firstName')} || ' ' || ${sql.ref('person.lastName')}`)

function byHandAsText() {
  const fragment = sql`"firstName" || ' ' || "lastName"`
  return kyselyWith(() => fragment)
}

function ours() {
  const { db, database } = connect(ourPlugin)
  return {
    db,
    database,
    compile: () =>
      db
        .selectFrom('person')
        .select(['id', 'fullName'])
        .where('fullName', 'like', 'First1%')
        .where('age', '>', 18)
        .orderBy('fullName')
        .limit(10)
        .compile(),
    point: (i) => db.selectFrom('person').select(['id', 'fullName']).where('id', '=', idOf(i)).executeTakeFirst(),
    load: async () => (await db.selectFrom('person').select(people.stored).execute()).map(people.hydrate),
    update: (i) => db.updateTable('person').set({ age: 50 }).where('id', '=', idOf(i)).execute(),
  }
}

function withDrizzle() {
  const database = openPeople()
  const db = drizzle(database)
  const person = sqliteTable('person', {
    id: integer().primaryKey(),
    firstName: text(),
    lastName: text(),
    age: integer(),
    editDate: text().$onUpdate(() => new Date().toISOString()),
  })
  const fullName = drizzleSql`${person.firstName} || ' ' || ${person.lastName}`
  const select = () => db.select({ id: person.id, fullName: fullName.as('fullName') }).from(person)
  return {
    database,
    compile() {
      const query = select()
        .where(and(like(fullName, 'First1%'), gt(person.age, 18)))
        .orderBy(fullName)
        .limit(10)
        .toSQL()
      return { sql: query.sql, parameters: query.params }
    },
    point: async (i) => (await select().where(eq(person.id, idOf(i))))[0],
    load: async () => (await db.select().from(person)).map(mapByHand),
    update: async (i) =>
      db
        .update(person)
        .set({ age: 50 })
        .where(eq(person.id, idOf(i))),
  }
}

async function withTypeOrm() {
  class Person {}
  const columns = {
    id: { type: 'integer', primary: true },
    firstName: { type: 'text' },
    lastName: { type: 'text' },
    age: { type: 'integer' },
    editDate: { type: 'datetime', updateDate: true, nullable: true },
    fullName: { type: 'text', virtualProperty: true, query: () => FULL_NAME },
  }
  const entities = [new EntitySchema({ name: 'Person', target: Person, tableName: 'person', columns })]
  const source = await new DataSource({ type: 'better-sqlite3', database: ':memory:', entities }).initialize()
  const repository = source.getRepository(Person)
  const select = () => repository.createQueryBuilder('p').select('p.id', 'id').addSelect(FULL_NAME, 'fullName')
  return {
    database: openPeople(source.driver.databaseConnection),
    compile() {
      const [text, parameters] = select()
        .where(`${FULL_NAME} like :name`, { name: 'First1%' })
        .andWhere('p.age > :age', { age: 18 })
        .orderBy('fullName')
        .limit(10)
        .getQueryAndParameters()
      return { sql: text, parameters }
    },
    point: (i) =>
      select()
        .where('p.id = :id', { id: idOf(i) })
        .getRawOne(),
    load: () => repository.find(),
    update: (i) => repository.update(idOf(i), { age: 50 }),
  }
}

async function withMikroOrm() {
  const text = (fieldName) => ({ type: 'string', fieldName })
  const properties = {
    id: { type: 'number', primary: true },
    firstName: text('firstName'),
    lastName: text('lastName'),
    age: { type: 'number' },
    editDate: { ...text('editDate'), nullable: true },
    fullName: { type: 'string', fieldName: 'fullName', formula: `(${FULL_NAME})` },
  }
  const Person = new MikroSchema({ name: 'Person', tableName: 'person', properties })
  const orm = await MikroORM.init({ dbName: ':memory:', entities: [Person], allowGlobalContext: true })
  const { client } = orm.em.getKnex()
  const database = openPeople(await client.acquireConnection())
  await client.releaseConnection(database)
  const select = () => orm.em.qb(Person).select(['id', 'fullName'])
  return {
    database,
    close: () => orm.close(),
    compile() {
      const query = select()
        .where({ fullName: { $like: 'First1%' }, age: { $gt: 18 } })
        .orderBy({ fullName: 'asc' })
        .limit(10)
      return { sql: query.getQuery(), parameters: query.getParams() }
    },
    point: (i) =>
      select()
        .where({ id: idOf(i) })
        .execute('get'),
    load: () => orm.em.fork().find(Person, {}),
    // Its bulk updates stamp nothing, so the date is set by hand.
    update: (i) => orm.em.nativeUpdate(Person, idOf(i), { age: 50, editDate: new Date().toISOString() }),
  }
}

export async function contenders() {
  const idle = { transformQuery: ({ node }) => node, transformResult: async ({ result }) => result }
  return {
    'Kysely by hand': byHand(),
    'kysely-computed': ours(),
    'Kysely by hand, constant raw text': byHandAsText(),
    'Kysely by hand, with an idle plugin': kyselyWith(
      () => sql`${sql.ref('person.firstName')} || ' ' || ${sql.ref('person.lastName')}`,
      () => [idle],
    ),
    Drizzle: withDrizzle(),
    TypeORM: await withTypeOrm(),
    MikroORM: await withMikroOrm(),
  }
}
