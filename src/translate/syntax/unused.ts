import type { AnyNode, CallExpression } from 'acorn'
import type { AnyFunction } from '../../model/model.js'
import { peek } from '../../model/values.js'
import { not } from '../ir/logic.js'
import { assignedBy } from '../outer/fills.js'
import { findOuter } from '../outer/names.js'
import { refuseChange } from '../outer/real-calls.js'
import { dottedName } from '../outer/uses.js'
import { Refused, refuse } from '../refusal.js'
import { truthy } from '../values/coercion.js'
import { isNullish, isPrimitive, known, UNDEFINED, whenAny } from '../values/value.js'
import { MUTATORS } from './mutation.js'
import { findBinding, type Place } from './place.js'
import { isNative, parseFunction } from './source.js'
import { mentionedIn, walk } from './walk.js'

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
    if (call.type === 'CallExpression' && leaveOut(call, place)) return
    const { calls } = machine.readings
    evaluate(node, place)
    // A call that is made for its effect would have that for all rows.
    if (call.type === 'CallExpression' && machine.readings.calls > calls && holdsOuterObject(call, place))
      refuseChange(dottedName(call.callee)?.at(-1) ?? 'a call')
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

function holdsOuterObject(node: AnyNode, { scope }: Place): boolean {
  return [...mentionedIn(node)].some((name) =>
    findBinding(name, scope)?.value?.some(
      ({ atom }) => atom.kind === 'constant' && typeof atom.value === 'object' && atom.value !== null,
    ),
  )
}

/** The value of a dotted outer name, without a note of the reading. */
function outerAt(path: readonly string[] | undefined, { machine, scope }: Place): unknown {
  const outer = path?.length ? findOuter(path, scope.frame, machine) : undefined
  return outer && path?.slice(outer.length).reduce((object, name) => peek(Object(object), name), outer.value)
}

/** A function that throws an error of its own is a check, and no logging. One that sets what its caller reads is neither. */
function isCheck(fn: unknown, { scope }: Place): boolean {
  if (typeof fn !== 'function' || isNative(fn as AnyFunction)) return false
  const parsed = parseFunction(fn as AnyFunction)
  const shared = assignedBy(parsed).find((name) => mentionedIn(scope.frame.node as AnyNode).has(name))
  if (shared)
    refuse(
      'unsupported-syntax',
      `${fn.name}() assigns '${shared}'`,
      `Fill it where it is read: \`${shared} ??= build()\`.`,
    )
  let throws = false
  walk(parsed.node as AnyNode, (node) => {
    throws ||= node.type === 'ThrowStatement' && node.argument.type !== 'Identifier'
  })
  return throws
}

function leaveOut(call: CallExpression, place: Place): boolean {
  const { machine, scope } = place
  // CommonJS output calls an import as `(0, module.name)()`.
  const path =
    dottedName(call.callee.type === 'SequenceExpression' ? (call.callee.expressions.at(-1) as AnyNode) : call.callee) ??
    []
  const isLogging = path[0] === 'console' && !findBinding('console', scope)
  if (!isLogging && (call.callee.type.includes('Function') || touchesLocals(call, place))) return false
  const fn =
    isLogging || /^(log|trace|debug|info|warn|error)$/.test(path.at(-1) ?? '') ? undefined : outerAt(path, place)
  if (isCheck(fn, place)) return false
  // An argument can still throw.
  for (const argument of call.arguments.filter((each) => touchesLocals(each, place))) {
    const outcome = machine.tentatively(() => place.evaluate(argument, place))
    if (!(outcome instanceof Refused)) machine.adopt(outcome)
  }
  if (MUTATORS.test(path.at(-1) ?? '')) machine.readings.skipped.add(outerAt(path.slice(0, -1), place))
  const [target] = fn === Object.assign ? call.arguments : []
  if (target) machine.readings.skipped.add(outerAt(dottedName(target), place))
  return true
}
