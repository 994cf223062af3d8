import type { AnyNode, Function as FunctionNode, Pattern } from 'acorn'
import type { AnyFunction } from '../../model/model.js'
import { parseFunction } from '../syntax/source.js'
import { namesIn, walk } from '../syntax/walk.js'
import type { Entrance } from './inspector.js'

const isFunction = (node: AnyNode): node is AnyNode & FunctionNode => 'params' in node

/** The names that may mean a variable from outside, and that do so where the function starts. */
function outerNamesOf(root: FunctionNode): string[] {
  const names = new Set<string>()
  const own: (Pattern | null | undefined)[] = [...root.params]
  walk(root as AnyNode, (node, ancestors) => {
    if (node.type === 'Identifier') {
      const isParameter = (each: AnyNode): boolean =>
        isFunction(each) && each.params.flatMap(namesIn).includes(node.name)
      if (!names.has(node.name) && ancestors.at(-1)?.type !== 'MetaProperty' && !ancestors.some(isParameter))
        names.add(node.name)
    } else if (('id' in node || node.type === 'CatchClause') && ancestors.findLastIndex(isFunction) <= 0)
      own.push(node.type === 'CatchClause' ? node.param : node.id)
  })
  for (const name of own.flatMap((pattern) => namesIn(pattern ?? null))) names.delete(name)
  return [...names].filter((name) => name !== 'arguments')
}

let isEntering = false

/** Stops the function that touches it. It is harmless afterwards, in case the function has kept it. */
const TRAP: unknown = new Proxy(
  () => {},
  new Proxy(
    {},
    {
      get: () => {
        if (isEntering) throw new Error('kysely-computed has entered this function only to find its variables')
      },
    },
  ),
)

/** A function starts only after its parameters are taken apart, so that much has to succeed. */
function trapFor(pattern: Pattern | null): unknown {
  if (pattern?.type === 'AssignmentPattern') return trapFor(pattern.left)
  if (pattern?.type === 'ArrayPattern') return pattern.elements.map(trapFor)
  if (pattern?.type !== 'ObjectPattern') return TRAP
  const fields = pattern.properties.flatMap((property) =>
    property.type === 'Property' && property.key.type === 'Identifier'
      ? [[property.key.name, trapFor(property.value)]]
      : [],
  )
  return Object.fromEntries(fields)
}

/** The function is stopped as soon as it touches its `this` or an argument. */
export function entranceOf(fn: AnyFunction): Entrance {
  const { node, class: isClass } = parseFunction(fn)
  const enter = (): void => {
    isEntering = true
    try {
      const args = node.params.map(trapFor)
      if (isClass) Reflect.construct(fn, args)
      else Reflect.apply(fn, TRAP, args)
    } catch {
      // That is the trap.
    }
    isEntering = false
  }
  return { fn, names: outerNamesOf(node), enter }
}
