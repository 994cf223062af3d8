import type { JsonShape } from '../../model/columns/column-type.js'
import { type Expr, literal, operation, TRUE } from '../ir/expr.js'
import { elementOf, jsonIs, jsonValue } from '../ir/json.js'
import { and, anyOf, compare, not } from '../ir/logic.js'
import { hasValue } from '../ir/nulls.js'
import { positionOf } from '../ir/subqueries.js'
import type { Machine } from '../machine.js'
import { refuse } from '../refusal.js'
import {
  always,
  type Collection,
  choose,
  type Json,
  NULL,
  nullable,
  type Pass,
  scalar,
  UNDEFINED,
  type Value,
} from './value.js'

/** The value at a place in a JSON document. One of another type than its shape counts as missing. */
export function jsonAt(place: Json, machine: Machine, missing?: Value): Value {
  const { shape } = place
  const absent = missing ?? (isSplit(place) ? UNDEFINED : undefined) ?? choose(jsonIs(place, 'null'), NULL, UNDEFINED)
  if (typeof shape === 'string') return machine.narrow(nullable(jsonValue(place, shape), absent))
  const value = isList(shape) ? always(arrayAt(place, shape[0], machine)) : always(place)
  return machine.narrow(choose(jsonIs(place, isList(shape) ? 'array' : 'object'), value, absent))
}

function isList(shape: JsonShape | undefined): shape is readonly [JsonShape] {
  return Array.isArray(shape)
}

/** A JSON column. Text that is no JSON counts as null. */
export function jsonColumn(document: Expr, shape: JsonShape | undefined, machine: Machine): Value {
  const place: Json = { kind: 'json', document, path: [], shape }
  if (shape !== undefined) return jsonAt(place, machine, NULL)
  return machine.narrow(choose(operation('jsonPresent', 'boolean', [document]), always(place), NULL))
}

/** The pieces of a text, none of which is null. */
function isSplit({ document }: Json): boolean {
  return document.op === 'split'
}

export function arrayAt(array: Json, shape: JsonShape, machine: Machine): Collection {
  const read = (place: Json): Value =>
    isSplit(array)
      ? scalar(jsonValue(place, 'text'))
      : machine.isolate(() => jsonAt({ ...place, shape }, machine)).value
  return { ...elementsAs(array, read, machine), array }
}

/** The elements of an array in SQL, each as `read` makes it. */
export function elementsAs(array: Json, read: (element: Json) => Value, machine: Machine): Collection {
  const open = (): Pass => {
    machine.reads.elements = true
    // A pass inside another needs a row of its own.
    const row = machine.row(`elements.${machine.nesting}`, (id) => ({
      id,
      entity: machine.root.entity,
      isElement: true,
      nesting: machine.nesting,
    }))
    const document = operation('element', 'json', [], { row })
    const index = positionOf(row)
    const element = read({ kind: 'json', document, path: [], shape: undefined })
    return { row, filter: elementOf(array), element, order: [index], index }
  }
  return { kind: 'collection', open }
}

export function elementAt(array: Json, position: number, machine: Machine): Value {
  if (position === 0 && isSplit(array)) return scalar(jsonValue({ ...array, path: [0] }, 'text'))
  const shape = isList(array.shape) ? array.shape[0] : undefined
  return jsonAt({ ...array, path: [...array.path, position], shape }, machine)
}

export function refuseUnshaped(what: string): never {
  return refuse(
    'undeclared-field',
    `${what} of a JSON value whose shape is not declared`,
    "Declare the column as { type: 'json', shape }, such as shape: { en: 'text' }.",
  )
}

export function keysOf({ shape }: Json): string[] {
  return typeof shape === 'object' ? Object.keys(shape) : refuseUnshaped('reading a member')
}

export function memberOf(object: Json, name: string, machine: Machine): Value {
  if (!keysOf(object).includes(name))
    refuse(
      'undeclared-field',
      `'${name}' is not in the shape of the JSON value`,
      `Add it to the column's \`shape\`, as in { ${JSON.stringify(name)}: 'text' }.`,
    )
  return jsonAt({ ...object, path: [...object.path, name], shape: Reflect.get(Object(object.shape), name) }, machine)
}

/** Without a shape, it may be false, 0 or ''. */
export function isJsonTruthy(value: Json): Expr {
  if (value.shape !== undefined) return TRUE
  const isFalsy = (
    [
      ['boolean', false],
      ['number', 0],
      ['text', ''],
    ] as const
  ).map(([kind, falsy]) => {
    const held = jsonValue(value, kind)
    return and(hasValue(held), compare('=', held, literal(falsy)))
  })
  return not(anyOf(isFalsy))
}
