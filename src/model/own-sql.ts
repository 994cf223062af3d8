import { ExpressionWrapper, expressionBuilder, type OperationNode, ValueNode } from 'kysely'
import type { Column } from './columns/column-type.js'
import type { EngineName, OwnSql } from './model.js'
import { isEqual, snapshot } from './values.js'

/** What an `sql` option has given at one time. */
export interface SqlTemplate {
  readonly result: Column
  readonly node: OperationNode
  /** The leaves that stand for `ref(name)`, in order of first use. */
  readonly references: ReadonlyMap<OperationNode, string>
  /** All that the tree holds, in order. Two trees are the same if these are. */
  readonly leaves: readonly unknown[]
  /** The values that are written as literals, which are those of start-up. Left out, all are. */
  readonly literals?: ReadonlySet<unknown> | undefined
}

/** Runs the user's callback. */
export function templateOf({ build, result }: OwnSql, engine: EngineName): SqlTemplate {
  const byName = new Map<string, OperationNode>()
  const ref = (name: string): ExpressionWrapper<never, never, never> => {
    const leaf = byName.get(name) ?? ValueNode.createImmediate(name)
    byName.set(name, leaf)
    return new ExpressionWrapper(leaf)
  }
  const node = build(expressionBuilder(), ref, { engine }).toOperationNode()
  const references = new Map([...byName].map(([name, leaf]) => [leaf, name]))
  const leaves: unknown[] = []
  const collect = (part: unknown): void => {
    const isTree = Array.isArray(part) || (!!part && Object.getPrototypeOf(part) === Object.prototype)
    if (part instanceof Uint8Array) leaves.push(part.join())
    else if (!isTree) leaves.push(snapshot(part))
    else {
      const keys = Object.keys(part)
      leaves.push(references.has(part as OperationNode) ? 'ref' : keys.join())
      for (const key of keys) collect(Reflect.get(part, key))
    }
  }
  collect(node)
  return { result, node, references, leaves }
}

export function isSameTemplate(a: SqlTemplate | undefined, b: SqlTemplate | undefined): boolean {
  return a === b || (a?.result === b?.result && isEqual(a?.leaves, b?.leaves))
}
