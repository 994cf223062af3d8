import type { AnyFunction } from '../../model/model.js'
import { withField } from '../builtins/objects.js'
import { unsupported } from '../refusal.js'
import { always, type Fields, type Scope, UNDEFINED, type Value } from '../values/value.js'
import { runFunction } from './functions.js'
import { constantKey } from './objects.js'
import { keyOf } from './patterns.js'
import type { Place } from './place.js'
import { isNative, parseFunction } from './source.js'

/** `new Class(column)`, where the constructor only checks its arguments and sets fields. */
export function constructSimple(type: unknown, args: readonly Value[], { machine, evaluate }: Place): Value {
  const fn = type as AnyFunction
  const parsed = typeof type === 'function' && !isNative(fn) ? parseFunction(fn) : undefined
  if (!parsed?.class || parsed.class.superClass) return unsupported('constructing an object from a column')
  const { node, source, class: declaration } = parsed
  const uses = machine.stack.at(-1)?.uses
  return machine.inline(fn, `new ${fn.name}`, uses, () => {
    const empty: Fields = { kind: 'fields', fields: new Map(), prototype: fn.prototype }
    const constructing = machine.bind(always(empty))
    const frame = { fn, node, source, self: undefined, constructing, home: undefined, uses, spelled: new Set<string>() }
    const scope: Scope = { bindings: new Map(), parent: undefined, frame }
    const place = { machine, evaluate, scope }
    for (const member of declaration.body.body) {
      if (member.type !== 'PropertyDefinition' || member.static) continue
      const name = constantKey(keyOf(member.key, member.computed, place))
      const value = member.value ? evaluate(member.value, place) : UNDEFINED
      machine.assign(
        constructing,
        machine.each(machine.read(constructing), (self) => always(withField(self as Fields, name, value))),
      )
    }
    const returned = runFunction({ kind: 'closure', node, scope }, args, place)
    if (returned.some(({ atom }) => atom.kind !== 'constant' || atom.value !== undefined))
      unsupported('a constructor that returns a value')
    return machine.read(constructing)
  })
}
