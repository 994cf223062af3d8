import type { AggregateFunctionNode, FunctionNode, OperationNode, RawNode } from 'kysely'
import { toNode } from '../../engines/render.js'
import { expansion, expansionMark } from '../marks.js'
import type { Pass } from '../pass.js'
import { mapChildren } from '../walk.js'
import { HOLE, rawTextOf } from './raw-text.js'
import { encodedLast, mapValues } from './values.js'

// Where a boolean is bound as a number, a function that builds JSON would store that number.

const BUILDS_JSON = /^jsonb?_(set|insert|replace|quote|(group_)?(array|object))$/i
/** A parenthesis with the name before it, or a hole that is a whole argument. */
const TOKEN = new RegExp(`(\\w*)\\s*\\(|\\)|${HOLE}(?<=[(,]\\s*${HOLE})(?=\\s*[,)])`, 'g')

function argumentsInRaw(node: RawNode): OperationNode[] {
  if (!node.sqlFragments.some((text) => /json/i.test(text))) return []
  const { outline, nodes } = rawTextOf(node)
  const calls: string[] = []
  const found: OperationNode[] = []
  for (const { 0: token, 1: name, index } of outline.matchAll(TOKEN)) {
    if (name !== undefined) calls.push(name)
    else if (token === ')') calls.pop()
    else if (BUILDS_JSON.test(calls.at(-1) ?? '')) found.push(nodes.get(index) as OperationNode)
  }
  return found
}

/** Passes the bound booleans among a rewritten call's arguments as JSON's own. */
export function withJsonFlags<T extends RawNode | FunctionNode | AggregateFunctionNode>(node: T, pass: Pass): T {
  const { jsonFlag } = pass.dialect.values
  if (!jsonFlag || pass.isAdditive) return node
  const convert = (argument: OperationNode): OperationNode =>
    mapValues(argument, (values) =>
      values.kind === 'ValueNode' && typeof values.value === 'boolean' && !values.immediate
        ? expansion(toNode(jsonFlag(values.value)), { owner: pass.catalog, original: values })
        : encodedLast(values, pass),
    )
  if (node.kind !== 'RawNode') return BUILDS_JSON.test(node.func) ? mapChildren(node, convert) : node

  const found = new Set(argumentsInRaw(node))
  const replace = (child: OperationNode): OperationNode => {
    if (found.has(child)) return convert(child)
    return child.kind === 'RawNode' && !expansionMark(child) ? mapChildren(child, replace) : child
  }
  return found.size > 0 ? mapChildren(node, replace) : node
}
