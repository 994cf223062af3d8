import type { OperationNode, RawNode } from 'kysely'
import { narrow } from '../../engines/nodes.js'
import { ComputedError } from '../../errors.js'
import type { Field } from '../catalog/table.js'
import { commonTyping, type Typing } from '../catalog/typing.js'
import { expansionMark } from '../marks.js'
import type { Pass } from '../pass.js'
import type { Position } from '../position.js'
import { RESPELLED } from '../scope/names.js'
import type { Shape } from '../scope/scope.js'
import { unwrapped } from '../walk.js'
import { decodeRows } from './results.js'

/** Functions whose result is one of their first argument's values. */
const PICKS = /^(min|max|any_value|first_value|last_value|nth_value|lag|lead|nullif)$/i
const PICKS_ANY = /^(coalesce|ifnull|greatest|least)$/i

/** The type of a rewritten expression, where it passes a declared column or computed property on. */
export function typeOf(wrapped: OperationNode, at: Position): Typing | undefined {
  const { scope, pass } = at
  const node = narrow(unwrapped(wrapped))
  const ofAny = (options: readonly (OperationNode | undefined)[]): Typing | undefined =>
    commonOf(options.filter((option) => option !== undefined).map((option) => typeOf(option, at)))

  switch (node.kind) {
    case 'ReferenceNode':
    case 'ColumnNode':
      return scope.resolve(node)?.field.typing
    case 'RawNode':
      return expansionMark(node)?.typing ?? jsonTyping(node, pass)
    case 'ParensNode':
      return typeOf(node.node, at)
    case 'SelectQueryNode':
      return pass.shapeOf(node).fields[0]?.typing
    case 'CaseNode':
      return ofAny([...(node.when ?? []).map(({ result }) => result), node.else])
    case 'FunctionNode':
    case 'AggregateFunctionNode': {
      const args = node.kind === 'FunctionNode' ? node.arguments : node.aggregated
      return PICKS.test(node.func) ? ofAny(args.slice(0, 1)) : PICKS_ANY.test(node.func) ? ofAny(args) : undefined
    }
  }
  return undefined
}

/** Where some of the values come from SQL of unknown type, only those that fit are converted. */
function commonOf(typings: readonly (Typing | undefined)[]): Typing | undefined {
  const known = typings.filter((typing) => typing !== undefined)
  const common = known.reduce<Typing | undefined>((a, b) => a && commonTyping(a, b), known[0])
  return common?.decode && known.length < typings.length ? lenient(common) : common
}

/** The columns of a union: named by its first branch, typed by all. */
export function unionShape(first: Shape, other: Shape): Shape {
  const fields = first.fields.map(({ name, typing }, i) => {
    const twin = first.starred || other.starred ? RESPELLED.find(other.fields, name) : other.fields[i]
    return { name, typing: commonOf([typing, twin?.typing]) }
  })
  return { ...first, fields }
}

/** A later `*` over an unknown table may bring a column of the same name, and the driver keeps that one. */
export function overshadowed(field: Field): Field {
  const { typing } = field
  return typing?.decode ? { ...field, typing: lenient(typing) } : field
}

const lenientTypings = new WeakMap<Typing, Typing>()

function lenient(typing: Typing): Typing {
  const decode: Typing['decode'] = (value, name) => {
    if (typing.type === 'boolean' && value !== 0 && value !== 1) return value
    try {
      return typing.decode?.(value, name)
    } catch (error) {
      if (error instanceof ComputedError && error.code === 'invalid-value') return value
      throw error
    }
  }
  const result = lenientTypings.get(typing) ?? { type: typing.type, decode }
  lenientTypings.set(typing, result).set(result, result)
  return result
}

/**
 * Inside the JSON of `jsonArrayFrom` and `jsonObjectFrom`, booleans would be 0 and 1 on some engines. Dates stay
 * text there, as Kysely types them.
 */
function jsonTyping({ sqlFragments, parameters }: RawNode, pass: Pass): Typing | undefined {
  const query = parameters.at(-1)
  if (!query || !/^ as (agg|obj)\)$/.test(sqlFragments.at(-1) ?? '')) return undefined
  const fields = pass.shapeOf(query).fields.filter(({ typing }) => typing?.decode && typing.type !== 'timestamp')
  if (fields.length === 0) return undefined
  const decode = (value: unknown): unknown => {
    // Text is handed on as text, for a plugin that parses it later.
    const parsed = typeof value === 'string' ? JSON.parse(value) : value
    decodeRows(parsed === null ? [] : [parsed].flat(), fields)
    return typeof value === 'string' ? JSON.stringify(parsed) : parsed
  }
  return { type: 'opaque', decode }
}
