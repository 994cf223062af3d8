import fc from 'fast-check'
import { sql } from 'kysely'
import { entity, TranslationError, withContext } from 'kysely-computed'
import { expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import {
  createBlindCollation,
  createTyped,
  EXACT_DRIVERS,
  STATUSES,
  TYPED_COLUMNS,
  TYPED_ROWS,
  uuidOf,
} from '../support/typed.js'
import { form, pick } from './forms.js'
import { FUZZ_TIMEOUT, fuzzSettings } from './settings.js'

// Generated filters on generated getters, over an indexed table. The oracle is a table that stores the property, with
// the type and collation that it has. The getters are of the kinds from which index conditions are derived.

const NOW = Date.UTC(2024, 0, 31, 8)
const TEXTS = [
  'a',
  'A',
  'a ',
  'ab',
  'Ab',
  'ä',
  'b',
  '',
  'a%',
  'a_',
  'Z',
  'paid',
  'draft',
  'PAID',
  uuidOf(1),
  uuidOf(2).toUpperCase(),
  '2024-01-31',
  '12',
  'Hi ',
  'Hi 😀',
  'Hi 😀!',
  'Hÿ',
]
/** After a prefix, each of these sorts last in some collation or encoding. */
const GREETINGS = ['Hi 😀', 'Hi ', 'Hi 😀!', 'Hi \ufffd', 'Hi ÿ', 'Hÿ😀', 'Hi there', 'hi 😀', 'Z😀', '12😀', 'Hi \t']
const NUMBERS = [0, 1, -1, 2, 3, 5, 0.1, 0.3, 2.5, -2.5, 12, 19.99, 100, 2024, 1970]
const TIMES = [
  NOW,
  NOW - 1,
  NOW + 1,
  NOW + 123,
  NOW - 86_400_000,
  NOW + 7_200_000,
  0,
  Date.UTC(2024, 0, 1),
  Date.UTC(2024, 0, 1) - 1,
]
const OWN = {
  s: 'text',
  ns: 'text?',
  i: 'integer',
  ni: 'integer?',
  x: 'number',
  nx: 'number?',
  b: 'boolean',
  nb: 'boolean?',
  d: 'timestamp',
  nd: 'timestamp?',
  hi: 'text',
  yr: 'integer',
  zd: 'timestamp',
  level: { type: 'enum', values: STATUSES },
  loose: 'bigint',
}
const ROWS = TYPED_ROWS.map((row, n) => {
  const at = (list, stride) => list[(n * stride) % list.length]
  const date = (time) => (time === null ? null : new Date(time))
  return {
    ...row,
    ...{
      s: at(TEXTS.slice(0, 13), 1),
      ns: at([null, 'a', 'A', 'b', 'ä', null, 'ab'], 1),
      i: at([0, 1, -1, 2, 3, 5, 12, 100, -7], 1),
      ni: at([null, 1, 2, 3, 99], 1),
    },
    ...{
      x: at(NUMBERS, 1),
      nx: at([null, 0, 0.1, 2.5], 1),
      b: n % 2 === 0,
      nb: at([null, true, false], 1),
      d: date(at(TIMES, 1)),
      nd: date(at([null, ...TIMES], 3)),
      hi: at(GREETINGS, 1),
      yr: at([2024, 1970, 2012, 2001, 2002], 1),
      zd: date(at(TIMES, 2)),
      level: at(STATUSES, 1),
      loose: at(['12', '9', '-1', '9007199254740993'], 1),
    },
  }
})

/** Rows that few filters want, so that an index pays. */
const FILLERS = Array.from({ length: 300 }, (_, n) => {
  const [text, number, date] = [`x${n}`, 5000 + n, new Date(Date.UTC(2030, 0, n))]
  return {
    ...ROWS[0],
    ...{ id: 1000 + n, uid: uuidOf(1000 + n), s: text, ns: text, hi: text, loose: `${number}`, yr: 2100, i: number },
    ...{ x: number, d: date, nd: date, zd: date, ms: date, plain: date },
  }
})

const textLiteral = pick(...TEXTS.map((text) => JSON.stringify(text)))
const numberLiteral = pick(...NUMBERS.map((n) => `(${n})`))
const order = pick('<', '<=', '>', '>=')
const getters = fc.letrec((tie) => {
  const [text, number, date, boolean] = ['text', 'number', 'date', 'boolean'].map(tie)
  const nested = (leaf, ...options) =>
    fc.oneof(
      { maxDepth: 3, depthIdentifier: 'getter', withCrossShrink: true },
      { weight: 3, arbitrary: leaf },
      ...options,
    )
  const choices = (type, nullable, constant) => [
    form`(${boolean} ? ${type} : ${fc.oneof(constant, type, pick('null'))})`,
    form`(${nullable} ?? ${fc.oneof(type, constant)})`,
  ]
  return {
    text: nested(
      pick(
        'r.s',
        'r.status',
        'r.uid',
        'r.day',
        'r.ns',
        'r.parent?.s',
        'r.parent?.parent?.ns',
        'r.owner?.status',
        'r.hi',
        'r.level',
      ),
      ...choices(text, pick('r.ns', 'r.parentUid', 'r.parent?.s'), textLiteral),
      form`(${boolean} ? ${textLiteral} : ${boolean} ? ${textLiteral} : ${textLiteral})`,
      form`({ a: 'b', A: 'ab', paid: 'a', 2: 'Z' })[${pick('r.s', 'r.status', 'r.i', 'r.ns')}]`,
    ),
    number: nested(
      pick(
        'r.i',
        'r.ni',
        'r.x',
        'r.nx',
        'r.yr',
        'Number(r.loose)',
        'Number(r.price)',
        'parseInt(r.cost ?? "0")',
        'r.parent?.i',
        'r.children.length',
      ),
      ...choices(number, pick('r.ni', 'r.nx', 'r.parent?.x'), numberLiteral),
      form`(${number} ${pick('+', '-', '*', '/')} ${numberLiteral})`,
      form`(${numberLiteral} ${pick('-', '*')} ${number})`,
      form`${pick('Math.floor', 'Math.ceil', 'Math.round', 'Math.trunc', 'Math.abs', '-')}(${number})`,
      form`${date}?.getUTCFullYear()`,
      form`((Date.now() - ${date}) / ${pick('1', '1000', '86400000')})`,
      form`r.children.filter((r) => ${boolean}).length`,
    ),
    date: nested(
      pick(
        'r.d',
        'r.nd',
        'r.zd',
        'r.ms',
        'r.secs',
        'r.plain',
        'new Date(r.day)',
        'r.parent?.d',
        'r.parent?.ms',
        'r.owner?.secs',
      ),
      ...choices(date, pick('r.nd', 'r.secs'), pick('new Date(0)')),
      form`new Date(+${date} + ${pick('1', '(-86400000)')})`,
    ),
    boolean: nested(
      fc.oneof(
        pick('r.b', '!r.nb', '!!r.nd', '!r.ns', 'r.parent === null', 'r.children.length > 0', '!r.children.length'),
        form`(${pick('r.i', 'r.ni', 'r.x', 'r.price', 'r.yr')} ${order} ${numberLiteral})`,
        form`(${pick('r.d', 'r.nd', 'r.ms', 'r.secs', 'r.plain', 'r.zd')} ${order} new Date())`,
        form`(${pick('r.s', 'r.ns', 'r.status', 'r.uid', 'r.day', 'r.big')} === ${textLiteral})`,
        pick(
          'r.hi.startsWith("Hi ")',
          'r.hi.startsWith("Hÿ")',
          'r.hi === "Hi 😀"',
          'r.loose === "12"',
          'r.level === "paid"',
        ),
      ),
      form`(${boolean} ${pick('&&', '||')} ${boolean})`,
      form`(!${boolean})`,
      form`(${number} ${fc.oneof(order, pick('===', '!=='))} ${numberLiteral})`,
      form`(${date} ${order} ${pick('new Date()', ...TIMES.map((time) => `new Date(${time})`))})`,
      form`(${text} ${pick('===', '!==')} ${textLiteral})`,
      form`[${textLiteral}, ${textLiteral}].includes(${text})`,
      form`${pick('r.s', 'r.ns', 'r.parent?.s', 'r.hi')}?.startsWith(${textLiteral})`,
      form`(r.day ${order} "2024-01-31")`,
      form`r.children.${pick('some', 'every')}((r) => ${boolean})`,
    ),
  }
})

const filterOn = (source, values, operators) =>
  fc.record({
    source,
    operator: fc.constantFrom('=', '=', 'in', 'is', 'is not', '<>', ...operators),
    values: fc.tuple(values, values),
    // Often a value that some row has.
    row: fc.option(fc.nat(ROWS.length - 1), { freq: 2 }),
    place: fc.constantFrom('where', 'where', 'where', 'not', 'or', 'outer', 'on'),
  })
const ORDERS = ['<', '<=', '>', '>=', 'between']
const filter = fc.oneof(
  filterOn(getters.text, fc.constantFrom(...TEXTS), []),
  filterOn(getters.number, fc.constantFrom(...NUMBERS), ORDERS),
  filterOn(getters.date, fc.constantFrom(...TIMES.map((time) => new Date(time))), ORDERS),
  filterOn(getters.boolean, fc.boolean(), ['=', '=', '=']),
  filterOn(getters.boolean, fc.boolean(), ['=', '=', '=']),
)

/** A short run may not come upon these by itself. */
const EXAMPLES = [
  'r.hi.startsWith("Hi ")',
  'r.hi === "Hi 😀"',
  'r.loose === "12"',
  'r.level === "paid"',
  'r.zd < new Date()',
  '(r.zd < new Date() ? "a" : "b") === "b"',
  'r.yr + 1 > 12',
  'r.yr < 12 && r.zd > new Date(0)',
].map((source) => [{ source, operator: '=', values: [true, true], row: null, place: 'where' }])

function queryOn(db, table, { operator, values, place }) {
  const condition = (eb) => {
    if (operator === 'between') return eb.between('t.value', ...values)
    return eb('t.value', operator, operator.startsWith('is') ? null : operator === 'in' ? values : values[0])
  }
  const all = db.selectFrom(`${table} as t`).select('t.id')
  const others = db.selectFrom('sample as o').select(['o.id', 't.id as partner'])
  return {
    where: () => all.where(condition),
    not: () => all.where((eb) => eb.not(condition(eb))),
    or: () => all.where((eb) => eb.or([condition(eb), eb('t.id', '=', 1)])),
    outer: () => others.leftJoin(`${table} as t`, 't.id', 'o.ni').where(condition),
    on: () => others.leftJoin(`${table} as t`, (join) => join.onRef('t.id', '=', 'o.ni').on(condition)),
  }
    [place]()
    .orderBy(sql`1`)
}

const WILD = {
  sqlite: { s: '<text collate nocase>', ns: '<text collate rtrim>', loose: '<>' },
  postgres: { s: '<text collate blind>', level: '<grade>' },
  mysql: {
    ns: '<varchar(9) collate utf8mb4_bin>',
    // These agree, since the server rejects a filter on a property that mixes two collations, as the docs say.
    hi: '<varchar(9) collate utf8mb4_unicode_ci>',
    s: '<varchar(9) collate utf8mb4_unicode_ci>',
    level: '<varchar(9) collate utf8mb4_unicode_ci>',
    status: '<varchar(9) collate utf8mb4_unicode_ci not null>',
    uid: '<varchar(36) collate utf8mb4_unicode_ci not null>',
    parentUid: '<varchar(36) collate utf8mb4_unicode_ci>',
    day: '<varchar(10) collate utf8mb4_unicode_ci not null>',
    yr: '<year>',
    zd: '<datetime(3) not null>',
  },
}
const USES_INDEX =
  /USING (COVERING )?INDEX by_|Index Scan (on|using) by_|Only Scan using by_|"(range|ref|index_merge)","possible_keys":"[^"]*","key":"by_/

function entitiesWith(value) {
  class Sample {}
  class Keyed {}
  const columns = { ...TYPED_COLUMNS, ...OWN }
  const relations = {
    parent: { one: () => Sample, by: 'ni' },
    children: { many: () => Sample, by: 'ni' },
    owner: { one: () => Keyed, by: 'parentUid' },
  }
  return [
    entity(Sample, { table: 'sample', key: 'id', columns, computed: { value }, relations }),
    entity(Keyed, { table: 'keyed', key: 'uid', columns }),
  ]
}

const TABLES = [
  { name: 'a plain table', isWild: false },
  { name: 'a wild table', isWild: true },
  ...['UTF-16le', 'UTF-16be'].map((encoding) => ({ name: `a wild table in ${encoding}`, isWild: true, encoding })),
]

for (const { name: table, isWild, encoding } of TABLES) {
  const only = ({ name }) => !encoding || name === 'SQLite'
  onEachEngine(
    (database) => {
      const { kind } = database
      test(`filters give the rows that a stored column gives, on ${table}`, {
        timeout: FUZZ_TIMEOUT,
      }, async () => {
        const run = (text) => sql.raw(text).execute(database.plain)
        await createBlindCollation(database)
        if (kind === 'postgres') await run("create type mark as enum ('paid', 'draft', 'Void')")
        if (kind === 'postgres') await run('create domain grade as mark')
        const extra = { ...OWN, level: 'text', loose: 'integer', ...(isWild && WILD[kind]) }
        for (const name of ['sample', 'keyed']) {
          await createTyped(database, { name, asText: isWild, extra })
          await database
            .connect(...entitiesWith((r) => r.id))
            .insertInto(name)
            .values(ROWS)
            .execute()
        }
        // Few enough for any build's limit on parameters.
        const filling = database.connect(...entitiesWith((r) => r.id))
        for (let i = 0; i < FILLERS.length; i += 3)
          await filling
            .insertInto('sample')
            .values(FILLERS.slice(i, i + 3))
            .execute()
        for (const column of [...Object.keys(OWN), 'uid', 'status', 'day', 'ms', 'secs', 'plain', 'price'])
          await run(`create index by_${column} on sample (${column})`)
        if (kind === 'sqlite' && isWild)
          await run("update sample set d = strftime('%Y-%m-%d %H:%M:%f', d, '-11 hours') || '-11' where id % 2")
        if (kind === 'mysql' && isWild) {
          await run("update sample set zd = if(id % 2, '0000-00-00', '2024-01-00'), yr = 0 where id in (2, 3, 8, 13)")
        }
        await run(kind === 'mysql' ? 'analyze table sample' : 'analyze sample')

        // libsql's client leaves an EXPLAIN open, which locks the table.
        const showsPlans = database.name !== 'libsql'
        const count = { filters: 0, derived: 0, indexed: 0, withRows: 0, skipped: 0 }
        const property = fc.asyncProperty(filter, (given) =>
          withContext({ now: () => new Date(NOW) }, async () => {
            count.filters++
            let db: ReturnType<typeof database.connect>
            try {
              db = database.connect(...entitiesWith(new Function(`return (r) => ${given.source}`)()))
            } catch (error) {
              if (error instanceof TranslationError && (error.code === 'too-complex' || /UTF-16/.test(error.message)))
                return void count.skipped++
              throw error
            }
            const stored = db.selectFrom('sample').select(['id', 'value'])
            const own = (await stored.orderBy('id').execute())[given.row]?.value
            const isValid = own !== null && own !== undefined && !(own instanceof Date && Number.isNaN(+own))
            const spec = { ...given, values: [isValid ? own : given.values[0], given.values[1]] }
            await run('drop table if exists oracle')
            // SQLite's CREATE TABLE AS drops the collation of a column that is only renamed.
            const renamed =
              kind === 'sqlite' &&
              isWild &&
              /^select "id", \(?(?:"sample"\.)?"(n?s)"\)? as/.exec(stored.compile().sql)?.[1]
            if (renamed) {
              await run(`create table oracle (id, value ${WILD.sqlite[renamed].slice(1, -1)})`)
              await run(`insert into oracle select id, ${renamed} from sample`)
            } else await db.schema.createTable('oracle').as(stored).execute()

            // Declared, so that its dates and booleans are bound as they are stored.
            const type = { string: 'text', number: 'number', boolean: 'boolean', object: 'timestamp' }[
              typeof given.values[0]
            ]
            const oracle = database.connect(
              entity(class {}, { table: 'oracle', key: 'id', columns: { id: 'integer', value: `${type}?` } }),
              ...entitiesWith((r) => r.id),
            )
            const expected = await queryOn(oracle, 'oracle', spec)
              .execute()
              .catch(() => undefined)
            // The value does not fit the column, as with a uuid.
            if (!expected) return void count.skipped++
            const query = queryOn(db, 'sample', spec)
            if (
              query.compile().sql.length !==
              queryOn(db, 'sample', { ...spec, values: [null, null] }).compile().sql.length
            )
              count.derived++
            const plan = showsPlans && (await query.explain(undefined, kind === 'sqlite' ? sql`query plan` : undefined))
            if (USES_INDEX.test(JSON.stringify(plan, (_, part) => (typeof part === 'bigint' ? 0 : part))))
              count.indexed++
            if (expected.length > 0) count.withRows++
            expect(await query.execute(), query.compile().sql).toEqual(expected)
          }),
        )
        await fc.assert(property, { ...fuzzSettings(150), examples: EXAMPLES, includeErrorInReport: true })
        if (process.env.FUZZ_RUNS) console.log(database.name, { seed: fuzzSettings(0).seed, table, ...count })
        expect(count.derived).toBeGreaterThan(count.filters / 4)
        if (showsPlans) expect(count.indexed).toBeGreaterThan(count.filters / 10)
        expect(count.withRows).toBeGreaterThan(count.filters / 2)
        expect(count.skipped).toBeLessThan(count.filters / 10)
      })
    },
    { ...EXACT_DRIVERS, only, encoding },
  )
}
