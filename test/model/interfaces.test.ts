import { CamelCasePlugin, sql } from 'kysely'
import { contract, entity, expression, verify, withLocale } from 'kysely-computed'
import { beforeAll, describe, expect, test } from 'vitest'
import { errorOf, onEachEngine } from '../support/database.js'
import { AWKWARD_ROWS, expectedOf, fillSamples, sampleEntity } from '../support/oracle.js'

const named = contract()('named', {
  members: { id: 'integer', displayName: 'text', active: 'boolean' },
  computed: {
    initial: (n) => n.displayName.slice(0, 1),
    role: { get: () => 'member', locales: { de: () => 'Mitglied' } },
  },
})
const search = expression(named, (n, text) => n.displayName.includes(text))

const STUDENT = { id: 'integer', name: 'text', matrNo: 'text' }
const students = entity(class Student {}, {
  table: 'student',
  key: 'id',
  columns: STUDENT,
  computed: { displayName: (s) => `${s.name} (${s.matrNo})`, active: (s) => s.matrNo !== '' },
  implements: [named],
})
const TEACHER = { id: 'integer', name: 'text', active: 'boolean' }
class Teacher {
  get role() {
    return 'staff'
  }
}
const teachers = entity(Teacher, {
  table: 'teacher',
  key: 'id',
  columns: TEACHER,
  computed: { displayName: (t) => t.name, initial: () => '*' },
  implements: [named],
})

const STUDENTS = [
  { id: 1, name: 'Ada', matrNo: '100%' },
  { id: 2, name: 'Grete', matrNo: '' },
]
const TEACHERS = [
  { id: 1, name: 'Emmy', active: true },
  { id: 3, name: "Adam O'Neil", active: false },
]

class Animal {
  constructor(name) {
    this.name = name.trim()
  }
  get sound() {
    return '…'
  }
  get says() {
    return `${this.name}: ${this.sound}`
  }
}
class Dog extends Animal {
  get sound() {
    return 'woof'.repeat(this.tricks)
  }
  get isClever() {
    return this.tricks > 1
  }
}
class Puppy extends Dog {
  get says() {
    return `${super.says}!`
  }
}
class Cat extends Animal {}
const ANIMAL = { id: 'integer', kind: 'text?', name: 'text', tricks: 'integer?' }
const animals = entity(Animal, {
  table: 'animal',
  key: 'id',
  columns: ANIMAL,
  uses: () => [Dog],
  computed: { sound: 'getter', says: 'getter', isClever: 'getter', barks: (a) => a instanceof Dog },
  discriminator: { column: 'kind', classes: { dog: Dog, puppy: Puppy, cat: Cat } },
})
const ANIMALS = ['dog', 'puppy', 'cat', 'DOG', 'constructor', null].map((kind, i) => ({
  id: i,
  kind,
  name: 'A',
  tricks: i < 2 ? 2 - i : null,
}))

onEachEngine((database) => {
  describe.each(['alone', 'before', 'after'])('contracts, with CamelCasePlugin: %s', (order) => {
    let db: ReturnType<typeof database.connect>
    beforeAll(async () => {
      const schemaDb = order === 'alone' ? database.plain : database.plain.withPlugin(new CamelCasePlugin())
      await database.createTable('student', STUDENT, { db: schemaDb })
      await database.createTable('teacher', TEACHER, { db: schemaDb })
      db = (order === 'before' ? schemaDb : database.plain).withPlugin(database.plugin([students, teachers]))
      if (order === 'after') db = db.withPlugin(new CamelCasePlugin())
      await db.insertInto('student').values(STUDENTS).execute()
      await db.insertInto('teacher').values(TEACHERS).execute()
    })
    const displayNames = async (query) =>
      (await query.select('displayName').orderBy('displayName').execute()).map((row) => row.displayName)

    test("shared translations apply, and an entity's own wins", async () => {
      expect(
        await withLocale('de', () =>
          db.selectFrom('named').selectAll().where('id', '=', 1).orderBy('entityTable').execute(),
        ),
      ).toEqual([
        { entityTable: 'student', id: 1, displayName: 'Ada (100%)', active: true, initial: 'A', role: 'Mitglied' },
        { entityTable: 'teacher', id: 1, displayName: 'Emmy', active: true, initial: '*', role: 'staff' },
      ])
      for (const each of [students, teachers]) expect(await verify(db, each)).toEqual({ rows: 2, mismatches: [] })
    })

    test('one search works on objects, on each table and on all together', async () => {
      const objects = [...STUDENTS.map(students.hydrate), ...TEACHERS.map(teachers.hydrate)]
      for (const text of ['Ada', 'ada', '%', '(', "'", '']) {
        const expected = objects
          .filter((object) => search(object, text))
          .map((object) => object.displayName)
          .sort()
        const apart = [
          ...(await displayNames(db.selectFrom('student as myStudent').where(search.on('myStudent', text)))),
          ...(await displayNames(db.selectFrom('teacher').where(search.on('teacher', text)))),
        ]
        expect(apart.sort()).toEqual(expected)
        expect((await displayNames(db.selectFrom('named').where(search.on('named', text)))).sort()).toEqual(expected)
      }
    })

    test("the contract's table can be filtered, paged, counted and joined", async () => {
      expect(await displayNames(db.selectFrom('named').where('active', '=', true).limit(1).offset(1))).toEqual(['Emmy'])
      expect(
        Number(
          (
            await db
              .selectFrom('named')
              .select((eb) => eb.fn.countAll().as('n'))
              .executeTakeFirst()
          ).n,
        ),
      ).toBe(4)
      const joined = db
        .selectFrom('teacher')
        .innerJoin('named as n', (join) => join.onRef('n.id', '=', 'teacher.id').on('n.entityTable', '=', 'student'))
      expect(await joined.select(['teacher.displayName', 'n.displayName as pupil']).execute()).toEqual([
        { displayName: 'Emmy', pupil: 'Ada (100%)' },
      ])
    })

    test('embedded from db, it follows the locale of the run', async () => {
      const query = db
        .selectFrom(db.selectFrom('named').select('role').where(search.on('named', 'Grete')).as('d'))
        .selectAll()
      expect([await query.execute(), await withLocale('de', () => query.execute())]).toEqual([
        [{ role: 'member' }],
        [{ role: 'Mitglied' }],
      ])
    })

    test('an expression can appear twice, and reach an outer query', async () => {
      const inner = db
        .selectFrom('teacher')
        .select('teacher.id')
        .where(search.on('s', 'Ada'))
        .where(search.on('teacher', 'Emmy'))
      const query = db
        .selectFrom('student as s')
        .select(search.on('s', 'Grete').as('isGrete'))
        .where((eb) => eb.exists(inner))
      expect(await query.execute()).toEqual([{ isGrete: false }])
    })

    test('under withSchema', async () => {
      const { schema } =
        database.kind === 'mysql'
          ? (await sql`select database() as \`schema\``.execute(db)).rows[0]
          : { schema: database.kind === 'sqlite' ? 'main' : 'public' }
      const query = db
        .withSchema(schema)
        .selectFrom('named')
        .selectAll('named')
        .where('named.initial', '=', 'G')
        .orderBy('named.id')
      expect(query.compile().sql).toMatch(new RegExp(`${schema}\\W+student`))
      expect(await query.execute()).toMatchObject([{ displayName: 'Grete ()' }])
    })

    test("the contract's table is read-only", () => {
      for (const write of [
        db.deleteFrom('named'),
        db.updateTable('named').set({ id: 1 }),
        db.insertInto('named').values({ id: 1 }),
      ]) {
        expect(errorOf(() => write.compile()).code).toBe('read-only')
      }
    })

    test('an expression on the wrong table, or without the plugin, is an error', () => {
      for (const query of [
        db.selectFrom('student as s'),
        db.selectFrom('pet as student'),
        database.plain.selectFrom('student'),
      ]) {
        expect(errorOf(() => query.selectAll().where(search.on('student', 'x')).compile()).code).toBe(
          'unplaced-expression',
        )
      }
    })
  })

  describe("an expression's arguments", () => {
    const samples = sampleEntity()
    beforeAll(() => fillSamples(database, AWKWARD_ROWS))

    test.each([
      [(r, text) => r.s.startsWith(text) || `${text}` === r.ns, ['A', "O'", '\\', '?', null, undefined]],
      [(r, n) => `${n}:${r.i / n}`, [2, 0, 0.5, -3, 2 ** 40, null, Number.NaN, Infinity]],
      [(r, flag) => (flag ? r.b : r.nb === flag), [true, false, null]],
      [(r, date) => (r.d >= date ? date : r.nd), [new Date('2000-01-02T03:04:05.006Z'), new Date(-1)]],
      [(r, list) => list.includes(r.ns) || list.includes(r.i), [[], ['a'], ['A', 'a ', null], [1, 2.5, 'B', 18]]],
      [(r, n) => r.s.replace('😀', '').slice(0, n), [1, 3, -2]],
    ])('%s', async (fn, values) => {
      const each = expression(samples, fn)
      for (const value of values) {
        const rows = await database
          .connect(samples)
          .selectFrom('sample')
          .select(each.on('sample', value).as('value'))
          .orderBy('id')
          .execute()
        expect(rows.map((row) => row.value)).toEqual(AWKWARD_ROWS.map((row) => expectedOf(() => each(row, value))))
      }
    })

    test('can be grouped and sorted by, although each mention binds them anew', async () => {
      const over = expression(samples, (r, n) => r.i > n)
      const db = database.connect(samples)
      const selected = db
        .selectFrom('sample')
        .select(over.on('sample', 3).as('isOver'))
        .orderBy(over.on('sample', 3), 'desc')
      const grouped = selected
        .select((eb) => eb.fn.count(over.on('sample', 3)).as('n'))
        .groupBy(over.on('sample', 3))
        .having(over.on('sample', 3), '=', true)
      expect(await selected.distinct().execute()).toEqual([{ isOver: true }, { isOver: false }])
      for (const query of [grouped, db.selectFrom(grouped.as('d')).selectAll()]) {
        expect((await query.execute()).map(({ isOver, n }) => [isOver, Number(n)])).toEqual([
          [true, AWKWARD_ROWS.filter(({ i }) => i > 3).length],
        ])
      }
    })

    test('are bound', () => {
      const each = expression(samples, (r, text, n) => r.s === text && r.i > n)
      const { sql, parameters } = database
        .connect(samples)
        .selectFrom('sample')
        .select('id')
        .where(each.on('sample', 'needle', 4711))
        .compile()
      expect(sql).not.toMatch(/needle|4711/)
      // The first is for the column's index.
      expect(parameters).toEqual(['needle', 'needle', 4711])
    })

    test('must be values', () => {
      for (const value of [new Map(), 1n, new Date(Number.NaN), [[() => 1]], { a: 1n }])
        expect(errorOf(() => search.on('sample', value)).code).toBe('invalid-argument')
    })
  })

  test("each row uses its own subclass's override", async () => {
    await database.createTable('animal', ANIMAL)
    const db = database.connect(animals)
    await db.insertInto('animal').values(ANIMALS).execute()
    const rows = await db.selectFrom('animal').selectAll().orderBy('id').execute()
    expect(rows.map(({ says, isClever, barks }) => [says, isClever, barks])).toEqual([
      ['A: woofwoof', true, true],
      ['A: woof!', false, true],
      ...Array(4).fill(['A: …', null, false]),
    ])
    expect(rows.map((row) => animals.hydrate(row).constructor)).toEqual([Dog, Puppy, Cat, Animal, Animal, Animal])
    expect(await verify(db, animals)).toEqual({ rows: 6, mismatches: [] })
  })
})

describe('hydrate', () => {
  test('gives a real object, on which computed values stay live', () => {
    const dog = animals.hydrate({ ...ANIMALS[0], says: 'stale', extra: 1 })
    dog.name = 'Rex'
    expect(Object.getPrototypeOf(dog)).toBe(Dog.prototype)
    expect(dog.says).toBe('Rex: woofwoof')
    expect(Object.keys(dog)).toEqual([...animals.stored, 'extra'])
  })

  test('is not fooled by __proto__ or constructor', () => {
    const cat = animals.hydrate({
      ...ANIMALS[2],
      ...JSON.parse('{"__proto__": {"sound": "hacked"}, "constructor": 1}'),
    })
    expect([Object.getPrototypeOf(cat), cat.constructor, cat.sound]).toEqual([Cat.prototype, Cat, '…'])
  })

  test('a property whose column is missing gives the selected value, or an error', () => {
    expect(students.hydrate({ name: 'Ada', displayName: 'Ada (1)', active: 1 })).toMatchObject({
      displayName: 'Ada (1)',
      active: true,
    })
    expect(() => students.hydrate({ name: 'Ada' }).displayName).toThrow(/Student.matrNo was not loaded/)
    expect(() => search(students.hydrate({ name: 'Ada' }), 'x')).toThrow(/matrNo was not loaded/)
  })

  test('a selected value lapses when a column that it was computed from changes', () => {
    const ada = students.hydrate({ name: 'Ada', displayName: 'Ada (1)' })
    ada.name = 'Grete'
    expect(() => ada.displayName).toThrow(/matrNo was not loaded/)
    ada.matrNo = '2'
    expect(ada.displayName).toBe('Grete (2)')
  })

  test('refuses what is no row, or has no discriminator', () => {
    for (const row of [undefined, null, []]) expect(() => animals.hydrate(row)).toThrow(/takes one row/)
    expect(() => animals.hydrate({ id: 1 })).toThrow(/needs 'kind'/)
  })
})
