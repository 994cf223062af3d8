import { type Expr, FALSE, literal } from '../ir/expr.js'
import { oneOf } from '../ir/logic.js'
import type { Builtin, Machine } from '../machine.js'
import { mayHideKeys } from '../outer/globals.js'
import { observe, observeAll } from '../outer/readings.js'
import { readOuterMember } from '../outer/real-calls.js'
import { unsupported } from '../refusal.js'
import { toText } from '../values/coercion.js'
import { refuseUnshaped } from '../values/json.js'
import {
  type Atom,
  constant,
  describe,
  isNullish,
  isPrimitive,
  known,
  listOf,
  mapToExpr,
  scalar,
  UNDEFINED,
  type Value,
} from '../values/value.js'

/** An object's own fields, in JavaScript's order. Each is read only if it is asked for. */
export function entriesOf(atom: Atom, machine: Machine): [name: string, read: () => Value][] {
  if (atom.kind === 'fields')
    return Object.entries(Object.fromEntries(atom.fields)).map(([name, value]) => [name, () => value])
  if (atom.kind === 'scalar' && atom.expr.type !== 'text') return []
  if (atom.kind !== 'constant') return unsupported(`listing the fields of ${describe(atom)}`, 'Name each field.')
  if (isPrimitive(atom.value)) return []
  const object = atom.value as object
  return observeAll(Object.keys, object).map((name) => [name, () => readOuterMember(object, name, machine)])
}

/** SQL can look a column up only among the keys that an object lists. */
export function checkListsKeys(object: object): void {
  if (observe(mayHideKeys, object))
    unsupported(
      'reading a Proxy by a key that is not constant',
      'If it lists all the keys that it answers for, read a copy of it: `{ ...table }[key]`.',
    )
}

function namesIn(object: object | null): string[] {
  return object ? [...Object.getOwnPropertyNames(object), ...namesIn(Object.getPrototypeOf(object))] : []
}

/** `key in object` */
export function hasKey(key: Value, object: Value, machine: Machine): Value {
  return machine.each(object, (atom) => {
    const isDate = atom.kind === 'scalar' && atom.expr.type === 'timestamp'
    if (atom.kind === 'scalar' ? !isDate : atom.kind === 'constant' && isPrimitive(atom.value)) return machine.raise()
    const holder = isDate
      ? Date.prototype
      : atom.kind === 'fields'
        ? Object.fromEntries(atom.fields)
        : atom.kind === 'constant'
          ? (atom.value as object)
          : unsupported(`\`in\` on ${describe(atom)}`, 'Compare the field with undefined.')
    const fixed = known(key)?.value
    const isOuter = atom.kind === 'constant'
    if (typeof fixed === 'symbol' || typeof fixed === 'string')
      return constant(isOuter ? observe(Reflect.has, holder, fixed) : fixed in holder)
    if (isOuter) checkListsKeys(holder)
    const names = isOuter ? observeAll(namesIn, holder) : namesIn(holder)
    return scalar(oneOf(toText(key), [...new Set(names)].map(literal)))
  })
}

function listing(fn: unknown, element: (entry: [string, () => Value]) => Value): [unknown, Builtin] {
  return [
    fn,
    ([object = UNDEFINED], machine) =>
      machine.each(object, (atom) =>
        isNullish(atom) ? machine.raise() : listOf(entriesOf(atom, machine).map(element)),
      ),
  ]
}

function isArray(atom: Atom): Expr {
  if (atom.kind === 'json' && atom.shape === undefined) refuseUnshaped('the type')
  if (atom.kind === 'unread') unsupported(`the type of ${atom.what}`, atom.fix)
  return literal(
    atom.kind === 'list' || atom.kind === 'collection' || (atom.kind === 'constant' && Array.isArray(atom.value)),
  )
}

export const OBJECT_FUNCTIONS: readonly [unknown, Builtin][] = [
  listing(Object.keys, ([name]) => constant(name)),
  listing(Object.values, ([, read]) => read()),
  listing(Object.entries, ([name, read]) => listOf([constant(name), read()])),
  [Array.isArray, ([value = UNDEFINED]) => scalar(mapToExpr(value, FALSE, isArray))],
]
