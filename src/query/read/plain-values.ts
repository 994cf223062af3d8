import type { OperationNode, ValueNode } from 'kysely'
import { sharedName } from '../../copies.js'
import { is } from '../../engines/nodes.js'
import type { Column } from '../../model/columns/column-type.js'
import { plainOf } from '../../model/columns/conversion.js'
import { isInstance } from '../../model/values.js'
import { mapChildren } from '../walk.js'

// A query may be rewritten several times, also by several plugins, and `to` must be applied once. So its result is flagged.

const PLAIN = Symbol.for(sharedName('plain'))

export function isPlainValue(node: OperationNode): boolean {
  return PLAIN in node
}

/** Says of every value in a node that it is of its column's declared type, and no field. */
export function asPlain<T extends OperationNode>(node: T): T {
  return is(node, 'ValueNode') ? { ...node, [PLAIN]: true } : mapChildren(node, asPlain)
}

/** Applies the column's `to`. Where no field is expected, only an instance of a class is taken for one. */
export function throughTo(node: ValueNode, column: Column, name: string, expectsField: boolean): ValueNode {
  if (isPlainValue(node) || node.value === null || !(expectsField || isInstance(node.value))) return node
  const value = plainOf(column, node.value, name)
  // Kysely writes out the numbers and booleans of a `case`. Any other value is bound.
  const isLiteral = node.immediate && (typeof value === 'number' || typeof value === 'boolean')
  return asPlain({ kind: 'ValueNode', value, ...(isLiteral && { immediate: true }) })
}
