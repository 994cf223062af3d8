import type { AnyNode, CallExpression } from 'acorn'
import { not } from '../ir/logic.js'
import { observe } from '../outer/readings.js'
import { Refused } from '../refusal.js'
import { truthy } from '../values/coercion.js'
import { isNullish, isPrimitive, known, UNDEFINED, type Value, whenAny } from '../values/value.js'
import { evaluateCall } from './chains.js'
import { locate, type Place } from './place.js'

/** Evaluates an expression whose result is not used. */
export function evaluateUnused(node: AnyNode, place: Place): void {
  const { machine, evaluate } = place
  const skipping = (branch?: AnyNode) => (): typeof UNDEFINED => {
    if (branch) evaluateUnused(branch, place)
    return UNDEFINED
  }
  // Minifiers write statements as these.
  if (node.type === 'SequenceExpression') for (const each of node.expressions) evaluateUnused(each, place)
  else if (node.type === 'UnaryExpression' && node.operator === 'void') evaluateUnused(node.argument, place)
  else if (node.type === 'ConditionalExpression')
    machine.fork(truthy(evaluate(node.test, place)), skipping(node.consequent), skipping(node.alternate))
  else if (node.type === 'LogicalExpression') {
    const left = evaluate(node.left, place)
    const goesOn =
      node.operator === '??' ? whenAny(left, isNullish) : node.operator === '&&' ? truthy(left) : not(truthy(left))
    machine.fork(goesOn, skipping(node.right), skipping())
  } else {
    const call = node.type === 'ChainExpression' ? node.expression : node
    if (call.type === 'CallExpression') callUnused(call, place)
    else evaluate(node, place)
  }
}

function callUnused(call: CallExpression, place: Place): void {
  const { machine } = place
  const { readings, throws, overwrites } = machine
  const { changing } = readings
  const leaveOut = (object: Value): boolean => {
    if (!isLogging(call, object)) return false
    for (const argument of call.arguments) evaluateLogged(argument, place)
    return true
  }
  try {
    machine.step()
    evaluateCall(call, place, (value) => value, leaveOut)
  } catch (error) {
    throw locate(error, call, place)
  }
  // What it has read is checked for each query, but has left nothing in the SQL to bind.
  if (machine.throws === throws && machine.overwrites === overwrites && readings.changing > changing) {
    readings.changing = changing
    readings.isGuarded = true
  }
}

const LOGGING_METHODS = new Set(['log', 'silly', 'trace', 'debug', 'verbose', 'http', 'info', 'warn', 'error', 'fatal'])

function isLogger(object: unknown, method: string): boolean {
  const has = (name: string): boolean => typeof Reflect.get(Object(object), name) === 'function'
  return has(method) && ['info', 'warn', 'error'].every(has)
}

function isLogging({ callee }: CallExpression, object: Value): boolean {
  const logger = known(object)?.value
  if (callee.type !== 'MemberExpression' || callee.computed || callee.property.type !== 'Identifier') return false
  const { name } = callee.property
  return (logger === console || (!isPrimitive(logger) && LOGGING_METHODS.has(name))) && observe(isLogger, logger, name)
}

/** What is logged need not translate, but it can throw. Of an expression that is refused, the parts still count. */
function evaluateLogged(node: AnyNode, place: Place): Value | undefined {
  const outcome = place.machine.tentatively(() => place.evaluate(node, place))
  if (!(outcome instanceof Refused)) return place.machine.adopt(outcome)
  const [first] = partsOf(node).map((part) => evaluateLogged(part, place))
  if (node.type === 'MemberExpression' && first?.length) place.machine.raise(whenAny(first, isNullish))
  return undefined
}

/** Those that are evaluated whenever the whole is. */
function partsOf(node: AnyNode): readonly AnyNode[] {
  switch (node.type) {
    case 'CallExpression':
    case 'NewExpression':
      return [node.callee, ...node.arguments]
    case 'MemberExpression':
      return [node.object]
    case 'TemplateLiteral':
      return node.expressions
    case 'BinaryExpression':
      return [node.left, node.right]
    case 'LogicalExpression':
      return [node.left]
    case 'ConditionalExpression':
      return [node.test]
    case 'ArrayExpression':
      return node.elements.filter((element) => element !== null)
    case 'ObjectExpression':
      return node.properties.map((property) => (property.type === 'Property' ? property.value : property))
    case 'SpreadElement':
    case 'UnaryExpression':
      return [node.argument]
  }
  return []
}
