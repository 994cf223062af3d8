import type { AnyNode, CallExpression } from 'acorn'
import { peek } from '../../model/values.js'
import { not } from '../ir/logic.js'
import { findOuter } from '../outer/names.js'
import { dottedName } from '../outer/uses.js'
import { Refused } from '../refusal.js'
import { truthy } from '../values/coercion.js'
import { isNullish, isPrimitive, known, UNDEFINED, whenAny } from '../values/value.js'
import { MUTATORS } from './mutation.js'
import { findBinding, type Place } from './place.js'
import { mentionedIn } from './walk.js'

/** Evaluates an expression whose result is not used. Logging is left out. */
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
    if (call.type !== 'CallExpression' || !leaveOut(call, place)) evaluate(node, place)
  }
}

/** Whether it names the row, or a local that is more than a constant, which a call could change. */
function touchesLocals(node: AnyNode, { scope }: Place): boolean {
  return [...mentionedIn(node)].some((name) => {
    const binding = findBinding(name, scope)
    const fixed = binding?.value && known(binding.value)
    return name === 'this' || (binding && !(fixed && isPrimitive(fixed.value)))
  })
}

function leaveOut(call: CallExpression, place: Place): boolean {
  const { machine, scope } = place
  const path = dottedName(call.callee) ?? []
  const isLogging = path[0] === 'console' && !findBinding('console', scope)
  if (!isLogging && (call.callee.type.includes('Function') || touchesLocals(call, place))) return false
  // An argument can still throw.
  for (const argument of call.arguments.filter((each) => touchesLocals(each, place))) {
    const outcome = machine.tentatively(() => place.evaluate(argument, place))
    if (!(outcome instanceof Refused)) machine.adopt(outcome)
  }
  if (path.length > 1 && MUTATORS.test(path.at(-1) as string)) {
    const outer = findOuter(path, scope.frame, machine)
    const members = path.slice(outer?.length, -1)
    if (outer) machine.readings.skipped.add(members.reduce((object, name) => peek(Object(object), name), outer.value))
  }
  return true
}
