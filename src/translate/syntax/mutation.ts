import type { AnyNode, CallExpression, Identifier, MemberExpression } from 'acorn'
import { asList, elementsOf, itemAt, listLength } from '../builtins/collections.js'
import { partsOf } from '../builtins/combining.js'
import { dateOf, timeAfterSetter } from '../builtins/local-time.js'
import { appended } from '../builtins/loops.js'
import { rowAt, sliceRows } from '../builtins/ordered-rows.js'
import { COLLECTION_METHODS } from '../builtins/rows.js'
import { sortedList } from '../builtins/sorting.js'
import { literal, TRUE } from '../ir/expr.js'
import type { Machine } from '../machine.js'
import { asRealCall, callOnCopy, makeCall } from '../outer/real-calls.js'
import { unsupported } from '../refusal.js'
import { fixDatesIn } from '../values/held-dates.js'
import { cellOf } from '../values/own-dates.js'
import {
  type Atom,
  always,
  type Binding,
  constant,
  describe,
  INVALID_DATE,
  type List,
  listOf,
  scalar,
  UNDEFINED,
  type Value,
} from '../values/value.js'
import { findBinding, type Place } from './place.js'
import { namesIn, walk } from './walk.js'

// Values never change here. A method that changes its array gives a new one, which is sound if nothing else holds the old.
// A date's new time goes into its cell.

export const MUTATORS = /^(push|pop|shift|unshift|splice|sort|reverse|fill|copyWithin|add|delete|clear|set([A-Z]\w*)?)$/

const COPIES = /^(split|slice|filter|map|flatMap|flat|concat|keys|values|entries|from|toSorted|toReversed)$/

function isNew(node: AnyNode | null | undefined): boolean {
  if (node?.type === 'ArrayExpression' || node?.type === 'ObjectExpression' || node?.type === 'NewExpression')
    return true
  const call = node?.type === 'ChainExpression' ? node.expression : node
  const method = call?.type === 'CallExpression' && call.callee.type === 'MemberExpression' && call.callee.property
  if (method === false || method.type !== 'Identifier') return false
  // These give their own array.
  return (
    COPIES.test(method.name) ||
    (/^(sort|reverse)$/.test(method.name) && isNew((call.callee as MemberExpression).object))
  )
}

export function noteMention(binding: Binding, node: AnyNode): void {
  if (!binding.value?.some(({ atom }) => isChangeable(atom) || atom.kind === 'fields')) return
  binding.mentions ??= new Set()
  binding.mentions.add(node)
}

/** The local that a node names, if it has started as a new object, and has not been handed to anything that could keep it. */
export function soleHolder(node: AnyNode, { scope }: Place): Binding | undefined {
  if (node.type === 'ThisExpression') return scope.frame.constructing
  const binding = node.type === 'Identifier' ? findBinding(node.name, scope) : undefined
  return binding && isSoleHolder((node as Identifier).name, binding, scope.frame.node as AnyNode) ? binding : undefined
}

function isSoleHolder(name: string, { mentions }: Binding, fn: AnyNode): boolean {
  let isSole = true
  walk(fn, (node, ancestors) => {
    if (node.type !== 'Identifier' || node.name !== name) return
    const [parent, call, user] = [ancestors.at(-1), ancestors.at(-2), ancestors.at(-3)]
    if (parent?.type === 'VariableDeclarator' && parent.id === node) isSole &&= isNew(parent.init)
    else if (parent?.type === 'AssignmentExpression' && parent.left === node) isSole &&= isNew(parent.right)
    else if (!mentions?.has(node)) return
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
  return isSole && !declaredAsPattern(name, fn)
}

/** A parameter, or a part of something else, may have other holders. */
function declaredAsPattern(name: string, fn: AnyNode): boolean {
  let isPart = false
  walk(fn, (node) => {
    const target =
      node.type === 'VariableDeclarator' ? node.id : node.type === 'AssignmentExpression' ? node.left : undefined
    const patterns = 'params' in node ? node.params : target && target.type !== 'Identifier' ? [target] : []
    isPart ||= patterns.flatMap(namesIn).includes(name)
  })
  return isPart
}

export function isChangeable(atom: Atom): boolean {
  if (atom.kind === 'constant')
    return (
      Array.isArray(atom.value) || atom.value instanceof Map || atom.value instanceof Set || atom.value instanceof Date
    )
  return (
    atom.kind === 'list' ||
    atom.kind === 'collection' ||
    atom.kind === 'set' ||
    (atom.kind === 'scalar' && atom.expr.type === 'timestamp')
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
    if (name !== 'reverse' && name !== 'sort') return undefined
    const result = COLLECTION_METHODS.get(name === 'sort' ? 'toSorted' : 'toReversed')?.(atom, args, machine) as Value
    return { result, after: () => result }
  }
  const list = asList(atom)
  const changed = list && changeList(list, name, args)
  const call =
    changed || (atom.kind === 'constant' && !list) ? undefined : asRealCall(name, always(list ?? atom), args, machine)
  if (!call && list && name === 'sort') {
    const result = sortedList(list, args[0] ?? UNDEFINED, machine)
    return { result, after: () => result }
  }
  if (!call) return changed
  const [result, after] = callOnCopy(call, machine) as [Value, Value]
  return { result, after: () => after }
}

export function isDate(atom: Atom): boolean {
  return atom.kind === 'scalar'
    ? atom.expr.type === 'timestamp'
    : atom.kind === 'constant' && atom.value === INVALID_DATE
}

function changeDate(receiver: AnyNode, date: Atom, name: string, args: readonly Value[], place: Place): Value {
  const { machine } = place
  const cell = cellOf(date)
  // A variable can hold one of several new dates, and then has no one cell.
  const holder = cell && !cell.isFixed ? cell.time : cell ? undefined : soleHolder(receiver, place)
  if (date.kind === 'scalar' && !holder && !isNew(receiver))
    unsupported(`${name}(), which changes a date that something else may hold,`, 'Change a copy: `new Date(date)`.')
  const time =
    timeAfterSetter(date, name, args, machine) ??
    unsupported(`${name}() on ${date.kind === 'scalar' ? 'a date' : 'a date that may be invalid'}`)
  if (!holder || date.kind !== 'scalar') return time
  machine.overwrite(holder, dateOf(time))
  if (cell) cell.changes++
  machine.hasChangedDate = true
  return time
}

/** `receiver.name(…args)`, for a method that changes it. */
export function callMutator(
  receiver: AnyNode,
  atom: Atom,
  name: string,
  args: readonly Value[],
  place: Place,
  isUnused: boolean,
): Value {
  const { machine } = place
  if (isDate(atom) && !(atom.kind === 'scalar' && atom.origin)) return changeDate(receiver, atom, name, args, place)
  if (name === 'sort') fixDatesIn(always(atom))
  const binding = soleHolder(receiver, place)
  const changed = binding || isNew(receiver) ? change(atom, name, args, machine) : undefined
  const outer = !changed && isUnused && atom.kind === 'constant' && asRealCall(name, always(atom), args, machine, true)
  if (outer) return makeCall(outer, true, machine)
  if (!changed) return unsupported(`${name}(), which changes ${describe(atom)},`, INSTEAD[name] ?? IN_A_HELPER)
  if (binding) machine.overwrite(binding, changed.after())
  return changed.result
}

const UNKNOWN_RESULT = always({
  kind: 'unread',
  what: 'the result of this push() or add()',
  fix: 'Make it a statement of its own.',
  isAnything: true,
})

/** `array.push(…)` or `set.add(…)`, where relations or sets are involved. `undefined` for any other call. */
export function callAppend({ callee, arguments: args }: CallExpression, place: Place): Value | undefined {
  const { machine, scope } = place
  if (callee.type !== 'MemberExpression' || callee.object.type !== 'Identifier' || callee.computed) return undefined
  const name = (callee.property as Identifier).name
  const binding = name === 'push' || name === 'add' ? findBinding(callee.object.name, scope) : undefined
  const kinds = binding?.value?.map(({ atom }) => atom.kind) ?? []
  const spreads = args.some(({ type }) => type === 'SpreadElement') && kinds.every((kind) => kind === 'list')
  const applies = name === 'add' ? kinds.includes('set') : kinds.includes('collection') || spreads
  if (!binding || !(applies || machine.isCollecting(binding))) return undefined
  const added = place.evaluate(
    { ...callee, type: 'ArrayExpression', elements: name === 'add' ? args.slice(0, 1) : args },
    place,
  )
  if (!machine.isCollecting(binding) && !soleHolder(callee.object, place))
    unsupported(`${name}(), which changes an object that something else holds,`, INSTEAD.push)
  const longer = appended(binding.value ?? [], partsOf(added, machine), machine)
  machine.overwrite(binding, longer)
  const [only] = longer
  return name === 'push' && only?.atom.kind === 'list' && longer.length === 1 && !machine.isCollecting(binding)
    ? scalar(listLength(only.atom))
    : UNKNOWN_RESULT
}

const IN_A_HELPER =
  'If no column is involved, do it in a function of its own, which is called for each query. Otherwise use the `sql` option.'
const INSTEAD: Readonly<Record<string, string>> = {
  pop: 'Use at(-1).',
  shift: 'Use [0].',
  push: 'Write the array whole: [a, condition && b].filter(Boolean).',
  sort: 'Use toSorted().',
  reverse: 'Use toReversed().',
}
