import type { AnyNode, Function as FunctionNode } from 'acorn'
import type { Machine } from '../machine.js'
import { declaredIn, walk } from '../syntax/walk.js'
import type { Frame, Value } from '../values/value.js'
import { forgetCopies } from './closures.js'
import { endLoan } from './loans.js'
import { findOuter } from './names.js'
import { resultOf } from './readings.js'
import { samplesOf } from './samples.js'

const ROUNDS = 8
const assignedByNode = new WeakMap<FunctionNode, readonly string[]>()

/** The outer variables that a function assigns. */
export function assignedBy({ node, source }: Pick<Frame, 'node' | 'source'>): readonly string[] {
  const cached = assignedByNode.get(node)
  if (cached || !/[^=!<>]=[^=>]/.test(source)) return cached ?? []
  const [locals, names] = [declaredIn(node as AnyNode), new Set<string>()]
  walk(node as AnyNode, (each) => {
    if (each.type === 'AssignmentExpression' && each.left.type === 'Identifier' && !locals.has(each.left.name))
      names.add(each.left.name)
  })
  assignedByNode.set(node, [...names])
  return [...names]
}

/**
 * `table ??= build()` fills an outer variable on the first call. That call is made here, with sample values, so that
 * the translation sees the very object that later calls do. `values` start with the function's `this`.
 */
export function fillVariables(frame: Frame, values: readonly Value[], machine: Machine): void {
  const isEmpty = (name: string): boolean => {
    const forget = machine.checkpoint()
    const outer = findOuter([name], frame, machine)
    forget()
    return outer !== undefined && (outer.value ?? undefined) === undefined
  }
  const assigned = assignedBy(frame)
  if (machine.isOnTrial || !assigned.some(isEmpty)) return
  endLoan()
  for (const [self, ...args] of samplesOf(values, frame.uses, ROUNDS)) {
    resultOf(() => Reflect.apply(frame.fn, self, args))
    forgetCopies()
    if (!assigned.some(isEmpty)) return
  }
}
