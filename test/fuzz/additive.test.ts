import fc from 'fast-check'
import { CamelCasePlugin, type CompiledQuery, sql } from 'kysely'
import * as mysqlHelpers from 'kysely/helpers/mysql'
import * as postgresHelpers from 'kysely/helpers/postgres'
import * as sqliteHelpers from 'kysely/helpers/sqlite'
import { entity } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { createTyped, EXACT_DRIVERS, TYPED_COLUMNS, TYPED_ROWS } from '../support/typed.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'

// Queries and writes that name no property, in additive mode. The oracle is Kysely without the plugin.
// A query that gives a column a property's name is rewritten, so half of them do that.

const SIMPLE = {
  name: 'text?',
  count: 'integer?',
  ratio: 'number?',
  flag: 'boolean?',
  at: 'timestamp?',
  other: 'opaque?',
}
const COLUMNS = {
  ...TYPED_COLUMNS,
  ...SIMPLE,
  code: { type: 'text', printed: true, nullable: true },
  cents: { type: 'integer', nullable: true, from: (cents) => cents / 100, to: (euros) => Math.round(euros * 100) },
}
const NAMES = Object.keys(COLUMNS)
const typed = entity(class Typed {}, {
  table: 'typed',
  key: 'id',
  columns: COLUMNS,
  computed: {
    label: (row) => row.id > 1,
    link: { sql: false, get: (row) => `${row.ms}` },
    pair: (row) => [row.id, row.day],
  },
})
const declared = entity(class Declared {}, {
  table: 'declared',
  key: 'id',
  columns: { id: 'integer', label: 'boolean?' },
})
const ROWS = TYPED_ROWS.slice(0, 4).map((row, i) => ({
  ...row,
  ...{
    name: `n${i}`,
    count: i,
    ratio: i / 4,
    flag: i % 2 === 0,
    at: row.plain,
    other: 'x',
    code: 'ab',
    cents: i + 0.5,
  },
}))
const OWN_VALUES = [true, new Date(1500), '2024-01-31 08:00:00', '{"a":1}', 1.234, 7, null, ['a'], { a: 1 }]

const column = fc.constantFrom(...NAMES)
/** A position in `OWN_VALUES`, or beyond them, the driver's value in a row. */
const value = fc.nat(OWN_VALUES.length * 3)
const term = fc.record({
  column,
  other: column,
  value,
  operator: fc.constantFrom('=', '>', '<>'),
  form: fc.constantFrom('value', 'value', 'list', 'between', 'ref', 'coalesce', 'tuple', 'subquery', 'raw'),
})
const common = { term, isRewritten: fc.boolean(), hasSchema: fc.boolean(), order: fc.constantFrom('first', 'last') }
const read = fc.record({
  ...common,
  items: fc.array(
    fc.record({
      ...{ column, other: column, value },
      form: fc.constantFrom(
        'star',
        'stars',
        'column',
        'column',
        'max',
        'coalesce',
        'case',
        'rows',
        'object',
        'row',
        'call',
      ),
    }),
    { minLength: 1, maxLength: 3 },
  ),
  join: fc.constantFrom(null, 'declared', 'undeclared'),
  wrap: fc.constantFrom(null, null, 'derived', 'cte', 'union', 'raw'),
})
const write = fc.record({
  ...common,
  ...{ column, other: column, value },
  kind: fc.constantFrom('update', 'update', 'assign', 'insert', 'upsert', 'copy', 'delete'),
})

// PGlite's connection does not recover from a parameter of the wrong type.
const OPTIONS = { ...EXACT_DRIVERS, only: ({ name }) => name !== 'PGlite' }

onEachEngine((database) => {
  const { kind } = database
  const { jsonArrayFrom, jsonBuildObject } = { sqlite: sqliteHelpers, postgres: postgresHelpers, mysql: mysqlHelpers }[
    kind
  ]
  const camel = new CamelCasePlugin()
  let databases = {}
  let stored = []

  async function fill() {
    await database.plain.deleteFrom('typed').execute()
    await databases.converting.insertInto('typed').values(ROWS).execute()
  }

  beforeAll(async () => {
    const plain = database.plain.withPlugin(camel)
    await createTyped(database, { db: plain, extra: { ...SIMPLE, code: '<char(4)>', cents: 'integer' } })
    for (const table of ['declared', 'undeclared']) {
      await database.createTable(table, { id: 'integer', label: 'integer' })
      await plain.insertInto(table).values({ id: 1, label: 2 }).execute()
    }
    const plugin = (options) => database.plugin([typed, declared], { additive: true, ...options })
    databases = {
      plain,
      converting: database.connect(typed).withPlugin(camel),
      first: database.plain.withPlugin(plugin()).withPlugin(camel),
      last: plain.withPlugin(plugin({ camelCase: true })),
    }
    await fill()
    stored = await plain.selectFrom('typed').selectAll().execute()
  })

  const givenValue = ({ column, value }) =>
    value < OWN_VALUES.length ? OWN_VALUES[value] : stored[value % stored.length][column]

  function condition(eb, table, spec) {
    const [left, other, given] = [`${table}.${spec.column}`, `${table}.${spec.other}`, givenValue(spec)]
    return {
      value: () => eb(left, spec.operator, given),
      list: () => eb(left, 'in', [given, given]),
      between: () => eb.between(left, given, given),
      ref: () => eb(left, spec.operator, eb.ref(other)),
      coalesce: () => eb(eb.fn.coalesce(left, eb.val(given)), spec.operator, eb.val(given)),
      tuple: () => eb(eb.refTuple(left, `${table}.id`), '=', eb.tuple(given, 1)),
      subquery: () => eb(left, 'in', eb.selectFrom('typed as s').select(`s.${spec.column}`)),
      raw: () => sql`${sql.ref(left)} = ${given}`,
    }[spec.form]()
  }

  /** `label` is a stored column of the table in this subquery. */
  const filtered = (query, table, { term, isRewritten }) =>
    query
      .where((eb) => eb.or([condition(eb, table, term), eb(`${table}.id`, '=', 1)]))
      .$if(isRewritten, (each) => each.where((eb) => eb.exists(eb.selectFrom('undeclared').select('label'))))

  function selected(db, query, item, name) {
    const [own, other] = [`t.${item.column}`, `t.${item.other}`]
    if (item.form === 'star') return query.selectAll('t')
    if (item.form === 'stars') return query.selectAll()
    return query.select((eb) =>
      ({
        column: () => eb.ref(own),
        max: () => db.selectFrom('typed').select(db.fn.max(item.column).as('most')),
        coalesce: () => eb.fn.coalesce(own, other, eb.val(givenValue(item))),
        case: () => eb.case(eb.ref(own)).when(givenValue(item)).then(eb.ref(other)).end(),
        rows: () => jsonArrayFrom(db.selectFrom('typed').select(item.column).orderBy('id')),
        object: () => jsonBuildObject({ member: eb.ref(own) }),
        row: () => eb.fn.toJson('t'),
        call: () => eb.fn('json_array', [own, eb.val(givenValue(item))]),
      })
        [item.form]()
        .as(name),
    )
  }

  function buildRead(db, spec) {
    let query = filtered(db.selectFrom('typed as t'), 't', spec)
    if (spec.join) query = query.leftJoin(`${spec.join} as j`, 'j.id', 't.id').select('label')
    for (const [i, item] of spec.items.entries()) query = selected(db, query, item, `c${'abc'[i]}`)
    if (spec.wrap === 'union') return query.unionAll(query)
    query = query.orderBy('t.id')
    if (spec.wrap === 'raw') return sql`select * from ${query} as w`
    if (spec.wrap === 'cte')
      return db
        .with('w', () => query)
        .selectFrom('w')
        .selectAll()
    return spec.wrap ? db.selectFrom(query.as('w')).selectAll() : query
  }

  function buildWrite(db, spec) {
    const values = { [spec.column]: givenValue(spec) }
    const label = spec.isRewritten && { count: db.selectFrom('undeclared').select('label') }
    const row = { ...stored[0], any: null, doc: null, ...values, ...label }
    const others = NAMES.filter((name) => name !== 'id')
    const query = {
      update: () => filtered(db.updateTable('typed').set(values), 'typed', spec),
      assign: () => filtered(db.updateTable('typed').set(spec.column, sql.ref(spec.other)), 'typed', spec),
      insert: () => db.insertInto('typed').values([8, 9].map((id) => ({ ...row, id }))),
      upsert: () => {
        const insert = db.insertInto('typed').values(row)
        return kind === 'mysql'
          ? insert.onDuplicateKeyUpdate(values)
          : insert.onConflict((on) => on.column('id').doUpdateSet(values))
      },
      copy: () => {
        const from = others.map((name) => (name === spec.column ? sql.val(givenValue(spec)).as(name) : name))
        const rows = filtered(db.selectFrom('typed').select([sql`id + 10`.as('id'), ...from]), 'typed', spec)
        return db
          .insertInto('typed')
          .columns(['id', ...others])
          .expression(rows)
      },
      delete: () => filtered(db.deleteFrom('typed'), 'typed', spec),
    }[spec.kind]()
    return kind === 'mysql' ? query : query.returningAll()
  }

  async function outcome(given, build, spec) {
    if (spec.kind) await fill()
    const db = spec.hasSchema ? given.withSchema(database.schema) : given
    let compiled: CompiledQuery
    try {
      compiled = build(db, spec).compile(db)
    } catch (error) {
      // Older versions of Kysely cannot compile a whole row under withSchema.
      return { result: error.message }
    }
    const result = await db.executeQuery(compiled).catch((error) => error.message)
    // `returning` has no order.
    if (spec.kind) result.rows?.sort((a, b) => Number(a.id) - Number(b.id))
    const table = spec.kind && (await sql`select * from typed order by id`.execute(database.plain)).rows
    return { sql: compiled.sql, parameters: compiled.parameters, result, table }
  }

  test.each([
    ['a query', read, buildRead, 250],
    ['a write', write, buildWrite, 100],
  ])(
    '%s has the SQL, parameters and rows that it has without the plugin',
    { timeout: FUZZ_TIMEOUT },
    async (_, specs, build, runs) => {
      const count = { valid: 0, all: 0 }
      const property = fc.asyncProperty(specs, async (spec) => {
        const expected = await outcome(databases.plain, build, spec)
        count.all++
        if (expected.result.rows) count.valid++
        expect(await outcome(databases[spec.order], build, spec)).toStrictEqual(expected)
      })
      await fc.assert(property, { ...fuzzSettings(runs), includeErrorInReport: true })
      expect(count.valid).toBeGreaterThan(count.all / 5)
    },
  )
}, OPTIONS)
