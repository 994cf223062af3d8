import { sql } from 'kysely'
import { entity } from 'kysely-computed'
import { expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { AWKWARD_ROWS, expectedOf, fillSamples, sampleEntity } from '../support/oracle.js'

// One case for each row of the table of differences in docs/translation.md. SAME: no difference on that engine.

const SAME = Symbol('same')

const DIFFERENCES = [
  [
    'half of a surrogate pair',
    { s: '😀a' },
    (r) => `${r.s.slice(0, 1)}|${r.s.slice(1, 2)}`,
    { all: '😀|', bare: '😀|a' },
  ],
  ['order beyond U+FFFF', { s: '😀', t: '\uff21' }, (r) => r.s < r.t, { all: false }],
  ['negative zero', { x: 0 }, (r) => 1 / -r.x > 0, { all: true }],
  ['integers beyond 2^53', { i: Number.MAX_SAFE_INTEGER }, (r) => (r.i + 2) % 2, { all: 1 }],
  ['digits beyond 2^53', { x: 1e23 }, (r) => `${r.x}`, { postgres: '9.999999999999999e+22', bare: '1.0e+23' }],
  [
    'overflow',
    { x: 1e200 },
    (r) => r.x * r.x,
    { postgres: /value out of range: overflow/, mysql: /DOUBLE value is out of range/ },
  ],
  ['underflow', { x: 1e-200 }, (r) => r.x * r.x, { postgres: /value out of range: underflow/ }],
  ['a date beyond the year 9999', { x: 3e14 }, (r) => new Date(r.x).getUTCFullYear(), { all: null }],
  ['an inherited key', { s: 'toString' }, (r) => !!{ a: 1 }[r.s], { all: false }],
  [
    'special case mappings',
    { s: 'ﬁ', t: 'İ ΑΣ' },
    (r) => r.s.toUpperCase() + r.t.toLowerCase(),
    { mysql: 'ﬁi ασ', bare: 'ﬁİ ΑΣ', plain: 'ﬁİ ΑΣ' },
  ],
  ['U+FFFF in a slice', { s: 'ab\uffff' }, (r) => r.s.slice(2), { postgres: '' }],
  [
    'NUL in a slice',
    { s: 'a\0b' },
    (r) => r.s.slice(1),
    { sqlite: '', bare: '', plain: '', postgres: /invalid byte sequence for encoding "UTF8": 0x00/ },
  ],
  ['NUL in a length', { s: 'a\0b' }, (r) => r.s.length, { bare: 1, plain: 1, postgres: /invalid byte sequence/ }],
  [
    'digits beyond 2^53, without functions',
    { x: 2 ** 60 },
    (r) => `${r.x}`,
    { bare: '1152921504606846976', plain: '1152921504606846976' },
  ],
  [
    'toFixed beyond 9e18',
    { x: 2 ** 64 },
    (r) => r.x.toFixed(),
    { bare: '18446744073709550000', plain: '18446744073709550000' },
  ],
  ['positions without a handle', { s: '😀a' }, (r) => r.s.length + r.s.indexOf('a'), { bare: 3 }],
  ['exponents without a handle', { x: 0.00001 }, (r) => `${r.x}`, { bare: '1.0e-05' }],
  [
    'toFixed without a handle',
    { x: -0.001 },
    (r) => `${r.x.toFixed(2)} ${(r.x * -1e23).toFixed(0)}`.slice(0, 6) + (r.x + 123456789012.3).toFixed(9),
    { bare: '-0.00 123456789012.299000000' },
  ],
]

function suite(database, column) {
  test.each(DIFFERENCES)('%s', async (_, values, value, outcomes) => {
    const row = { ...AWKWARD_ROWS[0], ...values }
    const pinned = [column, 'all'].find((key) => key in outcomes)
    const expected = pinned ? outcomes[pinned] : SAME
    const actual = await fillSamples(database, [row])
      .then(() => database.connect(sampleEntity({ value })).selectFrom('sample').select('value').executeTakeFirst())
      .then(
        (result) => result.value,
        (error) => error,
      )
    const getter = expectedOf(() => value(row))
    if (expected instanceof RegExp) expect(actual.message).toMatch(expected)
    else expect(actual).toBe(expected === SAME ? getter : expected)
    expect(expected).not.toBe(getter)
  })
}

onEachEngine((database) => {
  suite(database, database.kind)

  test.skipIf(database.kind === 'sqlite')('a single-precision column computes with its binary value', async () => {
    await database.createTable('single', { id: 'integer', x: database.kind === 'mysql' ? '<float>' : '<real>' })
    await sql`insert into single values (1, 0.1)`.execute(database.plain)
    const singles = entity(class {}, {
      table: 'single',
      key: 'id',
      columns: { id: 'integer', x: 'number' },
      computed: { twice: (r) => r.x * 2 },
    })
    expect(await database.connect(singles).selectFrom('single').select(['x', 'twice']).execute()).toEqual([
      { x: 0.1, twice: Math.fround(0.1) * 2 },
    ])
  })

  test.runIf(database.kind === 'postgres')('a stored NaN is the greatest number, except to a comparison', async () => {
    await fillSamples(database, [{ id: 1, x: Number.NaN }])
    const db = database.connect(
      sampleEntity({ least: (r) => Math.min(r.x, 5), isOdd: (r) => Number.isNaN(r.x), twice: (r) => r.x * 2 }),
    )
    const query = db.selectFrom('sample').select(['least', 'isOdd', 'twice']).where('twice', '>', 0)
    expect(await query.execute()).toEqual([{ least: 5, isOdd: false, twice: null }])
  })

  test.runIf(database.kind === 'postgres')('a char(n) column loses its padding', async () => {
    await database.createTable('padded', { id: 'integer', s: '<char(5)>' })
    await sql`insert into padded values (1, 'ab')`.execute(database.plain)
    const padded = entity(class {}, {
      table: 'padded',
      key: 'id',
      columns: { id: 'integer', s: 'text' },
      computed: { size: (r) => r.s.length },
    })
    expect(await database.connect(padded).selectFrom('padded').select(['s', 'size']).execute()).toEqual([
      { s: 'ab   ', size: 2 },
    ])
  })

  test.runIf(database.kind === 'sqlite')('a timestamp finer than milliseconds is rounded', async () => {
    await fillSamples(database, [{ id: 1, d: '2024-01-01 10:00:00.1239' }])
    const query = database
      .connect(sampleEntity({ ms: (r) => r.d.getUTCMilliseconds() }))
      .selectFrom('sample')
      .select(['d', 'ms'])
    expect(await query.execute()).toEqual([{ d: new Date('2024-01-01T10:00:00.123Z'), ms: 124 }])
  })

  test.runIf(database.kind === 'sqlite')('an integer that is stored as a fraction is printed as one', async () => {
    await sql`create table fraction as select 1 as id, 3.0 as n`.execute(database.plain)
    const columns = { id: 'integer', n: 'integer' }
    const fractions = entity(class {}, { table: 'fraction', key: 'id', columns, computed: { text: (r) => `${r.n}` } })
    const query = database.connect(fractions).selectFrom('fraction').select(['n', 'text'])
    expect(await query.execute()).toEqual([{ n: 3, text: '3.0' }])
  })

  test('rows of a relation have no order', async () => {
    class Node {}
    const value = (r) => r.children.some((child) => child.ns.length > 0)
    const nodes = entity(Node, {
      table: 'sample',
      key: 'id',
      columns: { id: 'integer', ni: 'integer?', ns: 'text?' },
      relations: { children: { many: () => Node, by: 'ni' } },
      computed: { value },
    })
    const children = [
      { id: 1, ni: 1, ns: 'a' },
      { id: 2, ni: 1, ns: null },
    ]
    await fillSamples(database, children)
    expect(value({ children })).toBe(true)
    expect(await database.connect(nodes).selectFrom('sample').select('value').where('id', '=', 1).execute()).toEqual([
      { value: null },
    ])
  })
})

onEachEngine((database) => suite(database, 'bare'), { only: ({ kind }) => kind === 'sqlite', functions: false })

// The SQL of D1 and libsql.
onEachEngine((database) => suite(database, 'plain'), { only: ({ kind }) => kind === 'sqlite', build: 'standard' })
