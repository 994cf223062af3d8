import type { Condition } from '../../../engines/conditions.js'
import { joined, parenthesized, q, type Sql, word } from '../../../engines/sql.js'

/** A condition on stored columns, or `true` or `false` for all rows. */
export interface Implied {
  readonly sql: Sql | boolean
  /** It is true exactly where the test is. */
  readonly isWhole: boolean
  /** An index could serve it, and not the test itself. */
  readonly helps: boolean
}

export const ANYTHING: Implied = { sql: true, isWhole: false, helps: false }
export const ALWAYS: Implied = { sql: true, isWhole: true, helps: false }
export const NEVER: Implied = { sql: false, isWhole: true, helps: false }

export function helpful(condition: Condition | undefined): Implied {
  return condition ? { ...condition, helps: true } : ANYTHING
}

/** The same condition, where the test had hidden it from an index. */
export function uncovered(implied: Implied, isWhole = true): Implied {
  return { sql: implied.sql, isWhole: implied.isWhole && isWhole, helps: implied.sql !== true }
}

function junction(parts: readonly Implied[], operator: 'and' | 'or'): Implied {
  const decisive = operator === 'or'
  const deciding = parts.filter(({ sql }) => sql === decisive)
  if (deciding.length > 0) return { sql: decisive, isWhole: deciding.some(({ isWhole }) => isWhole), helps: !decisive }
  const terms = parts.flatMap(({ sql }) => (typeof sql === 'boolean' ? [] : [sql]))
  const [only, second] = terms
  return {
    sql: second ? joined(terms.map(parenthesized), ` ${operator} `) : (only ?? !decisive),
    isWhole: parts.every(({ isWhole }) => isWhole),
    helps: parts.some(({ helps }) => helps),
  }
}

export const both = (parts: readonly Implied[]): Implied => junction(parts, 'and')
export const eitherOf = (parts: readonly Implied[]): Implied => junction(parts, 'or')

export function sqlOf({ sql }: Implied): Sql {
  return typeof sql === 'boolean' ? q`1 = ${word(Number(sql))}` : sql
}
