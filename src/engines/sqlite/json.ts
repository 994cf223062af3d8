import { jsonPath } from '../base.js'
import type { SomeOperations } from '../engine.js'
import { field, type Operand, q, type Sql, slot, word } from '../sql.js'
import { text } from './literal.js'

const TYPES: Readonly<Record<string, string>> = {
  text: "('text')",
  number: "('integer', 'real')",
  boolean: "('true', 'false')",
  object: "('object')",
  array: "('array')",
  null: "('null')",
}

/** SQLite 3.45 ends a key at its first quote, even an escaped one. */
function pathOf(steps: readonly Operand[]): Sql {
  return text(jsonPath(steps).replace(/\\./g, (escaped) => (escaped === '\\"' ? '\\u0022' : escaped)))
}

/** The type and the value at a path. `json_each` has both for an element, whose text is not JSON. */
function lookUp(document: Operand, steps: readonly Operand[]): { type: Sql; value: Sql } {
  const { op, row } = document.expr
  if (op === 'element' && row && steps.length === 0) {
    const alias = slot({ slot: 'alias', row })
    return { type: field(alias, 'type'), value: field(alias, 'value') }
  }
  const path = pathOf(steps)
  return { type: q`json_type(${document}, ${path})`, value: q`json_extract(${document}, ${path})` }
}

const isOfKind = (type: Sql, kind: Operand): Sql => q`${type} in ${word(TYPES[String(kind.expr.data)] ?? '')}`

export const JSON_OPERATIONS = {
  jsonValue(document, kind, ...steps) {
    const { type, value } = lookUp(document, steps)
    return q`case when ${isOfKind(type, kind)} then ${kind.expr.data === 'number' ? q`cast(${value} as real)` : value} end`
  },
  jsonText: (document, _, ...steps) => q`${document} -> ${pathOf(steps)}`,
  jsonIs: (document, kind, ...steps) => q`coalesce(${isOfKind(lookUp(document, steps).type, kind)}, 0)`,
  jsonPresent: (document) => q`coalesce(json_type(${document}) <> 'null', 0)`,
  jsonLength: (document, _, ...steps) => q`coalesce(json_array_length(${document}, ${pathOf(steps)}), 0)`,
  elements: (alias, document, _, ...steps) => q`json_each(${document}, ${pathOf(steps)}) as ${alias}`,
  element: (alias) => q`case when ${field(alias, 'type')} in ('object', 'array') then ${field(alias, 'value')} end`,
  position: (alias) => field(alias, 'key'),
} satisfies SomeOperations
