import type { AnyNode, CallExpression, MemberExpression, SpreadElement } from 'acorn'
import { asList, elementsOf } from '../builtins/collections.js'
import { extremeOfRows } from '../builtins/rows.js'
import { findOuter, refuseOuter } from '../outer/names.js'
import { valueOfResult } from '../outer/real-calls.js'
import { calleeName, isNameKeeper, keepsNames } from '../outer/toolchains.js'
import { dottedName } from '../outer/uses.js'
import { refuse, unsupported } from '../refusal.js'
import { atomToText } from '../values/coercion.js'
import { callMethodOf, readField } from '../values/composition.js'
import { callMember, lacksMethod, readMember } from '../values/members.js'
import { checkUpToDate } from '../values/own-dates.js'
import {
  type Atom,
  constant,
  describe,
  type Instance,
  isNullish,
  known,
  knownAtom,
  only,
  THROWN,
  UNDEFINED,
  type Value,
  whenAny,
} from '../values/value.js'
import { callAppend, callMutator, isChangeable, isDate, MUTATORS } from './mutation.js'
import { keyOf } from './patterns.js'
import { findBinding, locate, type Place } from './place.js'

// Names, member accesses and calls. `?.` skips the rest of its chain, so each link is given the rest as a function.
type Rest = (value: Value) => Value

export function evaluateChain(node: AnyNode, place: Place, rest: Rest = (value) => value): Value {
  const outer = readOuter(node, place)
  if (outer) return rest(outer)
  if (node.type === 'MemberExpression') return evaluateMember(node, place, rest)
  if (node.type === 'CallExpression') return evaluateCall(node, place, rest)
  return rest(place.evaluate(node, place))
}

function at(node: AnyNode, place: Place, run: () => Value): Value {
  try {
    return run()
  } catch (error) {
    throw locate(error, node, place)
  }
}

/** The value of a dotted name that is exactly an outer variable, an entry of `uses` or a global. */
export function readOuter(node: AnyNode, place: Place): Value | undefined {
  const path = dottedName(node)
  if (!path || findBinding(path[0] as string, place.scope)) return undefined
  const {
    machine,
    scope: { frame },
  } = place
  try {
    const outer = findOuter(path, frame, machine) ?? refuseOuter(path, frame, machine)
    return outer.length === path.length ? valueOfResult(outer, machine) : undefined
  } catch (error) {
    throw locate(error, node, place)
  }
}

function unlessNullish(optional: boolean, value: Value, place: Place, rest: Rest): Value {
  if (!optional) return rest(value)
  const isThere = whenAny(value, (atom) => !isNullish(atom))
  return place.machine.fork(
    isThere,
    () => rest(only(value, ({ atom }) => !isNullish(atom))),
    () => UNDEFINED,
  )
}

function nameOf({ property, computed }: MemberExpression, place: Place): string {
  const [key, ...others] = keyOf(property, computed, place)
  if (!key || others.length > 0 || !knownAtom(key.atom)) return unsupported('a method whose name is not constant')
  return atomToText(key.atom).data as string
}

function onSuper(node: AnyNode, place: Place, fn: (object: Instance, from: object) => Value): Value {
  const { self, home } = place.scope.frame
  return at(node, place, () => {
    if (!self || !home) refuse('unsupported-syntax', '`super` is used outside an entity class')
    return place.machine.each(self, (object) => fn(object as Instance, Object.getPrototypeOf(home)))
  })
}

function evaluateMember(node: MemberExpression, place: Place, rest: Rest): Value {
  const { machine } = place
  if (node.object.type === 'Super') {
    return rest(onSuper(node, place, (object, from) => readField(object, nameOf(node, place), machine, from)))
  }
  const read: Rest = (object) =>
    rest(at(node, place, () => readMember(object, keyOf(node.property, node.computed, place), machine)))
  return evaluateChain(node.object, place, (object) => unlessNullish(node.optional, object, place, read))
}

const refuseOptionalCall = (): never => unsupported('an optional method call', 'Call the method without `?.`.')

function mayKeepNames(name: string, { machine, scope }: Place): boolean {
  const forget = machine.checkpoint()
  const outer = findOuter([name], scope.frame, machine)
  forget()
  return !outer || keepsNames(outer.value)
}

/** `leaveOut` marks a call whose result is not used. It is asked about a method's object, and says whether it has dealt with the call. */
export function evaluateCall(
  node: CallExpression,
  place: Place,
  rest: Rest,
  leaveOut?: (object: Value) => boolean,
): Value {
  const isUnused = leaveOut !== undefined
  const { machine, scope } = place
  const { callee } = node
  const call = (run: () => Value): Value => rest(at(node, place, run))
  const args = (receiver?: Value): Value[] => {
    const values = evaluateArguments(node.arguments, place, receiver)
    checkUpToDate(machine, ...values)
    machine.site = { source: scope.frame.source, start: node.start, end: node.end, callee: calleeName(callee) }
    return values
  }

  if (
    callee.type === 'Identifier' &&
    isNameKeeper(node) &&
    !findBinding(callee.name, scope) &&
    mayKeepNames(callee.name, place)
  ) {
    const [fn] = args()
    if (fn?.[0]?.atom.kind === 'closure') return rest(fn)
  }
  const appended = callAppend(node, place)
  if (appended) return rest(appended)
  if (callee.type !== 'MemberExpression' || readOuter(callee, place)) {
    const invoke: Rest = (fn) => call(() => machine.call(fn, args(fn), { isUnused }))
    return evaluateChain(callee, place, (fn) => unlessNullish(node.optional, fn, place, invoke))
  }
  if (callee.object.type === 'Super') {
    if (node.optional) at(node, place, refuseOptionalCall)
    return rest(
      onSuper(node, place, (object, from) => callMethodOf(object, nameOf(callee, place), args(), machine, from)),
    )
  }
  const invoke: Rest = (object) => {
    if (leaveOut?.(object)) return rest(UNDEFINED)
    if (!node.optional) return invokeMethod(object)
    if (object.some(({ atom }) => atom.kind !== 'constant')) at(node, place, refuseOptionalCall)
    const method = at(node, place, () => readMember(object, constant(nameOf(callee, place)), machine))
    return unlessNullish(true, method, place, () => invokeMethod(object))
  }
  const invokeMethod: Rest = (object) =>
    call(() => {
      if (callee.computed && object.length === 0) return THROWN
      const name = nameOf(callee, place)
      const values = args(known(object)?.value === Math ? constant(Reflect.get(Math, name)) : undefined)
      if (values.some((value) => value.length === 0)) return THROWN
      checkUpToDate(machine, object)
      return machine.each(object, (atom) => {
        if (object.length > 1 && lacksMethod(atom, name)) return machine.raise()
        if (!isChangeable(atom) || !MUTATORS.test(name)) return callMember(atom, name, values, machine, isUnused)
        // Its arguments may have changed it.
        if (
          !isDate(atom) &&
          callee.object.type === 'Identifier' &&
          findBinding(callee.object.name, scope) &&
          !place.evaluate(callee.object, place).some((now) => now.atom === atom)
        )
          unsupported(`${name}() with an argument that changes the same array`, 'Use two statements.')
        return callMutator(callee.object, atom, name, values, place, isUnused)
      })
    })
  return evaluateChain(callee.object, place, (object) => unlessNullish(callee.optional, object, place, invoke))
}

export function evaluateArguments(
  nodes: readonly (AnyNode | SpreadElement | null)[],
  place: Place,
  callee?: Value,
): Value[] {
  const fn = callee && known(callee)?.value
  return nodes.flatMap((node) => {
    if (!node) return unsupported('an array with holes')
    if (node.type !== 'SpreadElement') return [place.evaluate(node, place)]
    const spread = place.evaluate(node.argument, place)
    const elements = (atom: Atom): Value[] => elementsOf(asList(atom) ?? unsupported(`spreading ${describe(atom)}`))
    if (fn === Math.min || fn === Math.max) {
      // The extreme of what is spread can stand for all of it.
      const extreme = (atom: Atom): Value => {
        if (atom.kind === 'set') return place.machine.each(atom.of, extreme)
        if (atom.kind === 'collection') return extremeOfRows(fn as typeof Math.min, atom, place.machine)
        return isNullish(atom) ? place.machine.raise() : place.machine.call(callee as Value, elements(atom))
      }
      return [place.machine.each(spread, extreme)]
    }
    const [first, ...others] = spread
    if (!first) return [THROWN]
    return others.length === 0 ? elements(first.atom) : unsupported('spreading one of several arrays')
  })
}
