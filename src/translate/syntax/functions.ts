import type { AnyFunction } from '../../model/model.js'
import { ARRAY_FUNCTIONS } from '../builtins/arrays.js'
import { DATE_FUNCTIONS, now } from '../builtins/dates.js'
import { NUMBER_FUNCTIONS } from '../builtins/numbers.js'
import { OBJECT_FUNCTIONS } from '../builtins/objects.js'
import { TEXT_FUNCTIONS } from '../builtins/text.js'
import type { Builtin, Invocation, Machine } from '../machine.js'
import { fillVariables } from '../outer/fills.js'
import { isClock, isStandard } from '../outer/globals.js'
import { observe } from '../outer/readings.js'
import { asRealCall, callForReal, translateOrCall } from '../outer/real-calls.js'
import { checkSpelling } from '../outer/spelling-check.js'
import { refuse, SUBSTITUTE, unsupported } from '../refusal.js'
import { fixDatesIn } from '../values/held-dates.js'
import { asReturned } from '../values/own-dates.js'
import {
  type Atom,
  always,
  type Closure,
  describe,
  isNullish,
  known,
  type Scope,
  scalar,
  UNDEFINED,
  type Value,
} from '../values/value.js'
import { destructureAll, initializing } from './patterns.js'
import { nested, type Place } from './place.js'
import { isNative, parseFunction } from './source.js'
import { runBody } from './statements.js'
import { namesIn } from './walk.js'

const BUILTINS = new Map<unknown, Builtin>([
  ...NUMBER_FUNCTIONS,
  ...TEXT_FUNCTIONS,
  ...DATE_FUNCTIONS,
  ...OBJECT_FUNCTIONS,
  ...ARRAY_FUNCTIONS,
])

function isOuterObject(atom: Atom): boolean {
  if (atom.kind === 'constant') return typeof atom.value === 'object' && atom.value !== null
  return atom.kind === 'scalar' && atom.expr.type === 'timestamp' && !atom.origins
}

/** Inlines a call, or makes it if there is no column in it. */
export function callFunction(
  evaluate: Place['evaluate'],
  machine: Machine,
  callee: Atom,
  args: readonly Value[],
  invocation: Invocation = {},
): Value {
  const uses = 'uses' in invocation ? invocation.uses : machine.stack.at(-1)?.uses
  if (callee.kind === 'closure') {
    const { node, scope } = callee
    const frame =
      node.type === 'ArrowFunctionExpression'
        ? scope.frame
        : { ...scope.frame, self: invocation.self, constructing: undefined }
    const place = { machine, evaluate, scope: { bindings: new Map(), parent: scope, frame } }
    return machine.inline(callee, node.id?.name ?? 'callback', frame.uses, () => runFunction(callee, args, place))
  }
  if (isNullish(callee)) return machine.raise()
  if (callee.kind !== 'constant' || typeof callee.value !== 'function')
    return unsupported(`calling ${describe(callee)}`)

  const fn = callee.value as AnyFunction
  if (fn === Date.now && observe(isClock, fn)) return scalar(now(machine))
  const builtin = BUILTINS.get(fn)
  const call = asRealCall(fn, invocation.self, args, machine, invocation.isUnused)
  // A built-in may hand on a date from an array or object, and a real call any that it is given.
  if (builtin) fixDatesIn(...args.filter((arg) => arg.some(({ atom }) => atom.kind !== 'scalar')))
  if (builtin) return translateOrCall(call, machine, () => builtin(args, machine))
  const inline = (body: AnyFunction): Value =>
    inlineFunction(body, args, { ...invocation, uses }, { machine, evaluate })
  if (call) {
    const result = callForReal(call, machine, () => inline(fn))
    if (result.some(({ atom }) => isOuterObject(atom))) fixDatesIn(...args)
    return result
  }
  const substitute = machine.stack.some((entry) => entry.fn === machine.substitutes.get(fn))
    ? undefined
    : machine.substitutes.get(fn)
  if (substitute) return inline(substitute)
  if (fn === JSON.parse)
    unsupported(
      'JSON.parse() of a column',
      "Declare the column as { type: 'json', shape }. Its field then holds the parsed value, and needs no JSON.parse().",
    )
  if (isNative(fn) && (isStandard(fn) || isStandard(invocation.self && known(invocation.self)?.value)))
    unsupported(`${fn.name}() of a column`, SUBSTITUTE)
  return inline(fn)
}

function inlineFunction(
  fn: AnyFunction,
  args: readonly Value[],
  invocation: Invocation,
  { machine, evaluate }: Omit<Place, 'scope'>,
): Value {
  const { uses, home, name = fn.name || 'helper' } = invocation
  return machine.inline(fn, name, uses, () => {
    const { node, source, class: isClass } = parseFunction(fn)
    if (isClass) return machine.raise()
    const spelled = new Set<string>()
    const runWith = ([receiver, ...values]: readonly (Value | undefined)[]): Value => {
      // An arrow function's `this` is that of the place where it was written, which is out of sight.
      const self = node.type === 'ArrowFunctionExpression' ? undefined : receiver
      const scope: Scope = {
        bindings: new Map(),
        parent: undefined,
        frame: { fn, node, source, self, home, uses, spelled },
      }
      const place = { machine, evaluate, scope }
      fillVariables(scope.frame, [receiver ?? UNDEFINED, ...(values as Value[])], machine)
      return runFunction({ kind: 'closure', node, scope }, values as Value[], place)
    }
    const result = runWith([invocation.self, ...args])
    if (spelled.size > 0 && !invocation.isDeclared && !machine.isOnTrial && !machine.setting.isBound)
      checkSpelling({ fn, uses, spelled }, [invocation.self ?? UNDEFINED, ...args], machine, runWith)
    return result
  })
}

export function runFunction(closure: Closure, args: readonly Value[], outer: Place): Value {
  const { node } = closure
  const { machine } = outer
  if (node.async || node.generator) refuse('unsupported-syntax', 'an async function or generator does not translate')
  if (node.id && node.type === 'FunctionExpression')
    outer.scope.bindings.set(node.id.name, machine.bind(always(closure)))
  const place = nested(outer)
  const { scope } = place
  for (const name of node.params.flatMap(namesIn)) scope.bindings.set(name, machine.bind(undefined))
  destructureAll(node.params, args, initializing(place), place)
  return node.body.type === 'BlockStatement'
    ? asReturned(runBody(node.body.body, place), machine)
    : place.evaluate(node.body, place)
}
