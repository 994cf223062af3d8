import { MAX_POSITION } from '../translate/values/coercion.js'
import type { ExpressionRules } from './engine.js'
import { joined, list, type Operand, q, type Sql, word } from './sql.js'

/** The rows of a slice. The same fragments mean the tested row outside `query`, and all the rows inside it. */
export interface Slice {
  readonly query: (select: Sql, tail: Sql) => Sql
  readonly identity: readonly Operand[]
  /** No two rows have the same keys. */
  readonly order: readonly Operand[]
  /** The first, and the one after the last. */
  readonly positions: string
  /** Some of the identity may come from a left join. */
  readonly mayBeNull: boolean
}

export function isAmong({ query, identity, order, positions, mayBeNull }: Slice, rules: ExpressionRules): Sql {
  const [from = 0, to = 0] = positions.split(' ').map(Number)
  const part = (select: Sql, offset: number, count: number): Sql =>
    query(
      select,
      joined([q`order by ${list(order)} limit ${word(count)}`, word(offset > 0 ? ` offset ${offset}` : '')], ''),
    )
  if (rules.limitsInSubqueries) {
    const keys = list(identity.map((key) => (mayBeNull ? rules.operations.packValue(key) : key.stored)))
    return q`(${keys}) in ${part(keys, from, to - from)}`
  }
  // MySQL has no LIMIT inside IN. So the row is compared with the one at each end, which a missing row makes NULL.
  const comesAfter = (position: number): Sql => {
    const signs = order.map((sorted) => {
      const descends = sorted.expr.op === 'descending'
      const key = descends ? (sorted.operands[0] as Operand) : sorted
      const sign = signOfComparison(key, part(key, position, 1))
      return q`nullif(${descends ? q`-${sign}` : sign}, 0)`
    })
    return q`coalesce(${list(signs)}, 0) > 0`
  }
  const bounds = [
    ...(from > 0 ? [comesAfter(from - 1)] : []),
    ...(to < MAX_POSITION ? [q`not ${comesAfter(to - 1)}`] : []),
  ]
  return joined(bounds, ' and ')
}

/** It names `other` once where it can, since that is a subquery. No subtraction here can overflow. */
function signOfComparison(key: Operand, other: Sql): Sql {
  const { type } = key.expr
  if (type === 'text') return q`strcmp(${key}, ${other})`
  if (type === 'integer') return q`sign(cast(${key} as decimal(30, 0)) - ${other})`
  return type === 'number' ? q`sign(${key} / 2e0 - ${other} / 2e0)` : q`(${key} > ${other}) - (${key} < ${other})`
}
