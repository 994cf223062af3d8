import { emit, type FilterHint, type Relocation } from '../../engines/emit.js'
import type { Dialect, ExpressionRules } from '../../engines/engine.js'
import { tableNode } from '../../engines/nodes.js'
import { bind, compile, render } from '../../engines/render.js'
import { parenthesized, q, type Sql, slot } from '../../engines/sql.js'
import type { Column } from '../../model/columns/column-type.js'
import type { EntityModel } from '../../model/model.js'
import type { Expr } from '../../translate/ir/expr.js'
import { not } from '../../translate/ir/logic.js'
import { hasValue, vanishesWithRow } from '../../translate/ir/nulls.js'
import { contains, isSubquery } from '../../translate/ir/subqueries.js'
import { tooComplex } from '../../translate/limits.js'
import type { Dependencies } from '../../translate/machine.js'
import type { Readings } from '../../translate/outer/readings.js'
import { storedForm } from '../../translate/stored-form.js'
import { explainRefusal, type Translation } from '../../translate/translate.js'

function binding(outer: Readings, dialect: Dialect): ExpressionRules {
  const engine = dialect.expressions
  const literal: ExpressionRules['literal'] = (value) => {
    if (!outer.binds(value)) return engine.literal(value)
    const bound = parenthesized(bind(value, dialect))
    return (
      engine.typed?.(bound, typeof value === 'string' ? 'text' : Number.isSafeInteger(value) ? 'integer' : 'number') ??
      bound
    )
  }
  return { ...engine, literal }
}

function checkLimits(sql: Sql, dialect: Dialect): void {
  const node = render(sql, {
    dialect,
    table: tableNode('table'),
    schema: undefined,
    spell: (name) => name,
    clock: Date.now,
    argument: () => bind(0, dialect),
  })
  const excess = dialect.statements.limits?.excess(compile(node, dialect), true)
  if (excess) tooComplex(excess)
}

/** One translation in one engine's SQL. */
export class Formula {
  readonly translation: Translation
  readonly reads: Dependencies
  /** The engine's, binding the values that change. */
  readonly rules: ExpressionRules
  /** The entities that its subqueries read. */
  readonly related = new Set<EntityModel>()
  /** The columns that its subqueries read in other rows of its own table. */
  readonly readsOfOtherRows = new Set<string>()
  /** Or may have: an `sql` option is not looked into. */
  readonly hasSubqueries: boolean
  /** It has subqueries over the elements of an array. */
  readonly readsElements: boolean
  /** A subquery over a relation has more in its filter than the keys. */
  readonly filtersRelation: boolean
  /** Set if it only passes on stored values of a type such as uuid, and so is of that type. */
  readonly column: Column | undefined
  /** It has a careful form beside the one that indexes hold. */
  readonly hasTwoForms: boolean
  readonly #expr: Expr
  readonly #plain: ExpressionRules
  readonly #careful: ExpressionRules
  readonly #sql: Sql
  #carefulSql: Sql | undefined

  constructor(translation: Translation, name: string, dialect: Dialect, keepsStoredType = true) {
    const { outer } = translation.reads
    const rules = outer.isBound ? binding(outer, dialect) : dialect.expressions
    this.rules = rules
    this.translation = translation
    this.reads = translation.reads
    const stored = keepsStoredType && !outer.isBound && !translation.packing ? storedForm(translation.expr) : undefined
    this.column = stored?.column
    this.#expr = stored?.expr ?? translation.expr

    let readsElements = false
    if (this.reads.relations.size > 0 || this.reads.elements) {
      contains((part) => {
        const isSource = isSubquery(part) || part.op === 'joins'
        if (isSource && part.row?.isElement) readsElements = true
        else if (isSource && part.row) this.related.add(part.row.entity)
        const isOtherRow = part.row !== translation.row && part.row?.entity.columns === translation.row.entity.columns
        if (part.op === 'column' && isOtherRow) this.readsOfOtherRows.add(part.data as string)
        return false
      })(translation.expr)
    }
    this.readsElements = readsElements
    const isFiltered = ({ args, row }: Expr): boolean =>
      !row?.isElement &&
      args[0]?.op === 'and' &&
      args[0].args.some((term) => term.op !== 'links' && term.op !== 'joins')
    this.filtersRelation =
      this.related.size > 0 && contains((part) => isSubquery(part) && isFiltered(part))(translation.expr)
    this.hasSubqueries =
      this.reads.relations.size > 0 || this.reads.ownSql || readsElements || translation.expr.usesCalendar

    const needed = this.reads.timestamps ? rules.careful?.needed(translation.expr) : undefined
    this.hasTwoForms =
      needed === 'beside' &&
      !translation.packing &&
      !this.reads.clock &&
      !outer.isBound &&
      this.related.size === 0 &&
      !readsElements
    this.#careful = needed ? { ...rules, ...rules.careful?.changes } : rules
    this.#plain = this.hasTwoForms ? rules : this.#careful
    this.#sql = explainRefusal(translation.row.entity, name, [], () => {
      const sql = emit(this.#expr, this.#plain)
      if (dialect.statements.limits) checkLimits(this.hasTwoForms ? this.#inCarefulForm() : sql, dialect)
      return sql
    })
  }

  #inCarefulForm(): Sql {
    this.#carefulSql ??= emit(this.#expr, this.#careful)
    return this.#carefulSql
  }

  /** On the optional side of an outer join, a stored column is NULL for an unmatched row, whatever its fallback. */
  sql({ optionalRow = false, negated = false, careful = false, hint, relocation }: Form = {}): Sql {
    const { expr, row } = this.translation
    let sql = this.#sql
    if (negated || hint || relocation)
      sql = emit(negated ? not(expr) : this.#expr, careful ? this.#careful : this.#plain, hint, relocation)
    else if (careful && this.hasTwoForms) sql = this.#inCarefulForm()
    if (!optionalRow || vanishesWithRow(expr)) return sql
    const key = slot({ slot: 'column', row, name: row.entity.key[0] as string })
    return q`case when ${key} is not null then ${sql} end`
  }

  /** Whether it is not NULL, which often takes far less than its value. */
  presence(optionalRow: boolean): Sql {
    const { expr, row } = this.translation
    const test = parenthesized(emit(hasValue(expr), this.#careful))
    return optionalRow
      ? q`(${slot({ slot: 'column', row, name: row.entity.key[0] as string })} is not null and ${test})`
      : test
  }

  operand(form?: Form): Sql {
    return parenthesized(this.sql(form))
  }
}

export interface Form {
  readonly optionalRow?: boolean
  readonly negated?: boolean
  readonly careful?: boolean
  readonly hint?: FilterHint | undefined
  readonly relocation?: Relocation | undefined
}
