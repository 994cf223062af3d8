import { type Expr, FALSE, literal, operation, type Row } from '../ir/expr.js'
import { allOf, and, anyOf, not, or } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import { countDistinct, exists, first, identityOf, rowsOf } from '../ir/subqueries.js'
import type { Machine } from '../machine.js'
import { add } from '../values/arithmetic.js'
import { ZERO } from '../values/coercion.js'
import { sameValueZero } from '../values/operators.js'
import { always, type Collection, type List, type Pass, type Value } from '../values/value.js'
import { listLength } from './collections.js'
import { orderOf } from './ordered-rows.js'

/** The elements of a set that is made of this array: each at the place where the array has it first. */
export function distinctOf(array: List | Collection, machine: Machine): Value {
  return always(array.kind === 'list' ? distinctItems(array) : distinctRows(array, machine))
}

export function countOfDistinct(array: List | Collection): Expr {
  if (array.kind === 'list') return listLength(distinctItems(array))
  const { row, filter, element } = array.open()
  // It refuses what JavaScript would compare by identity.
  sameValueZero(element, element)
  const counts = element.map(({ when, atom }) =>
    atom.kind === 'scalar'
      ? countDistinct(row, and(filter, when), atom.expr)
      : ifThenElse(exists(row, and(filter, when)), literal(1), ZERO),
  )
  return counts.reduce(add, ZERO)
}

function distinctItems({ items }: List): List {
  const kept = items.map(({ when, value }, i) => {
    const isRepeated = anyOf(items.slice(0, i).map((other) => and(other.when, sameValueZero(other.value, value))))
    return { when: and(when, not(isRepeated)), value }
  })
  return { kind: 'list', items: kept.filter(({ when }) => when !== FALSE) }
}

const identitiesIn = ({ row, filter }: Pass): Expr[] => rowsOf(row, filter).flatMap((each: Row) => identityOf(each))

/** Whether two passes over one collection are at the same element. `take` reads a key of the second. */
export function isSameRow(pass: Pass, other: Pass, take: (key: Expr) => Expr = (key) => key): Expr {
  const isJoined = rowsOf(pass.row, pass.filter).length > 1
  const theirs = identitiesIn(other).map((key) => take(operation('stored', key.type, [key])))
  return allOf(
    identitiesIn(pass).map((key, i) => {
      const equal = operation('sameKey', 'boolean', [key, theirs[i] as Expr])
      // A row that a left join has not found has no key.
      return isJoined ? or(operation('isNull', 'boolean', [key]), equal) : equal
    }),
  )
}

function distinctRows(rows: Collection, machine: Machine): Collection {
  const open = (): Pass => {
    const pass = rows.open()
    const other = machine.beside(pass.depth ?? 1, rows.open)
    const equal = and(other.filter, sameValueZero(other.element, pass.element))
    const isFirst = isSameRow(pass, other, (key) => first(other.row, equal, key, orderOf(other)))
    return { ...pass, filter: and(pass.filter, isFirst), index: undefined }
  }
  return { kind: 'collection', open }
}
