import { contenders } from './contenders.js'
import { EntityPlugin, entity, sqliteEngine } from './library.js'
import { compare } from './measure.js'
import { connect, people, ROWS } from './workload.js'

const all = await contenders()
const job = (name) => Object.fromEntries(Object.entries(all).map(([contender, jobs]) => [contender, jobs[name]]))
const runCompiled = ({ sql, parameters }, name) => all[name].database.prepare(sql).all(parameters)

await compare('Build and compile, three computed references', job('compile'), { check: runCompiled, target: 0.9 })

/** A query that names no property. */
const compilePage = (db, table, selected, searched, pattern) =>
  db
    .selectFrom(table)
    .select(['id', selected])
    .where(searched, 'like', pattern)
    .where('age', '>', 3)
    .orderBy(searched)
    .limit(10)
    .compile()

const noEntity =
  ({ db }) =>
  () =>
    compilePage(db, 'pet', 'name', 'name', 'R%')
await compare(
  'Build and compile, no entity',
  { 'Kysely by hand': noEntity(all['Kysely by hand']), 'kysely-computed': noEntity(all['kysely-computed']) },
  { check: ({ sql }) => sql, target: 1.15 },
)

const additive = connect((database) => [
  new EntityPlugin({ engine: sqliteEngine(database), entities: [people], additive: true }),
])
/** A job on an entity's table that names no property. */
const asBefore = (run) => ({
  'Kysely by hand': (i) => run(all['Kysely by hand'].db, i),
  'kysely-computed': (i) => run(additive.db, i),
})
await compare(
  'Additive: build and compile, no property',
  asBefore((db) => compilePage(db, 'person', 'firstName', 'lastName', 'L%')),
  { check: ({ sql }) => sql, target: 1.1 },
)
await compare(
  'Additive: point query, no property',
  asBefore((db, i) =>
    db
      .selectFrom('person')
      .selectAll()
      .where('id', '=', (i % ROWS) + 1)
      .executeTakeFirst(),
  ),
  { check: (row) => ({ ...row }), target: 1.1 },
)

await compare('Point query', job('point'), {
  check: (row) => ({ ...row }),
  expected: { id: 1, fullName: 'First1 Last1' },
  target: 1.1,
})

await compare('Select and hydrate 10,000 objects', job('load'), {
  check: (objects) => [objects.length, objects.at(-1).fullName, objects.at(-1).age],
  expected: [ROWS, `First${ROWS} Last0`, ROWS % 90],
  target: 1.05,
  roundMs: 60,
})

await compare('Stamped update', job('update'), {
  check: (_, name) =>
    all[name].database.prepare('select age, editDate is not null as stamped from person where id = 1').get(),
  expected: { age: 50, stamped: 1 },
  target: 1.1,
})

class Unregistered {
  get fullName() {
    return `${this.firstName} ${this.lastName}`
  }
}
// A class of its own, since a getter that has also run on hydrated objects has seen two shapes.
class Registered {
  get fullName() {
    return `${this.firstName} ${this.lastName}`
  }
}
const columns = { id: 'integer', firstName: 'text', lastName: 'text' }
const entities = [entity(Registered, { table: 'person', key: 'id', columns, computed: { fullName: 'getter' } })]
new EntityPlugin({ engine: sqliteEngine(), entities }).explain(entities[0], 'fullName')
const thousandOf = (Class) =>
  Array.from({ length: 1000 }, (_, i) => Object.assign(new Class(), { firstName: `F${i}`, lastName: 'L' }))
const [plain, registered] = [Unregistered, Registered].map(thousandOf)
// Two copies of the loop, so that each is optimized for its own class.
await compare(
  'Read a getter on 1,000 objects',
  {
    'Unregistered class': () => plain.reduce((length, person) => length + person.fullName.length, 0),
    'kysely-computed': () => registered.reduce((length, person) => length + person.fullName.length, 0),
  },
  { check: (length) => length, target: 1 },
)

await all.MikroORM.close()
