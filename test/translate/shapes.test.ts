// biome-ignore-all lint: the getters are the test's input
import { EntityPlugin, entity, sqliteEngine } from 'kysely-computed'
import { expect, test } from 'vitest'

const columns = {
  id: 'integer',
  a: { type: 'json', shape: { auto: { after: 'number' }, name: 'text', list: ['text'] } },
}
const start = (p) => () =>
  new EntityPlugin({
    engine: sqliteEngine(),
    entities: [entity(class {}, { table: 't', key: 'id', columns, computed: { p } })],
  })

test.each([
  (r) => r.a.auto === false,
  (r) => r.a.auto != false,
  (r) => 5 !== r.a.name,
  (r) => r.a.list === 'all',
  (r) => r.a.auto?.after === 'never',
  (r) => [true].includes(r.a.name),
  (r) => r.a.list.some((item) => item === 1),
])('the shape rules out %s', (getter) => {
  expect(start(getter)).toThrow(/its shape rules out/)
})

test.each([(r) => r.a.auto === null, (r) => r.a.name === 'a', (r) => (r.a.auto?.after ?? 'never') === 'never'])(
  'the shape allows %s',
  (getter) => {
    expect(start(getter)).not.toThrow()
  },
)
