import { CamelCasePlugin, DeduplicateJoinsPlugin, ParseJSONResultsPlugin, sql } from 'kysely'
import * as postgresJson from 'kysely/helpers/postgres'
import * as sqliteJson from 'kysely/helpers/sqlite'
import { describe, expect, test } from 'vitest'
import { onEachEngine } from '../../support/database.js'
import { fillPeople, people, storedPeople, withComputed } from '../../support/people.js'

// The second promise: each query gives the same rows on a table that stores the properties.

const DAY = new Date('2020-02-01T00:00:00Z')
const person = (db) => db.selectFrom('person')
const ids = (db) => person(db).select('id').orderBy('id')
const everyone = (db) => person(db).select(['id', 'firstName', 'nickName', 'age']).orderBy('id').execute()

const EVERYWHERE = {
  select: (db) =>
    person(db).select(['fullName', 'person.isAdult', 'halfAge as half', 'lastSeen', 'species']).orderBy('id'),
  selectAll: (db) => person(db).selectAll().orderBy('id'),
  'selectAll of one table in a join': (db) =>
    db.selectFrom('pet').innerJoin('person as p', 'p.id', 'pet.ownerId').selectAll('p').orderBy('pet.id'),
  'selectAll of a self-join, where the later table wins': (db) =>
    db.selectFrom('person as a').innerJoin('person as b', 'b.id', 'a.bossId').selectAll().orderBy('a.id'),
  'selectAll before a table with a column of the same name': (db) =>
    person(db)
      .innerJoin(
        (eb) => eb.selectFrom('pet').select(['ownerId', 'name as fullName']).as('d'),
        (join) => join.onRef('d.ownerId', '=', 'person.id'),
      )
      .selectAll()
      .orderBy('d.fullName'),
  "like, by the database's collation": (db) => ids(db).where('fullName', 'like', 'Ada L%'),
  "equality, by the database's collation": (db) => ids(db).where('fullName', '=', 'ada lovelace'),
  'a boolean that is true': (db) => ids(db).where('isAdult', '=', true),
  'a boolean that is false': (db) => ids(db).where('isAdult', '=', false),
  'a boolean that differs': (db) => ids(db).where((eb) => eb.not(eb('isAdult', '!=', true))),
  'two booleans': (db) => ids(db).whereRef('isAdult', '=', 'active'),
  'arithmetic around a property': (db) =>
    ids(db).where((eb) =>
      eb(eb(eb.val(100), '/', eb.fn.coalesce(eb.fn('nullif', ['halfAge', eb.lit(0)]), eb.lit(1))), '>', 10),
    ),
  'dates, lists and ranges': (db) =>
    ids(db).where((eb) =>
      eb.or([
        eb('lastSeen', '=', DAY),
        eb.between('bornAt', new Date(0), new Date('1990-06-01')),
        eb('isAdult', 'in', [false]),
        eb('seenAt', 'in', [DAY]),
      ]),
    ),
  'one property in SELECT, ON and WHERE': (db) =>
    person(db)
      .innerJoin('pet', 'pet.name', 'fullName')
      .select('fullName')
      .where('fullName', '<>', '')
      .orderBy('person.id'),
  'group by a property with constants': (db) =>
    person(db)
      .select((eb) => ['ageGroup', eb.fn.countAll().as('n')])
      .groupBy('ageGroup')
      .orderBy('ageGroup'),
  'group and order by a constant property': (db) =>
    person(db)
      .select((eb) => eb.fn.countAll().as('n'))
      .groupBy('species')
      .orderBy('species'),
  'having on a grouped property that is not selected': (db) =>
    person(db)
      .select((eb) => eb.fn.max('age').as('oldest'))
      .groupBy('ageGroup')
      .having('ageGroup', '=', 'child'),
  'having on a grouped boolean': (db) =>
    person(db)
      .select(['isAdult', (eb) => eb.fn.countAll().as('n')])
      .groupBy('isAdult')
      .having('isAdult', '=', false),
  'a grouped property inside a correlated subquery': (db) =>
    person(db)
      .groupBy('isAdult')
      .orderBy('isAdult')
      .select((eb) => [
        eb
          .selectFrom('person as p')
          .select(eb.fn.countAll().as('n'))
          .whereRef('p.active', '=', 'person.isAdult')
          .where('person.isAdult', '=', true)
          .as('n'),
        eb.selectFrom('pet').select('person.isAdult').limit(1).as('adult'),
      ]),
  'having on aggregates': (db) =>
    person(db)
      .select('ageGroup')
      .groupBy('ageGroup')
      .having((eb) => eb.fn.max('halfAge'), '>', 10)
      .having(sql`min(${sql.ref('ageGroup')})`, '<>', ''),
  'a function of a grouped property': (db) =>
    person(db)
      .select((eb) => [
        eb.fn('upper', ['ageGroup']).as('loud'),
        'ageGroup',
        eb.fn
          .agg('rank')
          .over((over) => over.orderBy('ageGroup'))
          .as('place'),
      ])
      .groupBy('ageGroup')
      .orderBy((eb) => eb.fn('lower', ['ageGroup'])),
  'text beside a computed number': (db) =>
    ids(db).where((eb) =>
      eb.or([eb('halfAge', '>', '17.5'), eb('halfAge', 'in', ['8.5', '0']), eb.between('halfAge', '-1', '-0.1')]),
    ),
  'order by an unselected property, with a join and a limit': (db) =>
    person(db).leftJoin('pet', 'pet.ownerId', 'person.id').select('person.id').orderBy('halfAge', 'desc').limit(3),
  'an output alias wins in ORDER BY': (db) =>
    person(db)
      .select(['id', 'age as fullName'])
      .orderBy('fullName')
      .orderBy(sql`${sql.ref('fullName')} desc`),
  'a window': (db) =>
    person(db)
      .select((eb) => [
        'id',
        eb.fn
          .agg('row_number')
          .over((over) => over.partitionBy('isAdult').orderBy('halfAge'))
          .as('n'),
      ])
      .orderBy('id'),
  distinct: (db) => person(db).select('shortName').distinct().orderBy('shortName'),
  aggregates: (db) =>
    person(db).select((eb) => [
      eb.fn.max('lastSeen').as('last'),
      eb.fn.min('halfAge').as('least'),
      eb.fn.count('ageGroup').distinct().as('groups'),
    ]),
  case: (db) =>
    person(db)
      .select((eb) =>
        eb.case().when('isAdult', '=', true).then(eb.ref('lastSeen')).else(eb.ref('bornAt')).end().as('at'),
      )
      .orderBy('id'),
  tuples: (db) => ids(db).where((eb) => eb(eb.refTuple('ageGroup', 'isAdult'), '=', eb.tuple('child', false))),
  'sql.ref': (db) =>
    person(db)
      .select([sql`length(${sql.ref('person.fullName')})`.as('n'), sql.ref('isAdult').as('adult')])
      .orderBy('id'),
  'a left join without a match': (db) =>
    db
      .selectFrom('pet')
      .leftJoin('person', 'person.id', 'pet.ownerId')
      .select(['shortName', 'species', 'ageGroup', 'fullName', 'isAdult'])
      .orderBy('pet.id'),
  'a filter on an unmatched row': (db) =>
    db.selectFrom('pet').leftJoin('person', 'person.id', 'pet.ownerId').select('pet.id').where('shortName', 'is', null),
  'a right join': (db) => person(db).rightJoin('pet', 'person.id', 'pet.ownerId').selectAll('person').orderBy('pet.id'),
  'an outer self-join': (db) =>
    db
      .selectFrom('person as p')
      .leftJoin('person as boss', 'boss.id', 'p.bossId')
      .select(['p.shortName', 'boss.shortName as bossName'])
      .orderBy('p.id'),
  'an alias hides its table': (db) =>
    db
      .selectFrom('pet as person')
      .innerJoin('person as pet', 'pet.id', 'person.ownerId')
      .select(['person.name', 'pet.fullName'])
      .orderBy('person.id'),
  'a correlated subquery': (db) =>
    ids(db).where((eb) =>
      eb.exists(eb.selectFrom('pet').select('pet.id').whereRef('pet.name', '=', 'person.fullName')),
    ),
  'a correlated subquery built from db': (db) =>
    db
      .selectFrom('person as myOuter')
      .select('id')
      .where((eb) =>
        eb.exists(
          db
            .selectFrom('person')
            .select('id')
            .whereRef('fullName', '<', 'myOuter.fullName')
            .where('myOuter.isAdult', '=', true)
            .where('isAdult', '=', false),
        ),
      )
      .orderBy('id'),
  'a scalar subquery keeps its type': (db) =>
    db
      .selectFrom('pet')
      .select((eb) => eb.selectFrom('person').select('isAdult').whereRef('person.id', '=', 'pet.ownerId').as('adult'))
      .orderBy('id'),
  'a filter outside a derived table': (db) =>
    db
      .selectFrom((eb) => eb.selectFrom('person').select(['fullName', 'isAdult as adult', 'lastSeen']).as('d'))
      .selectAll()
      .where('adult', '=', true)
      .where('lastSeen', '<', DAY)
      .orderBy('fullName'),
  'a derived table built from db, twice over': (db) =>
    db
      .selectFrom(db.selectFrom(person(db).selectAll().as('a')).selectAll().as('b'))
      .selectAll()
      .where('b.isAdult', '=', false)
      .orderBy('id'),
  'CTEs that build on each other': (db) =>
    db
      .with('a', (qb) => qb.selectFrom('person').selectAll())
      .with('b(flag, at)', (qb) => qb.selectFrom('a').select(['isAdult', 'lastSeen']))
      .selectFrom('b')
      .selectAll()
      .orderBy('at'),
  "a CTE named like the entity's table": (db) =>
    db
      .with('person', (qb) => qb.selectFrom('pet').select(['id', 'name as fullName']))
      .selectFrom('person')
      .selectAll()
      .where('fullName', '=', 'Rex'),
  'a subquery from db under such a CTE': (db) =>
    db
      .with('person', (qb) => qb.selectFrom('pet').select('name as fullName'))
      .selectFrom(person(db).selectAll().where('fullName', '=', 'Tom').as('d'))
      .selectAll(),
  'a recursive CTE': (db) =>
    db
      .withRecursive('chain', (qb) =>
        qb
          .selectFrom('person')
          .select(['id', 'isAdult'])
          .where('id', '=', 1)
          .unionAll(
            qb
              .selectFrom('person')
              .innerJoin('chain', 'chain.id', 'person.bossId')
              .select(['person.id', 'person.isAdult']),
          ),
      )
      .selectFrom('chain')
      .selectAll()
      .orderBy('id'),
  'a union': (db) =>
    person(db)
      .select(['fullName', 'isAdult'])
      .where('id', '<', 3)
      .union(person(db).select(['shortName as fullName', 'active as isAdult']).where('id', '>', 2))
      .orderBy('fullName')
      .orderBy('isAdult'),
  'a union typed by its second branch': (db) =>
    db.selectNoFrom(sql`null`.as('at')).unionAll(person(db).select('lastSeen as at').where('id', '=', 1)),
  'a query inside raw SQL': (db) => ({
    execute: async () =>
      (
        await sql`select * from ${person(db).select(['fullName']).where('isAdult', '=', true).as('d')} order by 1`.execute(
          db,
        )
      ).rows,
  }),
  'compile, then executeQuery': (db) => ({
    execute: async () => (await db.executeQuery(person(db).selectAll().orderBy('id').compile())).rows,
  }),
  'a transaction': (db) => ({
    execute: () => db.transaction().execute((trx) => person(trx).selectAll().orderBy('id').execute()),
  }),
  'builders derived from one another, run together': (db) => ({
    execute() {
      const base = person(db).orderBy('id')
      return Promise.all(['isAdult', 'lastSeen', 'halfAge'].map((name) => base.select(name).execute()))
    },
  }),
  'one alias with two types, run in turn': (db) => ({
    async execute() {
      const base = person(db).orderBy('id')
      return [await base.select('isAdult as value').execute(), await base.select('age as value').execute()]
    },
  }),
  'the right-hand side of set': (db) => ({
    async execute() {
      await db
        .updateTable('person')
        .set((eb) => ({ firstName: 'New', nickName: eb.ref('fullName') }))
        .where('isAdult', '=', true)
        .execute()
      return everyone(db)
    },
  }),
  delete: (db) => ({
    execute: () =>
      db
        .deleteFrom('person')
        .where('ageGroup', '=', 'child')
        .execute()
        .then(() => everyone(db)),
  }),
  'insert-select': (db) => ({
    async execute() {
      await db
        .insertInto('pet')
        .columns(['id', 'name'])
        .expression(
          person(db)
            .select((eb) => [eb('id', '+', 10).as('id'), 'fullName'])
            .where('isAdult', '=', true),
        )
        .execute()
      return db.selectFrom('pet').selectAll().orderBy('id').execute()
    },
  }),
  'a view': (db) => ({
    async execute() {
      await db.schema
        .createView('adults')
        .as(person(db).select(['id', 'fullName', 'ageGroup']).where('isAdult', '=', true))
        .execute()
      const rows = await db.selectFrom('adults').selectAll().orderBy('id').execute()
      await db.schema.dropView('adults').execute()
      return rows
    },
  }),
}

const NEWCOMER = { id: 1, firstName: 'Grace', lastName: 'Hopper', age: 3, active: true, bornAt: DAY }

const NOT_MYSQL = {
  'an output alias does not win inside a window': (db) =>
    person(db)
      .select((eb) => [
        'id',
        'firstName as halfAge',
        eb.fn
          .agg('row_number')
          .over((over) => over.orderBy('halfAge'))
          .as('n'),
      ])
      .orderBy('id'),
  'a full join': (db) =>
    person(db)
      .fullJoin('pet', 'person.id', 'pet.ownerId')
      .select(['person.id', 'shortName', 'species'])
      .orderBy('pet.id')
      .orderBy('person.id'),
  'a filtered aggregate': (db) => person(db).select((eb) => eb.fn.countAll().filterWhere('isAdult', '=', true).as('n')),
  'returning, with an alias': (db) =>
    db
      .updateTable('person as p')
      .set({ active: false })
      .where('p.isAdult', '=', true)
      .where('id', '=', 1)
      .returning(['fullName', 'isAdult as adult', 'active']),
  returningAll: (db) => db.deleteFrom('person').where('id', '=', 2).returningAll(),
  'update-from': (db) =>
    db
      .updateTable('pet')
      .from('person')
      .set((eb) => ({ name: eb.ref('person.fullName') }))
      .whereRef('person.id', '=', 'pet.ownerId')
      .where('isAdult', '=', false)
      .returning('name'),
  'on conflict': (db, stored) =>
    db
      .insertInto('person')
      .values({ ...NEWCOMER, ...(stored && { fullName: 'Grace Hopper', isAdult: false }) })
      .onConflict((oc) =>
        oc
          .column('id')
          .doUpdateSet((eb) => ({ nickName: eb.ref('excluded.fullName'), note: eb.ref('person.fullName') }))
          .where('excluded.isAdult', '=', false),
      )
      .returning(['nickName', 'note']),
}

const json = ({ jsonArrayFrom, jsonObjectFrom }) => ({
  'jsonArrayFrom and jsonObjectFrom': (db) =>
    db
      .withPlugin(new ParseJSONResultsPlugin())
      .selectFrom('person as boss')
      .orderBy('id')
      .select((eb) => [
        jsonArrayFrom(
          eb
            .selectFrom('person')
            .select(['fullName', 'isAdult', 'halfAge'])
            .whereRef('bossId', '=', 'boss.id')
            .orderBy('id'),
        ).as('staff'),
        jsonObjectFrom(
          eb.selectFrom('person').select(['ageGroup', 'boss.shortName']).whereRef('id', '=', 'boss.bossId'),
        ).as('chief'),
      ]),
})

// MariaDB under ONLY_FULL_GROUP_BY rejects these for stored columns too.
const GROUPED_BY_KEY = {
  'having on a selected property, in a subquery built from db': (db) =>
    db
      .selectFrom(person(db).select(['id', 'fullName']).groupBy('id').having('fullName', 'like', 'Z%').as('d'))
      .selectAll(),
  'having when grouped by the key': (db) =>
    person(db).select(['id', 'fullName']).groupBy(['id']).having('fullName', 'like', 'Z%'),
}

const BY_KIND = {
  sqlite: {
    ...NOT_MYSQL,
    ...json(sqliteJson),
    'a collation': (db) =>
      person(db)
        .select('fullName')
        .orderBy('fullName', (ob) => ob.collate('nocase'))
        .orderBy('id'),
  },
  postgres: {
    ...NOT_MYSQL,
    ...json(postgresJson),
    'a collation': (db) =>
      person(db)
        .select('fullName')
        .orderBy('fullName', (ob) => ob.collate('und-x-icu')),
    'selectAll inside jsonArrayFrom': (db) =>
      db.selectNoFrom(postgresJson.jsonArrayFrom(person(db).selectAll().orderBy('id')).as('all')),
    'a whole row as JSON': (db) =>
      db
        .selectFrom('pet')
        .leftJoin('person', 'person.id', 'pet.ownerId')
        .select((eb) => eb.fn.toJson('person').as('owner'))
        .orderBy('pet.id'),
    'distinct on': (db) => person(db).distinctOn('ageGroup').select(['id']).orderBy('ageGroup').orderBy('id'),
    'distinct on an output alias': (db) =>
      person(db).distinctOn('fullName').select(['id', 'active as fullName']).orderBy('fullName').orderBy('id'),
    'a lateral join': (db) =>
      db
        .selectFrom('person as p')
        .leftJoinLateral(
          (eb) => eb.selectFrom('person').select(['isAdult', 'p.fullName']).whereRef('id', '=', 'p.bossId').as('l'),
          (join) => join.onTrue(),
        )
        .selectAll('l')
        .orderBy('p.id'),
    'delete-using': (db) =>
      db
        .deleteFrom('pet')
        .using('person')
        .whereRef('person.id', '=', 'pet.ownerId')
        .where('isAdult', '=', false)
        .returning(['name', 'fullName']),
    'a write inside a CTE': (db) =>
      db
        .with('gone', () => db.deleteFrom('person').where('isAdult', '=', false).returningAll())
        .selectFrom('gone')
        .selectAll()
        .orderBy('id'),
    'jsonAgg of a property': (db) =>
      db
        .selectFrom(ids(db).select('fullName').as('d'))
        .innerJoin('person as t', 't.id', 'd.id')
        .select((eb) => eb.fn.jsonAgg('t.isAdult').orderBy('t.id').as('flags')),
    merge: (db) => ({
      async execute() {
        await db
          .mergeInto('pet')
          .using('person as p', 'p.id', 'pet.id')
          .whenMatchedAnd('p.isAdult', '=', true)
          .thenUpdateSet((eb) => ({ name: eb.ref('p.fullName') }))
          .whenNotMatched()
          .thenInsertValues((eb) => ({ id: eb.ref('p.id'), name: eb.ref('shortName') }))
          .execute()
        return db.selectFrom('pet').selectAll().orderBy('id').execute()
      },
    }),
  },
  mysql: {
    'delete-using': (db) => ({
      execute: () =>
        db
          .deleteFrom('person')
          .using('person')
          .innerJoin('pet', 'pet.ownerId', 'person.id')
          .where('isAdult', '=', false)
          .execute()
          .then(() => everyone(db)),
    }),
    'an update of two tables': (db) => ({
      async execute() {
        await db
          .updateTable(['person', 'pet'])
          .set('pet.name', (eb) => eb.ref('person.fullName'))
          .whereRef('pet.ownerId', '=', 'person.id')
          .execute()
        return db.selectFrom('pet').selectAll().orderBy('id').execute()
      },
    }),
    'values() of a property in an upsert': (db, stored) => ({
      execute: () =>
        db
          .insertInto('person')
          .values(stored ? withComputed(NEWCOMER) : NEWCOMER)
          .onDuplicateKeyUpdate((eb) => ({
            nickName: eb.fn('values', ['fullName']),
            age: sql`1 + VALUES(${sql.ref('halfAge')}) * 2`,
          }))
          .execute()
          .then(() => everyone(db)),
    }),
    'on duplicate key': (db) => ({
      execute: () =>
        db
          .insertInto('person')
          .values(NEWCOMER)
          .onDuplicateKeyUpdate((eb) => ({ nickName: eb.ref('fullName') }))
          .execute()
          .then(() => everyone(db)),
    }),
  },
}

const camel = new CamelCasePlugin()
const SETUPS = {
  alone: (ours) => [ours],
  'before CamelCasePlugin': (ours) => [ours, camel],
  'after CamelCasePlugin': (ours) => [camel, ours],
  'before another transformer': (ours) => [ours, new DeduplicateJoinsPlugin()],
}

const compareOn = (queriesOf) => (database) => {
  const run = async (query, setup, stored) => {
    const plugins = setup(database.plugin([stored ? storedPeople : people]))
    const db = plugins.reduce((each, plugin) => each.withPlugin(plugin), database.plain)
    await fillPeople(database, db, {
      stored,
      schemaDb: plugins.includes(camel) ? database.plain.withPlugin(camel) : database.plain,
    })
    return query(db, stored).execute()
  }

  describe.each(Object.entries(SETUPS))('%s', (_, setup) => {
    test.for(Object.entries(queriesOf(database.kind)))('%s', async ([name, query], { skip }) => {
      if (name === 'merge' && !(await database.hasMerge())) return skip()
      const expected = await run(query, setup, true)
      expect(expected.length).toBeGreaterThan(0)
      expect(await run(query, setup, false)).toStrictEqual(expected)
    })
  })
}

onEachEngine(compareOn((kind) => ({ ...EVERYWHERE, ...BY_KIND[kind] })))
onEachEngine(
  compareOn(() => GROUPED_BY_KEY),
  { fullGroupBy: false },
)
