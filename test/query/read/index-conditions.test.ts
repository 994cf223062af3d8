import { CompiledQuery, sql } from 'kysely'
import { entity, expression, withContext } from 'kysely-computed'
import { beforeAll, describe, expect, test } from 'vitest'
import { onEachEngine } from '../../support/database.js'
import { expectedOf } from '../../support/oracle.js'
import { createBlindCollation, uuidOf } from '../../support/typed.js'

// Each filter gives the rows that its getter does, and its plan uses the index on the named column.

const NOW = Date.UTC(2024, 5, 1)
const DAY = 86_400_000
const COUNT = 3000
const STATES = ['open', 'failed', 'done']
const COLUMNS = {
  id: 'integer',
  at: 'timestamp',
  ms: { type: 'timestamp', stored: 'epoch-ms' },
  secs: { type: 'timestamp', stored: 'epoch-s', nullable: true },
  day: 'date',
  archivedAt: 'timestamp?',
  code: 'text',
  nick: 'text?',
  state: { type: 'enum', values: STATES },
  owner: 'uuid',
  tries: 'integer',
  net: 'number',
  price: 'decimal',
  active: 'boolean',
  teamId: 'integer?',
  teamCode: 'text',
}
const TEAMS = Array.from({ length: 1000 }, (_, id) => ({ id, code: `t${id}`, name: id === 7 ? 'Blue' : `Team ${id}` }))
const ROWS = Array.from({ length: COUNT }, (_, id) => {
  const at = new Date(NOW + (id - 10) * DAY + 1)
  return {
    ...{
      id,
      at,
      ms: at,
      secs: id % 2 ? new Date(+at - 1) : null,
      day: at.toISOString().slice(0, 10),
      archivedAt: id % 3 ? at : null,
    },
    ...{ code: id % 500 ? `c${id}` : `${id % 1000 ? 'INT' : 'int'}-${id}`, nick: id % 300 ? `n${id}` : null },
    ...{
      state: id % 400 ? 'done' : STATES[(id / 400) % 2],
      owner: uuidOf(id),
      tries: id,
      net: id / 4,
      price: `${id}.50`,
      active: id % 600 > 0,
    },
    ...{ teamId: id % 11 ? id % 990 : null, teamCode: `t${id % 990}` },
  }
})
const OBJECTS = ROWS.map((row) => ({ ...row, team: TEAMS[row.teamId] ?? null, squad: TEAMS[row.id % 990] }))
const LEVELS = { open: 1, failed: 2, done: 0 }
const uses = () => [DAY, LEVELS]

class Job {}
class Team {}
const jobsWith = (computed) =>
  entity(class extends Job {}, {
    table: 'job',
    key: 'id',
    columns: COLUMNS,
    uses,
    computed,
    relations: { team: { one: () => Team, by: 'teamId' }, squad: { one: () => Squad, by: 'teamCode' } },
  })
class Squad {}
const teams = entity(Team, { table: 'team', key: 'id', columns: { id: 'integer', name: 'text' } })
const squads = entity(Squad, { table: 'squad', key: 'code', columns: { code: 'text', name: 'text' } })

const HOLDS = {
  '=': (a, b) => a !== null && a.valueOf() === b.valueOf(),
  '<': (a, b) => a !== null && a < b,
  '>': (a, b) => a !== null && a > b,
  '>=': (a, b) => a !== null && a >= b,
  in: (a, list) => list.includes(a),
  is: (a) => a === null,
  between: (a, [low, high]) => a !== null && a >= low && a <= high,
}
const FILTERS = [
  ['at', (r) => r.at < new Date(), '=', true],
  ['at', (r) => r.at >= new Date(), '=', false],
  ['at', (r) => Date.now() - +r.at > 7 * DAY, '=', true],
  ['at', (r) => Math.floor((Date.now() - r.at.getTime()) / DAY), '=', 3],
  ['at', (r) => r.at.getUTCFullYear(), '=', 2024],
  ['at', (r) => r.at, '<', new Date(NOW)],
  ['at', (r) => new Date(r.at.getTime() + DAY), 'between', [new Date(NOW), new Date(NOW + 5 * DAY)]],
  ['ms', (r) => Date.now() - r.ms.getTime() > DAY, '=', true],
  ['ms', (r) => r.ms, '=', new Date(NOW + 1)],
  ['secs', (r) => r.secs !== null && r.secs <= new Date(), '=', true],
  ['day', (r) => new Date(r.day) < new Date(), '=', true],
  ['day', (r) => r.day <= '2024-05-30', '=', true],
  ['code', (r) => r.code.startsWith('INT-'), '=', true],
  ['code', (r) => r.code === 'INT-500' || r.code === 'INT-1000', '=', true],
  ['code', (r) => ['c1', 'C2'].includes(r.code), '=', true],
  ['code', (r) => r.code, '=', 'c5'],
  ['state', (r) => r.state === 'failed', '=', true],
  ['state', (r) => LEVELS[r.state], '>=', 1],
  ['state', (r) => r.state, '=', 'failed'],
  ['owner', (r) => r.owner === 'aaaaaaa5-0000-4000-8000-000000000005', '=', true],
  [
    'tries',
    (r) => {
      if (r.archivedAt) return 'archived'
      return r.tries > 2990 ? 'stuck' : 'fine'
    },
    '=',
    'stuck',
  ],
  [
    'tries',
    (r) => {
      switch (r.tries) {
        case 1:
          return 'once'
        case 2:
          return 'twice'
        default:
          return 'often'
      }
    },
    'in',
    ['once', 'twice'],
  ],
  ['tries', (r) => 100 - r.tries * 2, '>', 90],
  ['tries', (r) => Math.floor(r.tries / 10), 'in', [3, 5]],
  ['tries', (r) => !(r.tries + 1 > 5 || r.archivedAt), '=', true],
  ['net', (r) => r.net * 1.2, '>', 898],
  ['net', (r) => Math.round(r.net), 'between', [3, 4]],
  ['price', (r) => Number(r.price) * 2, '<', 9],
  ['nick', (r) => r.nick ?? r.code, '=', 'c300'],
  ['nick', (r) => r.nick?.length, 'is', null],
  ['active', (r) => (r.active && r.id % 2 === 0 ? 'on' : r.active ? 'odd' : 'off'), '=', 'off'],
  ['teamId', (r) => r.team?.name ?? null, '=', 'Blue'],
  ['teamId', (r) => r.team?.name === 'Blue', '=', true],
  ['teamCode', (r) => r.squad?.name ?? 'none', '=', 'Blue'],
]

onEachEngine((database) => {
  const { kind } = database
  const connect = (declared) => database.connect(declared, teams, squads)
  const atNow = (run) => withContext({ now: () => new Date(NOW) }, run)
  const ids = async (query) => (await atNow(() => query.execute())).map(({ id }) => id).sort((a, b) => a - b)
  const planOf = async (query) => {
    const { sql: text, parameters } = atNow(() => query.compile())
    const explained = CompiledQuery.raw(`explain ${kind === 'sqlite' ? 'query plan' : ''} ${text}`, [...parameters])
    const { rows: plan } = await database.plain.executeQuery(explained)
    // Reading a whole index is no search.
    const searches = {
      mysql: () => plan.filter(({ type }) => type !== 'index').map(({ key }) => key),
      sqlite: () => plan.map(({ detail }) => detail).filter((detail) => detail.startsWith('SEARCH')),
      postgres: () => plan.filter((_, i) => /Index Cond/.test(plan[i + 1]?.['QUERY PLAN'])),
    }
    return JSON.stringify(searches[kind]())
  }
  const matching = (test) => {
    const realDate = Date
    globalThis.Date = class extends realDate {
      constructor(...args) {
        super(...(args.length > 0 ? args : [NOW]))
      }
      static now = () => NOW
      static [Symbol.hasInstance] = (value) => value instanceof realDate
    }
    try {
      return OBJECTS.filter(test).map(({ id }) => id)
    } finally {
      globalThis.Date = realDate
    }
  }

  beforeAll(async () => {
    await createBlindCollation(database)
    if (kind === 'postgres') await sql`create type state as enum ('open', 'failed', 'done')`.execute(database.plain)
    const state = { sqlite: 'text', postgres: '<state>', mysql: "<enum('open', 'failed', 'done')>" }[kind]
    const code = { sqlite: '<text collate nocase>', postgres: '<text collate "C">', mysql: 'text' }[kind]
    const native = {
      ms: 'integer',
      secs: 'integer',
      day: '<date>',
      state,
      code,
      nick: code,
      owner: kind === 'sqlite' ? 'text' : '<uuid>',
      price: '<decimal(9, 2)>',
    }
    await database.createTable('job', { ...COLUMNS, ...native })
    await database.createTable('team', { id: 'integer', code: 'text', name: 'text' })
    await database.createTable('squad', { id: 'integer', code: 'text', name: 'text' }, { key: ['code'] })
    const db = connect(jobsWith({}))
    for (let i = 0; i < COUNT; i += 1000)
      await db
        .insertInto('job')
        .values(ROWS.slice(i, i + 1000))
        .execute()
    for (const table of ['team', 'squad']) {
      await db.insertInto(table).values(TEAMS).execute()
      await db.schema.createIndex(`${table}_name`).on(table).column('name').execute()
    }
    for (const column of Object.keys(COLUMNS).slice(1))
      await db.schema.createIndex(`by_${column}_`).on('job').column(column).execute()
    await sql.raw(kind === 'mysql' ? 'analyze table job, team, squad' : 'analyze').execute(db)
  })

  test.each(
    FILTERS.map((filter) => [filter[0], String(filter[1]).replace(/\s+/g, ' '), ...filter.slice(2), filter[1]]),
  )('the index on %s serves %s %s %j', async (column, _, operator, value, getter) => {
    const condition = (eb) => (operator === 'between' ? eb.between('value', ...value) : eb('value', operator, value))
    const query = connect(jobsWith({ value: getter }))
      .selectFrom('job')
      .select(['id', 'net'])
      .where(condition)
    const expected = matching((row) =>
      HOLDS[operator](
        expectedOf(() => getter(row)),
        value,
      ),
    )
    expect(expected.length).toBeGreaterThan(0)
    expect(await ids(query)).toEqual(expected)
    expect(await planOf(query), query.compile().sql).toContain(`by_${column}_`)
  })

  describe('wherever only the truth counts', () => {
    const jobs = jobsWith({
      isOver: (r) => r.at < new Date(),
      isStale: (r) => r.isOver && r.tries < 99,
      gross: (r) => r.net * 1.2,
    })
    const over = matching((row) => row.at < NOW)
    let connected: ReturnType<typeof connect>
    const db = () => {
      connected ??= connect(jobs)
      return connected
    }
    const from = () => db().selectFrom('job').select(['job.id', 'net'])

    test.each([
      ['bare', () => from().where((eb) => eb.ref('isOver'))],
      ['built on another', () => from().where('isStale', '=', true)],
      ['under not', () => from().where((eb) => eb.not(eb('isOver', '=', false)))],
      ['in an or', () => from().where((eb) => eb.or([eb('isOver', '=', true), eb('job.id', '=', 0)]))],
      [
        'in a subquery built from db',
        () =>
          db()
            .selectFrom(from().where('isOver', '=', true).as('d'))
            .selectAll(),
      ],
      [
        'in a join',
        () => from().innerJoin('team', (join) => join.onRef('team.id', '=', 'job.id').on('isOver', '=', true)),
      ],
    ])('%s', async (_, build) => {
      expect(await ids(build())).toEqual(over)
      expect(await planOf(build())).toMatch(/by_(at|tries)_/)
    })

    test('in updates and deletes', async () => {
      for (const write of [db().updateTable('job').set({ nick: 'x' }), db().deleteFrom('job')])
        expect(await planOf(write.where('isOver', '=', true))).toContain('by_at_')
    })

    test("an expression's arguments, also those that fit no uuid or label", async () => {
      const isOwnedBy = expression(jobs, (r, owner) => r.owner === owner)
      const isIn = expression(jobs, (r, states) => states.includes(r.state))
      const starts = expression(jobs, (r, prefix) => r.code.startsWith(prefix))
      for (const [column, tested, good, ...odd] of [
        ['owner', isOwnedBy, uuidOf(5), 'nobody', uuidOf(5).toUpperCase(), ''],
        ['state', isIn, ['open', 'failed'], ['failed', 'FAILED', 'lost'], []],
        ['code', starts, 'INT-', 'c29', '', 'c_', '%', 'é', 'c\u{10ffff}', "c'\\"],
      ]) {
        for (const argument of [good, ...odd])
          expect(await ids(from().where(tested.on('job', argument)))).toEqual(matching((row) => tested(row, argument)))
        expect(await planOf(from().where(tested.on('job', good)))).toContain(`by_${column}_`)
      }
    })

    test('NULL stays NULL under not, and for the unmatched side of an outer join', async () => {
      const db = connect(
        jobsWith({ late: (r) => (r.secs ? r.secs.getTime() - Date.now() : null), isIdle: (r) => !r.nick }),
      )
      const negated = db
        .selectFrom('job')
        .select('id')
        .where((eb) => eb.not(eb('late', '<', 0)))
      expect(await ids(negated)).toEqual(matching((row) => row.secs && row.secs >= NOW))
      const unmatched = db
        .selectFrom('team')
        .leftJoin('job', (join) => join.onRef('job.id', '=', 'team.id').on('job.id', '<', 5))
        .select('team.id')
      expect(await ids(unmatched.where('isIdle', '=', true))).toEqual([0])
      expect(await ids(unmatched.where('isIdle', 'is', null))).toHaveLength(TEAMS.length - 5)
    })
  })

  test("a relation's filter and length", async () => {
    class Club {}
    class Task {}
    const tasks = entity(Task, { table: 'job', key: 'id', columns: COLUMNS })
    const clubs = entity(Club, {
      table: 'team',
      key: 'id',
      columns: { id: 'integer' },
      relations: { jobs: { many: () => Task, by: 'teamId' } },
      computed: {
        isLate: (c) => c.jobs.some((job) => job.at < new Date()),
        lateCount: (c) => c.jobs.filter((job) => job.at < new Date()).length,
        jobCount: (c) => c.jobs.length,
      },
    })
    const from = database.connect(clubs, tasks).selectFrom('team').select('id')
    const late = [1, 2, 3, 4, 5, 6, 7, 8, 9]
    for (const query of [from.where('isLate', '=', true), from.where('lateCount', '>', 0)]) {
      expect(await ids(query)).toEqual(late)
      expect(await planOf(query)).toContain('by_at_')
    }
    const idle = TEAMS.map(({ id }) => id).filter((id) => !ROWS.some(({ teamId }) => teamId === id))
    expect(await ids(from.where('jobCount', '=', 0))).toEqual(idle)
    expect(from.where('jobCount', '=', 0).compile().sql).not.toContain('count(')
  })

  test.each(['at', 'ms', 'secs', 'code', 'owner', 'day', 'price', 'tries'])(
    'sorting by a property that passes %s through uses its index',
    async (column) => {
      const query = connect(jobsWith({ value: new Function(`return (r) => r.${column}`)() }))
        .selectFrom('job')
        .select(['id', 'value'])
        .orderBy('value', 'desc')
        .limit(3)
      const stored = connect(jobsWith({}))
        .selectFrom('job')
        .select(['id', `${column} as value`])
        .orderBy(column, 'desc')
        .limit(3)
      expect((await query.execute()).map(({ value }) => value)).toEqual(
        (await stored.execute()).map(({ value }) => value),
      )
      expect(JSON.stringify(await query.explain(undefined, kind === 'sqlite' ? sql`query plan` : undefined))).toContain(
        `by_${column}_`,
      )
    },
  )

  test.skipIf(kind === 'mysql').each([
    ['by_year', (r) => r.archivedAt?.getUTCFullYear(), 2024],
    ['by_time', (r) => r.archivedAt?.getTime() * 2, (NOW + 1) * 2],
    [
      'by_month',
      (r) => (r.archivedAt && r.archivedAt.getUTCMonth() === 4 ? 'May' : r.archivedAt ? 'other' : 'none'),
      'May',
    ],
  ])('an expression index on %s stays in use', async (name, getter, value) => {
    const db = connect(jobsWith({ value: getter }))
    await db.schema.dropIndex('by_archivedAt_').ifExists().execute()
    await db.schema.createIndex(name).on('job').column('value').execute()
    await sql`analyze`.execute(db)
    expect(await planOf(db.selectFrom('job').select('net').where('value', '=', value))).toContain(name)
  })

  test.skipIf(kind === 'sqlite')('a timestamp finer than milliseconds', async () => {
    const zone = kind === 'postgres' ? 'Z' : ''
    await database.createTable('fine', { id: 'integer', at: kind === 'postgres' ? 'timestamp' : '<datetime(6)>' })
    await sql
      .raw(
        `insert into fine values (1, '2024-05-31 23:59:59.999999${zone}'), (2, '2024-06-01 00:00:00.000999${zone}'), (3, '2024-06-01 00:00:00.001${zone}')`,
      )
      .execute(database.plain)
    const computed = {
      before: (r) => r.at < new Date(),
      after: (r) => r.at > new Date(),
      same: (r) => r.at.getTime() === Date.now(),
    }
    const from = database
      .connect(entity(class {}, { table: 'fine', key: 'id', columns: { id: 'integer', at: 'timestamp' }, computed }))
      .selectFrom('fine')
      .select('id')
    expect(await Promise.all(['before', 'same', 'after'].map((name) => ids(from.where(name, '=', true))))).toEqual([
      [1],
      [2],
      [3],
    ])
  })
})
