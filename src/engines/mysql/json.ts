import type { Expr } from '../../translate/ir/expr.js'
import { jsonPath } from '../base.js'
import type { SomeOperations } from '../engine.js'
import { field, joined, type Operand, q, type Sql, word } from '../sql.js'
import { isOneLiteral, text, toFloat } from './casts.js'

const TYPES: Readonly<Record<string, string>> = {
  text: "('STRING')",
  number: "('INTEGER', 'DOUBLE', 'DECIMAL', 'UNSIGNED INTEGER')",
  boolean: "('BOOLEAN')",
  object: "('OBJECT')",
  array: "('ARRAY')",
  null: "('NULL')",
}

const extract = (document: Sql, steps: readonly Operand[]): Sql =>
  steps.length === 0 ? document : q`json_extract(${document}, ${text(jsonPath(steps))})`

/** The server takes any value for an array of one, so each step to the first element is checked. */
function isOfKind(document: Sql, kind: Operand, steps: readonly Operand[]): Sql {
  const arrays = steps.flatMap(({ expr }, i) =>
    expr.data === 0 ? [q`json_type(${extract(document, steps.slice(0, i))}) = 'ARRAY'`] : [],
  )
  return joined(
    [q`json_type(${extract(document, steps)}) in ${word(TYPES[String(kind.expr.data)] ?? '')}`, ...arrays],
    ' and ',
  )
}

/** For a subquery's select list. As a semijoin, MySQL 8 loses a json_table's reference to the outer row, and finds nothing. */
export function withoutSemijoin(sql: Sql, { op, row }: Expr): Sql {
  return op === 'exists' && row?.isElement ? joined([word('/*+ no_semijoin() */'), sql], ' ', true) : sql
}

export const JSON_OPERATIONS = {
  jsonValue(document, kind, ...steps) {
    const written = q`json_unquote(json_extract(${document}, ${text(jsonPath(steps))}))`
    const value = { number: toFloat(written), boolean: q`${written} = 'true'` }[String(kind.expr.data)] ?? written
    return q`case when ${isOfKind(document, kind, steps)} then ${value} end`
  },
  jsonText: (document, _, ...steps) => extract(document, steps),
  jsonIs: (document, kind, ...steps) => q`coalesce(${isOfKind(document, kind, steps)}, false)`,
  jsonPresent: (document) => q`coalesce(json_type(${document}) <> 'NULL', false)`,
  jsonLength: (document, kind, ...steps) =>
    q`if(${isOfKind(document, kind, steps)}, json_length(${extract(document, steps)}), 0)`,
  elements(alias, document, _, ...steps) {
    // This path must be a literal.
    const [source, path] = isOneLiteral(jsonPath(steps)) ? [document, steps] : [extract(document, steps), []]
    return q`json_table(${source}, ${text(`${jsonPath(path)}[*]`)} columns (ordinal for ordinality, item json path '$')) as ${alias}`
  },
  element: (alias) => field(alias, 'item'),
  position: (alias) => q`cast(${field(alias, 'ordinal')} as signed) - 1`,
} satisfies SomeOperations
