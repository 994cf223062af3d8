import type { AnyFunction } from '../../model/model.js'
import { DATE_FUNCTIONS } from '../builtins/dates.js'
import { NUMBER_FUNCTIONS } from '../builtins/numbers.js'
import { TEXT_FUNCTIONS } from '../builtins/text.js'
import type { Builtin, Invocation, Machine } from '../machine.js'
import { refuse, unsupported } from '../refusal.js'
import { type Atom, always, type Closure, describe, isNullish, type Scope, type Value } from '../values/value.js'
import { destructureAll, initializing, namesIn } from './patterns.js'
import { nested, type Place } from './place.js'
import { parseFunction } from './source.js'
import { runBody } from './statements.js'

const BUILTINS = new Map<unknown, Builtin>([...NUMBER_FUNCTIONS, ...TEXT_FUNCTIONS, ...DATE_FUNCTIONS])

/** Inlines a call. */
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
    const frame = node.type === 'ArrowFunctionExpression' ? scope.frame : { ...scope.frame, self: invocation.self }
    const place = { machine, evaluate, scope: { bindings: new Map(), parent: scope, frame } }
    return machine.inline(callee, node.id?.name ?? 'callback', frame.uses, () => run(callee, args, place))
  }
  if (isNullish(callee)) return machine.raise()
  if (callee.kind !== 'constant' || typeof callee.value !== 'function')
    return unsupported(`calling ${describe(callee)}`)

  const fn = callee.value as AnyFunction
  const builtin = BUILTINS.get(fn)
  if (builtin) return builtin(args, machine)
  if (fn === Date || Reflect.get(Math, fn.name) === fn || Reflect.get(Number, fn.name) === fn)
    unsupported(`${fn.name}()`)
  return machine.inline(fn, invocation.name ?? (fn.name || 'helper'), uses, () => {
    const { node, source } = parseFunction(fn)
    // An arrow function's `this` is that of the place where it was written, which is out of sight.
    const self = node.type === 'ArrowFunctionExpression' ? undefined : invocation.self
    const scope: Scope = {
      bindings: new Map(),
      parent: undefined,
      frame: { source, self, home: invocation.home, uses },
    }
    return run({ kind: 'closure', node, scope }, args, { machine, evaluate, scope })
  })
}

function run(closure: Closure, args: readonly Value[], outer: Place): Value {
  const { node } = closure
  const { machine } = outer
  if (node.async || node.generator) refuse('unsupported-syntax', 'an async function or generator does not translate')
  if (node.id && node.type === 'FunctionExpression')
    outer.scope.bindings.set(node.id.name, machine.bind(always(closure)))
  const place = nested(outer)
  const { scope } = place
  for (const name of node.params.flatMap(namesIn)) scope.bindings.set(name, machine.bind(undefined))
  destructureAll(node.params, args, initializing(place), place)
  return node.body.type === 'BlockStatement' ? runBody(node.body.body, place) : place.evaluate(node.body, place)
}
