import { ExpressionWrapper, expressionBuilder, type OperationNode, ValueNode } from 'kysely'
import type { OwnSql } from './model.js'

interface Template {
  readonly node: OperationNode
  /** The leaves that stand for `ref(name)`, in order of first use. */
  readonly references: ReadonlyMap<OperationNode, string>
}

const templates = new WeakMap<OwnSql, Template>()

/** Runs the user's callback, once. */
export function templateOf(sql: OwnSql): Template {
  let template = templates.get(sql)
  if (!template) {
    const leaves = new Map<string, OperationNode>()
    const ref = (name: string): ExpressionWrapper<never, never, never> => {
      const leaf = leaves.get(name) ?? ValueNode.createImmediate(name)
      leaves.set(name, leaf)
      return new ExpressionWrapper(leaf)
    }
    const node = sql.build(expressionBuilder(), ref).toOperationNode()
    template = { node, references: new Map([...leaves].map(([name, leaf]) => [leaf, name])) }
    templates.set(sql, template)
  }
  return template
}

export function namesReadBy(sql: OwnSql): string[] {
  return [...templateOf(sql).references.values()]
}
