import { type Expr, FALSE, isLiteral, isNullLiteral, isNumeric, literal, operation, same, TRUE } from './expr.js'
import type { Op, OpWith } from './operations.js'

// A condition is true or false, never NULL, wherever the getter reaches it: each comparison of a nullable value
// stands beside its null check. That is what makes two-valued simplification sound.

export type Comparison = OpWith<'isComparison'>

interface Relation {
  readonly holds: (a: unknown, b: unknown) => boolean
  readonly opposite: Comparison
  readonly mirror: Comparison
}

const RELATIONS: Readonly<Record<Comparison, Relation> & Partial<Record<Op, Relation>>> = {
  '=': { holds: (a, b) => a === b, opposite: '<>', mirror: '=' },
  '<>': { holds: (a, b) => a !== b, opposite: '=', mirror: '<>' },
  '<': { holds: (a, b) => (a as number) < (b as number), opposite: '>=', mirror: '>' },
  '<=': { holds: (a, b) => (a as number) <= (b as number), opposite: '>', mirror: '>=' },
  '>': { holds: (a, b) => (a as number) > (b as number), opposite: '<=', mirror: '<' },
  '>=': { holds: (a, b) => (a as number) >= (b as number), opposite: '<', mirror: '<=' },
}

/** Simplification is quadratic, so it is not tried on anything larger. */
const MAX_TERMS = 12
const MAX_SIZE = 80

export function holds(op: Comparison, a: unknown, b: unknown): boolean {
  return RELATIONS[op].holds(a, b)
}

/** Compares two values of one type, exactly as JavaScript does. */
export function compare(op: Comparison, a: Expr, b: Expr, ifNaN?: boolean): Expr {
  if (isLiteral(a)) {
    return isLiteral(b) ? literal(holds(op, a.data, b.data)) : compare(RELATIONS[op].mirror, b, a, ifNaN)
  }
  if (same(a, b)) return literal(holds(op, 0, 0))
  if (a.type === 'boolean' && isLiteral(b)) return holds(op, true, b.data) ? a : not(a)
  if (isNumeric(a.type)) {
    if (a.max < b.min) return literal(holds(op, 0, 1))
    if (a.min > b.max) return literal(holds(op, 1, 0))
    if (a.max === b.min && holds(op, 0, 1) === holds(op, 0, 0)) return literal(holds(op, 0, 0))
    if (a.min === b.max && holds(op, 1, 0) === holds(op, 0, 0)) return literal(holds(op, 0, 0))
  }
  return operation(op, 'boolean', [a, b], { ifNaN })
}

export function oneOf(value: Expr, candidates: readonly Expr[]): Expr {
  if (isLiteral(value) || candidates.length < 2) return anyOf(candidates.map((other) => compare('=', value, other)))
  return operation('in', 'boolean', [value, ...candidates])
}

export function not(condition: Expr): Expr {
  if (isLiteral(condition)) return condition.data === null ? condition : literal(!condition.data)
  if (!condition.negation) {
    condition.negation = negate(condition)
    condition.negation.negation = condition
  }
  return condition.negation
}

function negate(condition: Expr): Expr {
  const { op, args } = condition
  if (op === 'not') return args[0] as Expr
  if (op === 'and' || op === 'or') return operation(op === 'and' ? 'or' : 'and', 'boolean', args.map(not))
  const relation = RELATIONS[op]
  const ifNaN = condition.ifNaN === undefined ? undefined : !condition.ifNaN
  return relation ? operation(relation.opposite, 'boolean', args, { ifNaN }) : operation('not', 'boolean', [condition])
}

export function and(...conditions: readonly Expr[]): Expr {
  return allOf(conditions)
}

export function or(...conditions: readonly Expr[]): Expr {
  return anyOf(conditions)
}

export function anyOf(conditions: readonly Expr[]): Expr {
  return not(allOf(conditions.map(not)))
}

export function allOf(conditions: readonly Expr[]): Expr {
  if (conditions.includes(FALSE)) return FALSE
  const open = conditions.filter((condition) => condition !== TRUE)
  if (open.length < 2) return open[0] ?? TRUE

  const seen = new Map<number, Expr>()
  const terms = open
    .flatMap((condition) => (condition.op === 'and' ? condition.args : condition))
    .filter((term) => {
      const earlier = seen.get(term.hash)
      seen.set(term.hash, term)
      return !earlier || !same(earlier, term)
    })
  const simpler = terms.length <= MAX_TERMS && simplifyOnce(terms)
  if (simpler) return allOf(simpler)
  return terms.length === 1 ? (terms[0] as Expr) : operation('and', 'boolean', terms)
}

function simplifyOnce(terms: readonly Expr[]): readonly Expr[] | undefined {
  for (const [i, term] of terms.entries()) {
    const others = terms.filter((other) => other !== term)
    const known = (condition: Expr): boolean => others.some((other) => implies(other, condition))
    if (isNullLiteral(term)) continue
    if (known(not(term))) return [FALSE]
    if (known(term)) return others
    const possible = term.op === 'or' ? term.args.filter((option) => !known(not(option))) : term.args
    if (possible.length < term.args.length) return terms.with(i, anyOf(possible))
  }
  return undefined
}

/** Whether `q` is sure to hold where `p` does. May say no when it does. */
export function implies(p: Expr, q: Expr): boolean {
  if (q === TRUE || p === FALSE || same(p, q)) return true
  if (p.size + q.size > MAX_SIZE) return false
  if (q.op === 'and') return q.args.every((term) => implies(p, term))
  if (p.op === 'or') return p.args.every((option) => implies(option, q))
  if (p.op === 'and' && p.args.some((term) => implies(term, q))) return true
  if (q.op === 'or') return q.args.some((option) => implies(p, option))
  return (
    boundImplies(p, q) ||
    existenceImplies(p, q) ||
    memberImplies(p, q) ||
    (p.op === 'not' && memberImplies(not(q), not(p))) ||
    (p.op === 'not' && existenceImplies(not(q), not(p)))
  )
}

/** `x > 5` implies `x <> 0`. */
function boundImplies(p: Expr, q: Expr): boolean {
  const [first, second] = [RELATIONS[p.op], RELATIONS[q.op]]
  if (!first || !second) return false
  const [subject, a] = p.args as [Expr, Expr]
  const [other, b] = q.args as [Expr, Expr]
  if (!isLiteral(a) || !isLiteral(b) || !same(subject, other)) return false
  if (!isNumeric(subject.type)) return p.op === '=' && (q.op === '=' || q.op === '<>') && second.holds(a.data, b.data)
  // Only the order of the two bounds matters, so they stand at -1, 0 or 1 and every region between is tried.
  const bound = Math.sign((b.data as number) - (a.data as number))
  return [-2, -1, -0.5, 0, 0.5, 1, 2].every((x) => !first.holds(x, 0) || second.holds(x, bound))
}

/** A row exists if one reached through it does, or if a column of it has a value. */
function existenceImplies(p: Expr, q: Expr): boolean {
  if (q.op !== 'present') return false
  const checked = p.op === 'not' && p.args[0]?.op === 'isNull' ? p.args[0].args[0] : undefined
  let row = p.op === 'present' ? p.row : checked?.op === 'column' ? checked.row : undefined
  while (row && row !== q.row) row = row.hop?.from
  return row !== undefined
}

/** A JSON value that has a member is an object or an array. */
function memberImplies(p: Expr, q: Expr): boolean {
  if (q.op !== 'jsonIs') return false
  const member = p.op === 'not' && p.args[0]?.op === 'isNull' ? p.args[0].args[0] : p
  if (member?.op !== (member === p ? 'jsonIs' : 'jsonValue')) return false
  const next = member.args[q.args.length]?.data
  if (next === undefined || q.args[1]?.data !== (typeof next === 'number' ? 'array' : 'object')) return false
  return q.args.every((arg, i) => i === 1 || same(arg, member.args[i] as Expr))
}
