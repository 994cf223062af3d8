import type { AnyNode, Pattern } from 'acorn'
import { asList, elementsOf } from '../builtins/collections.js'
import { rowAt, sliceRows } from '../builtins/ordered-rows.js'
import { literal } from '../ir/expr.js'
import { refuse, unsupported } from '../refusal.js'
import { readMember } from '../values/members.js'
import {
  constant,
  describe,
  isNullish,
  isUndefined,
  listOf,
  only,
  UNDEFINED,
  type Value,
  whenAny,
} from '../values/value.js'
import { findBinding, type Place, refuseSyntax } from './place.js'

export type Target = (name: string, value: Value) => void

export function keyOf(key: AnyNode, computed: boolean, place: Place): Value {
  if (key.type === 'PrivateIdentifier') {
    refuse(
      'unsupported-syntax',
      `the private member #${key.name} cannot be read from outside its class`,
      "Use TypeScript's `private` instead.",
    )
  }
  return !computed && key.type === 'Identifier' ? constant(key.name) : place.evaluate(key, place)
}

export function reassigning({ machine, scope }: Place): Target {
  return (name, value) => {
    const binding = findBinding(name, scope)
    if (!binding)
      refuse(
        'unsupported-syntax',
        `'${name}' is assigned, but is not a local variable`,
        'A getter must have no side effects.',
      )
    machine.reassign(binding, value)
  }
}

export function initializing({ machine, scope }: Place): Target {
  return (name, value) => machine.assign(findBinding(name, scope) ?? unsupported(`the declaration of '${name}'`), value)
}

export function destructure(pattern: Pattern, value: Value, target: Target, place: Place): void {
  const { machine } = place
  switch (pattern.type) {
    case 'Identifier':
      target(pattern.name, value)
      return
    case 'AssignmentPattern': {
      const given = (): Value => only(value, ({ atom }) => !isUndefined(atom))
      const filled = machine.fork(whenAny(value, isUndefined), () => place.evaluate(pattern.right, place), given)
      destructure(pattern.left, filled, target, place)
      return
    }
    case 'ObjectPattern':
      machine.raise(whenAny(value, isNullish))
      for (const property of pattern.properties) {
        if (property.type !== 'Property') refuseSyntax(property)
        destructure(
          property.value,
          readMember(value, keyOf(property.key, property.computed, place), machine),
          target,
          place,
        )
      }
      return
    case 'ArrayPattern':
      machine.each(value, (atom) => {
        if (isNullish(atom)) return machine.raise()
        if (atom.kind === 'collection') {
          for (const [i, element] of pattern.elements.entries()) {
            if (element?.type === 'RestElement')
              destructure(element.argument, sliceRows(atom, constant(i), UNDEFINED), target, place)
            else if (element) destructure(element, rowAt(atom, literal(i), machine, false), target, place)
          }
          return UNDEFINED
        }
        destructureAll(
          pattern.elements,
          elementsOf(asList(atom) ?? unsupported(`destructuring ${describe(atom)}`)),
          target,
          place,
        )
        return UNDEFINED
      })
      return
  }
  refuse('unsupported-syntax', 'only local variables can be assigned', 'A getter must have no side effects.')
}

export function destructureAll(
  patterns: readonly (Pattern | null)[],
  values: readonly Value[],
  target: Target,
  place: Place,
): void {
  for (const [i, pattern] of patterns.entries()) {
    if (pattern?.type === 'RestElement') destructure(pattern.argument, listOf(values.slice(i)), target, place)
    else if (pattern) destructure(pattern, values[i] ?? UNDEFINED, target, place)
  }
}
