import fc from 'fast-check'
import { CamelCasePlugin, sql } from 'kysely'
import { beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { entities, fillOracles, fillReports, GETTERS, softDelete, TEXTS } from '../support/reports.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'

// Generated reports over relations, run on the entities and on tables that store their properties.

const choice = fc.nat(1000)
const at = (list, n) => list[n % list.length]
const name = fc.record({ source: choice, name: choice, bare: fc.boolean() })
const comparison = fc.record({
  name,
  kind: fc.constantFrom('number', 'number', 'text', 'stored', 'stored'),
  operator: fc.constantFrom('>', '>', '<', '=', '<>', 'is', 'is not'),
  value: choice,
})
const select = fc.record({
  table: fc.constantFrom('client', 'client', 'sale'),
  join: fc.constantFrom(null, null, null, 'leftJoin', 'leftJoin', 'innerJoin', 'rightJoin'),
  on: fc.option(comparison, { freq: 2 }),
  where: fc.array(fc.record({ test: comparison, or: fc.option(comparison, { freq: 2 }), isRaw: fc.nat(9) }), {
    maxLength: 2,
  }),
  number: name,
  text: name,
  shape: fc.constantFrom('plain', 'plain', 'star', 'distinct', 'grouped', 'byAlias', 'byKey', 'summed', 'window'),
  textFirst: fc.boolean(),
  limit: fc.option(fc.integer({ min: 1, max: 8 }), { freq: 2 }),
})
const report = fc.record({
  select,
  other: select,
  around: fc.constantFrom(null, null, null, 'derived', 'cte', 'union', 'unionAll', 'lock', 'outerLock', 'in', 'joined'),
  setup: fc.nat(2),
})

function buildSelect(db, spec, prefix, { isSorted = true, isWhole = false, mayJoinRight = true } = {}) {
  const tables = [spec.table, ...(spec.join ? [spec.table === 'client' ? 'sale' : 'client'] : [])]
  const ref = (kind, { source, name, bare }) => {
    const table = at(tables, source)
    const properties = Object.keys(GETTERS[table]).filter((each) => TEXTS.includes(each) === (kind === 'text'))
    const column = at(kind === 'stored' ? ['rank', 'id'] : properties, name)
    return bare && (kind !== 'stored' || !spec.join) ? column : `${table[0]}.${column}`
  }
  const test = (eb, { name, kind, operator, value }) => {
    const values = kind === 'text' ? ['n1', 'n4', 'gold', 'none'] : [0, 1, 2, 6]
    return eb(ref(kind, name), operator, operator.startsWith('is') ? null : at(values, value))
  }
  const [from, joined] = tables.map((table) => `${prefix}${table} as ${table[0]}`)
  let query = db.selectFrom(from)
  if (joined)
    query = query[spec.join === 'rightJoin' && !mayJoinRight ? 'leftJoin' : spec.join](joined, (join) => {
      const linked = join.onRef('s.clientId', '=', 'c.id')
      return spec.on ? linked.on((eb) => test(eb, spec.on)) : linked
    })
  for (const { test: first, or, isRaw } of spec.where)
    query = query.where((eb) => {
      if (!or) return test(eb, first)
      return isRaw === 1 ? sql`${test(eb, first)} or ${test(eb, or)}` : eb.or([test(eb, first), test(eb, or)])
    })

  const [number, text] = [ref('number', spec.number), ref('text', spec.text)]
  const both = [`${number} as n`, `${text} as t`]
  const keys = tables.map((table) => `${table[0]}.id`)
  const isStar = spec.shape === 'star' && isWhole
  const shapes = {
    distinct: () => query.select(both).distinct(),
    grouped: () => query.select(both).groupBy([number, text]),
    byAlias: () => query.select(both).groupBy(['n', 't']),
    byKey: () => query.select((eb) => [eb.fn.max(number).as('n'), eb.fn.min(text).as('t')]).groupBy(keys[0]),
    summed: () =>
      query
        .select((eb) => [eb.fn.max(number).as('n'), both[1]])
        .groupBy(text)
        .having((eb) => eb.fn.countAll(), '>', 1),
    window: () =>
      query.select((eb) => [
        eb.fn
          .max(number)
          .over((over) => over.partitionBy(text))
          .as('n'),
        both[1],
      ]),
  }
  query = isStar ? query.selectAll() : (shapes[spec.shape]?.() ?? query.select(both))
  if (!isSorted) return query
  const order = isStar ? [number, text] : ['n', 't']
  for (const key of spec.textFirst ? order.reverse() : order) query = query.orderBy(key, 'desc')
  if (isStar) for (const key of keys) query = query.orderBy(key)
  return spec.limit ? query.limit(spec.limit) : query
}

function build(db, { select, other, around, setup }, prefix, kind) {
  // The soft-delete plugin filters a right join's table in ON, where that hides nothing. On SQLite 3.53, a right
  // join repeats rows in a union.
  const mayJoinRight = setup !== 2 && !(kind === 'sqlite' && around)
  const part = (spec, options) => buildSelect(db, spec, prefix, { mayJoinRight, ...options })
  const sorted = (query) => query.orderBy('n').orderBy('t')
  const lockable = { ...select, join: null, shape: 'plain' }
  const locked = (query) => (kind === 'sqlite' ? query : query.forUpdate())
  switch (around) {
    case 'derived':
      return sorted(db.selectFrom(part(select).as('d')).selectAll())
    case 'cte':
      return sorted(
        db
          .with('d', () => part(select))
          .selectFrom('d')
          .selectAll(),
      )
    case 'union':
    case 'unionAll':
      return sorted(part(select, { isSorted: false })[around](part(other, { isSorted: false })))
    case 'lock':
      return locked(part(lockable))
    case 'outerLock':
      return locked(sorted(db.selectFrom(part(lockable).as('d')).selectAll()))
    case 'in':
      return part(select).where(`${select.table[0]}.rank`, 'in', db.selectFrom(part(other).as('d')).select('d.n'))
    case 'joined':
      return sorted(
        db
          .selectFrom(part(select).as('d'))
          .leftJoin(part(other).as('e'), 'e.t', 'd.t')
          .select(['d.n as n', 'e.t as t']),
      )
  }
  return part(select, { isWhole: true })
}

onEachEngine((database) => {
  const camel = new CamelCasePlugin()
  beforeAll(async () => {
    await fillReports(database, database.plain.withPlugin(camel))
    await fillOracles(database, database.plain.withPlugin(camel))
  })

  test('generated reports give the rows that stored columns give', { timeout: FUZZ_TIMEOUT }, async () => {
    const ours = database.plugin(entities)
    const setups = [
      [ours, camel],
      [camel, database.plugin(entities)],
      [ours, softDelete, camel],
    ]
    const dbs = setups.map((plugins) => plugins.reduce((db, plugin) => db.withPlugin(plugin), database.plain))
    const stored = database.plain.withPlugin(camel)
    const count = { queries: 0, withRows: 0, withJoins: 0 }
    // Without the plugin, a bigint column arrives as text.
    const normalized = (rows) =>
      rows.map((row) =>
        Object.fromEntries(Object.entries(row).map(([key, value]) => [key, value === null ? null : String(value)])),
      )

    const property = fc.asyncProperty(report, async (spec) => {
      const expected = await build(stored, spec, spec.setup === 2 ? 'live' : 'all', database.kind).execute()
      const query = build(dbs[spec.setup], spec, '', database.kind)
      const text = query.compile().sql
      count.queries++
      if (expected.length > 0) count.withRows++
      if (text.includes('kyselyjoin')) count.withJoins++
      const rows = await query.execute().catch((error) => expect.fail(`${error.message}\n${text}`))
      expect(normalized(rows), text).toEqual(normalized(expected))
    })
    await fc.assert(property, { ...fuzzSettings(200), includeErrorInReport: true })
    if (process.env.FUZZ_RUNS) console.log(database.name, { seed: fuzzSettings(0).seed, ...count })
    expect(count.withRows).toBeGreaterThan(count.queries / 2)
    expect(count.withJoins).toBeGreaterThan(count.queries / 5)
  })
})
