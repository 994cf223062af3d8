import { readFileSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { CamelCasePlugin, sql } from 'kysely'
import { checkSchema, entity, verify } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { commandIn, entitiesOf, formatted, typeCheck } from './command.js'

const WORK = resolve('.tmp/generate-relations')
const cli = commandIn(WORK)

const ID = 'id integer not null primary key'
const key = (columns, target) => `foreign key (${columns}) references ${target}`
const SCHEMA = [
  `team (${ID}, code varchar(9) not null unique, posts integer)`,
  `users (${ID}, boss_id integer, team_code varchar(9), ${key('boss_id', 'users (id)')}, ${key('team_code', 'team (code)')})`,
  `profile (${ID}, ${key('id', 'users (id)')})`,
  `post (${ID}, author_id integer not null, editor integer, team integer, constructor_id integer, ${key('author_id', 'users (id)')},
    ${key('author_id', 'users (id)')}, ${key('editor', 'users (id)')}, ${key('team', 'team (id)')}, ${key('constructor_id', 'profile (id)')})`,
  'category (org integer not null, id integer not null, primary key (org, id))',
  `post_category (post_id integer not null, org integer not null, category_id integer not null,
    primary key (post_id, org, category_id), ${key('post_id', 'post (id)')}, ${key('org, category_id', 'category (org, id)')})`,
  `follow (follower_id integer not null, followee_id integer not null, since timestamp default current_timestamp not null,
    primary key (follower_id, followee_id), ${key('follower_id', 'users (id)')}, ${key('followee_id', 'users (id)')})`,
  `vote (post_id integer not null, team_id integer not null, score integer default 1 not null,
    primary key (post_id, team_id), ${key('post_id', 'post (id)')}, ${key('team_id', 'team (id)')})`,
]

/** Each relation as `class.name`, with its options in short. */
function relationsIn(module) {
  const brief = ({ one, hasOne, many, through, by, references, orderBy, schema }) =>
    [
      `${one ? 'one' : hasOne ? 'hasOne' : 'many'} ${(one ?? hasOne ?? many)().name}`,
      through ? `through ${Object.values(through).join(' ')}` : `by ${by}`,
      ...Object.entries({ references, orderBy, schema }).flatMap((option) => (option[1] ? option : [])),
    ].join(' ')
  return Object.fromEntries(
    Object.values(module).flatMap(({ table, relations = {} }) =>
      Object.entries(relations).map(([name, relation]) => [`${table}.${name}`, brief(relation)]),
    ),
  )
}

const declarations = (module) =>
  entitiesOf(module)
    .map(({ name, table }) => `entity(all.${name}, all.${table})`)
    .join(';\n')

onEachEngine(
  (database) => {
    const { kind } = database
    const run = (text) => sql.raw(text).execute(database.plain)
    let serial = 0
    async function generate(...args) {
      const folder = join(WORK, `${kind}-${++serial}`)
      const out = join(folder, 'tables.ts')
      const { status, stderr } = cli(['generate', '--url', database.url, '--out', out, ...args])
      expect(status, stderr).toBe(0)
      const module = await import(out)
      const compile = (code = '') => {
        const imports = "import { entity } from 'kysely-computed'\nimport * as all from './tables.js'"
        writeFileSync(join(folder, 'use.ts'), [imports, declarations(module), code].join('\n'))
        return typeCheck(folder).stdout
      }
      return { module, stderr, compile, source: readFileSync(out, 'utf8'), relations: relationsIn(module) }
    }
    const connect = (module) => database.connect(...entitiesOf(module).map((each) => each.entity))
    const errorsIn = async (db) => (await checkSchema(db)).filter(({ severity }) => severity === 'error')

    beforeAll(async () => {
      for (const table of SCHEMA) await run(`create table ${table}`)
      await run('alter table team add column lead_id integer references users (id)')
      // MySQL ignores `references` on a column.
      if (kind === 'mysql') await run(`alter table team add ${key('lead_id', 'users (id)')}`)
      await run('create unique index team_lead on team (lead_id)')
    })

    test('both ends of each foreign key get a relation, which compiles and which checkSchema accepts', async () => {
      const { module, source, relations, compile } = await generate('--relations', '--camel-case')
      expect(relations).toEqual({
        'category.postCategories': 'many PostCategoryRow by org,categoryId orderBy postId,org,categoryId',
        'category.posts': 'many PostRow through postCategory org,categoryId postId orderBy id',
        'follow.followee': 'one UsersRow by followeeId',
        'follow.follower': 'one UsersRow by followerId',
        'post.author': 'one UsersRow by authorId',
        'post.constructorProfile': 'one ProfileRow by constructorId',
        'post.editorUser': 'one UsersRow by editor',
        'post.teamRow': 'one TeamRow by team',
        'post.postCategories': 'many PostCategoryRow by postId orderBy postId,org,categoryId',
        'post.votes': 'many VoteRow by postId orderBy postId,teamId',
        'post.categories': 'many CategoryRow through postCategory postId org,categoryId orderBy org,id',
        'postCategory.category': 'one CategoryRow by org,categoryId',
        'postCategory.post': 'one PostRow by postId',
        'profile.user': 'one UsersRow by id',
        'profile.posts': 'many PostRow by constructorId orderBy id',
        'team.lead': 'one UsersRow by leadId',
        'team.postsByTeam': 'many PostRow by team orderBy id',
        'team.users': 'many UsersRow by teamCode references code orderBy id',
        'team.votes': 'many VoteRow by teamId orderBy postId,teamId',
        'users.boss': 'one UsersRow by bossId',
        'users.team': 'one TeamRow by teamCode references code',
        'users.followsByFollowee': 'many FollowRow by followeeId orderBy followerId,followeeId',
        'users.followsByFollower': 'many FollowRow by followerId orderBy followerId,followeeId',
        'users.postsByAuthor': 'many PostRow by authorId orderBy id',
        'users.postsByEditor': 'many PostRow by editor orderBy id',
        'users.profile': 'hasOne ProfileRow by id',
        'users.teamByLead': 'hasOne TeamRow by leadId',
        'users.usersByBoss': 'many UsersRow by bossId orderBy id',
        'users.followers': 'many UsersRow through follow followeeId followerId orderBy id',
        'users.followees': 'many UsersRow through follow followerId followeeId orderBy id',
        'vote.post': 'one PostRow by postId',
        'vote.team': 'one TeamRow by teamId',
      })
      expect(formatted(source)).toBe(source)
      expect(await errorsIn(connect(module).withPlugin(new CamelCasePlugin()))).toEqual([])
      const subclasses = `
        class User extends all.UsersRow { declare postsByAuthor: Post[]; get handle() { return '@' + this.id } }
        class Post extends all.PostRow { declare author: User }
        entity(User, all.usersTable)
        entity(Post, all.postTable)
        declare const post: Post
        export const read: [string, number, number] = [post.author.handle, post.categories.length, post.votes[0]!.team.id]
        // @ts-expect-error
        post.editorUser.id
        // @ts-expect-error
        post.author.profile.id`
      if (kind === 'sqlite') expect(compile(subclasses)).toBe('')
      expect((await generate('--camel-case')).source).not.toMatch(/relation|Row\[\]/)
    })

    test('a key to a table that is left out gives no relation, and names follow the columns', async () => {
      const { relations, stderr } = await generate('--relations', '--tables', 'post,post_category')
      expect(Object.keys(relations).sort()).toEqual(['post.post_categories', 'post_category.post'])
      expect(stderr).toMatch(/left out or missing.*\n.*post \(editor\).*post_category \(org, category_id\)/)
    })

    test("what the engine allows in a foreign key's declaration", async () => {
      const declared = {
        sqlite: `${key('B, A', 'CATEGORY (ID, ORG)')}, ${key('c', 'Profile')}, ${key('c', 'gone')}, ${key('a', 'team (posts)')}`,
        postgres: `${key('b, a', 'category (id, org)')}, ${key('c', 'profile')}`,
        mysql: `${key('a, b', 'category (org, id)')}, ${key('c', 'profile (id)')}, ${key('a', 'category (org)')}`,
      }
      await run(`create table odd (${ID}, a integer, b integer, c integer, note text, ${declared[kind]})`)
      const { relations, stderr } = await generate('--relations', '--tables', 'odd,category,profile,team')
      expect(relations).toEqual({
        'odd.category': 'one CategoryRow by a,b',
        'odd.c_profile': 'one ProfileRow by c',
        'category.odds': 'many OddRow by a,b orderBy id',
        'profile.odds': 'many OddRow by c orderBy id',
      })
      expect(/no unique index.*\n {2}odd \(a\)/.test(stderr)).toBe(kind !== 'postgres')
      await run('drop table odd')
    })

    test.runIf(kind === 'postgres')('a key to a partitioned table, whose own key has no order', async () => {
      await run(`create table part (id bytea primary key, team_id integer references team) partition by hash (id);
        create table part_0 partition of part for values with (modulus 1, remainder 0);
        create table piece (${ID}, part_id bytea references part)`)
      const { module, relations } = await generate('--relations', '--tables', 'part,part_0,piece,team')
      expect([Object.keys(module.pieceTable.relations), relations['team.parts']]).toEqual([
        ['part'],
        'many PartRow by team_id',
      ])
      expect(await errorsIn(connect(module))).toEqual([])
      await run('drop table piece, part')
    })

    test.skipIf(kind === 'sqlite')('keys between schemas lead to the right table of a name', async () => {
      const [home, other] = [database.schema, `${database.schema}_other`]
      await run(`create schema ${other}`)
      try {
        await run(`create table ${other}.team (${ID}, home_id integer, ${key('home_id', `${home}.team (id)`)})`)
        await run(`create table guest (${ID}, team_id integer, ${key('team_id', `${other}.team (id)`)})`)
        await run("insert into team (id, code) values (1, 'a')")
        await run("insert into users (id, team_code) values (1, 'a'), (2, 'a')")
        await run(`insert into ${other}.team values (7, 1)`)
        await run('insert into guest values (1, 7)')
        expect((await generate('--relations', '--tables', 'guest,team')).relations).toEqual({})

        const { module, compile } = await generate(
          '--relations',
          '--schema',
          `${home},${other}`,
          '--tables',
          'guest,team,users',
        )
        const computed = {
          guest: { size: (guest) => guest.team.home.users.length },
          [`${other}.team`]: { size: (team) => team.home.users.length + team.guests.length },
        }
        const entities = entitiesOf(module).map(({ name, table }) =>
          entity(class extends module[name] {}, { ...module[table], computed: computed[module[table].table] }),
        )
        const db = database.connect(...entities)
        expect(await db.selectFrom('guest').select('size').execute()).toEqual([{ size: 2 }])
        expect(await db.selectFrom(`${other}.team`).select('size').execute()).toEqual([{ size: 3 }])
        for (const each of entities) expect((await verify(db, each)).mismatches).toEqual([])
        expect(await errorsIn(db)).toEqual([])
        if (kind === 'postgres') expect(compile()).toBe('')
      } finally {
        await run('drop table if exists guest')
        await run(`drop schema ${other} ${kind === 'postgres' ? 'cascade' : ''}`)
      }
    })

    test("--camel-case takes CamelCasePlugin's options", async () => {
      await run(
        `create table motion (${ID}, seconder_1 integer, point_x_y integer, ${key('seconder_1', 'users (id)')})`,
      )
      await run('insert into motion values (1, null, 5)')
      const args = ['--camel-case', '--relations', '--tables', 'motion,users']
      expect((await generate(...args)).stderr).toMatch(
        /need --underscore-before-digits.*\n {2}motion.seconder_1\n.*need --underscore-between-uppercase-letters.*\n {2}motion.point_x_y/,
      )
      const { module, relations, stderr } = await generate(
        ...args,
        '--underscore-before-digits',
        '--underscore-between-uppercase-letters',
      )
      const db = connect(module).withPlugin(
        new CamelCasePlugin({ underscoreBeforeDigits: true, underscoreBetweenUppercaseLetters: true }),
      )
      expect([stderr, relations['motion.seconder1User']]).toEqual([
        expect.not.stringMatching(/underscore/),
        'one UsersRow by seconder1',
      ])
      expect(await errorsIn(db)).toEqual([])
      expect(await db.selectFrom('motion').select(Object.keys(module.motionTable.columns)).execute()).toEqual([
        { id: 1, seconder1: null, pointXY: 5 },
      ])
    })

    test('400 tables with 750 foreign keys', async () => {
      const names = Array.from({ length: 400 }, (_, n) => `big${n}`)
      const earlier = (n) => names[(n * n + 3 * (n >> 1)) % Math.min(n, 320)]
      for (const [n, name] of names.entries()) {
        const keys =
          n < 25 ? [] : [key('first_id', `${earlier(n)} (id)`), key('second_id', `${names[(n * 13) % 23]} (id)`)]
        const own =
          n < 320
            ? [ID, 'name varchar(9) not null', 'price decimal(9, 2)', 'note text', 'day date']
            : ['primary key (first_id, second_id)']
        await run(`create table ${name} (first_id integer not null, second_id integer not null, ${[...own, ...keys]})`)
      }
      const { module, relations, compile } = await generate('--relations', '--tables', names.join())
      const count = (pattern) => Object.values(relations).filter((each) => pattern.test(each)).length
      expect([count(/^one/), count(/^many \w+ by/), count(/through/)]).toEqual([750, 750, 160])
      expect(await errorsIn(connect(module))).toEqual([])
      if (kind === 'sqlite') expect(compile()).toBe('')
    }, 180_000)
  },
  { only: ({ name }) => name !== 'PGlite', file: join(WORK, 'blog.sqlite') },
)
