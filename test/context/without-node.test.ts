import { setTimeout } from 'node:timers/promises'
import { currentLocale, saveChanges, setDefaultContext, verify, withContext, withLocale } from 'kysely-computed'
import { afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest'
import { contexts, OneAtATime } from '../../src/context/storage.js'
import { errorOf, openDatabase } from '../support/database.js'
import { AWKWARD_ROWS, fillSamples, sampleEntity } from '../support/oracle.js'
import { sqlite } from '../support/servers.js'

const samples = sampleEntity(
  { name: { get: (r) => r.s, locales: { de: (r) => `${r.s}!` } } },
  { audit: { updatedBy: 'ns' } },
)
const state = {}
const row = () => state.db.selectFrom('sample').select(['name', 'ns']).where('id', '=', 2).executeTakeFirst()
const edit = () => state.db.updateTable('sample').set({ i: 1 }).execute()
const later = async () => setTimeout(1).then(currentLocale)

beforeAll(async () => {
  const database = await openDatabase(sqlite)
  await fillSamples(database, AWKWARD_ROWS.slice(0, 3))
  state.db = database.connect(samples)
  return database.close
})
afterEach(() => setDefaultContext({}))

describe('setDefaultContext', () => {
  test('holds outside any context, and is inherited inside one', async () => {
    setDefaultContext({ locale: 'de', user: 'job' })
    await edit()
    expect(await row()).toEqual({ name: 'a!', ns: 'job' })
    await withContext({ user: 'other' }, edit)
    expect(await withLocale(null, row)).toEqual({ name: 'a', ns: 'other' })
    expect(withContext({ user: 1 }, currentLocale)).toBe('de')
  })

  test('replaces the earlier default, unless it is refused', async () => {
    setDefaultContext({ locale: 'de', user: 'job' })
    for (const bad of [{ user: {} }, { now: 1 }, undefined, 'fr'])
      expect(errorOf(() => setDefaultContext(bad)).code).toBe('invalid-argument')
    expect(currentLocale()).toBe('de')
    withContext({ user: 'request' }, () => setDefaultContext({ locale: 'fr' }))
    await edit()
    expect([currentLocale(), (await row()).ns]).toEqual(['fr', null])
  })
})

describe('without AsyncLocalStorage', () => {
  beforeEach(() => {
    const { storage } = contexts
    contexts.storage = new OneAtATime()
    return () => Object.assign(contexts, { storage })
  })

  test('a context holds until its promise settles, either way', async () => {
    expect([await withLocale('de', later), currentLocale()]).toEqual(['de', undefined])
    await expect(withLocale('fr', () => later().then(Promise.reject.bind(Promise)))).rejects.toBe('fr')
    expect(() => withLocale('it', () => JSON.parse(''))).toThrow(SyntaxError)
    expect(currentLocale()).toBeUndefined()
  })

  test('a different one beside it is refused before it runs, and an equal one is not', async () => {
    const [first, second] = [withLocale('de', later), withLocale('DE', () => later().then(later))]
    for (const other of [{ locale: 'fr' }, { user: 1 }, { audit: false }, { now: () => new Date() }])
      expect(errorOf(() => withContext(other, expect.unreachable)).message).toMatch(/different one was waiting/)
    expect([await first, await second, await withLocale('fr', later)]).toEqual(['de', 'de', 'fr'])
  })

  test('contexts nest where the outer one has nothing left to run', async () => {
    const work = () => later().then(edit).then(row)
    expect(await withContext({ user: 'inner' }, () => withLocale('de', work))).toEqual({ name: 'a!', ns: 'inner' })
    expect(await withLocale('de', async () => [withLocale('fr', currentLocale), await later()])).toEqual(['fr', 'de'])
  })

  test('one that waits beside the one around it is never taken for it', async () => {
    const both = withLocale('de', () => Promise.allSettled([withLocale('fr', () => setTimeout(50)), later()]))
    expect((await both)[1].reason.message).toMatch(/both waiting/)
    expect(await withLocale('it', later)).toBe('it')
  })

  test('saving and verifying work inside a context, and leave it as it is', async () => {
    const outcome = await withContext({ locale: 'fr', user: 'saver' }, async () => {
      const object = samples.track(
        samples.hydrate(await state.db.selectFrom('sample').selectAll().where('id', '=', 2).executeTakeFirst()),
      )
      object.i = 77
      await saveChanges(state.db, object)
      return Promise.all([verify(state.db, samples, { batchSize: 1 }), row(), later()])
    })
    expect(outcome).toEqual([{ rows: 3, mismatches: [] }, { name: 'a', ns: 'saver' }, 'fr'])
  })
})
