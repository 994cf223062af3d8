import { type Details, type Expr, type ExprType, literal, operation } from './expr.js'
import type { Op } from './operations.js'

export type JsonKind = 'text' | 'number' | 'boolean' | 'object' | 'array' | 'null'

export interface JsonPlace {
  readonly document: Expr
  readonly path: readonly (string | number)[]
}

// The arguments of these operations are the document, a kind of value, and the steps of the path.
function at(op: Op, type: ExprType, { document, path }: JsonPlace, kind: JsonKind, details?: Details): Expr {
  return operation(op, type, [document, literal(kind), ...path.map(literal)], details)
}

/** NULL unless the value there is of this kind. */
export function jsonValue(place: JsonPlace, kind: 'text' | 'number' | 'boolean'): Expr {
  return at('jsonValue', kind, place, kind)
}

export function jsonIs(place: JsonPlace, kind: 'object' | 'array' | 'null'): Expr {
  return at('jsonIs', 'boolean', place, kind)
}

/** NULL where there is no value. */
export function jsonText(place: JsonPlace): Expr {
  return at('jsonText', 'text', place, 'object')
}

/** 0 for anything but an array. */
export function jsonLength(place: JsonPlace): Expr {
  return at('jsonLength', 'integer', place, 'array', { min: 0, max: 2 ** 31 })
}

/** The term of a subquery's filter that says which array its rows are the elements of. */
export function elementOf(place: JsonPlace): Expr {
  return at('elementOf', 'boolean', place, 'array')
}
