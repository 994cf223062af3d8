import Database from 'better-sqlite3'
import { asc, relations } from 'drizzle-orm'
import { drizzle as drizzleSqlite } from 'drizzle-orm/better-sqlite3'
import { drizzle as drizzlePostgres } from 'drizzle-orm/node-postgres'
import * as pgCore from 'drizzle-orm/pg-core'
import * as sqliteCore from 'drizzle-orm/sqlite-core'
import { Kysely, PostgresDialect, SqliteDialect, sql } from 'kysely'
import * as postgresHelpers from 'kysely/helpers/postgres'
import * as sqliteHelpers from 'kysely/helpers/sqlite'
import pg from 'pg'
import { EntityPlugin, entity, expression, postgresEngine, sqliteEngine } from './library.js'
import { compare } from './measure.js'

// 10,000 authors, each with 4 posts, each with 3 comments.

const linkTo = ({ id, name }) => new URL(`/authors/${id}/${name}`, 'https://example.org').toString()

class Author {}
class Post {}
class Comment {}
const authors = entity(Author, {
  table: 'author',
  key: 'id',
  columns: { id: 'integer', name: 'text' },
  relations: { posts: { many: () => Post, by: 'author' } },
  computed: { link: { get: linkTo, sql: false } },
})
const entities = [
  authors,
  entity(Post, {
    table: 'post',
    key: 'id',
    columns: { id: 'integer', author: 'integer', title: 'text' },
    relations: { comments: { many: () => Comment, by: 'post' } },
  }),
  entity(Comment, { table: 'comment', key: 'id', columns: { id: 'integer', post: 'integer', body: 'text' } }),
]
const postsOf = expression(authors, (author) =>
  author.posts.map(({ id, title, comments }) => ({
    id,
    title,
    comments: comments.map(({ id, body }) => ({ id, body })),
  })),
)

function drizzleSchema({ integer, text }, table) {
  const author = table('author', { id: integer().primaryKey(), name: text() })
  const post = table('post', { id: integer().primaryKey(), author: integer(), title: text() })
  const comment = table('comment', { id: integer().primaryKey(), post: integer(), body: text() })
  return {
    author,
    post,
    comment,
    ofAuthor: relations(author, ({ many }) => ({ posts: many(post) })),
    ofPost: relations(post, ({ one, many }) => ({
      owner: one(author, { fields: [post.author], references: [author.id] }),
      comments: many(comment),
    })),
    ofComment: relations(comment, ({ one }) => ({
      owner: one(post, { fields: [comment.post], references: [post.id] }),
    })),
  }
}

async function run(name, dialect, engine, { jsonArrayFrom }, drizzle) {
  const plain = new Kysely({ dialect })
  const db = plain.withPlugin(new EntityPlugin({ engine, entities }))
  const upTo = (count) => `with recursive n(i) as (select 1 union all select i + 1 from n where i < ${count})`
  for (const statement of [
    'create temporary table author (id integer primary key, name text not null)',
    'create temporary table post (id integer primary key, author integer not null, title text not null)',
    'create temporary table comment (id integer primary key, post integer not null, body text not null)',
    `${upTo(10_000)} insert into author select i, 'Author ' || i from n`,
    `${upTo(40_000)} insert into post select i, (i + 3) / 4, 'The title of post ' || i from n`,
    `${upTo(120_000)} insert into comment select i, (i + 2) / 3, 'What a reader said in comment ' || i from n`,
    'create index post_author on post (author)',
    'create index comment_post on comment (post)',
    ...['author', 'post', 'comment'].map((table) => `analyze ${table}`),
  ]) {
    await sql.raw(statement).execute(plain)
  }

  // SQLite's driver gives JSON as text.
  const isText = name === 'SQLite'
  const byHand = async (count) => {
    const comments = (eb) =>
      jsonArrayFrom(
        eb.selectFrom('comment').select(['id', 'body']).whereRef('comment.post', '=', 'post.id').orderBy('id'),
      )
    const rows = await plain
      .selectFrom('author')
      .select((eb) => [
        'id',
        'name',
        jsonArrayFrom(
          eb
            .selectFrom('post')
            .select((inner) => ['id', 'title', comments(inner).as('comments')])
            .whereRef('post.author', '=', 'author.id')
            .orderBy('id'),
        ).as('posts'),
      ])
      .orderBy('id')
      .limit(count)
      .execute()
    if (!isText) return rows
    for (const row of rows) {
      row.posts = JSON.parse(row.posts)
      for (const post of row.posts) if (typeof post.comments === 'string') post.comments = JSON.parse(post.comments)
    }
    return rows
  }
  const orderBy = ({ id }) => asc(id)
  for (const count of [50, 10_000]) {
    await compare(
      `${name}: ${count} parents with two levels of children`,
      {
        'jsonArrayFrom by hand': () => byHand(count),
        'kysely-computed': () =>
          db
            .selectFrom('author')
            .select(['id', 'name', postsOf.on('author').as('posts')])
            .orderBy('id')
            .limit(count)
            .execute(),
        Drizzle: () =>
          drizzle.query.author.findMany({
            limit: count,
            orderBy,
            with: {
              posts: {
                columns: { id: true, title: true },
                orderBy,
                with: { comments: { columns: { id: true, body: true }, orderBy } },
              },
            },
          }),
      },
      { check: (rows) => rows, target: 1.15, rounds: count > 50 ? 9 : 41 },
    )
  }
  await compare(
    `${name}: a getter without SQL on 10,000 rows`,
    {
      'Mapped by hand': async () =>
        (await plain.selectFrom('author').select(['id', 'name']).execute()).map((row) => ({
          id: row.id,
          link: linkTo(row),
        })),
      'kysely-computed': () => db.selectFrom('author').select(['id', 'link']).execute(),
    },
    { check: (rows) => rows, target: 1.15, rounds: 31 },
  )
  await plain.destroy()
}

const database = new Database(':memory:')
database.pragma('temp_store = memory')
const schema = drizzleSchema(sqliteCore, sqliteCore.sqliteTable)
await run(
  'SQLite',
  new SqliteDialect({ database }),
  sqliteEngine(database),
  sqliteHelpers,
  drizzleSqlite(database, { schema }),
)

const { TEST_POSTGRES_URL } = process.env
if (TEST_POSTGRES_URL) {
  // One connection, since the tables are temporary.
  const options = '-c temp_buffers=256MB -c jit=off'
  const pool = new pg.Pool({ connectionString: TEST_POSTGRES_URL, max: 1, idleTimeoutMillis: 0, options })
  const drizzle = drizzlePostgres(pool, { schema: drizzleSchema(pgCore, pgCore.pgTable) })
  await run('PostgreSQL', new PostgresDialect({ pool }), postgresEngine(), postgresHelpers, drizzle)
} else console.log('\nPostgreSQL was skipped: set TEST_POSTGRES_URL.')
