import { currentLocale } from '../../context/context.js'
import type { AnyFunction } from '../../model/model.js'
import { isEqual, snapshot } from '../../model/values.js'
import type { Machine } from '../machine.js'
import { Refused, refuse, refuseFinally, unsupported } from '../refusal.js'
import { isNative } from '../syntax/source.js'
import { always, constant, INVALID_DATE, UNDEFINED, type Value } from '../values/value.js'
import { agreesWithReal, allConcrete, resultAt } from './concrete.js'
import { isStandard } from './globals.js'
import { isSameResult, type Result, resultOf } from './readings.js'

// Whatever has no column in it is the application's to compute.

export interface RealCall {
  readonly fn: AnyFunction
  readonly self: unknown
  readonly args: readonly unknown[]
  readonly readsClock: boolean
  /** Makes the call with the real clock. */
  readonly runNow: () => unknown
  /** Local arrays, objects and dates are passed as copies, so a change to one would be lost. */
  readonly hasChangedCopies: () => boolean
}

/** `undefined` if there is a column in it. `method` is a function, or the name of one of `self`. */
export function asRealCall(
  method: AnyFunction | string,
  self: Value | undefined,
  args: readonly Value[],
  machine: Machine,
): RealCall | undefined {
  let readsClock = false
  const given = [self ?? UNDEFINED, ...args]
  const values = allConcrete(given, () => {
    readsClock = true
    return machine.now
  })
  const fn: unknown = values && (typeof method === 'string' ? Reflect.get(Object(values[0]), method) : method)
  if (!values || typeof fn !== 'function') return undefined
  const hasChangedCopies = (): boolean =>
    !isEqual(
      values,
      allConcrete(given, () => machine.now),
    )
  const runNow = (): unknown => {
    const [receiver, ...rest] = (readsClock && allConcrete(given, Date.now)) || values
    return Reflect.apply(fn, receiver, rest)
  }
  return { fn: fn as AnyFunction, self: values[0], args: values.slice(1), readsClock, runNow, hasChangedCopies }
}

export function refuseChange(name: string): never {
  return unsupported(
    `${name}(), which may change a local object,`,
    'Build the object in one expression, or in a function of its own that is given no column.',
  )
}

export function valueOfResult(result: Result, machine: Machine): Value {
  if (result === 'thrown') return machine.raise()
  const { value } = result
  if (value instanceof Promise) {
    value.catch(() => {})
    refuseFinally('a promise', 'A getter cannot wait. Load the value beforehand, and read it from where you keep it.')
  }
  if (typeof value === 'number' || value instanceof Date) machine.readings.numbers.add(Number(value))
  return value instanceof Date && Number.isNaN(value.getTime())
    ? always({ kind: 'constant', value: INVALID_DATE })
    : constant(value)
}

/** `object[name]` of an outer object. */
export function readOuterMember(object: unknown, name: string, machine: Machine): Value {
  const read = (): unknown => (object as Record<string, unknown>)[name]
  const result = resultOf(read)
  const { readings } = machine
  const own = Object.getOwnPropertyDescriptor(Object(object), name)
  if (!isStandard(object) && (own?.writable !== false || own.configurable)) {
    // A method is not what a skipped call changes.
    if (result === 'thrown' || typeof result.value !== 'function') readings.read.add(object)
    readings.checks.push(() => isSameResult(resultOf(read), result))
  }
  readings.isBound ||= result === 'thrown'
  return valueOfResult(result, machine)
}

const RANDOM = /^(random(UUID|Int|Bytes|Fill|FillSync)?|getRandomValues|hrtime|hrtimeBigInt)$/

function checkRepeatable({ fn, self }: RealCall): void {
  if (RANDOM.test(fn.name) || (self !== undefined && self === globalThis.performance))
    refuseFinally(`${fn.name}(), which differs from one call to the next,`, 'Store the value in a column.')
}

const runnerOf =
  ({ fn, self, args }: RealCall) =>
  (): unknown =>
    Reflect.apply(fn, self, args)

function record(call: RealCall, isChanging: boolean, machine: Machine): Value {
  const { readings } = machine
  if (call.readsClock) noteFleeting(machine)
  const run = runnerOf(call)
  const result = resultOf(run)
  const givesItself = result !== 'thrown' && typeof call.self === 'object' && result.value === call.self
  if (call.hasChangedCopies() || (givesItself && machine.isConditional)) refuseChange(call.fn.name)
  readings.calls++
  readings.isBound ||= isChanging
  readings.checks.push(() => isSameResult(resultOf(run), result))
  return valueOfResult(result, machine)
}

/** While a call is being inlined on trial, only that call itself will be made. */
function checkAllowed(machine: Machine): void {
  if (machine.isOnTrial) refuse('unsupported-operation', 'it has to be called')
}

/** What the coming call gives holds for one query only. */
function noteFleeting(machine: Machine): void {
  checkAllowed(machine)
  machine.readings.isBound = true
  machine.readings.isFleeting = true
}

/** A method that changes its receiver, which is a copy. */
export function callOnCopy(call: RealCall, machine: Machine): Value {
  if (call.readsClock) noteFleeting(machine)
  return valueOfResult(resultOf(runnerOf(call)), machine)
}

/** A built-in that has no SQL, or that needs none. */
export function callBuiltIn(call: RealCall, machine: Machine): Value {
  checkRepeatable(call)
  return record(call, call.fn === Date, machine)
}

/** A built-in is translated where it can be, which keeps the context's clock and the SQL that indexes hold. */
export function translateOrCall(call: RealCall | undefined, machine: Machine, translate: () => Value): Value {
  if (!call) return translate()
  const outcome = machine.tentatively(translate)
  if (!(outcome instanceof Refused)) return machine.adopt(outcome)
  if (outcome.isFinal) throw outcome
  return callBuiltIn(call, machine)
}

/** These read the running request, even if there is none at start-up. */
function readsRequest(fn: AnyFunction, self: unknown): boolean {
  return fn === currentLocale || (fn.name === 'getStore' && self !== undefined)
}

/** Those that need not be tried again for each query. */
const neverInlined = new WeakSet<AnyFunction>()

/** Makes the call. Where inlining gives the same, its result is a constant, until it no longer does. */
export function callForReal(call: RealCall, machine: Machine, inline: () => Value): Value {
  const { fn, self } = call
  const { readings } = machine
  checkRepeatable(call)
  const hasSource = !isNative(fn)
  if (!hasSource && (isStandard(self) || isStandard(fn))) return callBuiltIn(call, machine)
  const mayInline = hasSource && !readsRequest(fn, self) && !(readings.isBound && neverInlined.has(fn))
  if (machine.isOnTrial && mayInline) return inline()
  checkAllowed(machine)

  const [earlier, variables] = [readings.checks.length, readings.variables]
  const inlined = mayInline ? machine.tentatively(inline, true) : undefined
  if (inlined instanceof Refused && inlined.isFinal) throw inlined
  if (!inlined || inlined instanceof Refused) {
    if (inlined) neverInlined.add(fn)
    return record(call, true, machine)
  }
  // A result that holds a function cannot be compared, so it is trusted only if no variable has gone into it.
  if (!resultAt(inlined, 0))
    return readings.variables === variables ? machine.adopt(inlined) : record(call, true, machine)
  const agrees = agreesWithReal(inlined, call.runNow)
  readings.checks.length = earlier
  if (!agrees) return record(call, true, machine)
  readings.checks.push(() => agreesWithReal(inlined, call.runNow))
  return machine.adopt(inlined)
}

/** `new Class(…)` */
export function constructForReal(call: RealCall, machine: Machine): Value {
  if (call.readsClock || !isNative(call.fn)) noteFleeting(machine)
  const copyArguments = (): Result => resultOf(() => snapshot(call.args))
  const given = copyArguments()
  machine.readings.checks.push(() => isSameResult(copyArguments(), given))
  return valueOfResult(
    resultOf(() => Reflect.construct(call.fn, call.args)),
    machine,
  )
}
