// A program against the API of commit 8cbbfbf. It uses every export, and must compile and run unchanged.
import { deepStrictEqual } from 'node:assert'
import type { IncomingMessage } from 'node:http'
import Database from 'better-sqlite3'
import { type Generated, type Insertable, Kysely, type Selectable, SqliteDialect } from 'kysely'
import {
  type AuditOptions,
  type Change,
  type ColumnType,
  ComputedError,
  type ComputedErrorCode,
  type Context,
  type Contract,
  changes,
  contract,
  currentLocale,
  type Engine,
  type Entity,
  type EntityExpression,
  EntityPlugin,
  type EntityPluginOptions,
  type Explanation,
  entity,
  expression,
  type Mismatch,
  mysqlEngine,
  nameOf,
  negotiateLocale,
  onChange,
  postgresEngine,
  type ReadOnlyColumn,
  type RequestContextOptions,
  requestContext,
  type StampedBy,
  saveChanges,
  sqliteEngine,
  type TableOf,
  type Tables,
  type TableType,
  TranslationError,
  type TranslationErrorCode,
  type Verification,
  type VerifyOptions,
  verify,
  withContext,
  withLocale,
} from 'kysely-computed'

const ADULT_AGE = 18
const audit = { updatedAt: 'editDate', updatedBy: 'editor', onlyOnChange: true } as const satisfies AuditOptions
const named = contract<{ readonly label: string; readonly initial: string }>()('named', {
  members: { label: 'text' },
  computed: { initial: (item) => item.label.slice(0, 1) },
})

class Owner {
  id!: number
  first!: string
  last!: string
  age!: number
  settings!: string | null
  editDate!: Date | null
  editor!: string | null
  pets!: Pet[]
  declare readonly label: string
  declare readonly initial: string
  declare readonly slug: string
  get fullName(): string {
    return `${this.first} ${this.last}`
  }
  set fullName(name: string) {
    ;[this.first = '', this.last = ''] = name.split(' ')
  }
  get isAdult(): boolean {
    return this.age >= ADULT_AGE
  }
  get petWeight(): number {
    return this.pets.reduce((sum, pet) => sum + pet.weight, 0)
  }
}

class Pet {
  id!: number
  kind!: string
  ownerId!: number | null
  weight!: number
  tame!: boolean
  owner!: Owner | null
  get sound(): string {
    return this.owner?.first ?? '…'
  }
}
class Dog extends Pet {
  override get sound(): string {
    return 'woof'
  }
}

const owners = entity(Owner, {
  table: 'owner',
  key: 'id',
  generated: ['id'],
  columns: {
    id: 'integer',
    first: 'text',
    last: 'text',
    age: 'integer',
    settings: 'opaque?',
    editDate: 'timestamp?',
    editor: 'text?',
  },
  uses: () => [ADULT_AGE],
  computed: {
    fullName: { writable: true },
    isAdult: 'getter',
    petWeight: { lazy: true },
    label: { get: (o) => o.first, locales: { de: (o) => `Frau ${o.last}` } },
    slug: { get: (o) => o.last.toLowerCase(), type: 'text', sql: (eb, ref) => eb.fn('lower', [ref('last')]) },
  },
  relations: { pets: { many: () => Pet, by: 'ownerId' } },
  implements: [named],
  audit,
})
const pets = entity(Pet, {
  table: 'pet',
  key: ['id'],
  columns: { id: 'integer', kind: 'text', ownerId: 'integer?', weight: 'number', tame: 'boolean' },
  computed: { sound: 'getter' },
  relations: { owner: { one: () => Owner, by: 'ownerId' } },
  discriminator: { column: 'kind', classes: { dog: Dog } },
})

type Schema = Tables<[typeof owners, typeof pets], { log: { id: Generated<number>; line: string } }>
export type Helpers = [
  TableOf<Owner, never, 'id' | 'first', 'id', 'fullName', never, never, unknown>,
  TableType<'log', { total: ReadOnlyColumn<number> }>,
]
export const columnTypes: ColumnType[] = ['text', 'integer?', 'number', 'boolean?', 'timestamp', 'opaque?']
export const stamped: StampedBy<typeof audit>[] = ['editDate', 'editor']
export const declarations: [Contract, ...Entity[]] = [named, owners, pets]
export const engines: Engine[] = [sqliteEngine(), postgresEngine(), mysqlEngine()]

export async function run(): Promise<void> {
  const database = new Database(':memory:').exec(`
    create table owner (id integer primary key, first, last, age, settings, editDate, editor);
    create table pet (id integer primary key, kind, ownerId, weight, tame)`)
  const options: EntityPluginOptions = { engine: sqliteEngine(database), entities: declarations, camelCase: false }
  const plugin = new EntityPlugin(options)
  const db = new Kysely<Schema>({ dialect: new SqliteDialect({ database }), plugins: [plugin] })

  const context: Context = { locale: null, user: 42, now: () => new Date(0), audit: true }
  const newcomer: Insertable<Schema['owner']> = { fullName: 'Ada Lovelace', age: 36 }
  await withContext(context, () => db.insertInto('owner').values(newcomer).execute())
  const rex = { id: 1, kind: 'dog', ownerId: 1, weight: 2.5, tame: true }
  await db
    .insertInto('pet')
    .values([rex, { ...rex, id: 2, kind: 'cat' }])
    .execute()

  const row: Selectable<Schema['owner']> = await db.selectFrom('owner').selectAll().executeTakeFirstOrThrow()
  const stored = { id: 1, first: 'Ada', last: 'Lovelace', age: 36, settings: null, editDate: new Date(0), editor: '42' }
  const computed = { fullName: 'Ada Lovelace', isAdult: true, label: 'Ada', slug: 'lovelace', initial: 'A' }
  deepStrictEqual(row, { ...stored, ...computed })
  const sounds: { sound: string }[] = await db.selectFrom('pet').select('sound').where('tame', '=', true).execute()
  deepStrictEqual(sounds, [{ sound: 'woof' }, { sound: 'Ada' }])
  const labels = await withLocale('de-CH', () => db.selectFrom('named').select(['entityTable', 'label']).execute())
  deepStrictEqual(labels, [{ entityTable: 'owner', label: 'Frau Lovelace' }])

  const feeds: EntityExpression<Owner, [number], boolean> = expression(owners, (o, kg: number) => o.petWeight > kg)
  deepStrictEqual(await db.selectFrom('owner as o').select('id').where(feeds.on('o', 4)).execute(), [{ id: 1 }])
  const explanation: Explanation = plugin.explain(owners, 'isAdult')
  deepStrictEqual(explanation, { sql: '"age" >= 18', columns: ['age'], properties: [], locales: [] })

  const ada: Owner = owners.track(owners.hydrate({ ...row, pets: [rex] }))
  const heard: Change<Owner>[] = []
  const stop: () => void = onChange(ada, (change) => heard.push(change))
  withContext(context, () => Object.assign(ada, { age: 17 }))
  stop()
  deepStrictEqual(heard.at(-1), { property: nameOf<Owner>((o) => o.isAdult), previous: true, value: false })
  deepStrictEqual([changes(ada).age, feeds(ada, 2), ada.pets[0] instanceof Dog], [17, true, true])
  await db.transaction().execute((trx) => saveChanges(trx, ada))
  deepStrictEqual(await db.selectFrom('owner').select(owners.stored).execute(), [{ ...stored, age: 17 }])

  const verifyOptions: VerifyOptions = { locales: ['de'], batchSize: 1, maxMismatches: 5 }
  const verification: Verification = await verify(db, owners, verifyOptions)
  deepStrictEqual(verification, { rows: 1, mismatches: [] satisfies Mismatch[] })

  const locale: 'en' | 'de' = negotiateLocale('fr, de-AT;q=0.8', ['en', 'de'])
  const requestOptions: RequestContextOptions = { locales: ['en', 'de'], locale: () => locale, user: () => 1 }
  const request = { headers: {}, emit: () => true } as unknown as IncomingMessage
  const inRequest = await new Promise((resolve) =>
    requestContext(requestOptions)(request, undefined, () => resolve(currentLocale())),
  )
  deepStrictEqual(inRequest, 'de')

  const codes: ComputedErrorCode[] = []
  await saveChanges(db, new Owner()).catch((error) => error instanceof ComputedError && codes.push(error.code))
  try {
    const faulty = entity(class extends Owner {}, {
      table: 'owner',
      key: 'id',
      columns: { id: 'integer' },
      computed: { isAdult: 'getter' },
    })
    new EntityPlugin({ engine: postgresEngine(), entities: [faulty] })
  } catch (error) {
    if (error instanceof TranslationError && error.property === 'isAdult' && error.chain.length > 0)
      codes.push(error.code satisfies TranslationErrorCode)
  }
  deepStrictEqual(codes, ['not-tracked', 'undeclared-field'])
}
