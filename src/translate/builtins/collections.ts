import { choice, type Expr, FALSE, isLiteral, isNumeric, literal, TRUE } from '../ir/expr.js'
import { and, anyOf, compare, not, oneOf, or } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import { type Machine, type Methods, methods } from '../machine.js'
import { observeAll } from '../outer/readings.js'
import { unsupported } from '../refusal.js'
import { add, subtract } from '../values/arithmetic.js'
import { atomToText, concat, EMPTY, MAX_POSITION, toPosition, toTextOr, truthy, ZERO } from '../values/coercion.js'
import { sameValueZero, strictlyEqual } from '../values/operators.js'
import {
  type Atom,
  always,
  choose,
  constant,
  describe,
  isNullish,
  type List,
  listOf,
  mapAtoms,
  mapToExpr,
  nullable,
  type Scalar,
  scalar,
  THROWN,
  UNDEFINED,
  type Value,
} from '../values/value.js'
import { dropCharacters } from './text.js'

type Item = List['items'][number]
type Keyed = Set<unknown> | Map<unknown, unknown>
type Entry = readonly [key: Value, value: Value]

const elementsIn = (iterable: Iterable<unknown>): unknown[] => Array.from(iterable)
const keysIn = (keyed: Keyed): unknown[] => [...keyed.keys()]
const valuesIn = (keyed: Keyed): unknown[] => [...keyed.values()]

export function asList(atom: Atom): List | undefined {
  if (atom.kind === 'list') return atom
  return atom.kind === 'constant' && Array.isArray(atom.value) ? outerList(atom.value) : undefined
}

function outerList(iterable: Iterable<unknown>): List {
  return {
    kind: 'list',
    items: observeAll(elementsIn, iterable).map((each) => ({ when: TRUE, value: constant(each) })),
  }
}

/** What `for…of` and spreading see. */
export function itemsOf(value: Value, machine: Machine): Item[] {
  return value.flatMap(({ when, atom }) => {
    if (isNullish(atom)) return machine.raise(when) as []
    const keyed =
      atom.kind === 'constant' && (atom.value instanceof Set || atom.value instanceof Map) ? atom.value : undefined
    const list = (keyed ? outerList(keyed) : asList(atom)) ?? unsupported(`going through ${describe(atom)}`)
    return when === TRUE ? list.items : list.items.map((item) => ({ ...item, when: and(when, item.when) }))
  })
}

/** The elements of an array that has not been filtered by anything unknown. */
export function elementsOf({ items }: List): Value[] {
  if (items.some(({ when }) => when !== TRUE)) unsupported('a position in a filtered array')
  return items.map(({ value }) => value)
}

const countOf = (item: Item): Expr => ifThenElse(item.when, literal(1), ZERO)

export function listLength({ items }: List): Expr {
  return items.map(countOf).reduce(add, ZERO)
}

function scalarOf(value: Value): Expr | undefined {
  return value.length === 1 && value[0]?.atom.kind === 'scalar' ? value[0].atom.expr : undefined
}

function comparable(a: Expr, b: Expr | undefined): b is Expr {
  return a.type !== 'timestamp' && b !== undefined && (a.type === b.type || (isNumeric(a.type) && isNumeric(b.type)))
}

function includes(items: readonly Item[], wanted: Value): Expr {
  return mapToExpr(wanted, FALSE, (atom) => {
    const listed: Expr[] = []
    const others: Expr[] = []
    for (const { when, value } of items) {
      const candidate = when === TRUE ? scalarOf(value) : undefined
      if (atom.kind === 'scalar' && comparable(atom.expr, candidate)) listed.push(candidate)
      else others.push(and(when, sameValueZero(always(atom), value)))
    }
    return anyOf([listed.length > 0 ? oneOf((atom as Scalar).expr, listed) : FALSE, ...others])
  })
}

/** The value of the entry whose key is `key`, or undefined. */
function lookUp(entries: readonly Entry[], key: Atom, machine: Machine): Value {
  const pairs = entries.map((entry) => entry.map(scalarOf))
  const results = pairs.map(([, result]) => result as Expr)
  const first = results[0]
  const isTable =
    key.kind === 'scalar' &&
    !isLiteral(key.expr) &&
    first !== undefined &&
    pairs.every(([label, result]) => comparable(key.expr, label) && comparable(first, result) && isLiteral(result))
  if (isTable) return nullable(choice('lookup', [key.expr, ...(pairs.flat() as Expr[])], results), UNDEFINED)
  return entries.reduceRight((rest, [label, value]) => {
    machine.step()
    return choose(sameValueZero(always(key), label), value, rest)
  }, UNDEFINED)
}

/** `object[key]`, where the key differs from row to row. */
export function lookUpField(fields: Iterable<readonly [string, Value]>, key: Scalar, machine: Machine): Value {
  const entries = [...fields]
  if (!isNumeric(key.expr.type)) {
    return lookUp(
      entries.map(([name, value]) => [constant(name), value]),
      { kind: 'scalar', expr: atomToText(key) },
      machine,
    )
  }
  const numbered = entries.filter(([name]) => Number.isFinite(Number(name)) && String(Number(name)) === name)
  return lookUp(
    numbered.map(([name, value]) => [constant(Number(name)), value]),
    key,
    machine,
  )
}

/** Calls an array method's callback for an item, where that is in the array and the loop has got that far. */
export function callbackOver(
  list: List,
  callback: Value,
  machine: Machine,
): (item: Item, reached?: Expr, before?: Value[]) => Value {
  const positions = new Map<Item, Expr>()
  list.items.reduce((position, item) => {
    positions.set(item, position)
    return add(position, countOf(item))
  }, ZERO)
  return (item, reached = TRUE, before = []) =>
    machine.fork(
      and(reached, item.when),
      () =>
        machine.call(callback, [
          ...before,
          machine.narrow(item.value),
          scalar(positions.get(item) as Expr),
          always(list),
        ]),
      () => THROWN,
    )
}

function some(list: List, callback: Value, machine: Machine, wanted: boolean): Expr {
  const call = callbackOver(list, callback, machine)
  return list.items.reduce((found: Expr, item) => {
    const passes = truthy(call(item, not(found)))
    return or(found, and(item.when, wanted ? passes : not(passes)))
  }, FALSE)
}

/** The first of these items that passes, or undefined. */
function find(list: List, items: readonly Item[], callback: Value, machine: Machine): Value {
  const call = callbackOver(list, callback, machine)
  let found = FALSE
  const hits = items.map((item) => {
    const when = and(item.when, truthy(call(item, not(found))))
    found = or(found, when)
    return { when, value: item.value }
  })
  return hits.reduceRight((rest, { when, value }) => choose(when, value, rest), UNDEFINED)
}

/** The position of the first item that passes, or -1. */
function indexWhere({ items }: List, passes: (item: Item, reached: Expr) => Expr): Value {
  let [found, before] = [FALSE, ZERO]
  const hits = items.map((item) => {
    const hit = { when: and(item.when, passes(item, not(found))), position: before }
    ;[found, before] = [or(found, hit.when), add(before, countOf(item))]
    return hit
  })
  return scalar(hits.reduceRight((rest, { when, position }) => ifThenElse(when, position, rest), literal(-1)))
}

/** The element at a position that is not negative, also after a filter. */
export function itemAt(items: readonly Item[], position: Expr): Value {
  let before = ZERO
  const hits = items.map((item) => {
    const when = and(item.when, compare('=', before, position))
    before = add(before, countOf(item))
    return { when, value: item.value }
  })
  return hits.reduceRight((rest, { when, value }) => choose(when, value, rest), UNDEFINED)
}

function join({ items }: List, separator: Value): Expr {
  const glue = toTextOr(separator, ',')
  const startsFixed = items[0]?.when === TRUE
  const parts = items.map(({ when, value }, i) => {
    const possible = value.filter((alternative) => and(when, alternative.when) !== FALSE)
    const text = mapToExpr(possible, EMPTY, (atom) => (isNullish(atom) ? EMPTY : atomToText(atom)))
    return ifThenElse(when, i === 0 && startsFixed ? text : concat(glue, text), EMPTY)
  })
  if (startsFixed || items.length === 0) return concat(...parts)
  if (!isLiteral(glue)) unsupported('joining a filtered array with a separator that is not constant')
  // Every element brings its separator, and the first one is cut off.
  return dropCharacters(concat(...parts), [...(glue.data as string)].length)
}

export const LIST_METHODS: Methods<List> = methods<List>({
  includes(list, [wanted = UNDEFINED, from]) {
    if (from) unsupported('includes() with a start position')
    return scalar(includes(list.items, wanted))
  },
  find: (list, [callback = UNDEFINED], machine) => find(list, list.items, callback, machine),
  findLast: (list, [callback = UNDEFINED], machine) => find(list, list.items.toReversed(), callback, machine),
  at({ items }, [index]) {
    const position = toPosition(index)
    const fromEnd = itemAt(items.toReversed(), subtract(literal(-1), position))
    return choose(compare('<', position, ZERO), fromEnd, itemAt(items, position))
  },
  findIndex(list, [callback = UNDEFINED], machine) {
    const call = callbackOver(list, callback, machine)
    return indexWhere(list, (item, reached) => truthy(call(item, reached)))
  },
  indexOf(list, [wanted = UNDEFINED, from]) {
    if (from) unsupported('indexOf() with a start position')
    return indexWhere(list, ({ value }) => strictlyEqual(value, wanted))
  },
  slice(list, [start, end]) {
    const [from, to] = [toPosition(start), toPosition(end, literal(MAX_POSITION))].map((bound) =>
      isLiteral(bound) ? Number(bound.data) : unsupported('slicing an array at a position that is not constant'),
    )
    return listOf(elementsOf(list).slice(from, to))
  },
  toReversed: ({ items }) => always({ kind: 'list', items: items.toReversed() }),
  forEach(list, [callback = UNDEFINED], machine) {
    const call = callbackOver(list, callback, machine)
    for (const item of list.items) call(item)
    return UNDEFINED
  },
  join: (list, [separator = UNDEFINED]) => scalar(join(list, separator)),
  some: (list, [callback = UNDEFINED], machine) => scalar(some(list, callback, machine, true)),
  every: (list, [callback = UNDEFINED], machine) => scalar(not(some(list, callback, machine, false))),
  filter(list, [callback = UNDEFINED], machine) {
    const call = callbackOver(list, callback, machine)
    const items = list.items.map((item) => ({ when: and(item.when, truthy(call(item))), value: item.value }))
    return always({ kind: 'list', items: items.filter(({ when }) => when !== FALSE) })
  },
  map(list, [callback = UNDEFINED], machine) {
    const call = callbackOver(list, callback, machine)
    return always({ kind: 'list', items: list.items.map((item) => ({ when: item.when, value: call(item) })) })
  },
  reduce(list, [callback = UNDEFINED, initial], machine) {
    const [first, ...others] = list.items
    if (!initial && !first) return machine.raise()
    if (!initial && first?.when !== TRUE)
      return unsupported('reduce() of a filtered array without an initial value', 'Add one.')
    const call = callbackOver(list, callback, machine)
    const next = (total: Value, item: Item): Value => choose(item.when, call(item, TRUE, [total]), total)
    return initial ? list.items.reduce(next, initial) : others.reduce(next, (first as Item).value)
  },
})

/** `has` and `get` of a constant Set or Map. */
export function callKeyed(keyed: Keyed, name: string, key: Value, machine: Machine): Value {
  if (name !== 'has' && (name !== 'get' || !(keyed instanceof Map))) return unsupported(`${name}() on a Set or Map`)
  const keys = observeAll(keysIn, keyed).map(constant)
  if (name === 'has')
    return scalar(
      includes(
        keys.map((value) => ({ when: TRUE, value })),
        key,
      ),
    )
  const entries = observeAll(valuesIn, keyed).map((value, i): Entry => [keys[i] as Value, constant(value)])
  return mapAtoms(key, (atom) => lookUp(entries, atom, machine))
}
