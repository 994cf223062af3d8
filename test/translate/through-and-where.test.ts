import { entity, expression, verify } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'

const POSTS = [1, 2, 3, 4].map((id) => ({
  id,
  title: `p${id}`,
  parentId: id === 1 ? null : id - 1,
  isHidden: id === 2,
}))
const TAGS = Array.from({ length: 130 }, (_, i) => ({ id: i + 1, name: `t${(i * 7) % 130}`, note: i % 3 ? 'x' : null }))
const LINKS = [...TAGS.map(({ id }) => [1, id]), [2, 3], [2, 1], [3, 2]].map(([postId, tagId]) => ({ postId, tagId }))

function declare(computed) {
  class Post {}
  class Tag {}
  const through = { table: 'postTag', by: 'postId', to: 'tagId' }
  const posts = entity(Post, {
    table: 'post',
    key: 'id',
    columns: { id: 'integer', title: 'text', parentId: 'integer?', isHidden: 'boolean' },
    relations: {
      tags: { many: () => Tag, through, orderBy: 'name' },
      noted: { many: () => Tag, through, where: (tag) => tag.note.length > 0 },
      parent: { one: () => Post, by: 'parentId', where: (post) => !post.isHidden },
      shown: { many: () => Post, by: 'parentId', where: (post) => post.tags.length > 0 },
      child: { hasOne: () => Post, by: 'parentId', where: (post) => post.parent?.id !== 1 },
      stranger: { one: () => class Stranger {}, by: 'parentId' },
    },
    computed,
  })
  const tags = entity(Tag, {
    table: 'tag',
    key: 'id',
    columns: { id: 'integer', name: 'text', note: 'text?' },
    relations: { posts: { many: () => Post, through: { table: 'postTag', by: 'tagId', to: 'postId' } } },
  })
  return [posts, tags]
}

onEachEngine((database) => {
  beforeAll(async () => {
    await database.createTable('post', { id: 'integer', title: 'text', parentId: 'integer?', isHidden: 'boolean' })
    await database.createTable('tag', { id: 'integer', name: 'text', note: 'text?' })
    await database.createTable('postTag', { postId: 'integer', tagId: 'integer' }, { key: ['postId', 'tagId'] })
    const db = database.connect(...declare({}))
    for (const [table, rows] of Object.entries({ post: POSTS, tag: TAGS, postTag: LINKS }))
      for (let i = 0; i < rows.length; i += 20)
        await db
          .insertInto(table)
          .values(rows.slice(i, i + 20))
          .execute()
  })

  test.each([
    [(p) => p.tags.length, [130, 2, 1, 0]],
    [(p) => p.noted.length, [86, 1, 1, 0]],
    [(p) => p.tags[0]?.name, ['t0', 't0', 't7', null]],
    [(p) => p.noted.find((tag) => tag.id === 3) !== undefined, [true, true, false, false]],
    [(p) => p.tags.slice(-1).map((tag) => tag.posts.map(({ id }) => id)), [[[1]], [[1, 2]], [[1, 3]], []]],
    [(p) => new Set(p.tags.flatMap((tag) => tag.posts.map(({ id }) => id))).size, [3, 2, 2, 0]],
    [(p) => p.parent?.title ?? '-', ['-', 'p1', '-', 'p3']],
    [(p) => p.child?.id, [null, 3, 4, null]],
    [(p) => p.shown.map(({ id }) => id), [[2], [3], [], []]],
    [{ get: (p) => encodeURI(p.noted.length + (p.parent?.title ?? '')), sql: false }, ['86', '1p1', '1', '0p3']],
  ])('%s', async (value, expected) => {
    const entities = declare({ value })
    const db = database.connect(...entities)
    const rows = await db.selectFrom('post').select('value').orderBy('id').execute()
    expect(rows.map((row) => row.value)).toEqual(expected)
    expect((await verify(db, entities[0])).mismatches).toEqual([])
  })

  test('a relation to an entity that the plugin lacks is an error only where it is read', () => {
    expect(errorOf(() => database.connect(...declare({ value: (p) => p.stranger?.id }))).code).toBe('invalid-relation')
  })

  test('a list argument costs the same SQL whatever its length, and may hold objects', async () => {
    const entities = declare({})
    const hasAll = expression(entities[0], (p, ids) => ids.every((id) => p.tags.some((tag) => tag.id === id)))
    const matches = expression(entities[0], (p, { rules, since }) =>
      rules.filter((rule) => rule.at > since).some(({ title, id }) => p.title === title && p.id === id),
    )
    const where = (test) =>
      database
        .connect(...entities)
        .selectFrom('post')
        .select('id')
        .where(test)
        .orderBy('id')
    const ids = (count) => Array.from({ length: count }, (_, i) => (i % 130) + 1)
    expect(await where(hasAll.on('post', [1])).execute()).toEqual([{ id: 1 }, { id: 2 }])
    expect(await where(hasAll.on('post', ids(500))).execute()).toEqual([{ id: 1 }])
    expect(await where(hasAll.on('post', [...ids(120), 131])).execute()).toEqual([])
    expect(where(hasAll.on('post', ids(20))).compile().sql).toBe(where(hasAll.on('post', ids(5000))).compile().sql)
    for (const count of [5, 200]) {
      const rules = ids(count).map((id) => ({ id, title: id === 3 ? 'P3 "\\😀' : `p${id}`, at: new Date(id) }))
      expect(await where(matches.on('post', { rules, since: new Date(1) })).execute()).toEqual([{ id: 2 }, { id: 4 }])
    }
  })
})
