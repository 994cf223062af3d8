import { createHash } from 'node:crypto'
import path from 'node:path'
import Database from 'better-sqlite3'
import dayjs from 'dayjs'
import { CamelCasePlugin, Kysely, SqliteDialect } from 'kysely'
import { EntityPlugin, entity, sqliteEngine } from 'kysely-computed'
import _ from 'lodash'
import { expect, test } from 'vitest'
import { errorOf } from '../support/database.js'
import { sampleEntity } from '../support/oracle.js'

const refusalOf = (value) =>
  errorOf(() => new EntityPlugin({ engine: sqliteEngine(), entities: [sampleEntity({ value })] })).message

test.each([
  [/Buffer\.from\(\) is given a column/, (r) => Buffer.from(r.s).toString('hex')],
  [/resolve\(\) is given a column/, (r) => path.resolve(r.s)],
  [/pick\(\) is given a column/, (r) => _.pick(r, ['s']).s],
  [/(dayjs\(\)|this function) is given a column/, (r) => dayjs(r.d).year()],
  [/update\(\) is given a column/, (r) => createHash('md5').update(r.s).digest('hex')],
])("a library's function is blamed at the call, by the caller's name for it: %s", (message, value) => {
  const refusal = refusalOf(value)
  expect(refusal).toMatch(message)
  expect(refusal).toMatch(/\(r\) => .*\n *\^/)
})

test("JSON.parse() is pointed to 'json', and parseInt() is warned of an empty text", () => {
  expect(refusalOf((r) => JSON.parse(r.s).a)).toMatch(/type: 'json', shape/)
  expect(refusalOf((r) => Number.parseInt(r.s, 10))).toMatch(/An empty text would then fail the query/)
})

test.each(['before', 'after'])('explain() gives SQL for a migration, with the plugin %s CamelCasePlugin', (order) => {
  const database = new Database(':memory:').exec(
    "create table node as select 1 as id, 1 as parent_id, 'a' as short_name",
  )
  class Node {}
  const nodes = entity(Node, {
    table: 'node',
    key: 'id',
    columns: { id: 'integer', parentId: 'integer', shortName: 'text' },
    relations: { parent: { one: () => Node, by: 'parentId' } },
    computed: { loud: (node) => `${node.shortName}!`, inherited: (node) => node.parent.shortName },
  })
  const plugin = new EntityPlugin({ engine: sqliteEngine(), entities: [nodes] })
  const plugins = [plugin, new CamelCasePlugin()]
  const db = new Kysely({
    dialect: new SqliteDialect({ database }),
    plugins: order === 'before' ? plugins : plugins.toReversed(),
  })
  const run = (name) =>
    database
      .prepare(`select ${plugin.explain(nodes, name, db).sql} from node`)
      .pluck()
      .get()
  expect([run('loud'), run('inherited')]).toEqual(['a!', 'a'])
})
