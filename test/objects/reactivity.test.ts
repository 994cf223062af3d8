import { changes, entity, onChange, saveChanges, withContext } from 'kysely-computed'
import { autorun, configure, extendObservable, makeAutoObservable, makeObservable, observable } from 'mobx'
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest'
import { reactive, readonly, ref, shallowReactive, watchSyncEffect } from 'vue'
import { onEachEngine } from '../support/database.js'

configure({ enforceActions: 'never' })

class Owner {}
class Task {}
const owners = entity(Owner, { table: 'owner', key: 'id', columns: { id: 'integer' } })
const tasks = entity(Task, {
  table: 'task',
  key: 'id',
  columns: {
    id: 'integer',
    title: 'text',
    size: 'integer',
    twice: 'integer',
    doc: 'json',
    ownerId: 'integer?',
    editor: 'text?',
    version: 'integer',
  },
  generated: ['twice'],
  relations: { owner: { one: () => Owner, by: 'ownerId' } },
  audit: { updatedBy: 'editor', version: 'version' },
})
const { track } = tasks

const extended = (task) => extendObservable(task, { ...task })
const annotated = (task) =>
  makeObservable(task, Object.fromEntries(Object.keys(task).map((name) => [name, observable])))
/** As Vue 2 does it. */
function handingOn(task) {
  for (const name of Object.keys(task)) {
    const { get, set } = Object.getOwnPropertyDescriptor(task, name)
    Object.defineProperty(task, name, { get: () => get.call(task), set: (value) => set.call(task, value) })
  }
  return task
}

/** How to make a tracked, reactive object, and how to observe it. */
const WAYS = [
  ['reactive after track', (task) => reactive(track(task)), watchSyncEffect],
  ['reactive before track', (task) => track(reactive(task)), watchSyncEffect],
  ['track on both sides of reactive', (task) => track(reactive(track(task))), watchSyncEffect],
  ['an element of a ref', (task) => ref([track(task)]).value[0], watchSyncEffect],
  ['shallowReactive', (task) => shallowReactive(track(task)), watchSyncEffect],
  ['extendObservable after track', (task) => extended(track(task)), autorun],
  ['extendObservable before track', (task) => track(extended(task)), autorun],
  ['makeObservable before track', (task) => track(annotated(task)), autorun],
  ['makeAutoObservable after track', (task) => makeAutoObservable(track(Object.setPrototypeOf(task, Task.prototype)))],
  ['a bare Proxy', (task) => new Proxy(track(task), {})],
  ['accessors that hand on', (task) => handingOn(track(task))],
]

onEachEngine((database) => {
  let db: ReturnType<typeof database.connect>
  const row = () => db.selectFrom('task').select(tasks.stored).executeTakeFirst()
  const load = async () => tasks.hydrate({ ...(await row()), owner: null })
  const asMe = (run) => withContext({ user: 'me' }, run)

  beforeEach(async () => {
    await database.createTable('task', {
      ...{ id: 'integer', title: 'text', size: '<integer>', twice: '<integer generated always as (size * 2) stored>' },
      ...{ doc: 'text', ownerId: 'integer?', editor: 'text?', version: 'integer', colour: 'text?' },
    })
    db = database.connect(tasks, owners)
    await db
      .insertInto('task')
      .values({ id: 1, title: 'old', size: 1, doc: { tags: [] } })
      .execute()
  })

  describe.each(WAYS)('%s', (_, make, observe) => {
    test('each kind of change is saved and stamped, and observers see what the save sets', async () => {
      const task = make(await load())
      const seen = []
      const stop = observe?.(() => void seen.push([task.title, task.twice, task.editor, task.version]))
      onTestFinished(() => stop?.())
      await saveChanges(db, task)
      expect([changes(task), (await row()).version]).toEqual([{}, 1])

      const edits = [
        () => Object.assign(task, { title: 'new', size: 4 }),
        () => task.doc.tags.push('a'),
        () => Object.assign(task, { owner: owners.hydrate({ id: 7 }) }),
        () => Object.assign(task, { title: 'old' }),
      ]
      for (const edit of edits) {
        await asMe(() => edit() && saveChanges(db, task))
        expect([changes(task), task.version]).toEqual([{}, (await row()).version])
      }
      expect(await row()).toEqual({
        id: 1,
        title: 'old',
        size: 4,
        twice: 8,
        doc: { tags: ['a'] },
        ownerId: 7,
        editor: 'me',
        version: 5,
      })
      expect([task.twice, task.editor]).toEqual([8, 'me'])
      expect(() => changes({ ...task })).toThrow(/not tracked/)
      if (observe) expect(seen.at(-1)).toEqual(['old', 8, 'me', 5])
    })

    test('an assigned version and an assigned stamp count', async () => {
      const task = Object.assign(make(await load()), { title: 'new', editor: 'you', version: 0 })
      await expect(saveChanges(db, task)).rejects.toMatchObject({ code: 'stale-row' })
      await asMe(() => saveChanges(db, Object.assign(task, { version: 1 })))
      expect(await row()).toMatchObject({ title: 'new', editor: 'you', version: 2 })
    })
  })

  test('an object and its proxies are one object, and a copy is another', async () => {
    const task = Object.assign(track(await load()), { title: 'new' })
    const heard = []
    const proxy = track(reactive(task))
    onChange(proxy, ({ property }) => heard.push(property))
    proxy.size = 2
    expect([changes(proxy), heard]).toEqual([changes(task), ['size']])
    await saveChanges(db, task, proxy)
    expect(await row()).toMatchObject({ title: 'new', size: 2, version: 2 })
    for (const copy of [{ ...proxy }, Object.assign(new Task(), task), Object.create(task)])
      expect(() => changes(copy)).toThrow(/not tracked/)
  })

  test('a read-only proxy can be saved', async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
    onTestFinished(() => warn.mockRestore())
    const task = Object.assign(track(await load()), { size: 2 })
    await saveChanges(db, readonly(task))
    expect([task.twice, task.version, changes(task)]).toEqual([4, 2, {}])
  })

  test('an edit before MobX takes over is kept, and one that is undone there is none', async () => {
    const task = extended(Object.assign(track(await load()), { title: 'new', size: 2 }))
    task.title = 'old'
    await saveChanges(db, task)
    expect(await row()).toMatchObject({ title: 'old', size: 2, version: 2 })
  })

  test('a change to a column that the entity does not list is an error through a proxy too', async () => {
    const task = track(reactive(tasks.hydrate(await db.selectFrom('task').selectAll().executeTakeFirst())))
    await expect(saveChanges(db, Object.assign(task, { colour: 'red' }))).rejects.toThrow(/colour came from the row/)
  })
})
