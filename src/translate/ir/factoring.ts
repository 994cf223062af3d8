import { choice, type Expr, epochOf, isLoose, isNullLiteral, isNumeric, literal, operation, same } from './expr.js'
import type { Op } from './operations.js'

type Pick = (then: Expr, otherwise: Expr) => Expr

/** Anything smaller reads better repeated. */
const WORTH_FACTORING = 5

/**
 * Takes what two branches start with out of the choice between them: `c ? n + 1 : n` is `n + (c ? 1 : 0)`.
 * Otherwise each `if (…) n += …` in a row would double the SQL.
 */
export function factor(then: Expr, otherwise: Expr, pick: Pick): Expr | undefined {
  if ((isLoose(then) || isLoose(otherwise)) && !isNullLiteral(otherwise))
    return operation('fromEpoch', 'timestamp', [pick(epochOf(then), epochOf(otherwise))], { data: 'loose' })
  if (then.size + otherwise.size < 2 * WORTH_FACTORING) return undefined
  if (then.type === 'text') return factorText(then, otherwise, pick)
  return isNumeric(then.type) ? factorNumber(then, otherwise, pick) : undefined
}

const NEUTRAL: Readonly<Partial<Record<Op, number>>> = { add: 0, subtract: 0, multiply: 1 }

function factorNumber(then: Expr, otherwise: Expr, pick: Pick): Expr | undefined {
  for (const { op, args } of [then, otherwise]) {
    const [start] = args
    const neutral = NEUTRAL[op]
    if (neutral === undefined || !start || start.size < WORTH_FACTORING) continue
    const [a, b] = [then, otherwise].map((branch) => {
      if (same(branch, start)) return literal(neutral)
      return branch.op === op && same(branch.args[0] as Expr, start) ? branch.args[1] : undefined
    })
    if (a && b) return choice(op, [start, pick(a, b)], [then, otherwise])
  }
  return undefined
}

function factorText(then: Expr, otherwise: Expr, pick: Pick): Expr | undefined {
  const partsOf = (text: Expr, other: Expr): readonly Expr[] =>
    text.op === 'concat' && !(other.op === 'concat' && same(other.args[0] as Expr, text)) ? text.args : [text]
  const [a, b] = [partsOf(then, otherwise), partsOf(otherwise, then)]
  const differsAt = a.findIndex((part, i) => !b[i] || !same(part, b[i]))
  const shared = differsAt < 0 ? a : a.slice(0, differsAt)
  if (shared.reduce((size, part) => size + part.size, 0) < WORTH_FACTORING) return undefined
  return joined([...shared, pick(joined(a.slice(shared.length)), joined(b.slice(shared.length)))])
}

function joined(parts: readonly Expr[]): Expr {
  return parts.length < 2
    ? (parts[0] ?? literal(''))
    : operation('concat', 'text', parts, { narrow: parts.every(({ narrow }) => narrow) })
}
