import type { AnyNode, CallExpression, MemberExpression, SpreadElement } from 'acorn'
import { asList, elementsOf } from '../builtins/collections.js'
import { extremeOfRows } from '../builtins/rows.js'
import { checkAssigned, findOuter, refuseOuter } from '../outer/names.js'
import { isNameKeeper, keepsNames } from '../outer/toolchains.js'
import { dottedName } from '../outer/uses.js'
import { refuse, unsupported } from '../refusal.js'
import { atomToText } from '../values/coercion.js'
import { callMethodOf, readField } from '../values/composition.js'
import { callMember, lacksMethod, readMember } from '../values/members.js'
import {
  type Atom,
  constant,
  describe,
  type Instance,
  isNullish,
  known,
  knownAtom,
  only,
  UNDEFINED,
  type Value,
  whenAny,
} from '../values/value.js'
import { callMutator, isChangeable, MUTATORS } from './mutation.js'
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
    checkAssigned(outer, path, frame)
    if (outer.isVariable && typeof outer.value !== 'function') machine.readings.variables++
    return outer.length === path.length ? constant(outer.value) : undefined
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

function mayKeepNames(name: string, { machine, scope }: Place): boolean {
  const outer = findOuter([name], scope.frame, machine)
  return !outer || keepsNames(outer.value)
}

function evaluateCall(node: CallExpression, place: Place, rest: Rest): Value {
  const { machine, scope } = place
  const { callee } = node
  const call = (run: () => Value): Value => rest(at(node, place, run))
  const args = (receiver?: Value): Value[] => {
    const values = evaluateArguments(node.arguments, place, receiver)
    machine.site = { source: scope.frame.source, start: node.start, end: node.end }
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
  if (callee.type !== 'MemberExpression' || readOuter(callee, place)) {
    const invoke: Rest = (fn) => call(() => machine.call(fn, args(fn)))
    return evaluateChain(callee, place, (fn) => unlessNullish(node.optional, fn, place, invoke))
  }
  if (node.optional)
    return at(node, place, () => unsupported('an optional method call', 'Call the method without `?.`.'))
  if (callee.object.type === 'Super') {
    return rest(
      onSuper(node, place, (object, from) => callMethodOf(object, nameOf(callee, place), args(), machine, from)),
    )
  }
  const invoke: Rest = (object) =>
    call(() => {
      const name = nameOf(callee, place)
      const values = args(known(object)?.value === Math ? constant(Reflect.get(Math, name)) : undefined)
      return machine.each(object, (atom) => {
        if (object.length > 1 && lacksMethod(atom, name)) return machine.raise()
        if (!isChangeable(atom) || !MUTATORS.test(name)) return callMember(atom, name, values, machine)
        // Its arguments may have changed it.
        if (
          callee.object.type === 'Identifier' &&
          findBinding(callee.object.name, scope) &&
          place.evaluate(callee.object, place)[0]?.atom !== object[0]?.atom
        )
          unsupported(`${name}() with an argument that changes the same array`, 'Use two statements.')
        return callMutator(callee.object, atom, name, values, place)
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
        if (atom.kind === 'collection') return extremeOfRows(fn as typeof Math.min, atom, place.machine)
        return isNullish(atom) ? place.machine.raise() : place.machine.call(callee as Value, elements(atom))
      }
      return [place.machine.each(spread, extreme)]
    }
    const [first, ...others] = spread
    return first && others.length === 0 ? elements(first.atom) : unsupported('spreading one of several arrays')
  })
}
