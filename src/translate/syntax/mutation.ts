import type { AnyNode } from 'acorn'
import { asList, elementsOf, itemAt, listLength } from '../builtins/collections.js'
import { reversed, rowAt, sliceRows } from '../builtins/ordered-rows.js'
import { literal, TRUE } from '../ir/expr.js'
import type { Machine } from '../machine.js'
import { asRealCall, callOnCopy, makeCall } from '../outer/real-calls.js'
import { unsupported } from '../refusal.js'
import {
  type Atom,
  always,
  constant,
  describe,
  type List,
  listOf,
  scalar,
  UNDEFINED,
  type Value,
} from '../values/value.js'
import { findBinding, type Place } from './place.js'
import { walk } from './walk.js'

// Values never change here. A method that changes its array or date gives a new one, which is sound if nothing else holds the old.

export const MUTATORS = /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|add|delete|clear|set([A-Z]\w*)?)$/

const COPIES = /^(split|slice|filter|map|concat|keys|values|entries)$/

function isNew(node: AnyNode | null | undefined): boolean {
  if (node?.type === 'ArrayExpression' || node?.type === 'NewExpression') return true
  const call = node?.type === 'ChainExpression' ? node.expression : node
  const method = call?.type === 'CallExpression' && call.callee.type === 'MemberExpression' && call.callee.property
  return !!method && method.type === 'Identifier' && COPIES.test(method.name)
}

/** Whether a local starts as a new object, and is never handed to anything that could keep it. */
function isSoleHolder(name: string, fn: AnyNode): boolean {
  let isSole = true
  walk(fn, (node, ancestors) => {
    if (node.type !== 'Identifier' || node.name !== name) return
    const [parent, call, user] = [ancestors.at(-1), ancestors.at(-2), ancestors.at(-3)]
    if (parent?.type === 'VariableDeclarator') isSole &&= parent.id === node && isNew(parent.init)
    else if (parent?.type === 'MemberExpression') {
      // These give the array itself.
      const isHandedOn =
        parent.property.type === 'Identifier' && /^(sort|reverse|fill|copyWithin|valueOf)$/.test(parent.property.name)
      isSole &&=
        !(isHandedOn && call?.type === 'CallExpression') ||
        /^(ExpressionStatement|MemberExpression)$/.test(user?.type ?? '')
    } else if (parent?.type === 'ReturnStatement') isSole &&= ancestors.filter((each) => 'params' in each).length === 1
    else isSole &&= /^(BinaryExpression|UnaryExpression|SpreadElement)$/.test(parent?.type ?? '')
  })
  return isSole
}

export function isChangeable(atom: Atom): boolean {
  if (atom.kind === 'constant')
    return (
      Array.isArray(atom.value) || atom.value instanceof Map || atom.value instanceof Set || atom.value instanceof Date
    )
  return (
    atom.kind === 'list' || atom.kind === 'collection' || (atom.kind === 'scalar' && atom.expr.type === 'timestamp')
  )
}

interface Change {
  readonly result: Value
  readonly after: () => Value
}

function changeList(list: List, name: string, args: readonly Value[]): Change | undefined {
  if (name === 'push' || name === 'unshift') {
    const added = args.map((value) => ({ when: TRUE, value }))
    const grown: List = {
      kind: 'list',
      items: name === 'push' ? [...list.items, ...added] : [...added, ...list.items],
      isGrown: true,
    }
    return { result: scalar(listLength(grown)), after: () => always(grown) }
  }
  const result = always({ kind: 'list', items: list.items.toReversed() })
  if (name === 'reverse') return { result, after: () => result }
  if (name === 'pop')
    return { result: itemAt(list.items.toReversed(), literal(0)), after: () => listOf(elementsOf(list).slice(0, -1)) }
  return name === 'shift'
    ? { result: itemAt(list.items, literal(0)), after: () => listOf(elementsOf(list).slice(1)) }
    : undefined
}

function change(atom: Atom, name: string, args: readonly Value[], machine: Machine): Change | undefined {
  if (atom.kind === 'collection') {
    if (name === 'pop')
      return { result: rowAt(atom, literal(-1), machine, true), after: () => sliceRows(atom, UNDEFINED, constant(-1)) }
    if (name === 'shift')
      return { result: rowAt(atom, literal(0), machine, true), after: () => sliceRows(atom, constant(1), UNDEFINED) }
    const result = always({ kind: 'collection', open: () => ({ ...reversed(atom.open()), index: undefined }) })
    return name === 'reverse' ? { result, after: () => result } : undefined
  }
  const list = asList(atom)
  const changed = list && changeList(list, name, args)
  const call =
    changed || (atom.kind === 'constant' && !list) ? undefined : asRealCall(name, always(list ?? atom), args, machine)
  if (!call) return changed
  const [result, after] = callOnCopy(call, machine) as [Value, Value]
  return { result, after: () => after }
}

/** `receiver.name(…args)`, for a method that changes it. */
export function callMutator(
  receiver: AnyNode,
  atom: Atom,
  name: string,
  args: readonly Value[],
  { machine, scope }: Place,
  isUnused: boolean,
): Value {
  const isLocal = receiver.type === 'Identifier' && isSoleHolder(receiver.name, scope.frame.node as AnyNode)
  const binding = isLocal ? findBinding(receiver.name, scope) : undefined
  const changed = binding || isNew(receiver) ? change(atom, name, args, machine) : undefined
  const outer = !changed && isUnused && atom.kind === 'constant' && asRealCall(name, always(atom), args, machine, true)
  if (outer) return makeCall(outer, true, machine)
  if (!changed) return unsupported(`${name}(), which changes ${describe(atom)},`, INSTEAD[name] ?? IN_A_HELPER)
  if (binding) machine.overwrite(binding, changed.after())
  return changed.result
}

const IN_A_HELPER =
  'If no column is involved, do it in a function of its own, which is called for each query. Otherwise use the `sql` option.'
const INSTEAD: Readonly<Record<string, string>> = {
  pop: 'Use at(-1).',
  shift: 'Use [0].',
  push: 'Write the array whole: [a, condition && b].filter(Boolean).',
  sort: 'Give a relation an `orderBy`, and sort a constant where it is declared.',
}
