import { isLiteral } from '../../translate/ir/expr.js'
import { unsupported } from '../../translate/refusal.js'
import { asFloat } from '../base.js'
import type { SomeOperations, Template } from '../engine.js'
import { type Operand, parenthesized, q, type Sql } from '../sql.js'

// SQLite's math functions are a choice of the build.

/** D1 allows each under one of its names only. */
export const D1_MATH: SomeOperations = {
  power: (base, exponent) => q`pow(${base}, ${exponent})`,
  log10: (n) => q`log(${n})`,
}

/** `whole` goes by way of a 64-bit integer. A double from 2⁵² on is whole already. */
function rounded(n: Sql, whole: Sql, isSmall = false): Sql {
  return q`cast(${isSmall ? whole : q`case when abs(${n}) < 4503599627370496 then ${whole} else ${n} end`} as real)`
}

const rounding =
  (whole: (n: Sql) => Sql): Template =>
  (n) =>
    rounded(n, whole(n), Math.max(-n.expr.min, n.expr.max) < 2 ** 52)
const integer = (n: Sql): Sql => q`cast(${n} as integer)`

function remainder(a: Operand, b: Operand): Sql {
  const divisor = isLiteral(b.expr) ? Math.abs(Number(b.expr.data)) : 0
  // Dividing by a power of two loses nothing.
  if (divisor >= 1 && 2 ** Math.round(Math.log2(divisor)) === divisor) {
    const quotient = q`cast(${a} as real) / ${b}`
    return q`${a} - ${b} * ${rounded(quotient, integer(quotient))}`
  }
  // Long division in base two, each step of which is exact.
  const division = q`with recursive kyselycomputedmod(r, d, b, s) as (select cast(abs(${a}) as real), cast(abs(${b}) as real), abs(${b}), sign(${a}) union all select iif(d * 2 > r and d <= r, r - d, r), iif(d * 2 <= r, d * 2, d / 2), b, s from kyselycomputedmod where r >= b and b > 0 and r < 9e999) select s * r from kyselycomputedmod where r < b`
  return parenthesized(division)
}

const WITHOUT_FUNCTIONS: SomeOperations = { trunc: rounding(integer), remainder }

const real = asFloat({ toFloat: (n) => q`cast(${n} as real)` })

/** libsql has no `trunc` or `mod`, its `floor` and `ceil` overflow, and its client fails on an integer beyond 2⁵³. */
export const LIBSQL_MATH: SomeOperations = {
  ...WITHOUT_FUNCTIONS,
  add: (a, b) => q`${real(a)} + ${b}`,
  subtract: (a, b) => q`${real(a)} - ${b}`,
  multiply: (a, b) => q`${real(a)} * ${b}`,
  floor: rounding((n) => q`floor(${n})`),
  ceil: rounding((n) => q`ceil(${n})`),
  round: rounding((n) => q`ceil(floor(${n} * 2) / 2.0)`),
}

const missing =
  (what: string): Template =>
  () =>
    unsupported(
      `${what} on a SQLite without its math functions`,
      'Pass sqliteEngine() a handle that can register functions, or use the `sql` option.',
    )

export const NO_MATH: SomeOperations = {
  ...WITHOUT_FUNCTIONS,
  floor: rounding((n) => q`${integer(n)} - (${n} < ${integer(n)})`),
  ceil: rounding((n) => q`${integer(n)} + (${n} > ${integer(n)})`),
  round: rounding((n) => q`${integer(n)} + (${n} - ${integer(n)} >= 0.5) - (${n} - ${integer(n)} < -0.5)`),
  sqrt: missing('Math.sqrt()'),
  ln: missing('a power or a logarithm'),
  log10: missing('a logarithm'),
  exp: missing('Math.exp()'),
  power: missing('a power'),
}
