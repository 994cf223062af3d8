import { type Expr, FALSE, literal, TRUE } from '../ir/expr.js'
import { oneOf, or } from '../ir/logic.js'
import type { Builtin, Machine } from '../machine.js'
import { mayHideKeys } from '../outer/globals.js'
import { observe, observeAll } from '../outer/readings.js'
import { readOuterMember } from '../outer/real-calls.js'
import { unsupported } from '../refusal.js'
import { toText } from '../values/coercion.js'
import { refuseUnshaped } from '../values/json.js'
import {
  type Atom,
  always,
  choose,
  constant,
  describe,
  type Fields,
  hasField,
  isNullish,
  isPrimitive,
  known,
  listOf,
  mapToExpr,
  scalar,
  UNDEFINED,
  type Value,
} from '../values/value.js'

/** A field is read only if it is asked for. */
type Entry = readonly [name: string, read: () => Value, when: Expr]

/** An object's own fields, in JavaScript's order. */
export function entriesOf(atom: Atom, machine: Machine): Entry[] {
  if (atom.kind === 'fields')
    return Object.entries(Object.fromEntries(atom.fields)).map(([name, value]) => [
      name,
      () => value,
      hasField(atom, name),
    ])
  if (atom.kind === 'scalar' && atom.expr.type !== 'text') return []
  if (atom.kind !== 'constant') return unsupported(`listing the fields of ${describe(atom)}`, 'Name each field.')
  if (isPrimitive(atom.value)) return []
  const object = atom.value as object
  return observeAll(Object.keys, object).map((name) => [name, () => readOuterMember(object, name, machine), TRUE])
}

/** An object with one more field, where `when` holds. */
export function withField(object: Fields, name: string, value: Value, when: Expr = TRUE): Fields {
  if (name === '__proto__') unsupported('a field named __proto__')
  const optional = new Map(object.optional)
  const isThere = or(when, hasField(object, name))
  if (isThere === TRUE) optional.delete(name)
  else optional.set(name, isThere)
  const fields = new Map(object.fields).set(name, choose(when, value, object.fields.get(name) ?? UNDEFINED))
  return { ...object, fields, optional }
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
      ? (atom.origin ?? Date.prototype)
      : atom.kind === 'fields'
        ? Object.fromEntries(atom.fields)
        : atom.kind === 'constant'
          ? (atom.value as object)
          : unsupported(`\`in\` on ${describe(atom)}`, 'Compare the field with undefined.')
    const fixed = known(key)?.value
    if (atom.kind === 'fields' && typeof fixed === 'string' && atom.fields.has(fixed))
      return scalar(hasField(atom, fixed))
    if (atom.kind === 'fields' && (atom.prototype || atom.optional?.size))
      unsupported('`in` on this object', 'Compare the field with undefined.')
    const isOuter = atom.kind === 'constant'
    if (typeof fixed === 'symbol' || typeof fixed === 'string')
      return constant(isOuter ? observe(Reflect.has, holder, fixed) : fixed in holder)
    if (isOuter) checkListsKeys(holder)
    const names = isOuter ? observeAll(namesIn, holder) : namesIn(holder)
    return scalar(oneOf(toText(key), [...new Set(names)].map(literal)))
  })
}

function listing(fn: unknown, element: (entry: Entry) => Value): [unknown, Builtin] {
  return [
    fn,
    ([object = UNDEFINED], machine) =>
      machine.each(object, (atom) =>
        isNullish(atom)
          ? machine.raise()
          : always({
              kind: 'list',
              items: entriesOf(atom, machine).map((entry) => ({ when: entry[2], value: element(entry) })),
            }),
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
  // What is frozen here is never assigned to: only a variable that no call has been given can be.
  [Object.freeze, ([object = UNDEFINED]) => (known(object) ? unsupported('Object.freeze() of a constant') : object)],
  [Array.isArray, ([value = UNDEFINED]) => scalar(mapToExpr(value, FALSE, isArray))],
]
