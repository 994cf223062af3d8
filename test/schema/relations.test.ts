import { CamelCasePlugin, sql } from 'kysely'
import { checkSchema, currentLocale, EntityPlugin, entity, postgresEngine, verify } from 'kysely-computed'
import { beforeAll, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'

const COLUMNS = { org: 'integer', id: 'integer', name: 'text?', bossId: 'integer?' }
const FOLLOWS = { table: 'memberLink', by: ['org', 'fromId'], to: ['org', 'toId'] }

/** `related` is the relation under test. Its getter has SQL that is always wrong, so that `verify` shows what it loaded. */
function members(kind, options, { table = 'member', get = (m) => [m.related ?? []].flat().map(({ id }) => id) } = {}) {
  class Member {}
  return entity(Member, {
    ...{ table, key: ['org', 'id'], columns: COLUMNS },
    relations: { related: { [kind]: () => Member, ...options }, boss: { one: () => Member, by: ['org', 'bossId'] } },
    computed: { shown: { get, type: 'text', sql: (eb) => eb.val('') } },
  })
}

onEachEngine((database) => {
  const camel = new CamelCasePlugin()
  const connect = (...entities) => database.connect(...entities).withPlugin(camel)
  const run = (text) => sql.raw(text).execute(database.plain)
  const loaded = async (declared, options = {}) =>
    (await verify(connect(declared), declared, options)).mismatches.map(({ getter }) => getter.join()).join(' | ')
  const findings = async (declared) =>
    (await checkSchema(connect(declared))).map(({ code, table, column }) => `${code} ${table}.${column}`)

  beforeAll(async () => {
    await run(
      'create table member (org integer not null, id integer not null, name varchar(9), boss_id integer, primary key (org, id))',
    )
    await run("insert into member values (1,1,'c',null), (1,2,'b',1), (1,3,null,1), (2,1,'a',2), (2,2,'d',null)")
    await run(
      'create table member_link (org integer, from_id integer, to_id integer, from_name varchar(9), to_name varchar(9))',
    )
    await run(
      "insert into member_link values (1,1,3,'c','a'), (1,1,2,'c','d'), (1,1,2,'d','c'), (1,2,1,null,'c'), (1,2,9,'b','x'), (1,3,null,null,null), (2,1,2,null,null)",
    )
  })

  test('verify loads through a link table: composite keys, rows that stand twice, and rows that lead nowhere', async () => {
    expect(await loaded(members('many', { through: FOLLOWS }))).toBe('2,2,3 | 1 |  | 2 | ')
    const through = { ...FOLLOWS, table: `${database.schema}.memberLink` }
    expect(await loaded(members('many', { through, orderBy: 'name' }), { batchSize: 2 })).toBe('3,2,2 | 1 |  | 2 | ')
    const byName = { table: 'memberLink', by: 'fromName', to: 'toName', toReferences: 'name' }
    expect(await loaded(members('many', { through: byName, references: 'name' }))).toBe('1,2 |  |  |  | 1')
  })

  test('verify applies where to every kind, in the locale, and loads what it reads', async () => {
    const by = ['org', 'bossId']
    const throwsOnNull = (m) => m.name.length > 0
    expect(await loaded(members('many', { through: FOLLOWS, where: throwsOnNull }))).toBe('2,2 | 1 |  | 2 | ')
    expect(await loaded(members('many', { through: FOLLOWS, where: (m) => m.boss }))).toBe('2,2,3 |  |  |  | ')
    expect(await loaded(members('hasOne', { by, where: (m) => !m.name }))).toBe('3 |  |  |  | ')
    expect(await loaded(members('one', { by, where: (m) => m.name === 'd' }))).toBe(' |  |  | 2 | ')
    expect(await loaded(members('many', { by, where: () => currentLocale() === 'de' }), { locales: ['de'] })).toBe(
      ' |  |  |  |  | 2,3 |  |  |  | 1',
    )
    await expect(loaded(members('many', { through: FOLLOWS, where: (m) => m.related.length }))).rejects.toThrow(
      /Member.related: its `where` needs the relation itself/,
    )
  })

  test('checkSchema checks the link table', async () => {
    const through = (changes) => members('many', { through: { ...FOLLOWS, ...changes } })
    const [hint, ...others] = await checkSchema(connect(through({})))
    expect([hint, others]).toMatchObject([{ severity: 'hint', code: 'unindexed-relation', table: 'memberLink' }, []])
    await run(/create index.*\)/.exec(hint.message)[0])
    expect(await findings(through({}))).toEqual([])
    expect(await findings(through({ table: 'gone' }))).toEqual(['missing-table gone.undefined'])
    expect(await findings(through({ to: ['org', 'gone'] }))).toEqual(['missing-column memberLink.gone'])
    expect(await findings(through({ to: ['org', 'toName'] }))).toEqual(
      database.kind === 'sqlite' ? [] : ['wrong-type memberLink.toName'],
    )
    expect(await findings(through({ to: 'toId', toReferences: 'bossId' }))).toEqual([
      'unindexed-relation member.bossId',
      'not-unique member.bossId',
    ])
  })

  test('with where, the key of a hasOne need not be unique among all rows', async () => {
    const by = ['org', 'bossId']
    expect(await findings(members('hasOne', { by }))).toEqual(['not-unique member.org'])
    expect(await findings(members('hasOne', { by, where: (m) => m.name }))).toEqual([])
  })

  test("a relation's class finds the entity of its subclass, in SQL and on objects", async () => {
    class BossRow {}
    class Boss extends BossRow {
      get label() {
        return `#${this.name}`
      }
    }
    const bosses = entity(Boss, {
      ...{ table: 'member', key: ['org', 'id'], columns: COLUMNS },
      relations: { boss: { one: () => BossRow, by: ['org', 'bossId'] } },
      computed: { bossLabel: (m) => m.boss?.label },
    })
    expect(await verify(connect(bosses), bosses)).toEqual({ rows: 5, mismatches: [] })
    expect(bosses.hydrate({ boss: { name: 'c' } }).bossLabel).toBe('#c')
  })

  test.runIf(database.kind === 'postgres')("related tables are in their owner's schema, or in `schema`", async () => {
    await run('create schema old')
    await run('create table old.member as select * from member where id < 3')
    await run('create table old.member_link as select * from member_link where from_id = 2')
    expect(await loaded(members('many', { through: FOLLOWS }, { table: 'old.member' }))).toBe(' | 1 |  | ')

    class Current {}
    const shape = { key: ['org', 'id'], columns: COLUMNS }
    const staff = { many: () => Current, by: ['org', 'bossId'] }
    const current = entity(Current, { table: 'member', ...shape, relations: { staff } })
    const links = entity(class Link {}, {
      ...{ table: 'old.memberLink', key: 'toId', columns: { org: 'integer', toId: 'integer' } },
      relations: {
        past: { one: () => Current, by: ['org', 'toId'] },
        now: { one: () => Current, by: ['org', 'toId'], schema: 'public' },
      },
      computed: { before: (link) => link.past?.staff.length, after: (link) => link.now?.staff.length },
    })
    const db = connect(current, links)
    expect(await db.selectFrom('old.memberLink').select(['before', 'after']).where('toId', '=', 1).execute()).toEqual([
      { before: 1, after: 2 },
    ])
    expect(await verify(db, links)).toEqual({ rows: 2, mismatches: [] })
  })
})

describe('a faulty relation is refused', () => {
  const refusal = (...entities) => errorOf(() => new EntityPlugin({ engine: postgresEngine(), entities })).message
  const through = (changes) => ({ through: { ...FOLLOWS, ...changes } })

  test.each([
    ['one', through({}), /`through` gives a list/],
    ['many', { ...through({}), by: 'id' }, /both `by` and `through`/],
    ['many', { through: 'memberLink' }, /`through` is not an object/],
    ['many', through({ table: 'a.b.c' }), /`through` names no table/],
    ['many', through({ to: undefined }), /`through.to` names no column/],
    ['many', through({ by: [] }), /`through.by` names no column/],
    ['many', through({ from: 'id' }), /'from' is not an option/],
    ['many', through({ to: FOLLOWS.by }), /the same columns/],
    ['many', through({ by: 'fromId' }), /`by` does not match the key of Member/],
    ['many', through({ to: 'toId' }), /`to` does not match the key of Member/],
    ['many', through({ toReferences: 'name' }), /`to` does not match `toReferences`/],
    ['many', through({ toReferences: ['org', 'gone'] }), /'gone' is not a column of Member/],
    ['many', { ...through({}), where: { name: 'a' } }, /`where` is not a function/],
    ['many', { ...through({}), schema: 'a.b' }, /`schema` is not/],
  ])('%s with %j', (kind, options, message) => expect(refusal(members(kind, options))).toMatch(message))

  test('if its class is extended by several entities, even by its owner', () => {
    class Base {}
    const shape = { key: 'id', columns: { id: 'integer' } }
    const posts = entity(class Post extends Base {}, { table: 'post', ...shape })
    const notes = entity(class Note extends Base {}, {
      ...{ table: 'note', ...shape },
      relations: { about: { one: () => Base, by: 'id' } },
    })
    expect(refusal(posts, notes)).toMatch(/Base has several entities, for 'post' and 'note'/)
    expect(() => notes.hydrate({ about: { id: 1 } })).toThrow(/Base has several entities/)
  })
})
