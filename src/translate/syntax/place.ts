import type { AnyNode } from 'acorn'
import type { Machine } from '../machine.js'
import { Refused, refuse } from '../refusal.js'
import type { Binding, Scope, Value } from '../values/value.js'

/** A place in a running function: what statements, patterns and calls need in order to evaluate their parts. */
export interface Place {
  readonly machine: Machine
  readonly scope: Scope
  readonly evaluate: (node: AnyNode, place: Place) => Value
}

export function findBinding(name: string, scope: Scope | undefined): Binding | undefined {
  for (let at = scope; at; at = at.parent) {
    const binding = at.bindings.get(name)
    if (binding) return binding
  }
  return undefined
}

export function nested(place: Place): Place {
  return { ...place, scope: { bindings: new Map(), parent: place.scope, frame: place.scope.frame } }
}

/** Marks a refusal with the innermost piece of source that it came from. */
export function locate(error: unknown, { start, end }: AnyNode, { scope }: Place): unknown {
  if (error instanceof Refused) error.excerpt ??= { source: scope.frame.source, start, end }
  return error
}

export function refuseSyntax(node: AnyNode): never {
  const words = node.type.replace(/\B[A-Z]/g, ' $&').toLowerCase()
  return refuse('unsupported-syntax', `${/^[aeiou]/.test(words) ? 'an' : 'a'} ${words} does not translate`)
}
