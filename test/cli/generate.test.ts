import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { CamelCasePlugin, sql } from 'kysely'
import { checkSchema } from 'kysely-computed'
import { beforeAll, describe, expect, test } from 'vitest'
import { onEachEngine } from '../support/database.js'
import { createTyped, EXACT_DRIVERS, TYPED_ROWS, typedEntity } from '../support/typed.js'
import { commandIn, entitiesOf, formatted, node, typeCheck } from './command.js'

const WORK = resolve('.tmp/generate')
const cli = commandIn(WORK)

const OTHER_TYPES = {
  sqlite: ['boolean', 'real', 'blob', 'datetime default current_timestamp', 'text as (id) virtual', 'whatever', 'uuid'],
  postgres: [
    'boolean',
    'real',
    'bytea',
    'interval',
    'inet',
    'positive',
    'status[]',
    'int generated always as identity',
    'timestamp',
    'json',
    'point',
  ],
  mysql: [
    'boolean',
    'bit(1)',
    'float',
    'blob',
    'time',
    'year',
    "set('a')",
    'int unsigned',
    'timestamp null',
    'point',
    `enum('it''s', 'a\\\\b')`,
  ],
}
const ODD_NAMES = ['2fa', 'first name', 'constructor', '__proto__', "it's", 'get', 'größe', 'a*/b']

onEachEngine(
  (database) => {
    const { kind } = database
    const folder = join(WORK, kind)
    const out = join(folder, 'tables.ts')
    const generate = (...args) => cli(['generate', '--url', database.url, ...args])
    const run = (query) => query.execute(database.plain)
    const camel = new CamelCasePlugin()

    beforeAll(async () => {
      await createTyped(database, { db: database.plain.withPlugin(camel) })
      await database.connect(typedEntity()).withPlugin(camel).insertInto('typed').values(TYPED_ROWS).execute()
      if (kind === 'postgres') await run(sql`create domain positive as numeric(5, 1) not null`)
      const others = OTHER_TYPES[kind].map((type, i) => `c${i} ${type}`)
      await run(sql.raw(`create table order_line (id integer primary key, ${others})`))
      await run(
        sql`create table ${sql.id('2 odd-names')} (${sql.join(ODD_NAMES.map((name) => sql`${sql.id(name)} integer not null`))})`,
      )
      await run(sql`create table ${sql.id('order line')} (a integer not null, b integer not null, primary key (b, a))`)
      await run(sql`create view paid as select id, price from typed`)
      await run(sql`create table kysely_migration (name varchar(9) primary key)`)
    })

    test('the output compiles, is formatted and stable, and checkSchema finds only the guessed key', async () => {
      expect(generate('--out', out)).toMatchObject({ status: 0, stdout: '' })
      const source = readFileSync(out, 'utf8')
      expect(generate().stdout).toBe(source)
      expect(formatted(source)).toBe(source)

      const declared = entitiesOf(await import(out))
      expect(declared.map(({ name }) => name).sort()).toEqual([
        'OrderLine2Row',
        'OrderLineRow',
        'PaidRow',
        'Table2OddNamesRow',
        'TypedRow',
      ])
      expect(await checkSchema(database.connect(...declared.map((each) => each.entity)))).toMatchObject([
        { code: 'no-unique-index', table: '2 odd-names' },
      ])
      expect(source).toContain("key: ['b', 'a']")
      if (kind === 'postgres') expect(source).toContain("c4: { type: 'text', printed: true, nullable: true }")

      writeFileSync(
        join(folder, 'use.ts'),
        `import type { Insertable } from 'kysely'
        import { entity, type Tables } from 'kysely-computed'
        import * as all from './tables.js'
        ${declared.map(({ name, table }) => `entity(all.${name}, all.${table})`).join(';\n')}
        class Typed extends all.TypedRow { get total() { return Number(this.price) * this.day.length } }
        const typed = entity(Typed, { ...all.typedTable, computed: { total: 'getter' } })
        export const row: Pick<Insertable<Tables<[typeof typed]>['typed']>, 'price' | 'due'> = { price: '1' }`,
      )
      expect(typeCheck(folder)).toEqual({ status: 0, stdout: '', stderr: '' })
    })

    test('with --camel-case and --tables, the rows read as they were written', async () => {
      const file = join(folder, 'camel.ts')
      expect(
        cli(['generate', '--camel-case', '--tables', 'typed, order_line', '--out', file], {
          env: { DATABASE_URL: database.url },
        }).status,
      ).toBe(0)
      const module = await import(file)
      expect([module.orderLineTable.table, module.orderLineTable.key, Object.keys(module).length]).toEqual([
        'orderLine',
        'id',
        4,
      ])
      const db = database.connect(...entitiesOf(module).map((each) => each.entity)).withPlugin(camel)
      expect(await checkSchema(db)).toEqual([])
      const names = ['uid', 'parentUid', 'status', 'big', 'price', 'cost', 'day', 'plain', 'doc']
      const expected = TYPED_ROWS.map((row) => Object.fromEntries(names.map((name) => [name, row[name]])))
      expect(await db.selectFrom('typed').select(names).orderBy('id').execute()).toEqual(expected)
    })

    test('--check fails once the schema has changed, and a failure leaves the file as it was', async () => {
      const before = readFileSync(out, 'utf8')
      expect(generate('--out', out, '--check').status).toBe(0)
      await run(sql`alter table typed add column later integer`)
      expect(generate('--out', out, '--check')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('out of date'),
      })
      expect(generate('--out', out, '--tables', 'nothing')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining("no table 'nothing'"),
      })
      expect(generate('--out', out, '--schema', 'nowhere').status).toBe(1)
      expect([readFileSync(out, 'utf8'), readdirSync(folder).filter((name) => name.endsWith('.tmp'))]).toEqual([
        before,
        [],
      ])
    })

    test('a declaration is never narrower than its column, and what changes or is guessed is said', async () => {
      const [array, time] = kind === 'postgres' ? ['bigint[]', 'timestamptz'] : ['text', 'datetime']
      await run(
        sql.raw(
          `create table wide (id integer not null, big bigint, ids ${array}, flag boolean, level boolean, at ${time})`,
        ),
      )
      await run(
        sql.raw(
          `insert into wide (id, flag, level) values ${Array.from({ length: 1100 }, (_, i) => `(${i}, true, false)`)}`,
        ),
      )
      const last = {
        sqlite: '(id, level) values (9007199254740993, 2)',
        mysql: '(id, level) values (2000, 2)',
        postgres: "(id, ids) values (2000, '{9007199254740993}')",
      }
      await run(sql.raw(`insert into wide ${last[kind]}`))
      const file = join(folder, 'wide.ts')
      const { status, stderr } = generate('--tables', 'wide', '--out', file)
      const module = await import(file)
      expect([status, module.wideTable.columns]).toEqual([
        0,
        {
          id: kind === 'sqlite' ? 'bigint' : 'integer',
          big: 'bigint?',
          ids: kind === 'postgres' ? 'opaque?' : 'text?',
          flag: 'boolean?',
          level: kind === 'postgres' ? 'boolean?' : 'integer?',
          at: 'timestamp?',
        },
      ])
      expect(
        await database.connect(entitiesOf(module)[0].entity).selectFrom('wide').selectAll().execute(),
      ).toHaveLength(1101)
      expect(stderr).toMatch(/wide: Its key \(id\) is a guess/)
      expect(stderr).toMatch(/'bigint' is read as a string.*\n.*wide\.big/)
      expect(stderr).toMatch(
        kind === 'postgres' ? /every bigint.*\n {2}wide\.ids\n/ : /more than 0 and 1.*\n {2}wide\.level\n/,
      )
      expect(/ISO text is a guess.*\n {2}wide\.at\n/.test(stderr)).toBe(kind === 'sqlite')
    })

    test.skipIf(kind === 'postgres')('a stale view is left out, and is an error only if it is asked for', async () => {
      const before = generate().stdout
      await run(sql`create table lost (id integer)`)
      await run(sql`create view stale as select id from lost`)
      await run(sql`drop table lost`)
      expect(generate()).toEqual({
        status: 0,
        stdout: before,
        stderr: expect.stringContaining('stale: It is left out'),
      })
      expect(generate('--tables', 'typed')).toMatchObject({ status: 0, stderr: expect.not.stringContaining('stale') })
      expect(generate('--tables', 'stale')).toMatchObject({
        status: 1,
        stderr: expect.stringContaining("'stale' cannot be read"),
      })
      await run(sql`drop view stale`)
    })

    test.runIf(kind === 'sqlite')(
      "views that need the application's functions, or whose rows fail, stop nothing",
      async () => {
        await run(sql`create view foreign_call as select own_function(id) as id from typed`)
        await run(sql`create view failing as select id, json('{' || id) as doc from typed`)
        const { status, stdout, stderr } = generate()
        expect([status, /FailingRow/.test(stdout), /ForeignCallRow/.test(stdout)]).toEqual([0, true, false])
        expect(stderr).toMatch(/foreign_call: It is left out.*own_function.*failing: Its types are guesses/s)
        for (const view of ['foreign_call', 'failing']) await run(sql`drop view ${sql.id(view)}`)
      },
    )

    test.skipIf(kind === 'sqlite')('an error shows no password', () => {
      const url = Object.assign(new URL(database.url), { username: 'nobody', password: 'top%40secret' }).href
      const { status, stderr } = cli(['generate', '--url', url])
      expect([status, stderr]).toEqual([1, expect.stringContaining('nobody:***@')])
      expect(stderr).not.toMatch(/secret/)
    })

    test.runIf(kind === 'postgres')('another schema, with a materialized view', async () => {
      await run(sql`create schema other; create materialized view other.typed as select 1 as id`)
      const file = join(folder, 'other.ts')
      expect(generate('--schema', 'public,other', '--tables', 'typed', '--out', file).status).toBe(0)
      const declared = entitiesOf(await import(file))
      expect(declared.map(({ name }) => name).sort()).toEqual(['OtherTypedRow', 'TypedRow'])
      expect(await checkSchema(database.connect(...declared.map((each) => each.entity)))).toEqual([])
    })

    test("over kysely-codegen's types, columns keep what it says of writes", async () => {
      const base = join(WORK, `${kind}-base`)
      mkdirSync(base)
      const id = {
        sqlite: 'integer primary key autoincrement',
        postgres: 'serial primary key',
        mysql: 'integer primary key auto_increment',
      }[kind]
      await run(
        sql.raw(
          `create table item (id ${id}, name varchar(9) not null, stock integer default 0 not null, price decimal(9, 2) not null, note text)`,
        ),
      )
      const codegen = [
        'node_modules/kysely-codegen/dist/cli/bin.js',
        '--url',
        database.url,
        '--dialect',
        kind,
        '--include-pattern',
        kind === 'sqlite' ? 'item' : '*.item',
      ]
      expect(node([...codegen, '--out-file', join(base, 'db.ts')])).toMatchObject({ status: 0 })
      writeFileSync(
        join(base, 'use.ts'),
        `import type { Insertable, Kysely } from 'kysely'
        import { entity, type Tables } from 'kysely-computed'
        import type { DB } from './db.js'
        class Item { id!: number; name!: string; stock!: number; price!: string; get isOut() { return this.stock === 0 } }
        const items = entity(Item, { table: 'item', key: 'id', columns: { id: 'integer', name: 'text', stock: 'integer', price: 'decimal' }, computed: { isOut: 'getter' } })
        type Schema = Tables<[typeof items], DB>
        export const least: Insertable<Schema['item']> = { name: 'a', price: ${kind === 'sqlite' ? "'1'" : '1'} }
        // @ts-expect-error
        export const nameless: Insertable<Schema['item']> = { price: '1' }
        declare const db: Kysely<Schema>
        export const rows: Promise<{ id: number; price: string; isOut: boolean; note: string | null }[]> = db.selectFrom('item').selectAll().execute()
        declare function helper(db: Kysely<DB>): void
        helper(db as unknown as Kysely<DB>)`,
      )
      expect(typeCheck(base)).toEqual({ status: 0, stdout: '', stderr: '' })
    })

    test("in additive mode, kysely-codegen's type serves with no cast, and pick adds exact types", async () => {
      const base = join(WORK, `${kind}-base`)
      expect(generate('--tables', 'item', '--out', join(base, 'tables.ts')).status).toBe(0)
      writeFileSync(
        join(base, 'additive.ts'),
        `import type { Kysely } from 'kysely'
        import { type Engine, EntityPlugin, entity } from 'kysely-computed'
        import type { DB } from './db.js'
        import { ItemRow, itemTable } from './tables.js'
        type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
        const worth = (item: Pick<ItemRow, 'price' | 'stock'>) => Number(item.price) * item.stock
        const items = entity(ItemRow, { ...itemTable, computed: { worth, shout: { get: (item) => item.note?.trim(), lazy: true } } })
        const helper = (db: Kysely<DB>) => db.insertInto('item').values({ name: 'a', stock: 2, price: ${kind === 'sqlite' ? "'1.5'" : '1.5'} }).execute()
        export async function use(plain: Kysely<DB>, engine: Engine) {
          const db = plain.withPlugin(new EntityPlugin({ engine, entities: [items], additive: true }))
          await helper(db)
          const query = db.selectFrom('item as i').select(['i.name', ...items.pick(['worth', 'shout'], 'i')])
          const rows = await query.where(items.ref('worth', 'i'), '>', 2).execute()
          true satisfies Same<typeof rows, { name: string; worth: number; shout: string | null }[]>
          return rows
        }
        // @ts-expect-error
        export const misspelt = () => items.pick(['wroth'])`,
      )
      expect(typeCheck(base)).toEqual({ status: 0, stdout: '', stderr: '' })
      const { use } = await import(join(base, 'additive.ts'))
      expect(await use(database.plain, database.engine)).toEqual([{ name: 'a', worth: 3, shout: null }])
    })
  },
  { only: ({ name }) => name !== 'PGlite', ...EXACT_DRIVERS, file: join(WORK, 'shop.sqlite') },
)

describe('the command', () => {
  test('has help', () => {
    expect(cli(['--help'])).toMatchObject({ status: 0, stdout: expect.stringContaining('--camel-case') })
  })

  test.each([
    [[], /one command is 'generate'/],
    [['generate'], /set DATABASE_URL/],
    [['generate', '--uri', 'x'], /Unknown option '--uri'/],
    [['generate', '--url', 'a.sqlite', '--check'], /Name it with --out/],
    [['generate', '--url', 'a.sqlite', '--underscore-before-digits'], /Add --camel-case/],
    [['generate', '--url', 'oracle://me:secret@localhost/x'], /no known kind/],
    [['generate', '--url', 'me:secret@localhost/x'], /no known kind/],
    [['generate', '--url', 'postgres://me:sec/ret@[/x'], /Cannot read postgres:..me:\*\*\*@/],
    [['generate', '--url', join(WORK, 'missing.sqlite')], /Cannot read .*missing.sqlite/],
  ])('%j is an error', (args, message) => {
    const { status, stderr } = cli(args)
    expect([status, stderr]).toEqual([1, expect.stringMatching(message)])
    expect([/secret|sec.ret|\n +at /.test(stderr), existsSync(join(WORK, 'missing.sqlite'))]).toEqual([false, false])
  })

  test("uses the project's own driver", () => {
    expect(cli(['generate', '--url', 'a.sqlite'], { cwd: tmpdir() }).stderr).toContain('npm install better-sqlite3')
  })
})
