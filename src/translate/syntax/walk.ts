import type { AnyNode, Pattern } from 'acorn'

const isNode = (value: unknown): value is AnyNode => typeof value === 'object' && value !== null && 'type' in value

/** The nodes inside one, but for the names of members. */
export function childrenOf(node: AnyNode): AnyNode[] {
  const children: AnyNode[] = []
  for (const key in node) {
    const value: unknown = node[key as keyof AnyNode]
    if (typeof value !== 'object' || ((key === 'property' || key === 'key') && !Reflect.get(node, 'computed'))) continue
    if (isNode(value)) children.push(value)
    else if (Array.isArray(value)) for (const child of value) if (isNode(child)) children.push(child)
  }
  return children
}

/** Visits every such node. `ancestors` has the nearest last. */
export function walk(
  node: AnyNode,
  visit: (node: AnyNode, ancestors: readonly AnyNode[]) => void,
  ancestors: AnyNode[] = [],
): void {
  visit(node, ancestors)
  ancestors.push(node)
  for (const child of childrenOf(node)) walk(child, visit, ancestors)
  ancestors.pop()
}

export function declaredIn(root: AnyNode): Set<string> {
  const patterns: Pattern[] = []
  walk(root, (node) => {
    if ('params' in node) patterns.push(...node.params)
    if ('id' in node && node.id) patterns.push(node.id)
  })
  return new Set(patterns.flatMap(namesIn))
}

export function namesIn(pattern: Pattern | null): string[] {
  switch (pattern?.type) {
    case 'Identifier':
      return [pattern.name]
    case 'AssignmentPattern':
      return namesIn(pattern.left)
    case 'RestElement':
      return namesIn(pattern.argument)
    case 'ArrayPattern':
      return pattern.elements.flatMap(namesIn)
    case 'ObjectPattern':
      return pattern.properties.flatMap((property) => namesIn(property.type === 'Property' ? property.value : property))
  }
  return []
}
