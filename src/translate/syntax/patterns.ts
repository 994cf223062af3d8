import type { AnyNode, MemberExpression, ObjectPattern, Pattern } from 'acorn'
import { findMember } from '../../model/model.js'
import { asList, elementsOf } from '../builtins/collections.js'
import { distinctIn } from '../builtins/combining.js'
import { withField } from '../builtins/objects.js'
import { rowAt, sliceRows } from '../builtins/ordered-rows.js'
import { literal } from '../ir/expr.js'
import { refuse, unsupported } from '../refusal.js'
import { readMember } from '../values/members.js'
import {
  always,
  constant,
  describe,
  type Fields,
  isNullish,
  isUndefined,
  listOf,
  mapAtoms,
  only,
  UNDEFINED,
  type Value,
  whenAny,
} from '../values/value.js'
import { soleHolder } from './mutation.js'
import { constantKey, spreadInto } from './objects.js'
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
      destructureFields(pattern, value, target, place)
      return
    case 'ArrayPattern':
      machine.each(
        mapAtoms(value, (atom) => (atom.kind === 'set' ? distinctIn(atom, machine) : always(atom))),
        (atom) => {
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
        },
      )
      return
    case 'MemberExpression':
      assignMember(pattern, value, place)
      return
  }
  refuseSyntax(pattern)
}

function destructureFields({ properties }: ObjectPattern, value: Value, target: Target, place: Place): void {
  const { machine } = place
  const keys: Value[] = []
  for (const property of properties) {
    if (property.type === 'Property') {
      keys.push(keyOf(property.key, property.computed, place))
      destructure(property.value, readMember(value, keys.at(-1) as Value, machine), target, place)
      continue
    }
    const all = spreadInto({ kind: 'fields', fields: new Map() }, value, machine)
    const taken = keys.map(constantKey)
    const fields = new Map([...all.fields].filter(([name]) => !taken.includes(name)))
    destructure(property.argument, always({ ...all, fields }), target, place)
  }
}

function assignMember({ object, property, computed }: MemberExpression, value: Value, place: Place): void {
  const { machine } = place
  const binding = soleHolder(object, place)
  if (!binding?.value?.every(({ atom }) => atom.kind === 'fields'))
    refuse(
      'unsupported-syntax',
      'it assigns to an object that something else may hold',
      'A getter must have no side effects. It may assign to the fields of an object of its own, as in `const view = {}`, before it hands that on.',
    )
  const name = constantKey(keyOf(property, computed, place))
  const assigned = machine.each(machine.narrow(binding.value), (atom) => {
    const { prototype } = atom as Fields
    const hasOwnRule = prototype && (object.type !== 'ThisExpression' || findMember(prototype, name)?.descriptor.get)
    if (hasOwnRule) unsupported(`assigning '${name}' of an object of a class`)
    return always({ ...withField(atom as Fields, name, value), isGrown: true })
  })
  machine.overwrite(binding, assigned)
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
