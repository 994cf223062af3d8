import type { AnyNode } from 'acorn'
import type { Uses } from '../../model/model.js'
import { attempt, refuse } from '../refusal.js'
import { parseFunction } from '../syntax/source.js'
import { isCoverageCounter, withoutModule } from './toolchains.js'

const FORM = 'Write it as `uses: () => [Status, ADULT_AGE, formatName]`.'

export interface Outer {
  readonly value: unknown
  /** How many segments of the dotted name it stands for. */
  readonly length: number
  /** It comes from the closure. */
  readonly isVariable?: boolean
}

/** `a.b.c` as its segments. */
export function dottedName(node: AnyNode): string[] | undefined {
  if (node.type === 'Identifier') return [node.name]
  if (node.type !== 'MemberExpression' || node.optional) return undefined
  const { computed, property } = node
  const name = computed
    ? property.type === 'Literal' && property.value
    : property.type === 'Identifier' && property.name
  const path = typeof name === 'string' && dottedName(node.object)
  return path ? [...path, name] : undefined
}

interface Names {
  readonly spelled: ReadonlyMap<string, unknown>
  /** Without the module object, which each file names in its own way. */
  readonly written: ReadonlyMap<string, unknown>
  /** Without a root short enough to be a minified module object. Only a module's `exports` can mean these. */
  readonly minified: ReadonlyMap<string, unknown>
}

const AMBIGUOUS = Symbol('ambiguous')
const namesByUses = new WeakMap<Uses, Names>()

export function forgetListed(uses: Uses | undefined): void {
  if (uses) namesByUses.delete(uses)
}

function namesOf(uses: Uses): Names {
  const cached = namesByUses.get(uses)
  if (cached) return cached
  if (typeof uses !== 'function') refuse('invalid-definition', '`uses` is not a function', FORM)
  const list = returnedBy(parseFunction(uses).node.body)
  if (list?.type !== 'ArrayExpression' || list.elements.some((element) => element?.type === 'SpreadElement')) {
    refuse('invalid-definition', '`uses` does not return a plain list of names', FORM)
  }
  const values = attempt('`uses`', uses)
  const names = {
    spelled: new Map<string, unknown>(),
    written: new Map<string, unknown>(),
    minified: new Map<string, unknown>(),
  }
  for (const [i, element] of list.elements.entries()) {
    // Anything else is a constant that the compiler inlined, here and in the getters alike.
    const path = element && dottedName(element)
    if (!path) continue
    const add = (map: Map<string, unknown>, segments: readonly string[]): void => {
      const name = segments.join('.')
      map.set(name, map.has(name) && !Object.is(map.get(name), values[i]) ? AMBIGUOUS : values[i])
    }
    add(names.written, withoutModule(path))
    if (path.length > 1 && (path[0] as string).length <= 2) add(names.minified, path.slice(1))
    names.spelled.set(path.join('.'), values[i])
  }
  namesByUses.set(uses, names)
  return names
}

function returnedBy(node: AnyNode | null | undefined): AnyNode | undefined {
  if (node?.type === 'SequenceExpression')
    return node.expressions.slice(0, -1).every(isCoverageCounter) ? node.expressions.at(-1) : undefined
  if (node?.type !== 'BlockStatement') return node ?? undefined
  const [first] = node.body.filter(
    (each) => each.type !== 'ExpressionStatement' || !(each.directive || isCoverageCounter(each.expression)),
  )
  return first?.type === 'ReturnStatement' ? returnedBy(first.argument) : undefined
}

/** The longest start of a dotted outer name that `uses` lists. */
export function findListed(path: readonly string[], uses: Uses | undefined): Outer | undefined {
  if (!uses) return undefined
  const { spelled, written, minified } = namesOf(uses)
  for (const [names, segments] of [
    [spelled, path],
    [written, withoutModule(path)],
    [minified, path[0] === 'exports' ? path.slice(1) : []],
  ] as const) {
    for (let length = segments.length; length > 0; length--) {
      const name = segments.slice(0, length).join('.')
      const value = names.get(name)
      if (names.has(name) && value !== AMBIGUOUS) return { value, length: length + path.length - segments.length }
    }
  }
  return undefined
}
