import type { AnyNode, ArrayExpression, AssignmentExpression, NewExpression, ObjectExpression } from 'acorn'
import type { AnyFunction } from '../../model/model.js'
import { arrayOfParts, partsOf } from '../builtins/combining.js'
import { constructDate } from '../builtins/dates.js'
import { hasKey, withField } from '../builtins/objects.js'
import { literal } from '../ir/expr.js'
import { isDateClass, LANGUAGE } from '../outer/globals.js'
import { asRealCall, constructForReal, type RealCall, translateOrCall } from '../outer/real-calls.js'
import { isCoverageCounter } from '../outer/toolchains.js'
import { refuse, unsupported } from '../refusal.js'
import { concat, toNumber, toText, truthy } from '../values/coercion.js'
import { binary, unary } from '../values/operators.js'
import { asOwnDate, checkUpToDate, upToDate } from '../values/own-dates.js'
import {
  always,
  constant,
  type Fields,
  isNullish,
  known,
  listOf,
  mapAtoms,
  only,
  scalar,
  THROWN,
  UNDEFINED,
  type Value,
  whenAny,
} from '../values/value.js'
import { evaluateArguments, evaluateChain, readOuter } from './chains.js'
import { constructSimple } from './classes.js'
import { noteMention } from './mutation.js'
import { constantKey, spreadInto } from './objects.js'
import { destructure, keyOf, reassigning } from './patterns.js'
import { findBinding, locate, type Place, refuseSyntax } from './place.js'
import { evaluateUnused } from './unused.js'

export function evaluate(node: AnyNode, place: Place): Value {
  try {
    place.machine.step()
    const value = evaluateNode(node, place)
    checkUpToDate(place.machine, value)
    return value
  } catch (error) {
    throw locate(error, node, place)
  }
}

function evaluateNode(node: AnyNode, place: Place): Value {
  const { machine, scope } = place
  switch (node.type) {
    case 'Literal':
      if (node.bigint) unsupported('a bigint')
      if (typeof node.value === 'string') machine.readings.written.add(node.value)
      return constant(node.value instanceof RegExp ? new RegExp(node.value) : node.value)
    case 'TemplateLiteral': {
      const parts = node.quasis.flatMap(({ value }, i) => {
        const expression = node.expressions[i]
        machine.readings.written.add(value.cooked)
        return [literal(value.cooked ?? ''), ...(expression ? [toText(evaluate(expression, place))] : [])]
      })
      return scalar(concat(...parts))
    }
    case 'Identifier': {
      const binding = findBinding(node.name, scope)
      if (!binding) return readOuter(node, place) as Value
      noteMention(binding, node)
      return upToDate(machine.read(binding), machine)
    }
    case 'ThisExpression':
      if (scope.frame.constructing) return machine.read(scope.frame.constructing)
      return (
        scope.frame.self ??
        refuse('unsupported-syntax', '`this` is not the object here', 'In a lambda, use its parameter.')
      )
    case 'MemberExpression':
    case 'CallExpression':
      return evaluateChain(node, place)
    case 'ChainExpression':
      return evaluateChain(node.expression, place)
    case 'UnaryExpression':
      return unary(node.operator, evaluate(node.argument, place))
    case 'BinaryExpression': {
      const [left, right] = [evaluate(node.left, place), evaluate(node.right, place)]
      checkUpToDate(machine, left)
      return node.operator === 'in' ? hasKey(left, right, machine) : binary(node.operator, left, right)
    }
    case 'LogicalExpression':
      return logical(node.operator, evaluate(node.left, place), () => evaluate(node.right, place), place)
    case 'ConditionalExpression':
      return machine.fork(
        truthy(evaluate(node.test, place)),
        () => evaluate(node.consequent, place),
        () => evaluate(node.alternate, place),
      )
    case 'SequenceExpression':
      for (const expression of node.expressions.slice(0, -1)) evaluateUnused(expression, place)
      return evaluate(node.expressions.at(-1) as AnyNode, place)
    case 'AssignmentExpression':
      return assign(node, place)
    case 'UpdateExpression': {
      if (isCoverageCounter(node)) return UNDEFINED
      const before = toNumber(evaluate(node.argument, place))
      const after = binary(node.operator.charAt(0), before, constant(1))
      destructure(node.argument as AssignmentExpression['left'], after, reassigning(place), place)
      return node.prefix ? after : before
    }
    case 'ArrayExpression':
      return arrayOf(node, place)
    case 'ObjectExpression':
      return objectOf(node.properties, place)
    case 'ArrowFunctionExpression':
    case 'FunctionExpression':
      return always({ kind: 'closure', node, scope })
    case 'NewExpression':
      return construct(node, place)
  }
  return refuseSyntax(node)
}

function logical(operator: string, left: Value, right: () => Value, { machine }: Place): Value {
  if (operator === '??') {
    const isThere = whenAny(left, (atom) => !isNullish(atom))
    return machine.fork(isThere, () => only(left, ({ atom }) => !isNullish(atom)), right)
  }
  const keepsTruthy = operator === '||'
  // What the left side can be, given that it decides the result.
  const kept = (): Value =>
    mapAtoms(left, (atom) => {
      const isTruthy = known(scalar(truthy(always(atom))))
      if (isTruthy) return isTruthy.value === keepsTruthy ? always(atom) : THROWN
      if (atom.kind !== 'scalar') return always(atom)
      if (atom.expr.type === 'boolean') return constant(keepsTruthy)
      return keepsTruthy ? always(atom) : constant(atom.expr.type === 'text' ? '' : 0)
    })
  const condition = truthy(left)
  return keepsTruthy ? machine.fork(condition, kept, right) : machine.fork(condition, right, kept)
}

function assign({ operator, left, right }: AssignmentExpression, place: Place): Value {
  const store = (value: Value): Value => {
    destructure(left, value, reassigning(place), place)
    return value
  }
  const combine = operator.slice(0, -1)
  if (!combine) return store(evaluate(right, place))
  const current = evaluate(left, place)
  if (['&&', '||', '??'].includes(combine)) return logical(combine, current, () => store(evaluate(right, place)), place)
  const operand = evaluate(right, place)
  checkUpToDate(place.machine, current)
  return store(binary(combine, current, operand))
}

function arrayOf({ elements }: ArrayExpression, place: Place): Value {
  const { machine } = place
  const parts = elements.map((element) =>
    element?.type === 'SpreadElement' ? evaluate(element.argument, place) : listOf(evaluateArguments([element], place)),
  )
  const copy = (value: Value): Value => arrayOfParts(partsOf(value, machine), machine)
  if (parts.length === 1) return machine.each(parts[0] as Value, (atom) => copy(always(atom)))
  return arrayOfParts(
    parts.flatMap((part) => partsOf(part, machine)),
    machine,
  )
}

function objectOf(properties: ObjectExpression['properties'], place: Place): Value {
  let object: Fields = { kind: 'fields', fields: new Map() }
  for (const property of properties) {
    if (property.type === 'SpreadElement') {
      object = spreadInto(object, evaluate(property.argument, place), place.machine)
      continue
    }
    if (property.kind !== 'init') return refuseSyntax(property)
    const key = keyOf(property.key, property.computed, place)
    if (key.length === 0) return THROWN
    object = withField(object, constantKey(key), evaluate(property.value, place))
  }
  return always(object)
}

function construct(node: NewExpression, place: Place): Value {
  const { machine } = place
  const callee = evaluate(node.callee, place)
  const args = evaluateArguments(node.arguments, place)
  if ([callee, ...args].some((value) => value.length === 0)) return THROWN
  checkUpToDate(machine, ...args)
  const type = known(callee)?.value
  const callWith = (values: readonly Value[]): RealCall | undefined =>
    typeof type === 'function' ? asRealCall(type as AnyFunction, undefined, values, machine) : undefined
  if (isDateClass(type))
    return asOwnDate(
      translateOrCall(callWith(args), machine, () => constructDate(args, machine), constructForReal),
      machine,
    )
  const [first, ...rest] = args
  const isConstant = !first || first.every(({ atom }) => callWith([always(atom), ...rest]))
  // An empty one is about to be filled, unless it is in a function that can simply be called.
  if (type === LANGUAGE.Set && (first ? !isConstant : !machine.isOnTrial))
    return always({
      kind: 'set',
      of: arrayOfParts(
        partsOf(
          mapAtoms(first ?? UNDEFINED, (atom) => (isNullish(atom) ? listOf([]) : always(atom))),
          machine,
        ),
        machine,
      ),
    })
  if (!isConstant || typeof type !== 'function') return constructSimple(type, args, place)
  const make = (values: readonly Value[]): Value => constructForReal(callWith(values) as RealCall, machine)
  // A column may choose among several constants.
  return first ? machine.each(first, (atom) => make([always(atom), ...rest])) : make(args)
}
