import { sql } from 'kysely'
import { changes, entity, onChange, saveChanges, withContext } from 'kysely-computed'
import { beforeEach, describe, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'

class Owner {}
class Pet {
  get ownerName() {
    return this.owner?.name ?? null
  }
}
const PET_COLUMNS = { id: 'integer', name: 'text', ownerId: 'integer?', photo: 'opaque?', editor: 'text?' }
const declarePets = (table, PetClass = class extends Pet {}) =>
  entity(PetClass, {
    table,
    key: 'id',
    columns: PET_COLUMNS,
    computed: { ownerName: { lazy: true } },
    relations: { owner: { one: () => Owner, by: 'ownerId' } },
    audit: { updatedBy: 'editor' },
  })
const pets = declarePets('pet', Pet)
const viewed = declarePets('pet_view')
const owners = entity(Owner, {
  table: 'owner',
  key: 'id',
  columns: { id: 'integer', name: 'text' },
  relations: { pets: { many: () => Pet, by: 'ownerId' } },
})

const NAMES = ['Rex', 'Tom', 'Kit']
const rowOf = (id) => ({ id, name: NAMES[id - 1] ?? 'gone', ownerId: 1, photo: null, editor: null })
const pet = (id, values = {}, declared = pets) => Object.assign(declared.track(declared.hydrate(rowOf(id))), values)
const outcomes = async (...promises) =>
  (await Promise.allSettled(promises)).map(({ reason }) => (reason ? (reason.code ?? reason) : 'saved'))

function fixture(database) {
  const state = {
    names: async () =>
      (await state.db.selectFrom('pet').select('name').orderBy('id').execute()).map(({ name }) => name),
  }
  beforeEach(async () => {
    await sql`drop view if exists pet_view`.execute(database.plain)
    const photo = database.kind === 'postgres' ? '<bytea>' : '<blob>'
    await database.createTable('pet', { ...PET_COLUMNS, name: '<varchar(20) unique>', photo, colour: 'text?' })
    await database.plain.insertInto('pet').values([1, 2, 3].map(rowOf)).execute()
    state.db = database.connect(pets, owners, viewed)
    database.sent.length = 0
  })
  return state
}

onEachEngine((database) => {
  const state = fixture(database)
  const { names } = state
  const inTransaction = (run) => state.db.transaction().execute(run)

  describe("in the caller's transaction", () => {
    test.each([
      ['one row is gone', () => [pet(9, { name: 'x' })]],
      ['one of two is gone', () => [pet(1, { name: 'x' }), pet(9, { name: 'y' })]],
      ['a constraint fails', () => [pet(1, { name: 'Kit' })]],
    ])('a save that fails because %s undoes nothing else', async (_, objects) => {
      const [save, update] = await inTransaction((trx) =>
        outcomes(
          saveChanges(trx, ...objects()),
          trx.updateTable('pet').set({ name: 'Max' }).where('id', '=', 2).execute(),
        ),
      )
      expect([save === 'saved', update, await names()]).toEqual([false, 'saved', ['Rex', 'Max', 'Kit']])
    })

    test.each([
      [9, ['saved', 'row-gone'], ['a', 'b', 'Kit']],
      [3, ['saved', 'saved'], ['a', 'b', 'c']],
    ])('saves through different wrappers do not mix, with row %i', async (id, expected, rows) => {
      const schema = database.schema
      const result = await inTransaction((trx) =>
        outcomes(
          saveChanges(trx.withSchema(schema), pet(1, { name: 'a' }), pet(2, { name: 'b' })),
          saveChanges(trx.withSchema(schema), pet(3, { ownerId: 2 }), pet(id, { name: 'c' })),
        ),
      )
      expect([result, await names()]).toEqual([expected, rows])
    })

    test('a save that sets a value back overrides the one under way', async () => {
      const rex = pet(1, { name: 'Max' })
      await inTransaction((trx) =>
        Promise.all([saveChanges(trx.withTables(), rex), saveChanges(trx, Object.assign(rex, { name: 'Rex' }))]),
      )
      expect([await names(), changes(rex)]).toEqual([NAMES, {}])
    })

    test('a controlled transaction is one too', async () => {
      const trx = await state.db.startTransaction().execute()
      const result = await outcomes(
        saveChanges(trx, pet(1, { name: 'a' }), pet(9, { name: 'b' })),
        saveChanges(trx, pet(2, { name: 'c' })),
      )
      await trx.commit().execute()
      expect([result, await names()]).toEqual([
        ['row-gone', 'saved'],
        ['Rex', 'c', 'Kit'],
      ])
    })
  })

  test('one object takes one statement, and a savepoint only where a failure would spoil the transaction', async () => {
    await saveChanges(state.db, pet(1, { name: 'a' }), pet(2))
    await inTransaction((trx) => saveChanges(trx, pet(1, { name: 'b' })))
    const guarded = database.kind === 'postgres' ? ['savepoint', 'update', 'release'] : ['update']
    expect(database.sent.map((text) => text.split(' ')[0])).toEqual(['update', 'begin', ...guarded, 'commit'])
  })

  test("rows are written in the caller's order, and opposite orders do not deadlock", async () => {
    await saveChanges(state.db, pet(3, { name: 'new' }), pet(1, { name: 'Kit' }))
    expect(await names()).toEqual(['Kit', 'Tom', 'new'])
    for (let ownerId = 2; ownerId < 20; ownerId++) {
      const save = (ids) => saveChanges(state.db, ...ids.map((id) => pet(id, { ownerId })))
      expect(await outcomes(save([1, 2, 3]), save([3, 2, 1]), save([2, 3, 1]))).toEqual(['saved', 'saved', 'saved'])
    }
  })

  test('a change to a column that the entity does not list is an error, and other fields stay free', async () => {
    const rex = pets.track(
      pets.hydrate(await state.db.selectFrom('pet').selectAll().where('id', '=', 1).executeTakeFirst()),
    )
    Object.assign(rex, { name: 'Max', colour: 'red', scratch: 1 })
    await expect(saveChanges(state.db, rex)).rejects.toThrow(/Pet.colour came from the row.*Add it to `columns`/)
    expect(await names()).toEqual(NAMES)
    await saveChanges(state.db, Object.assign(rex, { colour: null }))
    expect(await names()).toEqual(['Max', 'Tom', 'Kit'])
  })

  test('the foreign key follows a relation', async () => {
    const ownerId = async () =>
      (await state.db.selectFrom('pet').select('ownerId').where('id', '=', 1).executeTakeFirst()).ownerId
    const rex = pet(1, { owner: owners.hydrate({ id: 1, name: 'Ada' }) })
    expect(changes(rex)).toEqual({})
    const heard = []
    onChange(rex, ({ property, previous, value }) => heard.push([property, previous, value]))
    rex.owner = owners.hydrate({ id: 2, name: 'Emmy' })
    expect(heard).toEqual([
      ['ownerId', 1, 2],
      ['ownerName', 'Ada', 'Emmy'],
    ])
    await saveChanges(state.db, rex)
    expect(await ownerId()).toBe(2)

    rex.owner = new Owner()
    await expect(saveChanges(state.db, rex)).rejects.toThrow(/Pet.owner was given an object without its key/)
    rex.owner.id = 7
    await saveChanges(state.db, rex)
    expect(await ownerId()).toBe(7)
    rex.owner.id = 8
    await saveChanges(state.db, rex)
    expect(await ownerId()).toBe(8)
    await saveChanges(state.db, Object.assign(rex, { owner: null }))
    expect(await ownerId()).toBeNull()
  })

  test("another owner's pet in a list is an error, and loading the list by hand is none", async () => {
    const emmy = owners.track(owners.hydrate({ id: 2, name: 'Emmy' }))
    emmy.pets = [pet(1, { ownerId: 2 })]
    await saveChanges(state.db, emmy)
    emmy.pets.push(pet(2))
    await expect(saveChanges(state.db, emmy)).rejects.toThrow(
      /Owner.pets has gained an object whose 'ownerId' points elsewhere/,
    )
  })

  test('changes that no assignment tells of are saved and stamped', async () => {
    const row = () => state.db.selectFrom('pet').selectAll().where('id', '=', 1).executeTakeFirst()
    const rex = pet(1, { photo: Buffer.from([1, 2]) })
    await saveChanges(state.db, rex)
    const equal = Buffer.from([1, 2])
    rex.photo = equal
    equal[0] = 9
    await withContext({ user: 'me' }, () => saveChanges(state.db, rex))
    expect([[...(await row()).photo], (await row()).editor]).toEqual([[9, 2], 'me'])

    Object.defineProperty(rex, 'name', { value: 'Max', configurable: true })
    const partial = Object.assign(pets.track(pets.hydrate({ id: 1 })), { ownerId: undefined })
    await saveChanges(state.db, rex, partial)
    expect(await row()).toMatchObject({ name: 'Max', ownerId: null })
  })

  test('an update that a later plugin keeps from its row is an error', async () => {
    const where = { kind: 'WhereNode', where: sql`1 = 0`.toOperationNode() }
    const skipping = state.db.withPlugin({
      transformQuery: ({ node }) => (node.kind === 'UpdateQueryNode' ? { ...node, where } : node),
      transformResult: async ({ result }) => result,
    })
    const partial = Object.assign(pets.track(pets.hydrate({ id: 1 })), { name: 'Max' })
    expect(await outcomes(saveChanges(skipping, partial))).toEqual(['invalid-write'])
  })

  test.runIf(database.kind === 'sqlite')('through a view with a trigger', async () => {
    await sql`create view pet_view as select * from pet`.execute(database.plain)
    await sql`create trigger write instead of update on pet_view begin update pet set id = new.id, name = upper(new.name) where id = old.id; end`.execute(
      database.plain,
    )
    const saves = [
      pet(1, { name: 'max' }, viewed),
      pet(2, { id: 5 }, viewed),
      pet(9, { name: 'x' }, viewed),
      pet(3, { ownerId: 2 }, viewed),
    ]
    expect(await outcomes(...saves.map((each) => saveChanges(state.db, each)))).toEqual([
      'saved',
      'saved',
      'row-gone',
      'invalid-write',
    ])
    expect(await names()).toEqual(['MAX', 'KIT', 'TOM'])
  })

  test.runIf(database.kind === 'postgres')(
    'through a view that cannot be locked, and past a trigger that skips',
    async () => {
      const run = (text) => sql.raw(text).execute(database.plain)
      await run('create view pet_view as select distinct * from pet')
      await run(`create or replace function write() returns trigger language plpgsql as $$ begin
      if new.name = 'skipped' then return null; end if; update pet set name = new.name where id = old.id; return new; end $$`)
      await run('create trigger write instead of update on pet_view for each row execute function write()')
      await inTransaction((trx) => saveChanges(trx, pet(2, { name: 'b' }, viewed), pet(1, { name: 'a' }, viewed)))
      await expect(saveChanges(state.db, pet(3, { name: 'skipped' }, viewed))).rejects.toThrow(
        /did not write its 'name'/,
      )
      expect(await names()).toEqual(['a', 'b', 'Kit'])
    },
  )
})

onEachEngine(
  (database) => {
    const state = fixture(database)
    test('where the driver counts changed rows only, a row that has the value already is saved', async () => {
      const twice = [pet(1, { name: 'Max' }), pet(1, { name: 'Max' }), pet(9, { name: 'x' })]
      expect(await outcomes(...twice.map((each) => saveChanges(state.db, each)))).toEqual([
        'saved',
        'saved',
        'row-gone',
      ])
    })
  },
  { only: ({ kind }) => kind === 'mysql', driver: { flags: ['-FOUND_ROWS'] } },
)
