import { entity, expression, withContext } from 'kysely-computed'
import { beforeAll, describe, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'

const COLUMNS = { id: 'integer', name: 'text', editor: 'text?' }
const HOSTILE = [
  "'",
  "''",
  '"',
  '`',
  '\\',
  "\\'",
  '\\\\',
  "'; drop table note; -- ",
  '?',
  '??',
  '$1',
  '$$',
  ':a',
  '/*',
  '\n\r\t\b\x1a',
  '~0:0\\~1:0',
  '😀',
  'a\0b',
]
const declare = (options) => entity(class Note {}, { table: 'note', key: 'id', columns: COLUMNS, ...options })

function suite(database) {
  const notes = declare({ audit: { updatedBy: 'editor' } })
  beforeAll(async () => {
    await database.createTable('note', COLUMNS)
    await database.plain.insertInto('note').values({ id: 1, name: 'n' }).execute()
  })
  const first = async (db, selection) =>
    Object.values(await db.selectFrom('note').select(selection).where('id', '=', 1).executeTakeFirst())

  describe.each(HOSTILE)('%j', (text) => {
    const check = async (run, expected) => {
      if (database.kind === 'postgres' && text.includes('\0')) await expect(run).rejects.toThrow(/NUL character|0x00/)
      else expect(await run()).toEqual(expected)
    }

    test('stays text as a constant', () => {
      const computed = {
        joined: (n) => n.name + text,
        found: (n) => `<${n.name}${text}>`.includes(text),
        own: { get: () => text, type: 'text', sql: (eb) => eb.val(text) },
      }
      return check(
        async () => first(database.connect(declare({ computed, uses: () => [text] })), Object.keys(computed)),
        [`n${text}`, true, text],
      )
    })

    test('as an argument', () => {
      const [joined, equal] = [
        expression(notes, (n, given) => n.name + given),
        expression(notes, (n, list, given) => list.includes(given + n.name)),
      ]
      return check(
        async () =>
          first(database.connect(notes), [
            joined.on('note', text).as('a'),
            equal.on('note', [`${text}n`, 'x'], text).as('b'),
          ]),
        [`n${text}`, true],
      )
    })

    test('as a user name', () => {
      const db = database.connect(notes)
      return check(async () => {
        await withContext({ user: text }, () => db.updateTable('note').set({ name: 'n' }).execute())
        return first(db, 'editor')
      }, [text])
    })
  })
}

onEachEngine(suite)
onEachEngine((database) => describe('with NO_BACKSLASH_ESCAPES', () => suite(database)), {
  only: ({ kind }) => kind === 'mysql',
  sqlMode: 'NO_BACKSLASH_ESCAPES',
})
