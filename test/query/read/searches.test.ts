import { CompiledQuery, sql } from 'kysely'
import { entity, expression } from 'kysely-computed'
import { beforeAll, expect, test } from 'vitest'
import { onEachEngine } from '../../support/database.js'
import { createBlindCollation } from '../../support/typed.js'

// A search in a text, an array or a document gives the getter's rows, and on PostgreSQL it can use an index.

const TEXTS = [
  '',
  'Smith',
  'SMITHY',
  'smİth',
  'TAKSİ',
  '5 \u212aM',
  '5 km',
  'Émile Zola',
  '50%_off!',
  'a\\b',
  'a"b',
  'B',
  'b ',
  'Жук',
  '😀x',
  '10.0.0.1',
]
const SOUGHT = [
  ...TEXTS,
  'smith',
  'smi',
  'si',
  'i',
  'km',
  'k',
  'émile',
  'mile z',
  '%',
  '_',
  '!',
  '\\',
  'жук',
  'x',
  'b',
  'i\u0307th',
]
const ROWS = TEXTS.map((text, id) => ({
  ...{ id, own: text, bytes: text, turkish: text, blind: text },
  ...{
    tags: [text, 'x'],
    labels: [text],
    meta: { batch: text, inner: { code: text }, parts: [{ code: text }] },
    loose: { batch: text },
  },
}))
const code = { code: 'text' }
class Note {}
const notes = entity(Note, {
  table: 'note',
  key: 'id',
  columns: {
    ...{ id: 'integer', own: 'text', bytes: 'text', turkish: 'text', blind: 'text', tags: 'text[]' },
    labels: { type: 'json', shape: ['text'] },
    meta: { type: 'json', shape: { batch: 'text', inner: code, parts: [code] } },
    loose: { type: 'json', shape: { batch: 'text' } },
  },
  computed: { batch: (note) => note.meta.batch },
})

const onColumn = (name, body) => new Function('note', 'text', `return note.${name}${body}`)
const SEARCHES = [
  '.includes(text)',
  '.endsWith(text)',
  '.toLowerCase().includes(text)',
  '.toLowerCase().endsWith(text.toLowerCase())',
]
/** Each with the index that serves it, if one does. */
const TESTS = [
  ...['own', 'bytes', 'turkish', 'blind'].flatMap((name) =>
    [...SEARCHES, ' > text', ' <= text'].map((body) => [onColumn(name, body)]),
  ),
  [(note, text) => note.bytes > text, 'by_bytes'],
  [(note, text) => note.tags.includes(text), 'by_tags'],
  [(note, text) => note.labels.includes(text), 'by_labels'],
  [(note, text) => note.meta.batch === text, 'by_batch|by_meta'],
  [(note, text) => note.meta.inner.code === text, 'by_meta'],
  [(note, text) => note.meta.parts.some((part) => part.code === text), 'by_meta'],
  [(note, text) => note.tags.some((tag) => tag === text || tag.length === 1)],
  [(note, text) => !note.tags.includes(text)],
  [(note, text) => note.loose.batch === text],
]

onEachEngine(
  (database) => {
    const isPostgres = database.kind === 'postgres'
    const found = (test, text) => database.connect(notes).selectFrom('note').select('id').where(test.on('note', text))
    const planOf = (query, ...statements) =>
      database.plain.transaction().execute(async (db) => {
        for (const statement of ['set local enable_seqscan = off', ...statements]) await sql.raw(statement).execute(db)
        const { sql: text, parameters } = query.compile()
        return JSON.stringify((await db.executeQuery(CompiledQuery.raw(`explain ${text}`, [...parameters]))).rows)
      })

    beforeAll(async () => {
      await createBlindCollation(database)
      if (isPostgres) await sql`create collation turkish (provider = icu, locale = 'tr')`.execute(database.plain)
      const types = isPostgres
        ? {
            bytes: '<text collate "C">',
            turkish: '<text collate turkish>',
            blind: '<text collate blind>',
            tags: '<text[]>',
            labels: '<jsonb>',
            meta: '<jsonb>',
            loose: '<json>',
          }
        : { blind: '<text collate nocase>' }
      await database.createTable('note', {
        ...Object.fromEntries(Object.keys(ROWS[0]).map((name) => [name, 'text'])),
        id: 'integer',
        ...types,
      })
      for (const row of ROWS) await database.connect(notes).insertInto('note').values(row).execute()
      const indexes = [
        'by_bytes on note (bytes)',
        ...['tags', 'labels', 'meta'].map((name) => `by_${name} on note using gin (${name})`),
      ]
      if (isPostgres) for (const index of indexes) await sql.raw(`create index ${index}`).execute(database.plain)
    })

    test.for(TESTS.map(([getter, index]) => [String(getter).replace(/\s+/g, ' '), getter, index]))(
      '%s',
      async ([source, getter, index], { skip }) => {
        skip(!!database.isBare && source.includes('toLowerCase'), 'This build maps only ASCII letters')
        const tested = expression(notes, getter)
        const db = database.connect(notes)
        for (const text of SOUGHT) {
          const rows = await db.selectFrom('note').select('id').where(tested.on('note', text)).orderBy('id').execute()
          const expected = ROWS.filter((row) => getter(row, text))
          expect(rows, text).toEqual(expected.map(({ id }) => ({ id })))
        }
        if (isPostgres && index) expect(await planOf(found(tested, 'Smith'))).toMatch(new RegExp(index))
      },
    )

    test.runIf(isPostgres)('a property that is a field uses an index on that field', async () => {
      const query = database.connect(notes).selectFrom('note').select('id').where('batch', '=', 'Smith')
      expect(await query.execute()).toEqual([{ id: 1 }])
      expect(await planOf(query, 'drop index by_meta', "create index by_batch on note ((meta->>'batch'))")).toContain(
        'by_batch',
      )
    })

    // PGlite is started without the extension.
    test
      .runIf(database.name === 'PostgreSQL')
      .each([...SEARCHES.map((body) => [body, 'own']), [SEARCHES[2], 'lower(own)']])(
      '%s uses a trigram index on %s',
      async (body, key) => {
        const query = found(expression(notes, onColumn('own', body)), 'zola')
        const statements = [
          'create extension if not exists pg_trgm',
          'drop index if exists by_trigram',
          `create index by_trigram on note using gin ((${key}) gin_trgm_ops)`,
        ]
        expect(await planOf(query, ...statements)).toContain('by_trigram')
      },
    )
  },
  { only: ({ kind }) => kind !== 'mysql' },
)
