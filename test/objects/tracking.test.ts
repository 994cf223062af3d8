import { changes, entity, nameOf, onChange, saveChanges, withContext, withLocale } from 'kysely-computed'
import { beforeEach, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'

class Person {
  get banner() {
    return `${this.fullName} (${this.initials})`
  }
  get fullName() {
    return `${this.firstName} ${this.lastName}`
  }
  set fullName(name) {
    ;[this.firstName, this.lastName] = name.split(' ')
  }
  get initials() {
    return this.firstName.charAt(0) + this.lastName.charAt(0)
  }
}

const COLUMNS = {
  id: 'integer',
  firstName: 'text',
  lastName: 'text',
  active: 'boolean',
  bornAt: 'timestamp',
  visits: 'integer',
  editDate: 'timestamp?',
  editor: 'integer?',
}
const people = entity(Person, {
  table: 'person',
  key: 'id',
  columns: COLUMNS,
  computed: {
    banner: 'getter',
    fullName: 'getter',
    initials: 'getter',
    salutation: { get: (p) => `Hi ${p.firstName}`, locales: { de: (p) => `Frau ${p.lastName}` } },
  },
  audit: { updatedAt: 'editDate', updatedBy: 'editor', ignore: ['visits'] },
})

const NOW = new Date('2024-05-06T07:08:09.010Z')
const ADA = {
  id: 1,
  firstName: 'Ada',
  lastName: 'Lovelace',
  active: true,
  bornAt: new Date(1000),
  visits: 0,
  editDate: null,
  editor: 7,
}
const EMMY = { ...ADA, id: 2, firstName: 'Emmy', lastName: 'Noether' }
const tracked = (row = ADA) => people.track(people.hydrate(structuredClone(row)))
const edit = (object, values, context = {}) =>
  withContext({ user: 7, now: () => NOW, ...context }, () => Object.assign(object, values))

function listen(object) {
  const heard = []
  return {
    heard,
    stop: onChange(object, (change) => heard.push(change)),
    names: () => heard.map(({ property }) => property),
  }
}

describe('a tracked object', () => {
  test('tells of the field, then once of each dependent property', () => {
    const ada = tracked()
    const { heard } = listen(ada)
    edit(ada, { firstName: 'Eda' })
    expect(heard).toEqual([
      { property: 'firstName', previous: 'Ada', value: 'Eda' },
      { property: 'fullName', previous: 'Ada Lovelace', value: 'Eda Lovelace' },
      { property: 'initials', previous: 'AL', value: 'EL' },
      { property: 'salutation', previous: 'Hi Ada', value: 'Hi Eda' },
      { property: 'banner', previous: 'Ada Lovelace (AL)', value: 'Eda Lovelace (EL)' },
    ])
  })

  test('goes by the current locale', () => {
    const ada = tracked()
    const { names } = listen(ada)
    withLocale('de', () => edit(ada, { firstName: 'Eda' }))
    expect(names()).toEqual(['firstName', 'fullName', 'initials', 'banner'])
  })

  test('tells nobody of an equal value, or after stop', () => {
    const ada = tracked()
    const { heard, stop } = listen(ada)
    edit(ada, { firstName: 'Ada', bornAt: new Date(1000) })
    expect(changes(ada)).toEqual({})
    stop()
    edit(ada, { firstName: 'Eda' })
    expect(heard).toEqual([])
  })

  test('is stamped by a change, also through a setter', () => {
    const ada = edit(tracked(), { fullName: 'Ada King' }, { user: 8 })
    expect(changes(ada)).toEqual({ lastName: 'King', editDate: NOW, editor: 8 })
    expect({ ...ada }).toEqual({ ...ADA, ...changes(ada) })
  })

  test('is not stamped by housekeeping, and keeps a stamp that the caller set', () => {
    expect(changes(edit(tracked(), { visits: 1 }))).toEqual({ visits: 1 })
    expect(changes(edit(tracked(), { active: false }, { audit: false }))).toEqual({ active: false })
    expect(changes(edit(tracked(), { editDate: new Date(5), active: false }))).toEqual({
      active: false,
      editDate: new Date(5),
      editor: 7,
    })
  })

  test('is clean again when it is back where it was', () => {
    expect(changes(edit(edit(tracked(), { active: false }), { active: true }))).toEqual({})
  })

  test('is stamped again after a stamp that the caller set is undone', () => {
    const ada = edit(edit(tracked(), { editor: 9 }), { editor: 7 })
    expect(changes(edit(ada, { active: false }, { user: 8 }))).toEqual({ active: false, editDate: NOW, editor: 8 })
  })

  test('tells of a property with own SQL when its getter gives something new', () => {
    const computed = { slug: { get: (p) => p.firstName.toLowerCase(), type: 'text', sql: (eb) => eb.val('') } }
    const slugged = entity(class {}, { table: 'person', key: 'id', columns: COLUMNS, computed })
    const ada = slugged.track(slugged.hydrate(ADA))
    const { names } = listen(ada)
    edit(ada, { lastName: 'King', firstName: 'Eda' })
    expect(names()).toEqual(['lastName', 'firstName', 'slug'])
  })

  test('sees a date that was changed in place', () => {
    const ada = tracked()
    ada.bornAt.setTime(2000)
    expect(changes(ada).bornAt).toEqual(new Date(2000))
  })

  test('can lack columns, which say so until they are assigned', () => {
    const ada = people.track(people.hydrate({ id: 1, firstName: 'Ada' }))
    expect(errorOf(() => ada.lastName).code).toBe('not-loaded')
    edit(ada, { lastName: 'King' })
    expect({ ...ada }).toEqual({ id: 1, firstName: 'Ada', lastName: 'King', editDate: NOW, editor: 7 })
  })

  test('must be an object of the class, and tracked', () => {
    expect(() => people.track(ADA)).toThrow(/hydrate/)
    expect(errorOf(() => changes(people.hydrate(ADA))).code).toBe('not-tracked')
  })
})

test('nameOf', () => {
  expect([nameOf((p) => p.name), nameOf((p) => p.supportRep?.fullName)]).toEqual(['name', 'supportRep.fullName'])
  for (const select of [(p) => p, (p) => p.a + p.b, (p) => p.a && p.b, (p) => p.a.trim(), () => 'a'])
    expect(() => nameOf(select)).toThrow(/plain property path/)
})

onEachEngine((database) => {
  let db: ReturnType<typeof database.connect>
  let sent: string[]
  const rows = () => db.selectFrom('person').select(people.stored).orderBy('id').execute()

  beforeEach(async () => {
    await database.createTable('person', { ...COLUMNS, lastName: '<varchar(99) unique>' })
    await database.connect(people).insertInto('person').values([ADA, EMMY]).execute()
    sent = []
    const spy = {
      transformQuery({ node }) {
        // A save may look for the plugin with a raw node that is compiled and never sent.
        const isProbe = node.parameters?.[0]?.kind === 'OperatorNode'
        if (node.kind !== 'SelectQueryNode' && !isProbe)
          sent.push(node.updates?.map(({ column }) => column.column.name))
        return node
      },
      transformResult: async ({ result }) => result,
    }
    db = database.connect(people).withPlugin(spy)
  })

  test('saveChanges writes changed columns only, and object and row carry the same stamps', async () => {
    const [ada, emmy] = [edit(tracked(), { active: false }), tracked(EMMY)]
    await database.plain.updateTable('person').set({ visits: 5, editor: 9 }).where('id', '=', 1).execute()
    await withContext({ user: 99 }, () => saveChanges(db, ada, emmy))
    expect(sent).toEqual([['active', 'editDate', 'editor']])
    expect(await rows()).toEqual([{ ...ada, visits: 5 }, EMMY])
    expect([ada.editDate, ada.editor, changes(ada)]).toEqual([NOW, 7, {}])
    await saveChanges(db, ada)
    expect(sent).toHaveLength(1)
  })

  test('an edit made as nobody goes to the user who saves it, and a required editor must be somebody', async () => {
    const strict = entity(class {}, {
      table: 'person',
      key: 'id',
      columns: { ...COLUMNS, editor: 'integer' },
      audit: { updatedBy: 'editor' },
    })
    const ada = edit(strict.track(strict.hydrate(ADA)), { active: false }, { user: null })
    await expect(saveChanges(db, ada)).rejects.toMatchObject({ code: 'missing-user' })
    expect(sent).toEqual([])
    await withContext({ user: 8 }, () => saveChanges(db, ada))
    expect([(await rows())[0], ada.editor]).toEqual([{ ...ADA, active: false, editor: 8 }, 8])
    await saveChanges(db, edit(tracked(EMMY), { active: false }, { user: null }))
    expect((await rows())[1].editor).toBeNull()
  })

  test('a changed key finds the row by the old one', async () => {
    await saveChanges(db, edit(tracked(), { id: 5 }))
    expect((await rows()).map(({ id }) => id)).toEqual([2, 5])
  })

  test.each([
    ['a constraint fails', () => edit(tracked(EMMY), { lastName: 'King' }), /unique|duplicate/i],
    ['a row has gone', () => edit(tracked({ ...EMMY, id: 3 }), { active: false }), /No Person with id = 3/],
  ])('if %s, nothing is written and the changes stay', async (_, faulty, message) => {
    const ada = edit(tracked(), { lastName: 'King' })
    await expect(saveChanges(db, ada, faulty())).rejects.toThrow(message)
    await db.transaction().execute(async (trx) => {
      await trx.updateTable('person').set({ visits: 1 }).execute()
      await expect(saveChanges(trx, ada, faulty())).rejects.toThrow(message)
    })
    expect(await rows()).toEqual([
      { ...ADA, visits: 1 },
      { ...EMMY, visits: 1 },
    ])
    expect(changes(ada).lastName).toBe('King')
  })

  test("it joins the caller's transaction", async () => {
    const failing = db.transaction().execute(async (trx) => {
      await Promise.all([
        saveChanges(trx, edit(tracked(), { active: false })),
        saveChanges(trx, edit(tracked(EMMY), { active: false })),
      ])
      expect(await trx.selectFrom('person').select('id').where('active', '=', true).execute()).toEqual([])
      throw new Error('abandoned')
    })
    await expect(failing).rejects.toThrow('abandoned')
    expect(await rows()).toEqual([ADA, EMMY])
  })

  test('a change made while a save is under way stays pending', async () => {
    const ada = edit(tracked(), { firstName: 'Eda', lastName: 'King' })
    const saving = saveChanges(db, ada)
    edit(ada, { firstName: 'Ada', active: false }, { now: () => new Date(9000) })
    await saving
    expect(changes(ada)).toEqual({ firstName: 'Ada', active: false, editDate: new Date(9000), editor: 7 })
    await saveChanges(db, ada)
    expect((await rows())[0]).toEqual({ ...ada })
  })

  test('a save that overlaps another waits for it, and writes what is left', async () => {
    const ada = edit(tracked(), { lastName: 'King' })
    const first = saveChanges(db, ada)
    await Promise.all([first, saveChanges(db, edit(ada, { lastName: 'Lovelace' }))])
    expect([(await rows())[0].lastName, changes(ada)]).toEqual(['Lovelace', {}])
  })

  test('a date changed in place is stamped when it is saved', async () => {
    const ada = tracked()
    ada.bornAt.setTime(2000)
    await withContext({ user: 8, now: () => NOW }, () => saveChanges(db, ada))
    expect((await rows())[0]).toEqual({ ...ADA, bornAt: new Date(2000), editDate: NOW, editor: 8 })
    expect(ada.editDate).toEqual(NOW)
  })

  test.each([
    ['before', 9],
    ['after', null],
  ])('a change in place %s an assignment keeps its editor, when saved by %s', async (order, user) => {
    const ada = tracked()
    const steps = [() => ada.bornAt.setTime(2000), () => Object.assign(ada, { lastName: 'King' })]
    for (const step of order === 'before' ? steps : steps.toReversed()) withContext({ user: 8 }, step)
    await withContext({ user }, () => saveChanges(db, ada))
    expect((await rows())[0]).toMatchObject({ bornAt: new Date(2000), lastName: 'King', editor: 8 })
  })
})
