import type { OperationNode, PrimitiveValueListNode, ValueNode } from 'kysely'
import type { Dialect } from '../../engines/engine.js'
import { is, raw } from '../../engines/nodes.js'
import { constantTyping, type Typing } from '../catalog/typing.js'
import { expansion, expansionMark } from '../marks.js'
import type { Pass } from '../pass.js'
import { choicesOf } from '../results/output-types.js'
import { mapChildren, mapList, unwrapped, withFields } from '../walk.js'

export type Values = ValueNode | PrimitiveValueListNode

export function isValues(node: OperationNode | undefined): node is Values {
  return node?.kind === 'ValueNode' || node?.kind === 'PrimitiveValueListNode'
}

/** Gives booleans and dates the form that the driver can bind. */
function encoded(node: Values, { encode }: Dialect): Values {
  if (!encode) return node
  if (node.kind === 'PrimitiveValueListNode') return withFields(node, { values: mapList(node.values, encode) })
  const value = encode(node.value)
  return Object.is(value, node.value) ? node : withFields(node, { value })
}

/**
 * For values of which it is not known what they are for. Later plugins see them as they were given, and may encode
 * them in a way of their own. Whatever is left when Kysely prints the query gets our encoding.
 */
export function encodedLast(node: Values, { dialect, catalog }: Pass): OperationNode {
  const ours = encoded(node, dialect)
  if (ours === node) return node
  const field = node.kind === 'ValueNode' ? 'value' : 'values'
  // Only the compiler reads an operator's text, and it comes to this one right before the value.
  let isPrinting = false
  const signal = {
    kind: 'OperatorNode',
    get operator(): string {
      isPrinting = true
      return ''
    },
  } as const
  const get = (): unknown => {
    const shown = isPrinting ? ours : node
    isPrinting = false
    return Reflect.get(shown, field)
  }
  const leaf = Object.defineProperty({ ...node }, field, { get, enumerable: true })
  const typing = node.kind === 'ValueNode' ? constantTyping(node.value) : undefined
  return expansion(raw(['', '', ''], signal, leaf), { owner: catalog, original: node, typing })
}

/** Applies `fn` to the values that a rewritten operand can give, or that a list or a range holds. */
export function mapValues(node: OperationNode, fn: (values: Values) => OperationNode): OperationNode {
  if (isValues(node)) return fn(node)
  const original = expansionMark(node)?.original
  if (original) return isValues(original) ? fn(original) : node
  const isGroup = is(node, 'ValueListNode') || is(node, 'AndNode') || unwrapped(node) !== node
  const choices = isGroup ? undefined : choicesOf(node)
  if (!isGroup && !choices) return node
  const map = (child: OperationNode): OperationNode => {
    if (!choices || choices.includes(child)) return mapValues(child, fn)
    return child.kind === 'WhenNode' ? mapChildren(child, map) : child
  }
  return mapChildren(node, map)
}

/** Encodes the values of a rewritten operand that stands for, or beside, a column of this typing. */
export function valuesAs(typing: Typing | undefined, node: OperationNode, { dialect }: Pass): OperationNode {
  if (!dialect.encode || !typing || typing.type === 'opaque') return node
  return isValues(node) ? encoded(node, dialect) : mapValues(node, (values) => encoded(values, dialect))
}
