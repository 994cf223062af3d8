import { TRUE } from '../ir/expr.js'
import { and } from '../ir/logic.js'
import { type Builtin, type Machine, type Methods, methods } from '../machine.js'
import { unsupported } from '../refusal.js'
import { always, type Distinct, type List, UNDEFINED, type Value } from '../values/value.js'
import { callbackOver, LIST_METHODS } from './collections.js'
import { arrayOfParts, collectionOf, distinctIn, type Part, partsOf, partsOrItself } from './combining.js'
import { COLLECTION_METHODS } from './rows.js'
import { sortedList } from './sorting.js'

// The methods that lead from arrays of known elements to relations, and from sets to either.

function flatten(items: List['items'], machine: Machine): Value {
  const within = ({ when, value }: List['items'][number]): Part[] =>
    partsOrItself(value, machine).map((part) => ({ ...part, when: and(when, part.when) }))
  return arrayOfParts(items.flatMap(within), machine)
}

export const ARRAY_METHODS: Methods<List> = methods<List>({
  ...Object.fromEntries(LIST_METHODS),
  concat: ({ items }, others, machine) =>
    arrayOfParts([...items, ...others.flatMap((other) => partsOrItself(other, machine))], machine),
  flat: ({ items }, [depth], machine) =>
    depth ? unsupported('flat() with a depth', 'Call flat() once for each level.') : flatten(items, machine),
  flatMap(list, [callback = UNDEFINED], machine) {
    const call = callbackOver(list, callback, machine)
    return flatten(
      list.items.map((item) => ({ when: item.when, value: call(item) })),
      machine,
    )
  },
  toSorted: (list, [comparator = UNDEFINED], machine) => sortedList(list, comparator, machine),
  slice(list, args, machine) {
    if (args.length === 0) return always(list)
    // Which elements a filter has left is known only for each row.
    if (list.items.every(({ when }) => when === TRUE)) return callOn(LIST_METHODS, list, 'slice', args, machine)
    return callOn(COLLECTION_METHODS, collectionOf(list.items, machine), 'slice', args, machine)
  },
})

function callOn<Self>(table: Methods<Self>, self: Self, name: string, args: readonly Value[], machine: Machine): Value {
  return (table.get(name) ?? unsupported(`${name}() on an array`))(self, args, machine)
}

function callOnArray(array: Value, name: string, args: readonly Value[], machine: Machine): Value {
  return machine.each(arrayOfParts(partsOf(array, machine), machine), (atom) =>
    atom.kind === 'collection'
      ? callOn(COLLECTION_METHODS, atom, name, args, machine)
      : callOn(ARRAY_METHODS, atom as List, name, args, machine),
  )
}

export const SET_METHODS: Methods<Distinct> = methods<Distinct>({
  has: ({ of }, [wanted = UNDEFINED], machine) => callOnArray(of, 'includes', [wanted], machine),
  forEach(set, [callback = UNDEFINED], machine) {
    const takesMore = callback.some(({ atom }) => atom.kind !== 'closure' || atom.node.params.length > 1)
    if (takesMore) unsupported("a Set's forEach() with anything but (element) => …")
    return callOnArray(distinctIn(set, machine), 'forEach', [callback], machine)
  },
})

export const ARRAY_FUNCTIONS: readonly [unknown, Builtin][] = [
  [
    Array.from,
    ([source = UNDEFINED, callback], machine) => {
      if (callback) return callOnArray(source, 'map', [callback], machine)
      return machine.each(source, (atom) => arrayOfParts(partsOf(always(atom), machine), machine))
    },
  ],
]
