import type { AnyNode, AssignmentExpression, Function as FunctionNode } from 'acorn'
import { refuse } from '../refusal.js'
import type { Place } from '../syntax/place.js'
import { declaredIn, mentionedIn, walk } from '../syntax/walk.js'
import { findOuter } from './names.js'

// `table ??= build()` fills an outer variable on the first call. From then on, the function sees it filled.

const fillsOf = new WeakMap<FunctionNode, ReadonlyMap<string, AnyNode>>()

/** The condition of which this assignment is the only consequence. */
function conditionOf([parent, block, outer]: readonly (AnyNode | undefined)[]): AnyNode | undefined {
  if (parent?.type === 'LogicalExpression') return parent.left
  if (parent?.type !== 'ExpressionStatement') return undefined
  const statement = block?.type === 'BlockStatement' && block.body.length === 1 ? outer : block
  return statement?.type === 'IfStatement' ? statement.test : undefined
}

function findFills(fn: FunctionNode): ReadonlyMap<string, AnyNode> {
  const locals = declaredIn(fn as AnyNode)
  const assignments = new Map<string, (AnyNode | undefined)[]>()
  const isFill = ({ operator, right }: AssignmentExpression, name: string, ancestors: readonly AnyNode[]): boolean => {
    const [condition, own] = [conditionOf(ancestors.toReversed()), declaredIn(right)]
    const isGuarded =
      /^(\?\?|\|\|)=$/.test(operator) || (operator === '=' && !!condition && mentionedIn(condition).has(name))
    return (
      isGuarded &&
      [...mentionedIn(right)].every((each) => each !== name && each !== 'this' && (own.has(each) || !locals.has(each)))
    )
  }
  walk(fn as AnyNode, (node, ancestors) => {
    if (node.type !== 'AssignmentExpression' || node.left.type !== 'Identifier' || locals.has(node.left.name)) return
    const { name } = node.left
    assignments.set(name, [...(assignments.get(name) ?? []), isFill(node, name, ancestors) ? node.right : undefined])
  })
  return new Map(
    [...assignments].flatMap(([name, [value, ...more]]) => (value && more.length === 0 ? [[name, value]] : [])),
  )
}

/** Gives the function each variable that it fills, and that is still empty, as it will be. */
export function bindFilled(fn: FunctionNode, place: Place): void {
  const { machine, scope } = place
  if (!/[^=!<>]=[^=>]/.test(scope.frame.source)) return
  const fills = fillsOf.get(fn) ?? findFills(fn)
  fillsOf.set(fn, fills)
  for (const [name, filler] of fills) {
    const outer = findOuter([name], scope.frame, machine)
    if (!outer || (outer.value ?? undefined) !== undefined) continue
    const { clock } = machine.reads
    machine.reads.clock = false
    scope.bindings.set(name, machine.bind(place.evaluate(filler, place)))
    if (machine.reads.clock)
      refuse(
        'unsupported-syntax',
        `'${name}' keeps the time of the first call`,
        'Fill it before the plugin is constructed.',
      )
    machine.reads.clock = clock
  }
}
