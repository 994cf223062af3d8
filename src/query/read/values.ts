import type { OperationNode, PrimitiveValueListNode, ValueListNode, ValueNode } from 'kysely'
import type { Dialect, Purpose } from '../../engines/engine.js'
import { is, raw, valueNode } from '../../engines/nodes.js'
import { toNode } from '../../engines/render.js'
import { node as sqlNode } from '../../engines/sql.js'
import type { Column } from '../../model/columns/column-type.js'
import { epochUnit } from '../../model/columns/dates.js'
import { ALWAYS_NULL, constantTyping, TYPINGS, type Typing } from '../catalog/typing.js'
import { expansion, expansionMark, marked, markOf } from '../marks.js'
import type { Pass } from '../pass.js'
import { choicesOf } from '../results/output-types.js'
import { mapChildren, mapList, unwrapped, withFields } from '../walk.js'
import { throughTo } from './plain-values.js'

export type Values = ValueNode | PrimitiveValueListNode

export function isValues(node: OperationNode | undefined): node is Values {
  return node?.kind === 'ValueNode' || node?.kind === 'PrimitiveValueListNode'
}

/** Gives booleans and dates the form that the driver can bind. */
function encoded(node: Values, { values: { encode } }: Dialect): Values {
  if (!encode) return node
  if (node.kind === 'PrimitiveValueListNode') return withFields(node, { values: mapList(node.values, encode) })
  const value = encode(node.value)
  return Object.is(value, node.value) ? node : withFields(node, { value })
}

/**
 * For values of which it is not known what they are for. Later plugins see them as they were given, and may encode
 * them in a way of their own. Whatever is left when Kysely prints the query gets our encoding.
 */
export function encodedLast(node: Values, { dialect, catalog, isAdditive }: Pass): OperationNode {
  const ours = isAdditive ? node : encoded(node, dialect)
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

/**
 * Applies `fn` to the values that a rewritten operand can give, or that a list or a range holds. `isSql` says that a
 * value stands in an `sql` template.
 */
export function mapValues(
  node: OperationNode,
  fn: (values: Values, isSql: boolean) => OperationNode,
  isSql = false,
): OperationNode {
  const values = isValues(node) ? node : expansionMark(node)?.original
  if (values) return isValues(values) ? fn(values, isSql) : node
  const isWrapper = unwrapped(node) !== node
  const isGroup = is(node, 'ValueListNode') || is(node, 'AndNode') || isWrapper
  const choices = isGroup ? undefined : choicesOf(node)
  if (!isGroup && !choices) return node
  const map = (child: OperationNode): OperationNode => {
    if (!choices || choices.includes(child)) return mapValues(child, fn, isWrapper)
    return child.kind === 'WhenNode' ? mapChildren(child, map) : child
  }
  return mapChildren(node, map)
}

export function storedValue(
  value: unknown,
  column: Column,
  { name, table, round }: Purpose,
  dialect: Dialect,
): unknown {
  const isWrite = table !== undefined
  // A column that cannot be NULL holds JSON's own null.
  if (value === null && isWrite && column.declared === 'json' && !column.nullable) return 'null'
  if (value === null || value === undefined) return value
  const convert = isWrite ? column.write : column.match
  const converted = convert ? convert(value, name) : value
  const neutral = round && typeof converted === 'number' && epochUnit(column) ? round(converted) : converted
  return dialect.values.store ? dialect.values.store(neutral, column, name, isWrite) : neutral
}

/** Whether a text that is written as SQL is in the database's own notation, such as JSON text, `'{}'` or `'today'`. */
function isDatabaseText(text: string, column: Column): boolean {
  if (column.type === 'json') return true
  try {
    column.write?.(text, '')
    return false
  } catch {
    return true
  }
}

function storedNode(given: ValueNode, column: Column, wanted: Purpose, pass: Pass, isSql = false): OperationNode {
  const { dialect, catalog } = pass
  const earlier = markOf(given, catalog)?.original
  const node = is(earlier, 'ValueNode') ? earlier : given
  // Such a text is bound as one in a comparison is: unchecked, and as it is.
  const isLeft = (isSql || !!node.immediate) && typeof node.value === 'string' && isDatabaseText(node.value, column)
  const purpose = isLeft ? { ...wanted, table: undefined } : wanted
  const bound = storedValue(node.value, column, purpose, dialect)
  // An engine may wrap a text for its drivers, but Kysely writes out only a plain one.
  const value = node.immediate && bound instanceof String ? bound.toString() : bound
  const around = value === null ? undefined : dialect.values.aroundStored?.(value, column, purpose)
  const stored = Object.is(value, node.value) ? node : withFields(node, { value })
  if (around)
    return expansion(toNode(around(sqlNode(stored))), {
      owner: catalog,
      original: node,
      typing: constantTyping(node.value),
    })
  if (column.type !== 'json' || stored === node) return stored
  // Serializing it again would make a string of it. A later pass puts the original in its template's place.
  return marked(stored, { owner: catalog, original: isLeft ? raw(['', ''], node) : node })
}

export interface Use extends Purpose {
  /** The value is no field, but a factor, a pattern or the like. */
  readonly isOfOtherKind?: boolean
}

function withPlainValues(column: Column, node: OperationNode, { name, isOfOtherKind }: Use): OperationNode {
  return mapValues(node, (values, isSql): ValueNode | ValueListNode => {
    const convert = (value: ValueNode): ValueNode => throughTo(value, column, name, !isSql && !isOfOtherKind)
    if (values.kind === 'ValueNode') return convert(values)
    return { kind: 'ValueListNode', values: values.values.map(valueNode).map(convert) }
  })
}

/** Converts the values that an operand binds as they are: not those in SQL of its own, nor literals. */
export function mapBoundValues(node: OperationNode, convert: (value: unknown) => unknown): OperationNode {
  return mapValues(node, (values, isSql) => {
    if (isSql || (values.kind === 'ValueNode' && values.immediate)) return values
    return values.kind === 'ValueNode'
      ? withFields(values, { value: convert(values.value) })
      : withFields(values, { values: mapList(values.values, convert) })
  })
}

/** A property that is NULL for now has no type. Any value compares alike with it, and every driver takes a text there. */
const besideNull = (value: unknown): unknown =>
  value instanceof Date || typeof value === 'boolean' ? String(value) : value

/** Encodes the values of a rewritten operand that stands for, or beside, a column of this typing. */
export function valuesAs(typing: Typing | undefined, given: OperationNode, purpose: Use, pass: Pass): OperationNode {
  const node = typing?.column?.conversion ? withPlainValues(typing.column, given, purpose) : given
  if (typing === ALWAYS_NULL) return mapBoundValues(node, besideNull)
  if (!typing || typing.type === 'opaque') return node
  const column = typing.column ?? TYPINGS.number.column
  if (!column) return node
  return mapValues(node, (values, isSql): OperationNode => {
    if (values.kind === 'ValueNode') return storedNode(values, column, purpose, pass, isSql)
    const stored = mapList(values.values, (value) => storedValue(value, column, purpose, pass.dialect))
    if (!stored.some((value) => pass.dialect.values.aroundStored?.(value, column, purpose)))
      return withFields(values, { values: stored })
    const list: ValueListNode = {
      kind: 'ValueListNode',
      values: values.values.map((value) => storedNode(valueNode(value), column, purpose, pass)),
    }
    return list
  })
}
