// biome-ignore-all lint: the getters are the test's input, and are meant to be refused
import {
  contract,
  EntityPlugin,
  entity,
  expression,
  postgresEngine,
  sqliteEngine,
  TranslationError,
} from 'kysely-computed'
import { describe, expect, test } from 'vitest'
import { errorOf } from '../support/database.js'
import { SAMPLE_COLUMNS, sampleEntity } from '../support/oracle.js'

const start = (...entities) => new EntityPlugin({ engine: sqliteEngine(), entities })
const startWithoutClosures = (...entities) => new EntityPlugin({ engine: sqliteEngine(), entities, closures: false })
const declare = (Class, options) => entity(Class, { table: 'sample', key: 'id', columns: SAMPLE_COLUMNS, ...options })
const TAX_RATE = { standard: 0.2 }
const bound = ((r) => r.s).bind(null)
const forever = (n) => (n > 0 ? forever(n - 1) : 0)
const uses = () => [bound, forever]
const eu = { TAX_RATE: { standard: 0.5 } }
let calls = 0

describe('a getter that cannot be translated faithfully', () => {
  test.each([
    [
      'unsupported-operation',
      /going through a string/,
      (r) => {
        for (const c of r.s) return c
      },
    ],
    [
      'unsupported-syntax',
      /try statement/,
      (r) => {
        try {
          return r.s
        } catch {
          return ''
        }
      },
    ],
    ['unsupported-syntax', /operator `&`/, (r) => r.i & 1],
    ['unsupported-syntax', /side effects/, (r) => (r.s = 'x')],
    ['unsupported-syntax', /side effects/, (r) => (calls = r.i)],
    ['unsupported-syntax', /async/, async (r) => r.s],
    ['unsupported-operation', /regular expression/, (r) => r.s.replace(/a/g, '')],
    ['unsupported-operation', /split\(\) by anything but/, (r) => r.s.split(r.t)[0]],
    ['unsupported-operation', /toDateString\(\) on a date/, (r) => r.d.toDateString()],
    ['unsupported-operation', /toISOString/, (r) => `${r.d}`],
    ['unsupported-operation', /Change a copy/, (r) => r.d.setHours(0)],
    ['unsupported-operation', /getTime/, (r) => r.d === r.nd],
    ['unsupported-operation', /string as a number/, (r) => Number(r.s)],
    ['unsupported-operation', /fallback/, (r) => r.ns < r.s],
    ['unsupported-operation', /random/, () => Math.random()],
    ['unsupported-operation', /stringify\(\) of a column/, (r) => JSON.stringify(r.s)],
    ['unsupported-operation', /\(\) => text/, (r) => r.s.replace('a', r.t)],
    ['unsupported-operation', /may be empty/, (r) => r.s.replaceAll(r.t, '-')],
    ['unsupported-operation', /constant from 0 to 12/, (r) => r.x.toFixed(r.i)],
    ['unsupported-operation', /plain class/, (r) => r instanceof forever],
    ['undeclared-field', /'surname' is not a column/, (r) => r.surname],
    ['unknown-name', /uses: \(\) => \[TAX_RATE\]/, (r) => r.x * TAX_RATE.standard],
    ['cycle', /forever → forever/, (r) => forever(r.i)],
    ['mixed-types', /a string or a number/, (r) => (r.b ? r.s : r.i)],
    ['mixed-types', /falsy/, (r) => r.ns && r.ns.length > 3],
    ['source-unavailable', /native or bound/, bound],
    ['source-unavailable', /native or bound/, (r) => bound(r)],
  ])('%s: %s', (code, message, value) => {
    const error = errorOf(() =>
      (code === 'unknown-name' ? startWithoutClosures : start)(sampleEntity({ value }, { uses })),
    )
    expect(error).toBeInstanceOf(TranslationError)
    expect(error).toMatchObject({ code, entity: 'Sample', property: 'value', message: expect.stringMatching(message) })
  })

  test('the error names the chain, underlines the source and shows the way out', () => {
    class Invoice {
      get label() {
        return `due ${this.dueYear}`
      }
      get dueYear() {
        return 1 + this.d.getYear()
      }
    }
    const error = errorOf(() => start(declare(Invoice, { computed: { label: 'getter' } })))
    expect(error.chain).toEqual(['Invoice.label', 'Invoice.dueYear'])
    const lines = error.message.split('\n')
    const carets = lines.findIndex((line) => line.includes('^'))
    expect(lines[carets - 1].slice(lines[carets].indexOf('^'), lines[carets].length)).toBe('this.d.getYear()')
    expect(lines.at(-1)).toBe('Use toISOString(), toLocaleString() or the getters of its fields.')
  })

  test('a cycle is named', () => {
    class Loop {
      get a() {
        return this.c + 1
      }
      get c() {
        return this.a + 1
      }
    }
    expect(() => start(declare(Loop, { computed: { a: 'getter' } }))).toThrow(/Loop.a → Loop.c → Loop.a \[cycle\]/)
  })

  test('a private member', () => {
    class Secretive {
      #salt = 'x'
      get hash() {
        return this.s + this.#salt
      }
    }
    expect(() => start(declare(Secretive, { computed: { hash: 'getter' } }))).toThrow(/private member #salt/)
  })

  test('a fault in one locale only', () => {
    const value = { get: (r) => r.s, locales: { de: (r) => r.name } }
    expect(errorOf(() => start(sampleEntity({ value }))).code).toBe('undeclared-field')
  })

  test('a NUL constant, on PostgreSQL', () => {
    const entities = [sampleEntity({ value: (r) => `${r.s}\0` })]
    expect(() => new EntityPlugin({ engine: postgresEngine(), entities })).toThrow(/Sample.value: a NUL character/)
  })
})

describe('a faulty declaration', () => {
  const text = (r) => r.s
  const named = () => contract()('named', { members: { name: 'text' } })
  const relations = (Class) => ({ parent: { one: () => Class, by: 'ni' }, children: { many: () => Class, by: 'ni' } })
  const related = (value) => {
    class Node {}
    return declare(Node, { relations: relations(Node), computed: { value } })
  }

  test.each([
    ['column-clash', /both a column/, () => [sampleEntity({ s: text })]],
    ['duplicate-table', /has the table 'sample' already/, () => [sampleEntity(), sampleEntity()]],
    [
      'shadowed-property',
      /declare readonly label/,
      () => [
        declare(
          class Field {
            label
          },
          { computed: { label: text } },
        ),
      ],
    ],
    [
      'shadowed-property',
      /declare readonly label/,
      () => [
        declare(
          class extends class {
            label = ''
          } {},
          { computed: { label: text } },
        ),
      ],
    ],
    ['invalid-definition', /no such getter/, () => [sampleEntity({ value: 'getter' })]],
    ['invalid-definition', /'string' is no type/, () => [sampleEntity({}, { columns: { id: 'string' } })]],
    ['invalid-definition', /'code' is not a declared column/, () => [sampleEntity({}, { key: 'code' })]],
    ['invalid-definition', /'computeds' is not an option/, () => [sampleEntity({}, { computeds: {} })]],
    ['invalid-definition', /needs a `type`/, () => [sampleEntity({ value: { get: text, sql: (_, ref) => ref('s') } })]],
    [
      'invalid-definition',
      /plain list of names/,
      () => [sampleEntity({ value: () => TAX_RATE.standard }, { uses: () => Object.values(TAX_RATE) })],
    ],
    [
      'invalid-definition',
      /defines this name too/,
      () => [
        declare(
          class {
            get value() {
              return 1
            }
          },
          { computed: { value: text } },
        ),
      ],
    ],
    ['invalid-definition', /no setter/, () => [sampleEntity({ value: { get: (r) => r.s + r.t, writable: true } })]],
    ['invalid-definition', /no fitting column/, () => [sampleEntity({}, { audit: { updatedAt: 's' } })]],
    [
      'invalid-definition',
      /no subclass/,
      () => [sampleEntity({}, { discriminator: { column: 's', classes: { a: class {} } } })],
    ],
    [
      'invalid-definition',
      /`uses` is not a function/,
      () => [sampleEntity({ value: () => TAX_RATE.standard }, { uses: [TAX_RATE] })],
    ],
    ['undeclared-field', /opaque/, () => [sampleEntity({ value: text }, { columns: { id: 'integer', s: 'opaque' } })]],
    [
      'undeclared-field',
      /'title'/,
      () => [sampleEntity({ value: { get: text, type: 'text', sql: (_, ref) => ref('title') } })],
    ],
    [
      'cycle',
      /refers to itself/,
      () => [sampleEntity({ value: { get: text, type: 'text', sql: (_, ref) => ref('value') } })],
    ],
    [
      'invalid-locale',
      /'german!' is not a language tag/,
      () => [sampleEntity({ value: { get: text, locales: { 'german!': text } } })],
    ],
    [
      'invalid-locale',
      /'de-CH' is defined twice/,
      () => [sampleEntity({ value: { get: text, locales: { 'de-CH': text, de_ch: text } } })],
    ],
    [
      'mixed-types',
      /one locale gives text/,
      () => [sampleEntity({ value: { get: text, locales: { de: (r) => r.i } } })],
    ],
    ['contract-mismatch', /needs this member/, () => [sampleEntity({}, { implements: [named()] })]],
    [
      'contract-mismatch',
      /needs 'text', but this is 'integer'/,
      () => [sampleEntity({ name: (r) => r.i }, { implements: [named()] })],
    ],
    [
      'contract-mismatch',
      /needs 'text', but this is 'text\?'/,
      () => [sampleEntity({ name: (r) => r.ns }, { implements: [named()] })],
    ],
    ['contract-mismatch', /no entity implements/, () => [named()]],
    [
      'invalid-relation',
      /Stranger is not among/,
      () => [sampleEntity({ value: (r) => r.children.length }, { relations: relations(class Stranger {}) })],
    ],
    ['cycle', /refers to itself/, () => [related((r) => (r.parent ? r.parent.value + 1 : 0))]],
    ['unsupported-operation', /not a sum/, () => [related((r) => r.children.reduce((product, c) => product * c.i, 1))]],
    [
      'unsupported-operation',
      /not a sum/,
      () => [related((r) => r.children.reduce((sum, c) => (sum > 5 ? sum : sum + c.i), 0))],
    ],
    ['unsupported-operation', /no order/, () => [related((r) => r.children.filter((...args) => args[1] !== 0).length)]],
    [
      'unknown-name',
      /'TAX_RATE'/,
      () => [sampleEntity({ value: () => TAX_RATE.standard }, { uses: () => [eu.TAX_RATE] })],
    ],
    ['unsupported-operation', /no order/, () => [related((r) => r.children.some((c, n) => n === c.i))]],
    ['unsupported-operation', /`0` of a relation/, () => [related((r) => r.children[0].s)]],
    [
      'unsupported-syntax',
      /use a new `const`/i,
      () => [
        related((r) => {
          let n = 0
          r.children.map((c) => (n += c.i))
          return n
        }),
      ],
    ],
  ])('%s: %s', (code, message, build) => {
    const entities = build()
    const isAboutUses = /uses|list of names|TAX_RATE/.test(message.source)
    expect(errorOf(() => (isAboutUses ? startWithoutClosures : start)(...entities))).toMatchObject({
      name: 'TranslationError',
      code,
      message: expect.stringMatching(message),
    })
  })

  test('two entities cannot give one class different getters', () => {
    class Shared {}
    const first = declare(Shared, { computed: { value: (r) => r.s } })
    expect(() => start(declare(Shared, { computed: { value: (r) => r.t } }))).toThrow(/different definition/)
    expect(first.hydrate({ s: 'first', t: 'second' }).value).toBe('first')
  })

  test('several faults are reported at once', () => {
    const broken = entity(class Broken {}, { table: 'broken', key: 'id', columns: { id: 'string' } })
    const error = errorOf(() => start(sampleEntity({ a: (r) => r.surname, fine: text, c: (r) => r.i & 1 }), broken))
    expect(error).toMatchObject({ name: 'TranslationError', code: 'invalid-definition', entity: 'Broken' })
    expect(error.message).toMatch(/Broken.id.*2 more definitions.*Sample.a:.*Sample.c:/s)
  })

  test.each([
    ['sortBy', () => start(sampleEntity({}, { relations: { kids: { many: () => Object, by: 'ni', sortBy: 'i' } } }))],
    ['orderBy', () => start(sampleEntity({}, { relations: { boss: { one: () => Object, by: 'ni', orderBy: 'i' } } }))],
    ['closure', () => new EntityPlugin({ engine: sqliteEngine(), entities: [], closure: false })],
    ['use', () => expression(sampleEntity(), text, { use: uses })],
  ])('the unknown option %s', (name, run) => {
    expect(run).toThrow(`'${name}' is not an option`)
  })

  test('the class in place of its entity', () => {
    expect(() => start(class Person {})).toThrow(/Pass what entity\(\) or contract\(\) returned/)
  })
})
