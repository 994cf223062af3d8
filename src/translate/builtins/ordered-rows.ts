import { type Expr, isLiteral, nullOf, operation, TRUE } from '../ir/expr.js'
import { jsonLength } from '../ir/json.js'
import { and, compare } from '../ir/logic.js'
import { hasValue, ifThenElse } from '../ir/nulls.js'
import { count, first, joinedText } from '../ir/subqueries.js'
import type { Machine } from '../machine.js'
import { unsupported } from '../refusal.js'
import { add } from '../values/arithmetic.js'
import { atomToText, concat, EMPTY, MAX_POSITION, toTextOr, ZERO } from '../values/coercion.js'
import { elementAt, jsonAt } from '../values/json.js'
import {
  always,
  type Collection,
  choose,
  describe,
  isNullish,
  isUndefined,
  mapToExpr,
  nullable,
  type Pass,
  UNDEFINED,
  type Value,
} from '../values/value.js'
import { dropCharacters } from './text.js'

// What needs an order: positions, `find` and `join`.

export function ordered(collection: Collection, what: string): Pass {
  const pass = collection.open()
  return pass.order ? pass : unsupported(`${what} of a relation, whose rows have no order,`, 'Use some() or filter().')
}

export function reversed(pass: Pass): Pass {
  const flip = (key: Expr): Expr =>
    key.op === 'descending' ? (key.args[0] as Expr) : operation('descending', key.type, [key])
  return { ...pass, order: pass.order?.map(flip) }
}

/** The element that comes first, after skipping `offset`, or undefined. */
export function pick({ row, filter, element, order = [] }: Pass, machine: Machine, offset = 0): Value {
  const take = (when: Expr, value: Expr): Expr =>
    first(row, filter, ifThenElse(when, value, nullOf(value.type)), order, offset)
  const picked = element.reduceRight((rest, { when, atom }) => {
    if (isUndefined(atom)) return rest
    if (atom.kind === 'scalar') return nullable(take(when, atom.expr), rest)
    if (atom.kind === 'constant') return choose(hasValue(take(when, TRUE)), always(atom), rest)
    const json = atom.kind === 'json' ? atom : atom.kind === 'collection' ? atom.array : undefined
    if (!json)
      return unsupported(
        `picking ${describe(atom)} out of an array`,
        'Pick the element first, and build on it afterwards.',
      )
    return jsonAt({ ...json, document: take(when, json.document) }, machine, rest)
  }, UNDEFINED)
  return machine.narrow(picked)
}

/** `rows[position]`, or `rows.at(position)` if a negative one counts from the end. */
export function rowAt(collection: Collection, position: Expr, machine: Machine, fromEnd: boolean): Value {
  if (isLiteral(position)) {
    const n = Number(position.data)
    if (!Number.isInteger(n) || (n < 0 && !fromEnd) || Math.abs(n) >= MAX_POSITION) return UNDEFINED
    if (n >= 0 && collection.array) return elementAt(collection.array, n, machine)
    const pass = ordered(collection, `\`${n}\``)
    return n < 0 ? pick(reversed(pass), machine, -n - 1) : pick(pass, machine, n)
  }
  const pass = ordered(collection, 'a position')
  if (!pass.index) return unsupported('a position that is not constant, in a relation or a filtered array,')
  const length = collection.array ? jsonLength(collection.array) : count(pass.row, pass.filter)
  const wanted = fromEnd ? ifThenElse(compare('<', position, ZERO), add(length, position), position) : position
  return pick({ ...pass, filter: and(pass.filter, compare('=', pass.index, wanted)) }, machine)
}

export function joinRows({ row, filter, element, order = [] }: Pass, separator: Value): Expr {
  const glue = toTextOr(separator, ',')
  const text = mapToExpr(element, EMPTY, (atom) => (isNullish(atom) ? EMPTY : atomToText(atom)))
  // Every element brings its separator, and the first one is cut off.
  const all = joinedText(row, filter, concat(glue, text), order)
  if (isLiteral(glue)) return dropCharacters(all, [...String(glue.data)].length)
  return operation('characters', 'text', [all, operation('characterCount', 'integer', [glue])], { narrow: all.narrow })
}
