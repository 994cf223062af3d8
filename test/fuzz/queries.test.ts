import fc from 'fast-check'
import { CamelCasePlugin, sql } from 'kysely'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { openDatabase } from '../support/database.js'
import { fillPeople, people, storedPeople } from '../support/people.js'
import { servers } from '../support/servers.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'

// Generated queries, run on the entity and on a table that stores its properties. Every query has the same four
// output columns, so any of them can be nested in any other.

const KINDS = {
  id: { columns: ['id', 'bossId', 'age'], values: [1, 2, 18] },
  fullName: {
    columns: ['fullName', 'shortName', 'ageGroup', 'species', 'firstName', 'nickName'],
    values: ['Ada Lovelace', 'anonymous', 'child', 'b'],
  },
  isAdult: { columns: ['isAdult', 'active'], values: [true, false] },
  lastSeen: { columns: ['lastSeen', 'bornAt', 'seenAt'], values: [new Date('2020-02-01Z'), new Date('1992-01-01Z')] },
}
const OUTPUTS = Object.keys(KINDS)
const choice = fc.nat(1000)
const at = (list, n) => list[n % list.length]

const { query: querySpec } = fc.letrec((tie) => {
  const nested = (leaf, ...options) =>
    fc.oneof(
      { maxDepth: 2, depthIdentifier: 'query', withCrossShrink: true },
      { weight: 2, arbitrary: leaf },
      ...options,
    )
  const inner = { query: tie('query'), fromDb: fc.boolean() }
  const column = fc.record({ source: choice, name: choice, bare: fc.boolean() })
  const comparison = fc.record({
    kind: fc.constantFrom(...OUTPUTS),
    column,
    other: fc.option(column),
    operator: fc.constantFrom('=', '<>', '<', '>=', 'is not'),
    value: choice,
  })
  return {
    source: nested(fc.constant({ table: true }), fc.record({ ...inner, as: fc.constantFrom('derived', 'cte') })),
    condition: nested(
      comparison,
      fc.record({ exists: fc.record(inner) }),
      fc.record({ or: fc.tuple(tie('condition'), tie('condition')), not: fc.boolean() }),
    ),
    query: fc.record({
      from: tie('source'),
      joins: fc.array(
        fc.record({
          source: tie('source'),
          type: fc.constantFrom('innerJoin', 'leftJoin', 'rightJoin'),
          on: choice,
          extra: fc.option(comparison),
        }),
        { maxLength: 2 },
      ),
      where: fc.option(tie('condition'), { freq: 2 }),
      select: fc.tuple(column, column, column, column),
      shape: fc.constantFrom('plain', 'plain', 'distinct', 'grouped', 'having', 'star'),
      union: nested(fc.constant(null), fc.record({ ...inner, all: fc.boolean() })),
      sameAlias: fc.boolean(),
    }),
  }
})

function build(root, spec, kind) {
  let serial = 0
  const ctes = []

  function query(creator, spec, outer, { isBranch = false } = {}) {
    const sources = []
    const embed =
      ({ query: inner, fromDb }, visible, options) =>
      (eb) =>
        query(fromDb ? root : eb, inner, visible, options)
    const addSource = (source) => {
      // Reusing an outer alias, or the table's own name, hides the outer source.
      const alias = spec.sameAlias && sources.length === 0 ? 'person' : `myAlias${++serial}`
      sources.push({ alias, isTable: source.table })
      if (source.table) return alias === 'person' ? 'person' : `person as ${alias}`
      if (source.as === 'derived') return (eb) => embed(source, [])(eb).as(alias)
      const [name, definition] = [`myCte${++serial}`, embed(source, [])(root)]
      ctes.push([name, definition])
      return `${name} as ${alias}`
    }
    const ref = (kind, { source, name, bare }, withOuter = false) => {
      const visible = [
        ...sources,
        ...(withOuter ? outer.filter(({ alias }) => !sources.some((own) => own.alias === alias)) : []),
      ]
      const picked = at(visible, source)
      const column = picked.isTable ? at(KINDS[kind].columns, name) : kind
      return bare && spec.joins.length === 0 && picked === sources[0] ? column : `${picked.alias}.${column}`
    }
    const condition = (test, withOuter) => (eb) => {
      if (test.exists) return eb.exists(embed(test.exists, [...sources], { isBranch: true })(eb))
      if (test.or)
        return ((either) => (test.not ? eb.not(either) : either))(
          eb.or(test.or.map((each) => condition(each, withOuter)(eb))),
        )
      const right =
        test.operator === 'is not'
          ? null
          : test.other
            ? eb.ref(ref(test.kind, test.other, withOuter))
            : at(KINDS[test.kind].values, test.value)
      return eb(ref(test.kind, test.column, withOuter), test.operator, right)
    }

    let result = creator.selectFrom(addSource(spec.from))
    for (const { source, type, on, extra } of spec.joins) {
      const left = ref('id', { source: on, name: on })
      // SQLite 3.53 repeats the unmatched rows of a right join in a later branch of a union, with or without us.
      result = result[type === 'rightJoin' && isBranch && kind === 'sqlite' ? 'leftJoin' : type](
        addSource(source),
        (join) => {
          const linked = join.onRef(left, '=', `${sources.at(-1).alias}.id`)
          return extra ? linked.on(condition(extra, false)) : linked
        },
      )
    }
    if (spec.where) result = result.where(condition(spec.where, true))

    const refs = OUTPUTS.map((kind, i) =>
      ref(kind, { ...spec.select[i], bare: spec.select[i].bare && !['grouped', 'having'].includes(spec.shape) }),
    )
    const starred = at(sources, spec.select[0].source)
    if (spec.shape === 'star' && !isBranch && !spec.union) return result.selectAll(starred.alias)
    result = result.select(
      refs.map((name, i) => (name.split('.').at(-1) === OUTPUTS[i] ? name : `${name} as ${OUTPUTS[i]}`)),
    )
    if (spec.shape === 'distinct') result = result.distinct()
    if (spec.shape === 'grouped' || spec.shape === 'having') result = result.groupBy(refs)
    if (spec.shape === 'having') result = result.having(refs[2], '=', true)
    if (!spec.union || isBranch) return result
    return result[spec.union.all ? 'unionAll' : 'union']((eb) => embed(spec.union, [], { isBranch: true })(eb))
  }

  const body = query(root, spec, [])
  return ctes.length === 0
    ? body
    : ctes
        .reduce((each, [name, definition]) => each.with(name, () => definition), root)
        .selectFrom(body.as('body'))
        .selectAll()
}

const camel = new CamelCasePlugin()
const SETUPS = [(ours) => [ours, camel], (ours) => [camel, ours]]

describe.each(servers)('$name', (server) => {
  let database: Awaited<ReturnType<typeof openDatabase>>
  const connect = (setup, declared) =>
    setup(database.plugin([declared])).reduce((each, plugin) => each.withPlugin(plugin), database.plain)
  // Both live in one database, so the oracle's queries are pointed at its own table.
  const redirected = (query) => {
    const compiled = query.compile()
    const text = compiled.sql.replace(
      /(from|join) (["`])person\2( as)?/g,
      (_, word, quote, as) => `${word} oracle${as ?? ` as ${quote}person${quote}`}`,
    )
    return { ...compiled, sql: text }
  }

  beforeAll(async () => {
    database = await openDatabase(server)
    const schemaDb = database.plain.withPlugin(camel)
    await fillPeople(database, connect(SETUPS[0], storedPeople), { stored: true, schemaDb })
    await sql`create table oracle as select * from person`.execute(database.plain)
    await fillPeople(database, connect(SETUPS[0], people), { schemaDb })
  })
  afterAll(() => database.close())

  test('generated queries give the rows that stored columns give', { timeout: FUZZ_TIMEOUT }, async () => {
    const dbs = SETUPS.map((setup) => [connect(setup, people), connect(setup, storedPeople)])
    const count = { queries: 0, withRows: 0, unmerged: 0 }
    // Which of several texts that the collation finds equal stands for its group is the database's choice.
    const normalized = (rows) =>
      rows
        .map((row) => JSON.stringify(Object.entries(row).sort()))
        .map((row) => (server.kind === 'mysql' ? row.toLowerCase() : row))
        .sort()

    const property = fc.asyncProperty(querySpec, fc.constantFrom(0, 1), async (spec, setup) => {
      const [computed, stored] = dbs[setup]
      const expected = (await stored.executeQuery(redirected(build(stored, spec, server.kind)))).rows
      const query = build(computed, spec, server.kind)
      count.queries++
      if (expected.length > 0) count.withRows++
      const compiled = query.compile()
      let { rows } = await computed.executeQuery(compiled)
      if (server.kind === 'mysql' && `${normalized(rows)}` !== `${normalized(expected)}`) {
        // MariaDB 10.11 can lose a filter when it merges a derived table into an outer join, with handwritten SQL too.
        count.unmerged++
        ;({ rows } = await computed.executeQuery({
          ...compiled,
          sql: `set statement optimizer_switch = 'derived_merge=off' for ${compiled.sql}`,
        }))
      }
      expect(normalized(rows), compiled.sql).toEqual(normalized(expected))
    })
    await fc.assert(property, { ...fuzzSettings(200), includeErrorInReport: true })
    if (process.env.FUZZ_RUNS) console.log(server.name, { seed: fuzzSettings(0).seed, ...count })
    expect(count.unmerged).toBeLessThan(count.queries / 200)
    expect(count.withRows).toBeGreaterThan(count.queries / 3)
  })
})
