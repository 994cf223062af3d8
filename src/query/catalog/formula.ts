import { emit } from '../../engines/emit.js'
import type { Dialect } from '../../engines/engine.js'
import { parenthesized, q, type Sql, slot } from '../../engines/sql.js'
import type { EntityModel } from '../../model/model.js'
import { not } from '../../translate/ir/logic.js'
import { vanishesWithRow } from '../../translate/ir/nulls.js'
import { contains, isSubquery } from '../../translate/ir/subqueries.js'
import type { Dependencies } from '../../translate/machine.js'
import { explainRefusal, type Translation } from '../../translate/translate.js'

/** One translation in one engine's SQL. */
export class Formula {
  readonly translation: Translation
  readonly reads: Dependencies
  /** The entities that its subqueries read. */
  readonly related = new Set<EntityModel>()
  /** The columns that its subqueries read in other rows of its own table. */
  readonly readsOfOtherRows = new Set<string>()
  /** Or may have: an `sql` option is not looked into. */
  readonly hasSubqueries: boolean
  readonly #dialect: Dialect
  readonly #sql: Sql

  constructor(translation: Translation, name: string, dialect: Dialect) {
    this.translation = translation
    this.reads = translation.reads
    this.#dialect = dialect
    this.#sql = explainRefusal(
      translation.row.entity,
      name,
      () => [],
      () => emit(translation.expr, dialect),
    )
    this.hasSubqueries = this.reads.relations.size > 0 || this.reads.ownSql
    if (this.reads.relations.size === 0) return
    contains((part) => {
      if (isSubquery(part) && part.row) this.related.add(part.row.entity)
      const isOtherRow = part.row !== translation.row && part.row?.entity === translation.row.entity
      if (part.op === 'column' && isOtherRow) this.readsOfOtherRows.add(part.data as string)
      return false
    })(translation.expr)
  }

  /** On the optional side of an outer join, a stored column is NULL for an unmatched row, whatever its fallback. */
  sql(optionalRow: boolean, negated = false): Sql {
    const { expr, row } = this.translation
    const sql = negated ? emit(not(expr), this.#dialect) : this.#sql
    if (!optionalRow || vanishesWithRow(expr)) return sql
    const key = slot({ slot: 'column', row, name: row.entity.key[0] as string })
    return q`case when ${key} is not null then ${sql} end`
  }

  operand(optionalRow: boolean, negated = false): Sql {
    return parenthesized(this.sql(optionalRow, negated))
  }
}
