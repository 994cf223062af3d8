import { CamelCasePlugin, sql } from 'kysely'
import { checkSchema, entity } from 'kysely-computed'
import { describe, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { createTyped, EXACT_DRIVERS, TYPED_COLUMNS, TYPED_ROWS, typedEntity } from '../support/typed.js'

const brief = (findings) =>
  findings.map(({ severity, code, table, column }) => `${severity} ${code} ${table}.${column}`)

onEachEngine((database) => {
  const { kind } = database
  const run = (text) => sql.raw(text).execute(database.plain)
  const single = (declared) => entity(class Single {}, { table: 'single', key: 'v', columns: { v: declared } })

  test.each([false, true])('right declarations give no finding, with text for the types: %s', async (asText) => {
    const camel = new CamelCasePlugin()
    await createTyped(database, { asText, db: database.plain.withPlugin(camel) })
    const db = database.connect(typedEntity()).withPlugin(camel)
    await db.insertInto('typed').values(TYPED_ROWS).execute()
    expect([await checkSchema(db), await checkSchema(db.withSchema(database.schema))]).toEqual([[], []])
    expect(await checkSchema(database.connect(typedEntity()))).toMatchObject([
      { column: 'parentUid', message: expect.stringContaining('CamelCasePlugin') },
    ])

    const renamed = typedEntity(
      {},
      { columns: { ...TYPED_COLUMNS, doc: { type: 'json', shape: { a_b: 'text' }, nullable: true } } },
    )
    expect(await checkSchema(database.connect(renamed).withPlugin(camel))).toMatchObject([
      { message: expect.stringContaining('maintainNestedObjectKeys') },
    ])
  })

  test.runIf(kind === 'sqlite')("timestamps in mixed spellings are led to their default's form", async () => {
    await database.createTable('single', { v: '<text not null default current_timestamp>' }, { key: [] })
    await run("insert into single values ('2024-01-31T08:00:00.000Z'), ('2024-01-31 09:00:00')")
    const findings = await checkSchema(database.connect(single('timestamp')))
    expect(findings.find(({ code }) => code === 'loose-type').message).toMatch(
      /stored: 'sql' }, and rewrite the values/,
    )
  })

  test.runIf(kind === 'postgres')(
    "a plain 'text' is wrong exactly where the cast is not the driver's text",
    async () => {
      await run('create domain address as inet')
      const samples = {
        ...{ inet: '10.0.0.1', address: '::1', cidr: '10.0.0.1', 'char(4)': 'ab', char: ' ', bpchar: 'a ', name: 'a ' },
        ...{ xml: '<?xml version="1.0"?><a/>', 'varchar(4)': 'a ', '"char"': 'a', macaddr: '08002b010203', money: '1' },
        ...{ time: '1:02', timetz: '1:02+03', 'bit(2)': '01', tsvector: 'b a', int4range: '[1,2]' },
      }
      for (const [type, text] of Object.entries(samples)) {
        await database.createTable('single', { v: `<${type} not null>` }, { key: [] })
        await run(`insert into single values ('${text}')`)
        const [{ v, cast }] = (await run('select v, cast(v as text) as "cast" from single')).rows
        const errors = async (declared) =>
          (await checkSchema(database.connect(single(declared)))).filter(({ severity }) => severity === 'error')
        const finding = { code: 'wrong-type', message: expect.stringContaining("as { type: 'text', printed: true }") }
        expect(await errors('text'), type).toMatchObject(v === cast ? [] : [finding])
        expect(await errors({ type: 'text', printed: true }), type).toEqual([])
      }
    },
  )

  test('tables, columns, nulls and indexes', async () => {
    await database.createTable('team', { id: 'integer', name: 'text', label: 'text' })
    await database.createTable('player', { id: 'integer', teamId: 'integer?' })
    class Team {}
    class Player {}
    const db = database.connect(
      entity(Team, {
        table: 'team',
        key: 'id',
        columns: { id: 'integer', name: 'text', city: 'text?' },
        computed: { label: (team) => team.name },
        relations: { players: { many: () => Player, by: 'teamId' } },
      }),
      entity(Player, {
        table: 'player',
        key: 'id',
        columns: { id: 'integer', teamId: 'integer?' },
        relations: { team: { one: () => Team, by: 'teamId' } },
      }),
      entity(class Coach {}, { table: 'coach', key: 'id', columns: { id: 'integer' } }),
    )
    const errors = ['error nullable team.name', 'error missing-column team.city', 'error hidden-column team.label']
    const findings = await checkSchema(db)
    expect(brief(findings)).toEqual([
      ...errors,
      'hint unindexed-relation player.teamId',
      'error missing-table coach.undefined',
    ])
    expect(findings[0].message).toContain("'text?'")
    await database.plain.schema.createIndex('by_team').on('player').columns(['teamId', 'id']).execute()
    expect(brief(await checkSchema(db))).toEqual([...errors, 'error missing-table coach.undefined'])
    await expect(checkSchema(database.plain)).rejects.toThrow(/needs a database with an EntityPlugin/)
  })

  test('it names every label that an enum lacks, and finds odd values in the last of many rows', async () => {
    await run('drop table if exists many')
    await run('create table many (id integer primary key, label varchar(9) not null, flag boolean not null)')
    await run(`insert into many values ${Array.from({ length: 1100 }, (_, i) => `(${i}, 'a', true)`)}`)
    const columns = { id: 'integer', label: { type: 'enum', values: ['a'] }, flag: 'boolean' }
    const db = database.connect(entity(class Many {}, { table: 'many', key: 'id', columns }))
    expect(await checkSchema(db)).toEqual([])
    await run(`insert into many values (2000, 'A', false), (2001, 'b', ${kind === 'postgres' ? 'true' : 2})`)
    const findings = await checkSchema(db)
    expect(brief(findings)).toEqual([
      'error wrong-type many.label',
      ...(kind === 'postgres' ? [] : ['error wrong-type many.flag']),
    ])
    expect(findings[0].message).toMatch(/holds ('A', 'b'|'b', 'A')/)
  })

  test('a key, hasOne or references that is not unique', async () => {
    await database.createTable('club', { id: 'integer', code: 'integer?' }, { key: [] })
    await database.createTable('badge', { id: 'integer', clubId: 'integer?', clubCode: 'integer?' })
    await run('create view clubs as select * from club')
    await database.plain.schema.createIndex('by_club').on('badge').column('clubId').execute()
    await run('create index by_code on club (code)')
    class Club {}
    class Badge {}
    const columns = { id: 'integer?', code: 'integer?' }
    const db = database.connect(
      entity(Club, { table: 'club', key: 'id', columns, relations: { badge: { hasOne: () => Badge, by: 'clubId' } } }),
      entity(Badge, {
        table: 'badge',
        key: 'id',
        columns: { id: 'integer', clubId: 'integer?', clubCode: 'integer?' },
        relations: { club: { one: () => Club, by: 'clubCode', references: 'code' } },
      }),
      entity(class View {}, { table: 'clubs', key: 'id', columns }),
    )
    const places = ['club.id', 'badge.clubId', 'club.code']
    await run('insert into club values (1, null), (2, null)')
    const hints = await checkSchema(db)
    expect(brief(hints)).toEqual(places.map((place) => `hint no-unique-index ${place}`))

    await run('insert into club values (3, 7), (3, 7)')
    await run('insert into badge values (1, 1, 7), (2, 1, 7)')
    expect(brief(await checkSchema(db))).toEqual([...places, 'clubs.id'].map((place) => `error not-unique ${place}`))

    for (const table of ['club', 'badge']) await run(`delete from ${table}`)
    for (const { message } of hints)
      await run(/create unique.*\)/.exec(message)[0].replace('(clubId)', kind === 'postgres' ? '("clubId")' : '$&'))
    expect(await checkSchema(db)).toEqual([])
  })

  test.skipIf(kind === 'postgres')('a stale view is a finding of its own entity only', async () => {
    await run('create table lost (v integer not null primary key)')
    await run('create table kept (v integer not null primary key)')
    await run('create view stale as select v from lost')
    await run('drop table lost')
    const declare = (table) => entity(class Some {}, { table, key: 'v', columns: { v: 'integer' } })
    expect(await checkSchema(database.connect(declare('kept'), declare('stale')))).toMatchObject([
      { code: 'missing-table', table: 'stale', message: expect.stringContaining('cannot be read') },
    ])
    await run('drop view stale')
  })

  test.runIf(kind === 'postgres').each([
    [['for update using (true)', 'for select using (id > 1)'], true],
    [['for all using (true)', 'as restrictive for select using (id > 1)'], true],
    [['for update using (id > 0)', 'for select using (id > 0)'], false],
    [['for update using (id > 0)', 'for select using (true)'], false],
    [['for all using (id > 0)'], false],
  ])('the policies %j hide a row from an update that reads it: %s', async (policies, hides) => {
    await database.createTable('secret', { id: 'integer', text: 'text?', at: 'timestamp?', version: 'integer?' })
    await run('insert into secret (id) values (1)')
    await run('alter table secret enable row level security, force row level security')
    // No policy binds a superuser, who therefore takes a role that every server has.
    const underPolicies =
      (await run('show is_superuser')).rows[0].is_superuser === 'on'
        ? [
            'grant usage on schema public to pg_monitor',
            'grant all on secret to pg_monitor',
            'set local role pg_monitor',
          ]
        : []
    for (const [i, policy] of policies.entries()) await run(`create policy p${i} on secret ${policy}`)
    const columns = { id: 'integer', text: 'text?', at: 'timestamp?', version: 'integer?' }
    for (const [option, reads] of [
      [{}, false],
      [{ onlyOnChange: true }, true],
      [{ version: 'version' }, true],
    ]) {
      const db = database.connect(
        entity(class Secret {}, { table: 'secret', key: 'id', columns, audit: { updatedAt: 'at', ...option } }),
      )
      expect(brief(await checkSchema(db))).toEqual(hides && reads ? ['hint row-policy secret.undefined'] : [])

      const { numUpdatedRows } = await db.transaction().execute(async (trx) => {
        for (const command of underPolicies) await sql.raw(command).execute(trx)
        return trx.updateTable('secret').set({ text: crypto.randomUUID() }).executeTakeFirst()
      })
      expect(numUpdatedRows).toBe(hides && reads ? 0n : 1n)
    }
  })

  test.runIf(kind === 'postgres')('it asks for no values that it cannot read or group', async () => {
    await run(`create materialized view unfilled as select 1 as v with no data`)
    await run(`create view documents as select cast('{}' as json) as v from generate_series(1, 2)`)
    const declare = (table, v) => entity(class Some {}, { table, key: 'v', columns: { v } })
    expect(
      brief(await checkSchema(database.connect(declare('unfilled', 'integer'), declare('documents', 'json')))),
    ).toEqual(['error not-unique documents.v'])
  })

  const CASES = {
    all: [
      ['decimal(9, 2)', '1.5', 'integer', 'wrong-type', "{ type: 'decimal', scale: 2 }"],
      ['decimal(9, 2)', '1.5', { type: 'decimal', scale: 3 }, 'wrong-type', "{ type: 'decimal', scale: 2 }"],
      ['decimal(30, 2)', '1.5', 'number', 'loose-type', "{ type: 'decimal', scale: 2 }"],
      ['varchar(9)', "'7'", 'integer', 'wrong-type', "'text'"],
      ['bigint', '9007199254740993', 'text', kind === 'postgres' ? 'loose-type' : 'wrong-type', "'bigint'"],
      ['uuid', "'aaaaaaaa-0000-4000-8000-000000000001'", 'text', 'loose-type', "'uuid'"],
      ['date', "'2024-01-31'", 'timestamp', 'loose-type', "'date'"],
      ['double precision', '1.5', 'integer', 'wrong-type', "'number'"],
      [
        'varchar(9)',
        "'PAID'",
        { type: 'enum', values: ['paid'] },
        'wrong-type',
        "{ type: 'enum', values: ['paid', 'PAID'] }",
      ],
    ],
    sqlite: [
      ['integer', '1.5', 'integer', 'wrong-type', "'number'"],
      ['integer', '1706688000000', 'timestamp', 'wrong-type', "{ type: 'timestamp', stored: 'epoch-ms' }"],
      [
        'datetime',
        '1706688000',
        { type: 'timestamp', stored: 'epoch-ms' },
        'wrong-type',
        "{ type: 'timestamp', stored: 'epoch-s' }",
      ],
      ['text', "'2024-01-31 08:00:00'", 'timestamp', 'loose-type', "{ type: 'timestamp', stored: 'sql' }"],
      ['text default current_timestamp', undefined, 'timestamp', 'loose-type', "{ type: 'timestamp', stored: 'sql' }"],
      ['boolean', '2', 'boolean', 'wrong-type', "'integer'"],
      ['integer', '-1', 'boolean', 'wrong-type', "'integer'"],
      ['', "'yes'", 'boolean', 'wrong-type', "'text'"],
    ],
    postgres: [
      [
        'status',
        "'paid'",
        { type: 'enum', values: ['paid'] },
        'wrong-type',
        "{ type: 'enum', values: ['paid', 'draft', 'Void'] }",
      ],
      ['integer', '1', 'boolean', 'wrong-type', "'integer'"],
      ['jsonb', "'[]'", 'text[]', 'wrong-type', "'json'"],
    ],
    mysql: [
      ['tinyint(1)', '2', 'boolean', 'wrong-type', "'integer'"],
      ['int', '-1', 'boolean', 'wrong-type', "'integer'"],
      ["enum('a', 'b')", "'a'", { type: 'enum', values: ['a'] }, 'wrong-type', "{ type: 'enum', values: ['a', 'b'] }"],
      ["enum('a', 'it''s')", "'a'", 'text', 'loose-type', `{ type: 'enum', values: ['a', "it's"] }`],
    ],
  }
  describe.each([...CASES.all, ...CASES[kind]])('%s holding %s, declared %j', (type, value, declared, code, better) => {
    test(`is ${code}, and the declaration that it names is right`, async () => {
      await run('drop table if exists single')
      await run(`create table single (v ${type} not null unique)`)
      if (value) await run(`insert into single values (${value})`)
      const [finding, ...others] = await checkSchema(database.connect(single(declared)))
      expect([finding.code, others]).toEqual([code, []])
      expect(finding.message).toContain(`Declare it as ${better}`)
      expect(await checkSchema(database.connect(single(new Function(`return ${better}`)())))).toEqual([])
    })
  })
}, EXACT_DRIVERS)
