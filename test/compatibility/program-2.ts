// A program against what commit 2c30338 added to the API. It must compile and run unchanged.
import { deepStrictEqual } from 'node:assert'
import Database from 'better-sqlite3'
import { type Generated, type Insertable, Kysely, type Selectable, SqliteDialect, sql } from 'kysely'
import {
  type ColumnType,
  checkSchema,
  contract,
  currentLocale,
  type Engine,
  EntityPlugin,
  entity,
  expression,
  type SchemaFinding,
  setDefaultContext,
  sqliteEngine,
  type Tables,
  verify,
} from 'kysely-computed'

const settings = { vat: 2 }
const isBefore = (a: Date, b: Date): boolean => Reflect.apply(Date.prototype.getTime, a, []) < b.getTime()
const plainly = [[isBefore, (a: Date, b: Date) => a < b]] as const
const NAMES: ColumnType[] = ['uuid', 'bigint?', 'decimal', 'date?', 'json', 'text[]', 'integer[]?']

const dated = contract<{ readonly at: Date; readonly isOld: boolean }>()('dated', {
  members: { at: 'timestamp' },
  computed: { isOld: (item) => isBefore(item.at, new Date(1e12)) },
  substitutes: plainly,
})

class Shop {
  id!: number
  code!: string
  wares!: Ware[]
  sign!: Sign | null
  get dearest(): string | null {
    return this.wares[0]?.price ?? null
  }
  get motto(): string {
    return this.sign?.text ?? ''
  }
}
class Sign {
  id!: number
  shopCode!: string
  text!: string
}
class Ware {
  id!: string
  shopCode!: string
  state!: 'new' | 'sold'
  serial!: string
  price!: string
  day!: string | null
  at!: Date
  doc!: { en: string; sizes?: number[] }
  tags!: string[]
  scores!: number[] | null
  shop!: Shop
  declare readonly isOld: boolean
  declare readonly twin: string
  get gross(): number {
    return Number(this.price) * settings.vat
  }
  get summary(): string {
    return `${this.doc.en} ${this.tags.join('+')} ${this.shop.id}`
  }
}

const shops = entity(Shop, {
  table: 'shop',
  key: 'id',
  columns: { id: 'integer', code: { type: 'text' } },
  computed: { dearest: 'getter', motto: 'getter' },
  relations: {
    wares: { many: () => Ware, by: 'shopCode', references: 'code', orderBy: ['-price', 'serial'] },
    sign: { hasOne: () => Sign, by: 'shopCode', references: 'code' },
  },
})
const signs = entity(Sign, { table: 'sign', key: 'id', columns: { id: 'integer', shopCode: 'text', text: 'text' } })
const wares = entity(Ware, {
  table: 'ware',
  key: 'id',
  columns: {
    id: 'uuid',
    shopCode: 'text',
    state: { type: 'enum', values: ['new', 'sold'] },
    serial: 'bigint',
    price: { type: 'decimal', scale: 2 },
    day: { type: 'date', nullable: true },
    at: { type: 'timestamp', stored: 'epoch-ms' },
    doc: { type: 'json', shape: { en: 'text', sizes: ['number'] } },
    tags: 'text[]',
    scores: 'integer[]?',
  },
  computed: {
    gross: 'getter',
    summary: 'getter',
    twin: { get: (ware) => ware.id, type: 'uuid', sql: (_, ref) => sql`${ref('id')}` },
  },
  relations: { shop: { one: () => Shop, by: 'shopCode', references: 'code' } },
  implements: [dated],
  substitutes: plainly,
  uses: () => [settings, isBefore],
})
const madeBefore = expression(wares, (ware, date: Date) => isBefore(ware.at, date), { substitutes: plainly })

interface Existing {
  ware: { note: Generated<string | null> }
}
type Schema = Tables<[typeof shops, typeof signs, typeof wares], Existing>

export async function run(): Promise<void> {
  const builds: Engine[] = (['standard', 'd1', 'libsql', 'no-math'] as const).map((build) => sqliteEngine({ build }))
  deepStrictEqual([builds.map(({ name }) => name), NAMES.length], [Array(4).fill('SQLite'), 7])

  for (const closures of [true, false]) {
    const database = new Database(':memory:').exec(`
      create table shop (id integer primary key, code text not null unique);
      create table sign (id integer primary key, shopCode text not null unique, text text not null);
      create table ware (id text primary key, shopCode text not null, state text not null, serial bigint not null,
        price numeric(9, 2) not null, day date, at integer not null, doc json not null, tags text not null, scores text, note text);
      insert into shop values (1, 'a'); insert into sign values (1, 'a', 'Open')`)
    const db = new Kysely<Schema>({
      dialect: new SqliteDialect({ database }),
      plugins: [new EntityPlugin({ engine: sqliteEngine(database), entities: [shops, signs, wares], closures })],
    })
    const tea: Insertable<Schema['ware']> = {
      ...{ id: '0000000a-0000-4000-8000-000000000001', shopCode: 'a', state: 'new', serial: '12', price: '4.5' },
      ...{ day: '2024-02-29', at: new Date(5), doc: { en: 'Tea' }, tags: ['x', 'y'], scores: [1] },
    }
    await db.insertInto('ware').values(tea).execute()

    const row: Selectable<Schema['ware']> = await db.selectFrom('ware').selectAll().executeTakeFirstOrThrow()
    deepStrictEqual(
      { ...row },
      { ...tea, price: '4.50', note: null, gross: 9, summary: 'Tea x+y 1', twin: tea.id, isOld: true },
    )
    const early = db
      .selectFrom('ware')
      .select('serial')
      .where(madeBefore.on('ware', new Date(6)))
    deepStrictEqual(await early.execute(), [{ serial: '12' }])
    deepStrictEqual(await db.selectFrom('shop').select(['dearest', 'motto']).execute(), [
      { dearest: '4.50', motto: 'Open' },
    ])
    deepStrictEqual((await verify(db, wares)).mismatches, [])

    const findings: SchemaFinding[] = await checkSchema(db)
    deepStrictEqual(
      findings.map(({ severity, code, table, column }) => [severity, code, table, column]),
      [['hint', 'unindexed-relation', 'ware', 'shopCode']],
    )
  }

  setDefaultContext({ locale: 'de' })
  const locale = currentLocale()
  setDefaultContext({})
  deepStrictEqual([locale, currentLocale()], ['de', undefined])
}
