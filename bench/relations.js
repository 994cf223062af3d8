// Reports over relations, each against the faster of the two forms that an expert would write.
// BENCH_SCALES lists the sizes, as multiples of 20,000 customers, 100,000 orders and 300,000 lines.
import { deepStrictEqual } from 'node:assert'
import { CompiledQuery, sql } from 'kysely'
import { EntityPlugin, entity } from './library.js'
import { formatTime, verdict } from './measure.js'
import { analyze, DIGITS, numbers, onEachEngine, race, timed } from './servers.js'

const SCALES = (process.env.BENCH_SCALES ?? '1 10').split(' ').map(Number)
const TARGET = 1.3

function statementsFor(engine, customers) {
  const scattered = (count) => `(i * ${engine === 'PostgreSQL' ? '7919::bigint' : 7919}) % ${count}`
  const tables = {
    region: ['name varchar(20) not null', "concat('Region ', i)", 50],
    tag: ['weight integer not null', 'i % 17', 200],
    customer: [
      'name varchar(20) not null, city varchar(20) not null, age integer not null, tenant integer not null, region_id integer not null',
      "concat('Name ', i), concat('City ', i % 300), i % 70, i % 1000, i % 47",
      customers,
      ['name', 'tenant', 'region_id'],
    ],
    purchase: [
      'customer_id integer not null, amount double precision not null, tenant integer not null',
      `${scattered(customers - 97)}, (i % 1009) / 4.0, i % 1000`,
      customers * 5,
      ['customer_id', 'tenant'],
    ],
    line: [
      'purchase_id integer not null, price double precision not null, quantity integer not null',
      `${scattered(customers * 5 - 89)}, (i % 503) / 4.0, 1 + i % 5`,
      customers * 15,
      ['purchase_id'],
    ],
    customer_tag: [
      'customer_id integer not null, tag_id integer not null',
      `${scattered(customers - 97)}, i % 199`,
      customers * 3,
      ['customer_id', 'tag_id'],
    ],
  }
  return Object.entries(tables).flatMap(([table, [columns, values, count, indexed = []]]) => [
    `drop table if exists ${table}`,
    `create table ${table} (id integer primary key, ${columns})`,
    `insert into ${table} select i, ${values} from ${numbers(count)}`,
    ...indexed.map((column) => `create index ${table}_${column} on ${table} (${column})`),
    analyze(engine, table),
  ])
}

class Region {}
class Tag {}
class Line {}
class Purchase {}
class Customer {}
const declare = (type, table, columns, more) =>
  entity(type, { table, key: 'id', columns: { id: 'integer', ...columns }, ...more })
const entities = [
  declare(Region, 'region', { name: 'text' }),
  declare(Tag, 'tag', { weight: 'integer' }),
  declare(Line, 'line', { purchase_id: 'integer', price: 'number', quantity: 'integer' }),
  declare(
    Purchase,
    'purchase',
    { customer_id: 'integer', amount: 'number', tenant: 'integer' },
    {
      relations: {
        lines: { many: () => Line, by: 'purchase_id' },
        customer: { one: () => Customer, by: 'customer_id' },
      },
      computed: {
        total: (p) => p.lines.reduce((sum, line) => sum + line.price * line.quantity, 0),
        city: (p) => p.customer.city,
        age: (p) => p.customer.age,
        buyer: (p) => p.customer.name,
        region: (p) => p.customer.region.name,
      },
    },
  ),
  declare(
    Customer,
    'customer',
    { name: 'text', city: 'text', age: 'integer', tenant: 'integer', region_id: 'integer' },
    {
      relations: {
        purchases: { many: () => Purchase, by: 'customer_id' },
        region: { one: () => Region, by: 'region_id' },
        tags: { many: () => Tag, through: { table: 'customer_tag', by: 'customer_id', to: 'tag_id' } },
      },
      computed: {
        spent: (c) => c.purchases.reduce((sum, p) => sum + p.amount, 0),
        billed: (c) => c.purchases.reduce((sum, p) => sum + p.total, 0),
        average: (c) => (c.purchases.length > 0 ? c.spent / c.purchases.length : null),
        tier: (c) => (c.spent > 900 ? 'gold' : c.spent > 600 ? 'silver' : c.spent > 300 ? 'bronze' : 'none'),
        weight: (c) => c.tags.reduce((sum, tag) => sum + tag.weight, 0),
      },
    },
  ),
]

/** Each is a title, our query, and the expert's forms. `tenants` of 1,000 are kept, or all. */
function reports(db, tenants) {
  const own = (table) => (tenants ? db.selectFrom(table).where('tenant', '<', tenants) : db.selectFrom(table))
  const where = (alias) => (tenants ? `where ${alias}.tenant < ${tenants}` : '')
  const PURCHASES = 'purchase p'
  /** The customers with one aggregate `v`, correlated and grouped. */
  const withValue = (value, from) => [
    `select c.id, (select ${value} from ${from} where p.customer_id = c.id) as v from customer c ${where('c')}`,
    tenants
      ? `select c.id, ${value} as v from customer c left join ${from.includes('join') ? `(${from})` : from} on p.customer_id = c.id ${where('c')} group by c.id`
      : `select c.id, g.v from customer c left join (select p.customer_id, ${value} as v from ${from} group by p.customer_id) g on g.customer_id = c.id`,
  ]
  const top = (title, name, value, from) => [
    title,
    own('customer').select(['id', name]).orderBy(name, 'desc').orderBy('id').limit(20),
    withValue(value, from).map(
      (rows) => `select id, coalesce(v, 0) as ${name} from (${rows}) t order by 2 desc, id limit 20`,
    ),
  ]
  const counted = (table, name) =>
    own(table)
      .select([name, (eb) => eb.fn.countAll().as('n')])
      .groupBy(name)
      .orderBy(name)
  const tier = (v) =>
    `case when ${v} > 900 then 'gold' when ${v} > 600 then 'silver' when ${v} > 300 then 'bronze' else 'none' end`
  const parent = (column) => `(select ${column} from customer c where c.id = p.customer_id)`
  const JOINED = 'purchase p left join customer c on c.id = p.customer_id'
  return [
    top('top 20 by a sum', 'spent', 'sum(p.amount)', PURCHASES),
    top(
      'top 20 by a sum of sums',
      'billed',
      'sum(l.price * l.quantity)',
      'purchase p join line l on l.purchase_id = p.id',
    ),
    top('top 20 through a link table', 'weight', 'sum(g.weight)', 'customer_tag p join tag g on g.id = p.tag_id'),
    [
      'filter and sort by an average',
      own('customer')
        .select(['id', 'average'])
        .where('average', '>', 100)
        .orderBy('average', 'desc')
        .orderBy('id')
        .limit(20),
      withValue('avg(p.amount)', PURCHASES).map(
        (rows) => `select id, v as average from (${rows}) t where v > 100 order by 2 desc, id limit 20`,
      ),
    ],
    [
      'count by a tier',
      counted('customer', 'tier'),
      [
        `select v as tier, count(*) as n from (${withValue(tier('sum(p.amount)'), PURCHASES)[0]}) t group by 1 order by 1`,
        `select ${tier('v')} as tier, count(*) as n from (${withValue('sum(p.amount)', PURCHASES)[1]}) t group by 1 order by 1`,
      ],
    ],
    [
      'sort by three fields of a parent',
      own('purchase').select('id').orderBy('city').orderBy('age').orderBy('buyer').orderBy('id').limit(20),
      [
        `select p.id from purchase p ${where('p')} order by ${['city', 'age', 'name'].map(parent)}, p.id limit 20`,
        `select p.id from ${JOINED} ${where('p')} order by c.city, c.age, c.name, p.id limit 20`,
      ],
    ],
    [
      "count by a grandparent's name",
      counted('purchase', 'region'),
      [
        `select ${parent('(select name from region r where r.id = c.region_id)')} as region, count(*) as n from purchase p ${where('p')} group by 1 order by 1`,
        `select r.name as region, count(*) as n from ${JOINED} left join region r on r.id = c.region_id ${where('p')} group by 1 order by 1`,
      ],
    ],
  ].map(([title, ...rest]) => [tenants ? `${title}, ${tenants / 10}%` : title, ...rest])
}

function pages(db) {
  const ours = db.selectFrom('customer').select(['id', 'spent'])
  const expert =
    'select id, (select coalesce(sum(amount), 0) from purchase where customer_id = c.id) as spent from customer c'
  return [
    [
      'a page by key',
      ours.where('id', '>', 5000).orderBy('id').limit(50),
      [`${expert} where id > 5000 order by id limit 50`],
    ],
    ['a page by an indexed column', ours.orderBy('name').limit(50), [`${expert} order by name limit 50`]],
    ['a point query', ours.where('id', '=', 77), [`${expert} where id = 77`]],
  ]
}

/** Drivers give some sums as text. */
const asTexts = (rows) => rows.map((row) => Object.values(row).map(String))

await onEachEngine('relations', async (name, plain, engine) => {
  const db = plain.withPlugin(new EntityPlugin({ engine, entities }))
  const results = []
  for (const statement of DIGITS) await sql.raw(statement).execute(plain)
  for (const customers of SCALES.map((scale) => scale * 20_000)) {
    for (const statement of statementsFor(name, customers)) await sql.raw(statement).execute(plain)
    console.log(`\n${name}, ${customers.toLocaleString('en')} customers`)
    console.log(`  ${''.padEnd(40)}${['expert', 'ours', 'ratio'].map((title) => title.padStart(10)).join('')}`)
    for (const [title, query, forms] of [...[0, 100, 1].flatMap((tenants) => reports(db, tenants)), ...pages(db)]) {
      if (!title.match(process.env.BENCH_FILTER ?? '')) continue
      const compiled = query.compile()
      const [ours, ...experts] = [compiled, ...forms.map((form) => CompiledQuery.raw(form))].map(
        (each) => () => plain.executeQuery(each),
      )
      const { rows } = await timed(ours)
      const tried = []
      for (const run of experts) tried.push({ run, ...(await timed(run)) })
      for (const form of tried)
        deepStrictEqual(asTexts(rows), asTexts(form.rows), `${name}: ${title} gives a wrong result`)
      // A form that is far slower at the first try is not raced.
      const fastest = Math.min(...tried.map(({ time }) => time))
      const [own, ...others] = await race([
        ours,
        ...tried.filter(({ time }) => time < 3 * fastest + 5).map(({ run }) => run),
      ])
      const best = others.reduce((a, b) => (a.ratio < b.ratio ? a : b))
      const ratio = 1 / best.ratio
      const cells = [formatTime(best.time), formatTime(own.time), ratio.toFixed(2)].map((cell) => cell.padStart(10))
      console.log(`  ${title.padEnd(40)}${cells.join('')}  ${verdict(ratio, TARGET)}`)
      if (process.env.BENCH_FILTER) console.log(compiled.sql)
      results.push({ title, rows: customers, baselineMs: best.time, oursMs: own.time, ratio, target: TARGET })
    }
  }
  return results
})
