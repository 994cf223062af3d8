import Database from 'better-sqlite3'
import { Kysely, PostgresDialect, SqliteDialect, sql } from 'kysely'
import pg from 'pg'
import { EntityPlugin, entity, postgresEngine, sqliteEngine } from './library.js'
import { compare } from './measure.js'

const ROWS = 1_000_000

class Line {}
class Buyer {
  get fullName() {
    return `${this.first} ${this.last}`
  }
  get isAdult() {
    return this.age >= 18
  }
  get spent() {
    return this.lines.reduce((sum, line) => sum + line.price * line.quantity, 0)
  }
  get nameLength() {
    return this.last.length
  }
}
const entities = [
  entity(Line, {
    table: 'line',
    key: 'id',
    columns: { id: 'integer', buyer: 'integer', price: 'number', quantity: 'integer' },
  }),
  entity(Buyer, {
    table: 'buyer',
    key: 'id',
    columns: { id: 'integer', first: 'text', last: 'text', age: 'integer' },
    relations: { lines: { many: () => Line, by: 'buyer' } },
    computed: { fullName: 'getter', isAdult: 'getter', spent: 'getter', nameLength: 'getter' },
  }),
]

async function run(name, dialect, engine) {
  const plain = new Kysely({ dialect })
  const db = plain.withPlugin(new EntityPlugin({ engine, entities }))
  const numbers = `with recursive n(i) as (select 1 union all select i + 1 from n where i < ${ROWS})`
  for (const statement of [
    'create temporary table buyer (id integer primary key, first text not null, last text not null, age integer not null)',
    'create temporary table line (id integer primary key, buyer integer not null, price double precision not null, quantity integer not null)',
    `${numbers} insert into buyer select i, 'First' || (i % 9973), 'Last' || (i % 1009), i % 90 from n`,
    `${numbers} insert into line select i, (i + 9) / 10, (i % 400) / 4.0, i % 7 from n`,
    'create index line_buyer on line (buyer)',
    'analyze buyer',
    'analyze line',
  ]) {
    await sql.raw(statement).execute(plain)
  }

  const race = (title, expert, query, target) =>
    compare(
      `${name}, 1,000,000 rows: ${title}`,
      {
        'SQL by hand': async () => (await sql.raw(expert).execute(plain)).rows,
        'kysely-computed': () => query.execute(),
      },
      { check: (rows) => rows.map(Object.values), target, rounds: 21 },
    )
  const count = db.selectFrom('buyer').select((eb) => eb.fn.countAll().as('n'))
  await race(
    'filter',
    "select count(*) from buyer where first || ' ' || last like '%7 Last1%' and age >= 18",
    count.where('fullName', 'like', '%7 Last1%').where('isAdult', '=', true),
    1.05,
  )
  await race(
    'sort',
    "select id, first || ' ' || last as name from buyer order by name, id limit 10",
    db.selectFrom('buyer').select(['id', 'fullName']).orderBy('fullName').orderBy('id').limit(10),
    1.05,
  )
  await race(
    'relation sum',
    'select id, (select coalesce(sum(price * quantity), 0) from line where line.buyer = buyer.id) as spent from buyer where id <= 100000 order by spent desc, id limit 10',
    db
      .selectFrom('buyer')
      .select(['id', 'spent'])
      .where('id', '<=', 100_000)
      .orderBy('spent', 'desc')
      .orderBy('id')
      .limit(10),
    1.05,
  )
  await race(
    'UTF-16 length, against length() in characters',
    'select count(*) from buyer where length(last) > 6',
    count.where('nameLength', '>', 6),
  )
  await plain.destroy()
}

const database = new Database(':memory:')
database.pragma('temp_store = memory')
await run('SQLite', new SqliteDialect({ database }), sqliteEngine(database))

const { TEST_POSTGRES_URL } = process.env
if (TEST_POSTGRES_URL) {
  // One connection, since the tables are temporary.
  const pool = new pg.Pool({
    connectionString: TEST_POSTGRES_URL,
    max: 1,
    idleTimeoutMillis: 0,
    options: '-c temp_buffers=512MB',
  })
  await run('PostgreSQL', new PostgresDialect({ pool }), postgresEngine())
} else console.log('\nPostgreSQL was skipped: set TEST_POSTGRES_URL.')
