import { type Expr, FALSE, literal, operation, type Row, TRUE } from '../ir/expr.js'
import { allOf, and, anyOf, compare, not } from '../ir/logic.js'
import { identityOf, isSourceTerm, joins, termsOf } from '../ir/subqueries.js'
import type { Machine } from '../machine.js'
import { unsupported } from '../refusal.js'
import { arrayAt } from '../values/json.js'
import {
  always,
  type Collection,
  choose,
  type Distinct,
  describe,
  isNullish,
  type List,
  type Pass,
  THROWN,
  type Value,
} from '../values/value.js'
import { asList, itemsOf } from './collections.js'
import { orderOf } from './ordered-rows.js'
import { distinctOf } from './sets.js'

// Several arrays and relations as one pass over joined rows, so that every method works on them as on one relation.

/** An element, or all of a collection, where `when` holds. */
export type Part = List['items'][number] | { readonly when: Expr; readonly rows: Collection }

/** What spreading gives. */
export function partsOf(value: Value, machine: Machine): Part[] {
  return value.flatMap(({ when, atom }): Part[] => {
    if (atom.kind === 'collection') return [{ when, rows: atom }]
    if (atom.kind !== 'set') return itemsOf([{ when, atom }], machine)
    return partsOf(distinctIn(atom, machine), machine).map((part) => ({ ...part, when: and(when, part.when) }))
  })
}

/** What `concat` and `flatMap` take of a value: an array's elements, or else the value itself. */
export function partsOrItself(value: Value, machine: Machine): Part[] {
  return value.flatMap(({ when, atom }) => {
    if (atom.kind === 'unread' || (atom.kind === 'json' && !atom.shape))
      unsupported(`telling whether ${describe(atom)} is an array`)
    const isArray = !isNullish(atom) && (atom.kind === 'collection' || asList(atom))
    return isArray ? partsOf([{ when, atom }], machine) : [{ when, value: always(atom) }]
  })
}

/** What a set is made of. */
export function arrayIn({ of }: Distinct, machine: Machine): List | Collection {
  return arrayOfParts(partsOf(of, machine), machine)[0]?.atom as List | Collection
}

export function distinctIn(set: Distinct, machine: Machine): Value {
  return distinctOf(arrayIn(set, machine), machine)
}

export function arrayOfParts(parts: readonly Part[], machine: Machine): Value {
  const items = parts.filter((part) => 'value' in part)
  return always(items.length === parts.length ? { kind: 'list', items } : collectionOf(parts, machine))
}

export function collectionOf(given: readonly Part[], machine: Machine): Collection {
  const parts = given.filter(({ when }) => when !== FALSE)
  const [only] = parts
  if (!only || parts.length > 1 || 'value' in only)
    return { kind: 'collection', open: () => oneAfterAnother(parts, machine) }
  if (only.when === TRUE) return only.rows
  const open = (): Pass => {
    const pass = only.rows.open()
    return { ...pass, filter: and(pass.filter, only.when) }
  }
  return { kind: 'collection', open }
}

/** A pass as the joins of its rows, and the conditions that are left. */
function asJoins({ row, filter }: Pass): { joined: Expr[]; rest: Expr[] } {
  const terms = termsOf(filter)
  const on = terms.filter((term) => isSourceTerm(term) && term.op !== 'joins')
  return {
    joined: [joins(row, allOf(on), false), ...terms.filter(({ op }) => op === 'joins')],
    rest: terms.filter((term) => !isSourceTerm(term)),
  }
}

/**
 * A union would have to be a derived table, which MariaDB cannot correlate. So there is one numbered row for each part,
 * and the rows of a part are joined to its number alone.
 */
function oneAfterAnother(parts: readonly Part[], machine: Machine): Pass {
  const numbers = JSON.stringify(parts.map(() => 0))
  machine.readings.written.add(numbers)
  const document = operation('literal', 'json', [], { data: numbers })
  const series = arrayAt({ kind: 'json', document, path: [], shape: ['number'] }, 'number', machine).open()
  const position = series.index as Expr
  const passes: Pass[] = []
  const joined: Expr[] = []
  let depth = 1
  const branches = parts.map((part, i) => {
    const isItsTurn = compare('=', position, literal(i))
    if ('value' in part) return { isItsTurn, passes: part.when, element: part.value }
    const pass = machine.beside(depth, part.rows.open)
    depth += pass.depth ?? 1
    passes.push(pass)
    const own = asJoins(pass)
    joined.push(...own.joined.map(({ row, args }) => joins(row as Row, and(args[0] as Expr, isItsTurn), true)))
    const found = own.joined.flatMap(({ row, data }) =>
      data ? [] : not(operation('isNull', 'boolean', identityOf(row as Row).slice(0, 1))),
    )
    return { isItsTurn, passes: and(part.when, ...found, ...own.rest), element: pass.element }
  })
  const isFiltered = branches.some((branch) => branch.passes !== TRUE)
  const passing = isFiltered ? anyOf(branches.map((branch) => and(branch.isItsTurn, branch.passes))) : TRUE
  const fallbackOrder = (): Expr[] => [position, ...passes.flatMap(orderOf)]
  return {
    row: series.row,
    filter: and(series.filter, ...joined, passing),
    element: branches.reduceRight((rest, { isItsTurn, element }) => choose(isItsTurn, element, rest), THROWN),
    order: passes.every(({ order }) => order) ? fallbackOrder() : undefined,
    fallbackOrder,
    index: isFiltered ? undefined : position,
    depth,
  }
}

/** The pass over the elements of the array that each row of `outer` gives. */
export function flattened(outer: Pass, array: Value, machine: Machine): Pass {
  const { depth = 1 } = outer
  const parts = machine.beside(depth, () => partsOrItself(array, machine))
  const [only] = parts
  if (!only) return { ...outer, filter: FALSE }
  const unnumbered = { ...outer, index: undefined, isOfRows: false }
  if (parts.length === 1 && 'value' in only)
    return { ...unnumbered, filter: and(outer.filter, only.when), element: only.value }

  const inner = machine.beside(depth, collectionOf(parts, machine).open)
  if (inner.filter === FALSE) return { ...outer, filter: FALSE }
  const { joined, rest } = asJoins(inner)
  const fallbackOrder = (): Expr[] => [...orderOf(outer), ...orderOf(inner)]
  return {
    ...unnumbered,
    filter: and(outer.filter, ...joined, ...rest),
    element: inner.element,
    order: outer.order && inner.order && fallbackOrder(),
    fallbackOrder,
    depth: depth + (inner.depth ?? 1),
  }
}
