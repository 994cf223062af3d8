import { isDeepStrictEqual } from 'node:util'
import dayjs from 'dayjs'
import Decimal from 'decimal.js'
import { entity } from 'kysely-computed'
import { DateTime } from 'luxon'
import { expect, test } from 'vitest'
import { entityOfObject } from '../../src/model/declared.js'
import { Comparison } from '../../src/schema/comparison.js'

const comparison = new Comparison(entityOfObject)
const agree = (getter, sql) => comparison.agree(comparison.asResult(getter), sql)

class Tag {}
const tags = entity(Tag, { table: 'tag', key: 'id', columns: { id: 'integer', name: 'text?' } })
const tag = tags.hydrate({ id: 1, name: null, extra: 5 })

test.each([
  [true, { list: [tag] }, { list: [{ id: 1, name: null }] }],
  [false, [tag], [{ id: 1, name: 'a' }]],
  [false, tag, { id: 1, name: null, extra: 5 }],
  [true, new Map([[1, tag]]), new Map([[1, tags.hydrate({ id: 1, name: null })]])],
  [true, { a: undefined, b: [Number.NaN, new Date(Number.NaN)] }, { a: null, b: [null, null] }],
  [true, [undefined], [undefined]],
  [true, new Array(2), [null, null]],
  [false, {}, { a: null }],
  [false, null, undefined],
  [false, null, Number.NaN],
  [true, [0.1 + 0.2, -0], [0.3, 0]],
  [false, 0.5, Number.POSITIVE_INFINITY],
  [false, [2 ** 50], [2 ** 50 + 1]],
  [false, [1, 2], [2, 1]],
  [false, [], {}],
  [false, [true], [1]],
  [false, [new Date(0)], [new Date(0).toJSON()]],
  [true, [new Uint8Array([1])], [Buffer.from([1])]],
  [false, JSON.parse('{"__proto__":1}'), JSON.parse('{"__proto__":2}')],
])('%s: the getter gives %o and the query %o', (expected, getter, sql) => {
  expect(agree(getter, sql)).toBe(expected)
})

test('other objects are compared as Node compares them', () => {
  class Box {
    constructor(value) {
      this.value = value
    }
  }
  const mark = Symbol('mark')
  const makers = [
    (n) => new URL(`https://example.com/${n}`),
    (n) => new Decimal(n),
    (n) => dayjs(n),
    (n) => DateTime.fromMillis(n),
    (n) => new Date(n),
    (n) => new Map([[{ n }, [n]]]),
    (n) => new Set([{ n }, { n: 3 - n }]),
    (n) => new Set([n]),
    (n) => new RegExp(`${n}`),
    (n) => new Error(`${n}`),
    (n) => new Float64Array([n]),
    (n) => new Uint8Array([n]).buffer,
    (n) => Object(n),
    (n) => new Box(n),
    (n) => new Box([1 + n * 1e-12]),
    (n) => new Box(n === 1 ? null : undefined),
    (n) => Object.assign(new Box(0), { [mark]: n }),
    (n) => ({ value: n }),
    (n) => {
      const loop = { n }
      return Object.assign(loop, { loop, box: new Box(loop) })
    },
  ]
  const values = () => makers.flatMap((make) => [make(1), make(2)])
  const table = (same) => values().map((a) => values().map((b) => same([a], [b])))
  expect(table(agree)).toEqual(table(isDeepStrictEqual))
})
