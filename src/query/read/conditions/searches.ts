import type { Conditions, JsonStep, Text } from '../../../engines/conditions.js'
import { columnSlot, type Sql } from '../../../engines/sql.js'
import { declarationBehind, type Expr, FALSE } from '../../../translate/ir/expr.js'
import { termsOf } from '../../../translate/ir/subqueries.js'
import { ANYTHING, both, eitherOf, helpful, type Implied } from './implied.js'

// The conditions for a search inside a text, an array or a document.

/** Gives the text that an expression is for all rows, if it is. */
export type TextOf = (expr: Expr) => Text | undefined

/** Each is a search of its own. */
const MAX_SOUGHT = 20

const isWritable = ({ value }: Text): boolean => !/[\0\p{Surrogate}]/u.test(value)
const partly = (sql: Sql | undefined): Implied => helpful(sql && { sql, isWhole: false })

function freeText(expr: Expr | undefined): Sql | undefined {
  const declaration = expr?.op === 'column' ? declarationBehind(expr) : undefined
  return expr && declaration?.key === 'text' && !declaration.printed ? columnSlot(expr) : undefined
}

export function byPrefix(subject: Expr, prefix: Text | undefined, conditions: Conditions): Implied {
  const column = freeText(subject)
  return column && prefix?.value && isWritable(prefix) ? partly(conditions.startsWith(column, prefix)) : ANYTHING
}

export function byOrder(subject: Expr, operator: string, bound: Text | undefined, conditions: Conditions): Implied {
  const column = freeText(subject)
  return column && bound && isWritable(bound) && operator !== '<>'
    ? partly(conditions.textOrder?.(column, operator, bound))
    : ANYTHING
}

/** For `includes` and `endsWith`. */
export function byPart({ op, args }: Expr, textOf: TextOf, conditions: Conditions): Implied {
  const [subject, sought] = args as [Expr, Expr]
  const isLowered = subject.op === 'lower'
  const column = freeText(isLowered ? subject.args[0] : subject)
  const lowersPart = isLowered && sought.op === 'lower'
  const given = textOf(lowersPart ? (sought.args[0] as Expr) : sought)
  if (!column || !given?.value || !isWritable(given)) return ANYTHING
  const value = lowersPart ? given.value.replace(/[A-Z]/g, (letter) => letter.toLowerCase()) : given.value
  const search = isLowered ? conditions.hasPartInLowerCase : conditions.hasPart
  return partly(search?.(column, { ...given, value }, op === 'endsWith'))
}

/** The keys of a JSON operation's path. `undefined` if it has a position. */
function keysOf({ args }: Expr): string[] | undefined {
  const steps = args.slice(2).map(({ data }) => data)
  return steps.every((step) => typeof step === 'string') ? steps : undefined
}

function holding(
  document: Expr | undefined,
  path: readonly JsonStep[],
  texts: readonly Text[],
  conditions: Conditions,
): Implied {
  const declaration = document?.op === 'column' ? declarationBehind(document) : undefined
  if (!document || !declaration || texts.length > MAX_SOUGHT || !texts.every(isWritable)) return ANYTHING
  return eitherOf(texts.map((text) => partly(conditions.holdsText?.(columnSlot(document), declaration, path, text))))
}

/** A `jsonValue` is exactly one of the texts. */
export function byField(field: Expr, texts: readonly Text[], conditions: Conditions): Implied {
  const keys = keysOf(field)
  return keys ? holding(field.args[0], keys, texts, conditions) : ANYTHING
}

/** An array has an element that passes the filter of an `exists`. */
export function byElement({ row, args }: Expr, textOf: TextOf, conditions: Conditions): Implied {
  const filter = args[0] as Expr
  const array = termsOf(filter).find(({ op }) => op === 'elementOf')
  const toArray = array && keysOf(array)
  if (!array || !toArray) return ANYTHING
  const of = ({ op, args: operands }: Expr): Implied => {
    if (op === 'and') return both(operands.map(of))
    if (op === 'or') return eitherOf(operands.map(of))
    if (op === 'coalesce' && operands.length === 2 && operands[1] === FALSE) return of(operands[0] as Expr)
    if (op !== '=' && op !== 'in') return ANYTHING
    const [field, ...sought] = op === '=' && operands[1]?.op === 'jsonValue' ? operands.toReversed() : operands
    const element = field?.op === 'jsonValue' && field.type === 'text' ? field.args[0] : undefined
    const keys = field && element?.op === 'element' && element.row === row ? keysOf(field) : undefined
    const texts = sought.map(textOf)
    return keys && texts.every((text) => text !== undefined)
      ? holding(array.args[0], [...toArray, null, ...keys], texts, conditions)
      : ANYTHING
  }
  return of(filter)
}
