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
    mysql: [["enum('a', 'it''s')", "'a'", 'text', 'loose-type', `{ type: 'enum', values: ['a', "it's"] }`]],
  }
  describe.each([...CASES.all, ...CASES[kind]])('%s holding %s, declared %j', (type, value, declared, code, better) => {
    test(`is ${code}, and the declaration that it names is right`, async () => {
      await run('drop table if exists single')
      await run(`create table single (v ${type} not null)`)
      if (value) await run(`insert into single values (${value})`)
      const [finding, ...others] = await checkSchema(database.connect(single(declared)))
      expect([finding.code, others]).toEqual([code, []])
      expect(finding.message).toContain(`Declare it as ${better}`)
      expect(await checkSchema(database.connect(single(new Function(`return ${better}`)())))).toEqual([])
    })
  })
}, EXACT_DRIVERS)
