import { inChunks } from '../../model/values.js'
import type { SomeOperations, StatementRules, Template } from '../engine.js'
import { arrayPieces } from '../packing.js'
import { type Operand, operandOf, parenthesized } from '../sql.js'
import { nestingOf } from './nesting.js'
import { BUILT_IN } from './operations.js'

type Limits = NonNullable<StatementRules['limits']>

/** A property leaves the rest of each limit to the query around it. */
const PROPERTY_SHARE = 0.85

function firstOver(
  build: string,
  isProperty: boolean,
  measures: readonly (readonly [what: string, amount: number, limit: number])[],
): string | undefined {
  const over = measures.find(([, amount, limit]) => amount > limit * (isProperty ? PROPERTY_SHARE : 1))
  return over && `its SQL would be about ${over[1]} ${over[0]}, and ${build} takes ${over[2]} in a whole statement`
}

export const D1_LIMITS: Limits = {
  excess({ sql, parameters }, isProperty) {
    const { height, again, args } = nestingOf(sql)
    if (args > 32) return `its SQL would be a call with ${args} arguments, and D1 takes 32`
    return firstOver('D1', isProperty, [
      ['operations deep', height + again, 100],
      ['parameters', parameters.length, 100],
      ['bytes', new TextEncoder().encode(sql).length, 100_000],
    ])
  },
}

function inGroups(template: Template, size = 12): Template {
  const grouped: Template = (...terms) => {
    if (terms.length <= 2 * size) return template(...terms)
    const groups = inChunks(terms, size).map((chunk) => {
      const [first, ...others] = chunk as [Operand, ...Operand[]]
      return others.length === 0 ? first : operandOf(parenthesized(template(first, ...others)), first.expr.type)
    })
    return grouped(...groups)
  }
  return grouped
}

/** Each term of a chain counts as one level, and as one argument. These give the same however they are grouped. */
export const D1_CHAINS: SomeOperations = {
  ...Object.fromEntries(
    (['and', 'or', 'concat', 'coalesce', 'greatest', 'least'] as const).map((op) => [op, inGroups(BUILT_IN[op])]),
  ),
  pack: (...members) => inGroups(BUILT_IN.concat, 4)(...arrayPieces(members).map((piece) => operandOf(piece, 'text'))),
}

/** Before SQLite 3.46, the parser's stack does not grow. */
export const LIBSQL_LIMITS: Limits = {
  excess: ({ sql }, isProperty) => firstOver('libsql', isProperty, [['symbols deep', nestingOf(sql).stack, 100]]),
}
