import { briefly } from '../context/context.js'
import { parseLocale } from '../context/locale-tag.js'
import { parseTimeZone } from '../context/time-zone.js'
import { ComputedError } from '../errors.js'
import { entityOfObject, findEntities } from '../model/declared.js'
import { type AnyFunction, type Declaration, type EntityModel, modelOf, tableName } from '../model/model.js'
import type { AnyDatabase, Database } from '../objects/database.js'
import { rowsWith } from '../objects/row-key.js'
import { withDeclaredTypes } from '../query/catalog/additive.js'
import type { Catalog } from '../query/catalog/catalog.js'
import { findEntity } from '../query/catalog/catalog.js'
import { catalogsOf } from '../query/catalog/probe.js'
import type { Table } from '../query/catalog/table.js'
import { Batches, type RowsQuery } from './batches.js'
import { Comparison } from './comparison.js'
import { RelationLoader } from './load-relations.js'

/**
 * The options of {@link verify}.
 *
 * @example
 * const options: VerifyOptions = { locales: ['de'], batchSize: 100 }
 */
export interface VerifyOptions {
  /** The locales to check beside the default. Left out, it is every one that the entity has variants for. */
  readonly locales?: readonly string[]
  /** The zones to check as `currentTimeZone()`, beside the one in force. */
  readonly timeZones?: readonly string[]
  /** Rows in memory at a time, with the relations that their getters read. 500 by default. */
  readonly batchSize?: number
  /** Checking stops after this many mismatches. 10,000 by default. */
  readonly maxMismatches?: number
}

/**
 * A row for which SQL and the getter disagree.
 *
 * @example
 * const describe = (m: Mismatch) => `${m.property} of ${m.key}: ${m.getter} in memory, ${m.sql} in SQL`
 */
export interface Mismatch {
  /** The row's primary key; an array if that is composite. */
  readonly key: unknown
  readonly property: string
  /** `undefined` for the default variants. */
  readonly locale: string | undefined
  /** Set if it was found in one of `timeZones`. */
  readonly timeZone?: string
  /** `null` where the getter throws, or gives `undefined`, NaN or an infinity. An entity in it is a plain row. */
  readonly getter: unknown
  readonly sql: unknown
}

/**
 * What {@link verify} gives.
 *
 * @example
 * const { rows, mismatches }: Verification = await verify(db, people)
 */
export interface Verification {
  /** How many rows were checked. */
  readonly rows: number
  readonly mismatches: Mismatch[]
  /** Set if checking stopped at `maxMismatches`. */
  readonly truncated?: true
}

type Row = Record<string, unknown>

/**
 * Compares every computed property with its getter on the table's real rows. It only reads.
 *
 * @example
 * const { mismatches } = await verify(db, people, { locales: ['de'] })
 */
export async function verify(
  db: AnyDatabase,
  entity: Declaration<EntityModel>,
  options: VerifyOptions = {},
): Promise<Verification> {
  const model = modelOf(entity)
  const { catalog, table } = findEntity(catalogsOf(db as Database), model)
  const { batchSize = 500, maxMismatches = 10_000, locales = declaredLocales(table) } = options
  checkOptions(batchSize, maxMismatches, locales)

  const mismatches: Mismatch[] = []
  const typed = withDeclaredTypes(db as Database)
  const batches = await Batches.of(typed, model, batchSize)
  let rows = 0
  const zones = [undefined, ...new Set(options.timeZones?.map(parseTimeZone))]
  for (const [locale, timeZone] of [undefined, ...new Set(locales)].flatMap((tag) =>
    zones.map((zone) => [tag, zone]),
  )) {
    let checked = 0
    const check = new Check(typed, catalog, table, model, locale, timeZone)
    for (let after: Row | undefined, more = true; more; ) {
      const batch = await check.batch(await batches.next(after, checked))
      checked += batch.rows.length
      rows = Math.max(rows, checked)
      for (const mismatch of batch.mismatches) {
        if (mismatches.length === maxMismatches) return { rows, mismatches, truncated: true }
        mismatches.push(mismatch)
      }
      after = batch.rows.at(-1)
      more = batch.rows.length >= batchSize
    }
  }
  return { rows, mismatches }
}

function declaredLocales({ model, fields }: Table): string[] {
  return [...model.properties.keys()].flatMap((name) => [...(fields.get(name)?.computed?.variants.tags ?? [])])
}

function checkOptions(batchSize: number, maxMismatches: number, locales: readonly string[]): void {
  if (!Number.isInteger(batchSize) || batchSize < 1 || !(maxMismatches >= 1)) {
    throw new ComputedError('invalid-argument', 'verify() needs a batchSize and maxMismatches of at least 1.')
  }
  const malformed = locales.find((tag) => !parseLocale(tag))
  if (malformed !== undefined)
    throw new ComputedError('invalid-locale', `'${malformed}' is not a language tag. Write one such as 'de'.`)
}

/** One entity in one locale. */
class Check {
  readonly #inLocale: ReturnType<typeof briefly>
  readonly #loader: RelationLoader
  readonly #comparison: Comparison

  constructor(
    readonly db: Database,
    readonly catalog: Catalog,
    readonly table: Table,
    /** The caller's, whose getters run. The plugin may have its twin. */
    readonly model: EntityModel,
    readonly locale: string | undefined,
    readonly timeZone: string | undefined,
  ) {
    this.#inLocale = briefly({ locale: locale ?? null, timeZone, now: () => new Date() })
    this.#loader = new RelationLoader(db, catalog.dialect, {
      findEntities: model === table.model ? catalog.findEntities : findEntities,
      schema: model.schema,
      inContext: this.#inLocale,
    })
    this.#comparison = new Comparison((object) => this.#loader.modelOf(object) ?? entityOfObject(object))
  }

  #read(object: Row, property: string): unknown {
    const value = object[property]
    return this.model.properties.get(property)?.member === 'method'
      ? (value as AnyFunction | undefined)?.call(object)
      : value
  }

  #getterOf(object: Row, property: string): unknown {
    const read = (): unknown => {
      try {
        return this.#read(object, property)
      } catch {
        return undefined
      }
    }
    return this.#inLocale(() => this.#comparison.asResult(read()))
  }

  async batch(unselected: RowsQuery): Promise<{ rows: Row[]; mismatches: Mismatch[] }> {
    const { model } = this
    // A property that is only SQL has nothing to be compared with.
    const properties = [...model.properties.values()].flatMap(({ name, member }) => (member ? name : []))
    const query = unselected.select([...model.columns.keys(), ...properties])
    const rows = (await this.#inLocale(() => query.execute())) as Row[]

    const objects = rows.map((row) => this.#loader.hydrate(model, row))
    if (model.relations.size > 0)
      await this.#loader.loadFor(objects.flatMap((object) => properties.map((name) => () => this.#read(object, name))))

    const mismatches: Mismatch[] = []
    for (const [i, object] of objects.entries()) {
      for (const property of properties) {
        let values = { getter: this.#getterOf(object, property), sql: rows[i]?.[property] }
        if (!this.#comparison.agree(values.getter, values.sql) && this.#readsClock(property))
          values = await this.#atOneInstant(object, property)
        if (this.#comparison.agree(values.getter, values.sql)) continue
        const key = model.key.map((name) => object[name])
        mismatches.push({
          key: key.length === 1 ? key[0] : key,
          property,
          locale: this.locale,
          ...(this.timeZone && { timeZone: this.timeZone }),
          ...values,
        })
      }
    }
    return { rows, mismatches }
  }

  #readsClock(property: string): boolean {
    return this.#inLocale(() => !!this.table.fields.get(property)?.computed?.variants.current().reads.clock)
  }

  /** Time has passed between the query and the getter, so this asks SQL again for the getter's millisecond. */
  async #atOneInstant(object: Row, property: string): Promise<{ getter: unknown; sql: unknown }> {
    const { model } = this
    let now: number
    let getter: unknown
    let tries = 10
    do {
      now = Date.now()
      getter = this.#getterOf(object, property)
    } while (Date.now() !== now && --tries > 0)
    const query = this.db
      .selectFrom(tableName(model))
      .select(property)
      .where(
        rowsWith(
          model,
          model.key.map((name) => [name, object[name]] as const),
          this.catalog,
        ),
      )
    const rows = await briefly({ locale: this.locale ?? null, timeZone: this.timeZone, now: () => new Date(now) })(() =>
      query.execute(),
    )
    // Where rows share the key, the object's is one of them.
    const values = (rows as Row[]).map((row) => row[property])
    return { getter, sql: values.some((value) => this.#comparison.agree(getter, value)) ? getter : values[0] }
  }
}
