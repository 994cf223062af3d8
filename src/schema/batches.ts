import { type SelectQueryBuilder, type SqlBool, sql } from 'kysely'
import { plainIn } from '../model/columns/conversion.js'
import { type EntityModel, tableName, type UntypedDatabase } from '../model/model.js'
import type { Database } from '../objects/database.js'

export type RowsQuery = SelectQueryBuilder<UntypedDatabase, string, object>

/** Cuts a table into batches in the order of its key, so that each row is in one of them, even if the key is not unique. */
export class Batches {
  private constructor(
    readonly db: Database,
    readonly model: EntityModel,
    readonly size: number,
    /** No row shares its key, or has NULL in it. */
    readonly isKeySound: boolean,
  ) {}

  static async of(db: Database, model: EntityModel, size: number): Promise<Batches> {
    const unsound = db
      .selectFrom(tableName(model))
      .select(sql.lit(1).as('one'))
      .groupBy(model.key)
      .having((eb) => eb.or([sql<SqlBool>`count(*) > 1`, ...model.key.map((name) => eb(name, 'is', null))]))
      .limit(1)
    const row = await db.selectFrom(unsound.as('unsound')).select(sql`count(*)`.as('found')).executeTakeFirst()
    return new Batches(db, model, size, Number(row?.found) === 0)
  }

  /** The batch that follows `offset` rows, of which `last` is the last. */
  async next(last: Record<string, unknown> | undefined, offset: number): Promise<RowsQuery> {
    const { key, columns } = this.model
    let query: RowsQuery = this.db.selectFrom(tableName(this.model))
    for (const name of key) query = query.orderBy(name)
    if (!this.isKeySound) return query.limit(await this.#sizeWithTies(offset)).offset(offset)

    query = query.limit(this.size)
    // A date loses its microseconds and its spelling on the way here, so it cannot say where a batch ended.
    // Nor is every type sorted as it is compared.
    if (!key.every((name) => /^(text|integer|number|uuid|opaque)$/.test(columns.get(name)?.declared ?? '')))
      return query.offset(offset)
    if (!last) return query
    return query.where(
      sql<SqlBool>`(${sql.join(key.map((name) => sql.ref(name)))}) > (${sql.join(key.map((name) => plainIn(last, this.model, name)))})`,
    )
  }

  /** Rows with one key come in any order, so a batch must not end among them. */
  async #sizeWithTies(offset: number): Promise<number> {
    const place = sql`rank() over (order by ${sql.join(this.model.key.map((name) => sql.ref(name)))})`
    const row = await this.db
      .selectFrom(this.db.selectFrom(tableName(this.model)).select(place.as('place')).as('ranked'))
      .select(sql`count(*)`.as('found'))
      .where('place', '<=', offset + this.size)
      .executeTakeFirst()
    return Math.max(Number(row?.found) - offset, this.size)
  }
}
