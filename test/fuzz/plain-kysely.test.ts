import fc from 'fast-check'
import { sql } from 'kysely'
import { entity, withContext } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'

// Queries and writes that name no property, over two entities and a plain table whose names clash. The oracle is
// Kysely without the plugin. No two columns hold the same value, so a value shows which column it came from.
// Numerals in text start with 0: beside a star in a derived table, a plain one can be taken for a number, as the docs say.

const TABLES = {
  // `note` is unlisted.
  a: {
    types: { code: 'integer', flag: 'boolean', note: 'text', updatedBy: 'text?' },
    rows: [
      [11, true, '0021'],
      [12, false, '00'],
    ],
  },
  // Only `note` is declared.
  b: {
    types: { code: 'text', flag: 'text', note: 'integer' },
    rows: [
      ['0031', '041', 51],
      ['032', '042', 52],
    ],
  },
  c: {
    types: { code: 'text', flag: 'text', note: 'text', label: 'text' },
    rows: [
      ['0061', '00', '0071', 'own'],
      ['06.2', '01', '072', 'own'],
    ],
  },
}
const a = entity(class A {}, {
  table: 'a',
  key: 'id',
  columns: { id: 'integer', code: 'integer', flag: 'boolean', updatedBy: 'text?' },
  computed: { label: (row) => `property ${row.code}` },
  audit: { updatedBy: 'updatedBy', onlyOnChange: true },
})
const b = entity(class B {}, { table: 'b', key: 'id', columns: { id: 'integer', note: 'integer' } })

const table = fc.constantFrom('a', 'b', 'c')
const column = fc.constantFrom('code', 'flag', 'note')
const item = fc.oneof(
  fc.record({ star: fc.constantFrom(0, 1, 'all') }),
  fc.record({ source: fc.nat(1), column, alias: fc.constantFrom(null, 'label', 'code', 'flag') }),
  fc.record({ inner: table, column, alias: fc.constantFrom('label', 'code') }),
)
const read = fc.record({
  tables: fc.array(table, { minLength: 1, maxLength: 2 }),
  join: fc.constantFrom('innerJoin', 'leftJoin'),
  items: fc.array(item, { minLength: 1, maxLength: 3 }),
  wrap: fc.constantFrom(null, null, 'derived', 'cte'),
  union: fc.option(fc.tuple(table, column), { freq: 2 }),
  schema: fc.boolean(),
})
const write = fc.record({
  kind: fc.constantFrom('update', 'update', 'copy', 'insert', 'delete'),
  table,
  column: fc.constantFrom('code', 'note'),
  value: fc.constantFrom('bound', 'same', 'number', 'subquery', 'raw'),
  through: fc.constantFrom(null, 'derived', 'cte', 'union'),
  schema: fc.boolean(),
})

function buildRead(db, { tables, join, items, wrap, union }) {
  const alias = (i) => `t${i % tables.length}`
  let query = db.selectFrom(`${tables[0]} as t0`)
  if (tables[1]) query = query[join](`${tables[1]} as t1`, 't0.id', 't1.id')
  for (const each of items) {
    if ('star' in each) query = each.star === 'all' ? query.selectAll() : query.selectAll(alias(each.star))
    else if (each.inner)
      query = query.select((eb) => eb.selectFrom(each.inner).select(each.column).where('id', '=', 1).as(each.alias))
    else query = query.select(`${alias(each.source)}.${each.column}${each.alias ? ` as ${each.alias}` : ''}`)
  }
  if (union && items.length === 1 && !('star' in items[0]))
    query = query.unionAll(db.selectFrom(union[0]).select(union[1]))
  if (wrap === 'cte')
    return db
      .with('w', () => query)
      .selectFrom('w')
      .selectAll()
  return wrap ? db.selectFrom(query.as('w')).selectAll() : query
}

function buildWrite(db, { kind, table, column, value, through }) {
  const given = {
    bound: '77',
    number: 78,
    same: sql.ref(column),
    subquery: db.selectFrom('c as other').select('other.id').where('other.id', '=', 2),
    raw: sql`70 + 9`,
  }[value]
  if (kind === 'update')
    return db
      .updateTable(table)
      .set({ [column]: given })
      .where('id', '=', 1)
  if (kind === 'delete')
    return db.deleteFrom(table).where('id', 'in', db.selectFrom('b').select('id').where('note', '>', 51))
  if (kind === 'insert')
    return db.insertInto(table).values([8, 9].map((id) => ({ id, [column]: value === 'same' ? '80' : given })))
  const all = db.selectFrom(table).selectAll()
  const source = {
    derived: db.selectFrom(all.as('d')).selectAll(),
    cte: db
      .with('d', () => all)
      .selectFrom('d')
      .selectAll(),
    union: all.where('id', '=', 1).union(all.where('id', '=', 2)),
  }
  return db.insertInto(`${table}_copy`).expression(source[through] ?? all)
}

/** Whether a value is the driver's, or that of a declared column in its declared type. */
function isFaithful(ours, plain) {
  if (Object.is(ours, plain)) return true
  if (typeof ours === 'boolean') return plain === Number(ours)
  return [1, 2, 11, 12, 51, 52].includes(ours) && String(plain) === String(ours)
}

onEachEngine((database) => {
  const fill = async () => {
    for (const [name, { types, rows }] of Object.entries(TABLES)) {
      await database.plain.deleteFrom(name).execute()
      await database.plain.deleteFrom(`${name}_copy`).execute()
      const values = rows.map((row, i) => ({
        id: i + 1,
        ...Object.fromEntries(row.map((value, n) => [Object.keys(types)[n], value])),
      }))
      await withContext({ audit: false }, () => database.connect(a).insertInto(name).values(values).execute())
    }
  }
  const scoped = (db, { schema }) => (schema ? db.withSchema(database.schema) : db)

  beforeAll(async () => {
    for (const [name, { types }] of Object.entries(TABLES))
      for (const each of [name, `${name}_copy`]) await database.createTable(each, { id: 'integer', ...types })
    await fill()
  })

  test('a query gives the rows that it gives without the plugin', { timeout: FUZZ_TIMEOUT }, async () => {
    const db = database.connect(a, b)
    const count = { valid: 0, all: 0 }
    const property = fc.asyncProperty(read, async (spec) => {
      count.all++
      const expected = await buildRead(scoped(database.plain, spec), spec)
        .execute()
        .catch(() => undefined)
      if (!expected) return
      count.valid++
      const rows = await buildRead(scoped(db, spec), spec).execute()
      expect(rows).toHaveLength(expected.length)
      // Where `a` has a `*`, its property is added, as a stored column of that name would be.
      const hasProperty = spec.tables.includes('a') && spec.items.some((each) => 'star' in each)
      const ownLabel = spec.items.some((each) => each.alias === 'label')
      const isAdded = (key) => hasProperty && !ownLabel && key.startsWith('label')
      for (const [i, row] of rows.entries()) {
        const keys = (each) => Object.keys(each).filter((key) => !isAdded(key))
        expect(keys(row)).toEqual(keys(expected[i]))
        expect(
          keys(row).filter((key) => !isFaithful(row[key], expected[i][key])),
          JSON.stringify([row, expected[i]]),
        ).toEqual([])
      }
    })
    await fc.assert(property, { ...fuzzSettings(400), includeErrorInReport: true })
    expect(count.valid).toBeGreaterThan(count.all / 2)
  })

  test('a write leaves the rows that it leaves without the plugin, stamps apart', {
    timeout: FUZZ_TIMEOUT,
  }, async () => {
    const db = database.connect(a, b)
    const count = { valid: 0, all: 0 }
    const after = async (each, spec) => {
      await fill()
      await withContext({ user: 'me' }, () => buildWrite(scoped(each, spec), spec).execute())
      const rows = await database.plain
        .selectFrom(spec.kind === 'copy' ? `${spec.table}_copy` : spec.table)
        .selectAll()
        .orderBy('id')
        .execute()
      return rows.map(({ updatedBy, ...row }) => row)
    }
    const property = fc.asyncProperty(write, async (spec) => {
      count.all++
      const expected = await after(database.plain, spec).catch(() => undefined)
      if (!expected) return
      count.valid++
      expect(await after(db, spec)).toStrictEqual(expected)
    })
    await fc.assert(property, { ...fuzzSettings(60), includeErrorInReport: true })
    expect(count.valid).toBeGreaterThan(count.all / 2)
  })
})

// Values that the caller has put in the database's form already, beside columns whose own values the plugin encodes.

const boxes = entity(class Box {}, {
  table: 'box',
  key: 'id',
  columns: { id: 'integer', doc: 'json?', tags: 'text[]?', updatedBy: 'text?' },
  audit: { updatedBy: 'updatedBy', onlyOnChange: true },
})
const DOCS = [{ box: { x: 'a' } }, {}, ['a'], 'a', 1]
const TAGS = [['c'], ['a', 'c'], [], ['{c}']]

/** The ways to write a text as SQL. */
const AS_SQL = {
  template: (text) => sql`${text}`,
  literal: (text) => sql.lit(text),
  nested: (text) => sql`${sql.val(text)}`,
  parenthesized: (text) => sql`(${text})`,
}
const PLACES = {
  alone: (_, __, value) => value,
  fallback: (eb, column, value) => eb.fn.coalesce(column, value),
  branch: (eb, column, value) => eb.case().when('id', '>', 1).then(value).else(eb.ref(column)).end(),
}

/** Each gives a condition. Those that an engine lacks fail without the plugin too, and are left out. */
const CONDITIONS = {
  listOfOne: (eb, { operator, tags }) => eb('tags', operator, [tags]),
  rawListOfOne: (eb, { operator, tags }) => eb('tags', sql.raw(operator), [tags]),
  arrayText: (eb, { operator, text }) => eb('tags', operator, text.tags),
  docText: (eb, { operator, text }) => eb('doc', operator, text.doc),
  path: (eb) => eb(eb.parens(eb('doc', sql`#>>`, eb.val(['box', 'x']))), '=', 'a'),
  rawPath: (eb) => eb(eb.parens(eb('doc', sql`operator(pg_catalog.#>>)`, eb.val(['box', 'x']))), '=', 'a'),
  keys: (eb) => eb(eb.fn.coalesce('doc', sql.lit('{}')), '?|', eb.val(['box', 'a'])),
  arrow: (eb) => eb(eb.parens(eb('doc', sql`->>`, '$.box.x')), '=', 'a'),
  extract: (eb) => eb(eb.fn('json_extract', ['doc', eb.val('$.box.x')]), 'like', '%a%'),
}
const JSON_CALLS = {
  set: (eb, { text }) => eb.fn('json_set', ['doc', eb.val('$.n'), text.doc]),
  patch: (eb, { text }) => eb.fn('json_patch', ['doc', text.doc]),
  setPath: (eb, { text }) => eb.fn('jsonb_set', ['doc', eb.val(['box', 'x']), text.doc]),
  merge: (eb, { text }) => eb('doc', '||', text.doc),
  remove: (eb) => eb('doc', sql`#-`, eb.val(['box', 'x'])),
}
const keyOf = (object) => fc.constantFrom(...Object.keys(object))
const encodedWrite = fc.record({
  kind: fc.constantFrom('delete', 'delete', 'update', 'call', 'insert', 'select', 'raw'),
  column: fc.constantFrom('doc', 'tags'),
  doc: fc.constantFrom(...DOCS),
  tags: fc.constantFrom(...TAGS),
  operator: fc.constantFrom('=', '<>', '@>', '&&'),
  form: keyOf(AS_SQL),
  place: keyOf(PLACES),
  condition: keyOf(CONDITIONS),
  call: keyOf(JSON_CALLS),
  isEmbedded: fc.boolean(),
})

onEachEngine((database) => {
  const isPostgres = database.kind === 'postgres'
  const arrayText = (tags) => (isPostgres ? `{${tags.map((tag) => `"${tag}"`)}}` : JSON.stringify(tags))

  function build(db, spec) {
    const { kind, column, form, place } = spec
    const text = { doc: AS_SQL[form](JSON.stringify(spec.doc)), tags: AS_SQL[form](arrayText(spec.tags)) }
    const [given, value] = [{ ...spec, text }, text[column]]
    const insert = db.insertInto('box').columns(['id', column])
    return {
      delete: () => db.deleteFrom('box').where((eb) => CONDITIONS[spec.condition](eb, given)),
      update: () => db.updateTable('box').set((eb) => ({ [column]: PLACES[place](eb, column, value) })),
      call: () => db.updateTable('box').set((eb) => ({ doc: JSON_CALLS[spec.call](eb, given) })),
      insert: () => db.insertInto('box').values({ id: 9, [column]: value }),
      select: () => insert.expression(db.selectNoFrom([sql`${9}`.as('id'), value.as('v')])),
      raw: () => insert.expression(sql`select ${9}, ${value}`),
    }[kind]()
  }

  test('arrays, JSON functions, raw operators and templates leave the rows that they leave without the plugin', {
    timeout: FUZZ_TIMEOUT,
  }, async () => {
    const types = { sqlite: ['text', 'text'], postgres: ['jsonb', 'text[]'], mysql: ['json', 'json'] }[database.kind]
    await database.createTable('box', { id: 'integer', doc: `<${types[0]}>`, tags: `<${types[1]}>`, updatedBy: 'text' })
    const rows = [
      ...TAGS.map((tags, i) => ({ id: i + 1, doc: JSON.stringify(DOCS[i]), tags: arrayText(tags) })),
      { id: 5 },
    ]
    const after = async (db, spec) => {
      await database.plain.deleteFrom('box').execute()
      await database.plain.insertInto('box').values(rows).execute()
      await withContext({ user: 'me' }, () =>
        spec.isEmbedded ? sql`${build(db, spec)}`.execute(db) : build(db, spec).execute(),
      )
      return database.plain.selectFrom('box').select(['id', 'doc', 'tags']).orderBy('id').execute()
    }
    const db = database.connect(boxes)
    const count = { valid: 0, all: 0 }
    const property = fc.asyncProperty(encodedWrite, async (spec) => {
      // Without the plugin, mysql2 makes a list of an array, and MySQL takes `#` for a comment.
      const form = { delete: spec.condition, call: spec.call }[spec.kind]
      if (!isPostgres && ['listOfOne', 'rawListOfOne', 'path', 'remove'].includes(form)) return
      count.all++
      const expected = await after(database.plain, spec).catch(() => undefined)
      if (!expected) return
      count.valid++
      expect(await after(db, spec)).toStrictEqual(expected)
    })
    await fc.assert(property, { ...fuzzSettings(200), includeErrorInReport: true })
    expect(count.valid).toBeGreaterThan(count.all / 2)
  })
})
