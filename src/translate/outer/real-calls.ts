import { contexts } from '../../context/storage.js'
import type { AnyFunction } from '../../model/model.js'
import { isEqual } from '../../model/values.js'
import type { Machine } from '../machine.js'
import { Refused, refuse, refuseFinally, unsupported } from '../refusal.js'
import { isNative } from '../syntax/source.js'
import { always, constant, INVALID_DATE, THROWN, UNDEFINED, type Value } from '../values/value.js'
import { forgetCopies } from './closures.js'
import { agreeAtSomeInstant, comparisonOf, recipesOf } from './concrete.js'
import { isDateClass, isStandard, isUnrepeatable } from './globals.js'
import type { Action, Result } from './readings.js'
import { held, make, type Recipe } from './recipes.js'

// Whatever has no column in it is the application's to compute.

export interface RealCall {
  readonly fn: AnyFunction
  readonly self: unknown
  /** For the function, its `this` and its arguments. */
  readonly recipes: readonly Recipe[]
  readonly readsClock: boolean
  /** Only what it throws counts. */
  readonly isUnused: boolean
}

/** `undefined` if there is a column in it. `method` is a function, or the name of one of `self`. */
export function asRealCall(
  method: AnyFunction | string,
  self: Value | undefined,
  args: readonly Value[],
  machine: Machine,
  isUnused = false,
): RealCall | undefined {
  let readsClock = false
  const clock = (): number => {
    readsClock = true
    return machine.readings.clock()
  }
  const given = recipesOf([self ?? UNDEFINED, ...args], clock)
  if (!given) return undefined
  const receiver = make(given[0] as Recipe, clock)
  const fn: unknown = typeof method === 'string' ? Reflect.get(Object(receiver), method) : method
  if (typeof fn !== 'function') return undefined
  return { fn: fn as AnyFunction, self: receiver, recipes: [held(fn), ...given], readsClock, isUnused }
}

/** The machine's value for what the program has given. */
export function valueOfResult(result: Result, machine: Machine): Value {
  if (result === 'thrown') return machine.raise()
  const { value } = result
  if (value instanceof Promise)
    refuseFinally('a promise', 'A getter cannot wait. Load the value beforehand, and read it from where you keep it.')
  return value instanceof Date && Number.isNaN(value.getTime())
    ? always({ kind: 'constant', value: INVALID_DATE })
    : constant(value)
}

export const memberOf = (object: unknown, name: PropertyKey): unknown => (object as Record<PropertyKey, unknown>)[name]

/** `object[name]` of an outer object. */
export function readOuterMember(object: unknown, name: PropertyKey, machine: Machine): Value {
  if (machine.hasThrown) return THROWN
  const result = machine.readings.read(memberOf, [object, name])
  if (result === 'thrown') machine.readings.changing++
  return valueOfResult(result, machine)
}

function apply(fn: AnyFunction, self: unknown, ...args: unknown[]): unknown {
  const result: unknown = Reflect.apply(fn, self, args)
  // Nobody waits for it, and its failure must not end the process.
  if (result instanceof Promise) result.catch(() => {})
  return result
}

const applyUnused = (...call: Parameters<typeof apply>): void => void apply(...call)
const applyAndKeep = (...call: Parameters<typeof apply>): unknown[] => [apply(...call), call[1]]
const construct = (type: AnyFunction, _: unknown, ...args: unknown[]): unknown => Reflect.construct(type, args)

/** While a call is being inlined on trial, only that call itself will be made. */
function checkAllowed(machine: Machine): void {
  if (machine.isOnTrial) refuse('unsupported-operation', 'it has to be called')
}

/** `isChanging`: it is no mere function of its arguments. */
function take(action: Action, call: RealCall, isChanging: boolean, machine: Machine): Result {
  const { readings } = machine
  if (machine.hasThrown) return 'thrown'
  if (isUnrepeatable(call.fn))
    refuseFinally(`${call.fn.name}(), which differs from one call to the next,`, 'Store the value in a column.')
  if (isChanging || call.readsClock) {
    checkAllowed(machine)
    readings.changing++
  }
  const makeValues = (): unknown[] => call.recipes.map((recipe) => make(recipe, readings.clock))
  const values = makeValues()
  const result = readings.call(action, call.recipes, values, action === applyAndKeep)
  if (isChanging) forgetCopies()
  // Local arrays, objects and dates are passed as copies, so a change to one would be lost.
  if (action !== applyAndKeep && !isEqual(values, makeValues()))
    unsupported(
      `${call.fn.name}(), which may change a local object,`,
      'Build the object in one expression, or in a function of its own that is given no column.',
    )
  return result
}

export function makeCall(call: RealCall, isChanging: boolean, machine: Machine): Value {
  return valueOfResult(take(call.isUnused ? applyUnused : apply, call, isChanging, machine), machine)
}

/** A built-in that has no SQL, or that needs none. */
export function callBuiltIn(call: RealCall, machine: Machine): Value {
  return makeCall(call, isDateClass(call.fn) || call.fn === Date.now, machine)
}

/** A method that changes its receiver, which is a copy: what it gives, and the receiver afterwards. */
export function callOnCopy(call: RealCall, machine: Machine): Value[] {
  const result = take(applyAndKeep, call, false, machine)
  if (result === 'thrown') return [machine.raise(), THROWN]
  return (result.value as unknown[]).map((value) => valueOfResult({ value }, machine))
}

/** `new Class(…)` */
export function constructForReal(call: RealCall, machine: Machine): Value {
  return valueOfResult(take(construct, call, !isNative(call.fn) && !isStandard(call.fn), machine), machine)
}

/** A built-in is translated where it can be, which keeps the context's clock and the SQL that indexes hold. */
export function translateOrCall(
  call: RealCall | undefined,
  machine: Machine,
  translate: () => Value,
  callInstead = callBuiltIn,
): Value {
  if (!call) return translate()
  const outcome = machine.tentatively(translate)
  if (!(outcome instanceof Refused)) return machine.adopt(outcome)
  if (outcome.isFinal) throw outcome
  return callInstead(call, machine)
}

/** Those that need not be tried again for each query. */
const neverInlined = new WeakSet<AnyFunction>()

/** Makes the call. Where inlining gives the same, its result is no more likely to change than a variable. */
export function callForReal(call: RealCall, machine: Machine, inline: () => Value): Value {
  const { fn, self } = call
  const { readings } = machine
  const hasSource = !isNative(fn)
  if (!hasSource && (isStandard(self) || isStandard(fn))) return callBuiltIn(call, machine)
  // A request's store is empty at start-up, and would pass for a constant.
  const isOpaque = fn === contexts.storage.getStore || isUnrepeatable(fn) || (readings.isBound && neverInlined.has(fn))
  if (!hasSource || isOpaque || machine.hasThrown) return makeCall(call, true, machine)
  if (machine.isOnTrial) return inline()

  const forget = machine.checkpoint()
  const inlined = machine.tentatively(inline, true)
  if (inlined instanceof Refused) {
    if (inlined.isFinal) throw inlined
    neverInlined.add(fn)
    return makeCall(call, true, machine)
  }
  // A result that holds a function cannot be compared.
  const comparison = comparisonOf(call.recipes, inlined, readings.clock)
  if (!comparison) return machine.adopt(inlined)
  const inputs = comparison.map((recipe) => make(recipe, readings.clock))
  const agreement = readings.call(agreeAtSomeInstant, comparison, inputs)
  if (agreement !== 'thrown' && agreement.value) return machine.adopt(inlined)
  forget()
  return makeCall(call, true, machine)
}
