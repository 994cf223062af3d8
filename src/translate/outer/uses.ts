import type { AnyNode } from 'acorn'
import type { Uses } from '../../model/model.js'
import { attempt, refuse } from '../refusal.js'
import { parseFunction } from '../syntax/source.js'
import { isCoverageCounter, withoutModule } from './toolchains.js'

const FORM = 'Write it as `uses: () => [Status, ADULT_AGE, formatName]`.'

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

/** The places in the list that have each name. */
type Places = Map<string, number[]>

interface Names {
  readonly spelled: Places
  /** Without the module object, which each file names in its own way. */
  readonly written: Places
  /** Without a root short enough to be a minified module object. Only a module's `exports` can mean these. */
  readonly minified: Places
}

const namesByUses = new WeakMap<Uses, Names>()

function namesOf(uses: Uses): Names {
  const cached = namesByUses.get(uses)
  if (cached) return cached
  if (typeof uses !== 'function') refuse('invalid-definition', '`uses` is not a function', FORM)
  const list = returnedBy(parseFunction(uses).node.body)
  if (list?.type !== 'ArrayExpression' || list.elements.some((element) => element?.type === 'SpreadElement')) {
    refuse('invalid-definition', '`uses` does not return a plain list of names', FORM)
  }
  attempt('`uses`', uses)
  const names: Names = { spelled: new Map(), written: new Map(), minified: new Map() }
  for (const [i, element] of list.elements.entries()) {
    // Anything else is a constant that the compiler inlined, here and in the getters alike.
    const path = element && dottedName(element)
    if (!path) continue
    const add = (places: Places, segments: readonly string[]): void => {
      places.set(segments.join('.'), [...(places.get(segments.join('.')) ?? []), i])
    }
    add(names.written, withoutModule(path))
    if (path.length > 1 && (path[0] as string).length <= 2) add(names.minified, path.slice(1))
    add(names.spelled, path)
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

/** What the list has at these places now. It throws if they differ, since the name could then mean either. */
export function readListed(uses: Uses, places: readonly number[]): unknown {
  const values = uses()
  const value = values[places[0] as number]
  if (!places.every((place) => Object.is(values[place], value))) throw new Error('The name is ambiguous')
  return value
}

/** The longest start of a dotted outer name that `uses` lists. */
export function findListed(
  path: readonly string[],
  uses: Uses | undefined,
): { readonly places: readonly number[]; readonly length: number } | undefined {
  if (!uses) return undefined
  const { spelled, written, minified } = namesOf(uses)
  for (const [names, segments] of [
    [spelled, path],
    [written, withoutModule(path)],
    [minified, path[0] === 'exports' ? path.slice(1) : []],
  ] as const) {
    for (let length = segments.length; length > 0; length--) {
      const places = names.get(segments.slice(0, length).join('.'))
      if (places) return { places, length: length + path.length - segments.length }
    }
  }
  return undefined
}
