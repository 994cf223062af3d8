import { findMember, type Member } from '../../model/model.js'
import { ARRAY_METHODS, SET_METHODS } from '../builtins/arrays.js'
import { asList, callKeyed, elementsOf, itemAt, listLength, lookUpField } from '../builtins/collections.js'
import { arrayIn } from '../builtins/combining.js'
import { callDate, callFormat, callInvalidDate } from '../builtins/dates.js'
import { NUMBER_METHODS } from '../builtins/numbers.js'
import { checkListsKeys } from '../builtins/objects.js'
import { rowAt } from '../builtins/ordered-rows.js'
import { callRegExp } from '../builtins/regexps.js'
import { COLLECTION_METHODS, countRows } from '../builtins/rows.js'
import { countOfDistinct } from '../builtins/sets.js'
import { split } from '../builtins/splitting.js'
import { foldTextMethod, indexText, lengthOf, TEXT_METHODS } from '../builtins/text.js'
import { FALSE, isLiteral, isNumeric, literal } from '../ir/expr.js'
import { compare } from '../ir/logic.js'
import type { Machine, Methods } from '../machine.js'
import { observe, observeAll } from '../outer/readings.js'
import { asRealCall, callBuiltIn, readOuterMember, translateOrCall } from '../outer/real-calls.js'
import { Refused, unsupported } from '../refusal.js'
import { atomToText } from './coercion.js'
import { callMethodOf, readField } from './composition.js'
import { fixDatesIn } from './held-dates.js'
import { keysOf, memberOf } from './json.js'
import {
  type Atom,
  always,
  constant,
  describe,
  type Fields,
  INVALID_DATE,
  isNullish,
  isPlainObject,
  known,
  knownAtom,
  POSITION,
  refuseReading,
  type Scalar,
  scalar,
  THROWN,
  UNDEFINED,
  type Value,
} from './value.js'

/** `object[key]` */
export function readMember(object: Value, key: Value, machine: Machine): Value {
  return machine.each(object, (atom) => {
    if (isNullish(atom)) return machine.raise()
    return machine.each(key, (name) => {
      if (name.kind === 'scalar' && !knownAtom(name)) return readByKey(atom, name, machine)
      if (atom.kind === 'constant' && name.kind === 'constant' && typeof name.value === 'symbol')
        return readOuterMember(atom.value, name.value, machine)
      return readByName(atom, atomToText(name).data as string, machine)
    })
  })
}

function readByName(object: Atom, name: string, machine: Machine): Value {
  switch (object.kind) {
    case 'instance':
      return readField(object, name, machine)
    case 'constant':
      if (object.value === POSITION) break
      return readOuterMember(object.value, name, machine)
    case 'unread':
      return refuseReading(object)
    case 'set':
      if (name === 'size') return scalar(countOfDistinct(arrayIn(object, machine)))
      break
    case 'fields':
      if (object.prototype && !object.fields.has(name) && findMember(object.prototype, name))
        return readInherited(object, name, machine)
      if (name in Object.prototype && !object.fields.has(name)) break
      return machine.narrow(object.fields.get(name) ?? UNDEFINED)
    case 'collection':
      if (name === 'length') return scalar(countRows(object))
      if (name === 'undefined' || name === 'null') return UNDEFINED
      if (String(Number(name)) === name)
        return Number.isFinite(Number(name)) ? rowAt(object, literal(Number(name)), machine, false) : UNDEFINED
      break
    case 'json':
      // A key that is missing reads as this name.
      return (name === 'undefined' || name === 'null') && !keysOf(object).includes(name)
        ? UNDEFINED
        : memberOf(object, name, machine)
    case 'list':
      if (name === 'length') return scalar(listLength(object))
      if (!(name in Array.prototype))
        return /^(0|[1-9]\d{0,8})$/.test(name) ? machine.narrow(itemAt(object.items, literal(Number(name)))) : UNDEFINED
      break
    case 'scalar': {
      if (object.expr.type === 'timestamp' && name === 'constructor')
        return constant(object.origin?.constructor ?? Date)
      if (object.expr.type !== 'text') break
      if (name === 'length') return scalar(lengthOf(object.expr))
      if (String(Number(name)) !== name && name !== 'undefined' && name !== 'null') break
      const [index] = constant(Number(name))
      return index?.atom.kind === 'scalar' ? indexText(object.expr, index.atom.expr) : UNDEFINED
    }
  }
  return unsupported(`\`${name}\` of ${describe(object)}`)
}

function readInherited(object: Fields, name: string, machine: Machine): Value {
  const { descriptor, home } = findMember(object.prototype as object, name) as Member
  if (!descriptor.get)
    return typeof descriptor.value === 'function' ? constant(descriptor.value) : readOuterMember(home, name, machine)
  return machine.call(constant(descriptor.get), [], { self: always(object), name })
}

function readByKey(object: Atom, key: Scalar, machine: Machine): Value {
  fixDatesIn(always(object))
  if (object.kind === 'scalar' && object.expr.type === 'text') return indexText(object.expr, key.expr)
  if (object.kind === 'fields' && !object.prototype) return lookUpField(object.fields, key, machine)
  if (object.kind === 'collection' && isNumeric(key.expr.type)) return rowAt(object, key.expr, machine, false)
  if (object.kind === 'json')
    return lookUpField(
      keysOf(object).map((name) => [name, memberOf(object, name, machine)] as const),
      key,
      machine,
    )
  const table = object.kind === 'constant' && typeof object.value === 'object' ? object.value : undefined
  if (table) checkListsKeys(table)
  const list = asList(object)
  if (list && isNumeric(key.expr.type)) {
    return lookUpField(
      elementsOf(list).map((element, i) => [String(i), element] as const),
      key,
      machine,
    )
  }
  if (!table || table === Math || !observe(isPlainObject, table))
    return unsupported(`reading ${describe(object)} by a key that is not constant`)
  const fields = observeAll(Object.getOwnPropertyNames, table).map((name) => {
    const { value, throws } = machine.isolate(() => readOuterMember(table, name, machine))
    if (throws !== FALSE) machine.raise(compare('=', atomToText(key), literal(name)))
    return [name, value.length > 0 ? value : UNDEFINED] as const
  })
  return lookUpField(fields, key, machine)
}

/** Whether calling this on a number would throw, as on the NaN that `null + undefined` gives among strings. */
export function lacksMethod(object: Atom, name: string): boolean {
  const isNumber = object.kind === 'scalar' ? isNumeric(object.expr.type) : typeof knownAtom(object)?.value === 'number'
  return isNumber && !(name in Number.prototype)
}

const TAKES_CALLBACK = /^(some|every|filter|map|flatMap|find\w*|reduce|forEach)$/

const INSTEAD: Readonly<Record<string, string>> = {
  localeCompare: 'No database orders texts as it does. Compare with `<` and `>`, after toLowerCase() if need be.',
  toLocaleUpperCase: 'Use toUpperCase().',
  toLocaleLowerCase: 'Use toLowerCase().',
}

/** `object.name(…args)` */
export function callMember(
  object: Atom,
  name: string,
  args: readonly Value[],
  machine: Machine,
  isUnused = false,
): Value {
  const value = object.kind === 'constant' ? object.value : undefined
  const isKeyed = value instanceof Set || value instanceof Map
  const isBuiltIn =
    object.kind === 'scalar' || object.kind === 'list' || isKeyed || value instanceof RegExp || Array.isArray(value)
  const callOwn = (): Value =>
    machine.call(readByName(object, name, machine), args, { self: always(object), name, isUnused })
  // A subclass or a proxy may have a method of its own, and a regular expression may remember its position.
  const standard = [Map, Set, Array, RegExp].find((type) => value instanceof type)?.prototype
  if (standard) {
    const method = readByName(object, name, machine)
    if (method.length === 0) return THROWN
    if (known(method)?.value !== Reflect.get(standard, name)) return callOwn()
  }
  const isStateful = value instanceof RegExp && (value.global || value.sticky)
  const call =
    (isBuiltIn || value instanceof Intl.DateTimeFormat) && !isStateful
      ? asRealCall(name, always(object), args, machine, isUnused)
      : undefined
  // It may be large, and only one entry counts.
  if (call && isKeyed) return callBuiltIn(call, machine)
  return translateOrCall(call, machine, () => translateMethod(object, name, args, machine) ?? callOwn())
}

/** `fn.bind(null, …bound)`, in a form that can be inlined. */
const withArguments =
  (fn: (...args: unknown[]) => unknown, ...bound: unknown[]) =>
  (...rest: unknown[]): unknown =>
    fn(...bound, ...rest)

function bindsNoThis(object: Atom, [self = UNDEFINED]: readonly Value[]): boolean {
  const isFunction = object.kind === 'closure' || (object.kind === 'constant' && typeof object.value === 'function')
  return isFunction && self.every(({ atom }) => isNullish(atom))
}

/** `undefined` for a method of the application's own. */
function translateMethod(object: Atom, name: string, args: readonly Value[], machine: Machine): Value | undefined {
  const call = <Self>(table: Methods<Self>, self: Self): Value =>
    (
      table.get(name) ??
      unsupported(`${name}() on ${describe(object)}`, Object.hasOwn(INSTEAD, name) ? INSTEAD[name] : undefined)
    )(self, args, machine)

  if (isNullish(object)) return machine.raise()
  if (object.kind === 'instance') return callMethodOf(object, name, args, machine)
  if (object.kind === 'json')
    return unsupported(`${name}() on ${describe(object)}`, "Declare what it holds in the column's `shape`.")
  if (object.kind === 'collection') return call(COLLECTION_METHODS, object)
  if (object.kind === 'set') return call(SET_METHODS, object)
  if (object.kind === 'scalar') {
    const { expr } = object
    if (expr.type === 'timestamp') return callDate(object, name, args, machine)
    if (expr.type === 'text' && name === 'split' && !isLiteral(expr)) return split(expr, args, machine)
    if (expr.type === 'text')
      return (TEXT_METHODS.has(name) && foldTextMethod(expr, name, args, machine)) || call(TEXT_METHODS, expr)
    if (expr.type === 'boolean' && name === 'toString') return scalar(atomToText(object))
    return isNumeric(expr.type) ? call(NUMBER_METHODS, always(object)) : unsupported(`${name}() on a boolean`)
  }
  const list = asList(object)
  // Other methods may hand on a date without its cell.
  if (list && !/^(some|every|map|find|forEach)$/.test(name)) fixDatesIn(always(list))
  const rows = TAKES_CALLBACK.test(name) && list?.asRows
  const overRows = rows && machine.tentatively(() => call(COLLECTION_METHODS, rows(machine)))
  if (overRows && !(overRows instanceof Refused)) return machine.adopt(overRows)
  if (list) return call(ARRAY_METHODS, list)
  if (name === 'bind' && bindsNoThis(object, args))
    return machine.call(constant(withArguments), [always(object), ...args.slice(1)], { name })
  if (object.kind === 'constant') {
    const { value } = object
    if (typeof value === 'number') return call(NUMBER_METHODS, always(object))
    if (value instanceof Set || value instanceof Map) return callKeyed(value, name, args[0] ?? UNDEFINED, machine)
    if (value === INVALID_DATE) return callInvalidDate(name, machine)
    if (value instanceof Intl.DateTimeFormat) return callFormat(value, name, args[0] ?? UNDEFINED, machine)
    if (value instanceof RegExp) return callRegExp(value, name, args[0] ?? UNDEFINED)
  }
  return undefined
}
