import { type Expr, isNumeric, operation, same, tag } from './expr.js'
import { TRAITS } from './operations.js'
import { contains } from './subqueries.js'

// Calendar code reads each date many times, and so does the code that takes its result. Written out, its SQL would
// grow exponentially.

/** Smaller expressions stay as they are, which is faster and lets index conditions look into them. */
const MAX_UNSHARED = 160
const WORTH_NAMING = 8

/** What a subquery reads may not exist outside it, and own SQL takes its columns as they are stored. */
const partsOf = ({ op, args }: Expr): readonly Expr[] => (TRAITS[op].isSubquery || op === 'ownSql' ? [] : args)

/** A subquery's filter and value name their own values. The terms that say what its rows are must stay in sight. */
function insideSubquery(arg: Expr, position: number): Expr {
  const term = (expr: Expr): Expr => (TRAITS[expr.op].isStructural ? expr : withSharedValues(expr))
  if (position > 1) return arg
  return position === 0 && arg.op === 'and' ? operation('and', 'boolean', arg.args.map(term)) : term(arg)
}

/** Works out each repeated number and condition of a large expression once, under a name. */
export function withSharedValues(root: Expr, maxUnshared = MAX_UNSHARED): Expr {
  if (root.size <= maxUnshared || !root.usesCalendar) return root
  const byHash = new Map<number, Expr[]>()
  const firstLike = (expr: Expr): Expr => {
    const alike = byHash.get(expr.hash) ?? []
    const first = alike.find((other) => other.ifNaN === expr.ifNaN && same(other, expr))
    if (!first) byHash.set(expr.hash, [...alike, expr])
    return first ?? expr
  }

  const uses = new Map<Expr, number>()
  const count = (expr: Expr): void => {
    uses.set(expr, (uses.get(expr) ?? 0) + 1)
    if (uses.get(expr) === 1) partsOf(expr).map(firstLike).forEach(count)
  }
  count(root)

  // A value's level is one above the highest of those that it reads.
  const levels: Expr[][] = []
  const rewritten = new Map<Expr, { readonly expr: Expr; readonly level: number }>()
  const rewrite = (given: Expr): { readonly expr: Expr; readonly level: number } => {
    const earlier = rewritten.get(given)
    if (earlier) return earlier
    const parts = partsOf(given).map(firstLike).map(rewrite)
    const args = parts.map((part) => part.expr)
    let level = Math.max(0, ...parts.map((part) => part.level))
    const inner = TRAITS[given.op].isSubquery ? given.args.map(insideSubquery) : args
    const isSame = inner.every((arg, i) => same(arg, given.args[i] as Expr))
    let expr = isSame ? given : operation(given.op, given.type, inner, given)
    const isCostly = expr.size >= WORTH_NAMING || expr.op === 'wallTime' || expr.op === 'instantAt'
    if ((uses.get(given) ?? 0) > 1 && isCostly && (isNumeric(expr.type) || expr.type === 'boolean')) {
      const values = levels[level] ?? []
      levels[level++] = values
      const name = tag(`${level}_${values.push(expr)}`)
      expr = operation('sharedValue', expr.type, [name], { min: expr.min, max: expr.max })
    }
    rewritten.set(given, { expr, level })
    return { expr, level }
  }
  const body = rewrite(root).expr
  if (levels.length === 0) return body
  const lists = levels.map((values) => operation('sharedLevel', 'opaque', values))
  return operation('withShared', root.type, [body, ...lists], { min: root.min, max: root.max, narrow: root.narrow })
}

/** For an engine that spells a zone's rules out wherever they apply, even a small expression is worth it. */
export function withZonesOnce(root: Expr): Expr {
  const hasScopes = contains(({ op }) => op === 'withShared' || op === 'sharedValue' || !!TRAITS[op].isSubquery)
  return hasScopes(root) ? root : withSharedValues(root, 0)
}
