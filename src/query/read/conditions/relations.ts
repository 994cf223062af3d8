import type { Interval } from '../../../engines/conditions.js'
import type { Dialect } from '../../../engines/engine.js'
import { identifier, reference, tableNode } from '../../../engines/nodes.js'
import { type Placement, tableOf } from '../../../engines/render.js'
import { columnSlot, type Join, joined, list, q, type Sql, slot, node as sqlNode } from '../../../engines/sql.js'
import { type Expr, operation, type Row } from '../../../translate/ir/expr.js'
import { allOf, not } from '../../../translate/ir/logic.js'
import { readsOutside, rowsOf, termsOf } from '../../../translate/ir/subqueries.js'
import { ALWAYS, ANYTHING, both, helpful, type Implied, sqlOf, uncovered } from './implied.js'
import { wholeIn } from './inverses.js'
import type { Wanted } from './wanted.js'

/** The part of a derivation that this one calls back. */
export interface Deriver {
  readonly around: {
    readonly dialect: Dialect
    readonly placement: Pick<Placement, 'schema' | 'spell'>
    readonly isAlone: boolean
    readonly keepsTest?: boolean
  }
  of(expr: Expr, wanted: Wanted): Implied
  emit(expr: Expr): Sql
}

/** The condition that a subquery over a relation gives a wanted value. */
export function throughRelation(deriver: Deriver, subquery: Expr, wanted: Wanted): Implied {
  const { op, args, row } = subquery
  const [filter, value] = args as [Expr, Expr?]
  if (!row || op === 'among' || rowsOf(row, filter).some(({ isElement }) => isElement)) return ANYTHING
  const exists = operation('exists', 'boolean', [filter], { row })
  const whole = (test: Expr): Implied => helpful({ sql: deriver.emit(test), isWhole: true })

  if (op === 'count' && wanted.kind === 'numbers' && wanted.intervals.length === 1) {
    const { low, high } = wholeIn(wanted.intervals[0] as Interval)
    if (high < 1) return uncovered(whole(not(exists)), wanted.isExact && low <= 0 && high === 0)
    if (low < 1) return ANYTHING
    // Beside a count that stays, a second subquery pays only if it leads the search.
    const led = leading(deriver, row, filter, ALWAYS)
    const isWhole = wanted.isExact && low === 1 && high === Infinity && !deriver.around.keepsTest
    return led.helps || !isWhole ? uncovered(led, isWhole) : whole(exists)
  }
  if (op === 'exists' && wanted.kind === 'truth') return wanted.value ? leading(deriver, row, filter, ALWAYS) : ANYTHING
  if (op !== 'scalar' || !value || wanted.kind === 'null' || wanted.kind === 'not null' || readsOutside(value, [row]))
    return ANYTHING
  const inner = deriver.of(value, wanted)
  return typeof inner.sql === 'boolean' ? (inner.sql ? ANYTHING : inner) : leading(deriver, row, filter, inner)
}

/** The row's key is among those of the related rows that pass, so the search can start from these. */
function leading(deriver: Deriver, row: Row, filter: Expr, more: Implied): Implied {
  const { dialect, isAlone } = deriver.around
  const { plansAsWritten } = dialect.conditions
  const terms = termsOf(filter)
  const links = terms.filter(({ op, args }) => op === 'links' && args[0]?.row === row)
  const rows = rowsOf(row, filter)
  const joins = terms.filter(({ op }) => op === 'joins')
  if (joins.some((join) => join.data || readsOutside(join, rows))) return ANYTHING
  const rest = terms.filter((term) => !links.includes(term) && !joins.includes(term))
  const own = rest.filter((term) => !readsOutside(term, rows))
  const tests = deriver.of(allOf(own), { kind: 'truth', value: true })
  const [link] = links
  const [other, key] = link?.args ?? []
  // For a `many`, a planner that can lead with the subquery needs no help.
  const mayLead = row.isSingle || (plansAsWritten && isAlone)
  if (!other || !key || !mayLead || (tests.sql === true && more.sql === true)) return ANYTHING

  const exact = own.length > 0 && !tests.isWhole ? [{ sql: deriver.emit(allOf(own)), isWhole: true, helps: false }] : []
  const where = sqlOf(both([tests, ...exact, more]))
  const isWhole = more.isWhole && own.length === rest.length
  const tables = joins.map(
    (join): Join => ({
      row: join.row as Row,
      from: undefined,
      on: deriver.emit(join.args[0] as Expr),
      isOptional: !!join.data,
    }),
  )
  const keys = (select: Sql, from?: Sql): Sql => slot({ slot: 'subquery', row, select, where, from, joins: tables })

  if (plansAsWritten && links.some(({ args }) => args[0]?.type === 'text')) return byJoin(deriver, row, links, keys)
  if (links.length === 1) return uncovered(deriver.of(key, { kind: 'keys', query: keys(columnSlot(other)) }), isWhole)
  const side = (i: number): Expr[] => links.map(({ args }) => args[i] as Expr)
  if (!side(1).every(({ op }) => op === 'column')) return ANYTHING
  return helpful({ sql: q`(${list(side(1).map(columnSlot))}) in ${keys(list(side(0).map(columnSlot)))}`, isWhole })
}

/** Two text keys may differ in collation, so they are matched as the relation matches them. */
function byJoin(deriver: Deriver, row: Row, links: readonly Expr[], keys: (select: Sql, from: Sql) => Sql): Implied {
  const { placement } = deriver.around
  const pairs = links.map(({ args }) => args as [other: Expr, own: Expr])
  const owner = pairs[0]?.[1].row
  if (!owner || pairs.some(([, own]) => own.op !== 'column')) return ANYTHING
  const alias = placement.spell('kyselycomputedowner')
  const inOwner = ({ data }: Expr): Sql => sqlNode(reference(placement.spell(String(data)), tableNode(alias)))
  const on = joined(
    pairs.map(([other, own]) => q`${columnSlot(other)} = ${inOwner(own)}`),
    ' and ',
  )
  const tables = [row, owner].map(({ entity }) => sqlNode(tableOf(entity, placement))) as [Sql, Sql]
  const from = q`${tables[0]} as ${slot({ slot: 'alias', row })} join ${tables[1]} as ${sqlNode(identifier(alias))} on ${on}`
  const owned = pairs.map(([, own]) => own)
  return helpful({
    sql: q`(${list(owned.map(columnSlot))}) in ${keys(list(owned.map(inOwner)), from)}`,
    isWhole: false,
  })
}
