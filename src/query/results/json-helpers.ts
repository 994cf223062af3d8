import type { OperationNode } from 'kysely'
import { is } from '../../engines/nodes.js'
import { unwrapped } from '../walk.js'

// What Kysely's JSON helpers build.

/** The query of `jsonArrayFrom` or `jsonObjectFrom`. */
export function rowsInJson(node: OperationNode): OperationNode | undefined {
  return is(node, 'RawNode') && /^ as (agg|obj)\)$/.test(node.sqlFragments.at(-1) ?? '')
    ? node.parameters.at(-1)
    : undefined
}

const BUILDS_OBJECT = /^jsonb?_(build_)?object\(?$/i

/** The members of `jsonBuildObject`, or of a call of the function behind it. */
export function membersInJson(node: OperationNode): { name: string; value: OperationNode }[] | undefined {
  let pairs: readonly OperationNode[] | undefined
  if (is(node, 'FunctionNode') && BUILDS_OBJECT.test(node.func)) pairs = node.arguments
  else if (is(node, 'RawNode')) {
    const [[opening = '', closing, more], [joined]] = [node.sqlFragments, node.parameters]
    // The helper joins its arguments with commas that are nodes too.
    if (BUILDS_OBJECT.test(opening) && closing === ')' && more === undefined && is(joined, 'RawNode'))
      pairs = joined.parameters.filter((_, i) => i % 2 === 0)
  }
  return pairs?.flatMap((value, i) => {
    const key = i % 2 === 1 ? unwrapped(pairs[i - 1] as OperationNode) : undefined
    return is(key, 'ValueNode') ? { name: String(key.value), value } : []
  })
}
