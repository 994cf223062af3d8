import type { Dialect } from '../../../engines/engine.js'
import { declarationBehind, type Expr, type Row } from '../../../translate/ir/expr.js'
import { isTotal, MAX_SHARED_SIZE, rowsOfSubquery } from '../../../translate/ir/sharing.js'
import { contains, isSubquery, readsOutside, termsOf } from '../../../translate/ir/subqueries.js'

// Which subqueries give the same value as a join.

/** How a subquery's rows hang on one row outside it. */
export interface Link {
  readonly owner: Row
  /** The columns that match, in the subquery's row and in the owner. */
  readonly pairs: readonly (readonly [other: Expr, own: Expr])[]
  /** The further terms of its filter. */
  readonly rest: readonly Expr[]
}

function linkOf(subquery: Expr): Link | undefined {
  // Own SQL may name a column by its text, and a table function cannot always read a joined table.
  const isTied = contains(({ op, row }) => op === 'ownSql' || !!row?.isElement)
  if (subquery.size > MAX_SHARED_SIZE || isTied(subquery)) return undefined
  const terms = termsOf(subquery.args[0] as Expr)
  const links = terms.filter(({ op, args }) => op === 'links' && args[0]?.row === subquery.row)
  const pairs = links.map(({ args }) => args as [Expr, Expr])
  const owner = pairs[0]?.[1].row
  const isPlain = pairs.every(
    ([other, own]) => other.op === 'column' && own.op === 'column' && own.row === owner && other.type === own.type,
  )
  return owner && isPlain ? { owner, pairs, rest: terms.filter((term) => !links.includes(term)) } : undefined
}

/** For a subquery that finds a row by its key. A join on other columns would repeat its owner if they are not unique after all. */
export function linkToOne(subquery: Expr): Link | undefined {
  const { op, type, row } = subquery
  // The aggregate in a `scalarOr` can change a text's collation.
  const isRead = op === 'scalar' || op === 'exists' || (op === 'scalarOr' && type !== 'text')
  const link = isRead && row?.isSingle && rowsOfSubquery(subquery).length === 1 ? linkOf(subquery) : undefined
  return row?.entity.key.every((name) => link?.pairs.some(([other]) => other.data === name)) ? link : undefined
}

/** For a total that depends on its owner through the keys alone. */
export function linkToMany(subquery: Expr, { relations }: Dialect): Link | undefined {
  const link = isTotal(subquery) ? linkOf(subquery) : undefined
  if (!link || (relations.repeatsDerivedTables && subquery.args.some(contains(isTotal)))) return undefined
  const rows = rowsOfSubquery(subquery)
  const groupsAsItMatches = (key: Expr): boolean =>
    relations.groupsBy.some((type) => type === declarationBehind(key)?.declared)
  const isSound =
    link.pairs.flat().every(groupsAsItMatches) &&
    ![...link.rest, ...subquery.args.slice(1)].some((expr) => readsOutside(expr, rows)) &&
    // The joins for such a subquery would come after the ON that reads them.
    !link.rest.some((term) => term.op === 'joins' && contains(isSubquery)(term))
  return isSound ? link : undefined
}
