import type { Column } from '../../model/columns/column-type.js'
import type { Relation } from '../../model/model.js'
import { linkOf } from '../../model/relation.js'
import { type SortKey, sortKeysOf } from '../../model/row-order.js'
import { column, type Expr, literal, operation, type Row } from '../ir/expr.js'
import { allOf } from '../ir/logic.js'
import { hasValue, ifThenElse, present } from '../ir/nulls.js'
import type { Machine } from '../machine.js'
import { instanceOf, millisecondsIn } from '../values/instances.js'
import { always, choose, NULL, type Pass, type Value } from '../values/value.js'

export function readRelation(owner: Row, relation: Relation, machine: Machine): Value {
  const { target, pairs } = linkOf(owner.entity, relation, machine.findEntities)
  if (owner === machine.root) {
    machine.reads.relations.add(relation.name)
    for (const { own } of pairs) machine.reads.columns.add(own)
  }
  const on = linking(owner, pairs)
  const path = `${owner.id}.${relation.name}`

  if (relation.kind !== 'many') {
    const row = machine.row(path, (id) => ({ id, entity: target, hop: { from: owner, on } }))
    return machine.narrow(choose(present(row), instanceOf(row, machine), NULL))
  }
  const keys = sortKeysOf(relation, target)
  const open = (): Pass => {
    // A pass inside another over the same relation needs a row of its own.
    const row = machine.row(`${path}.${machine.nesting}`, (id) => ({ id, entity: target, nesting: machine.nesting }))
    const order = keys.length > 0 ? keys.flatMap((key) => sortingBy(key, row, machine)) : undefined
    const fallbackOrder = (): Expr[] =>
      target.key.flatMap((column) => sortingBy({ column, descends: false }, row, machine))
    return { row, filter: on(row), element: instanceOf(row, machine), order, fallbackOrder, isOfRows: true }
  }
  return always({ kind: 'collection', open })
}

/** A row keeps this, so it is made where it cannot hold on to the machine. */
function linking(owner: Row, pairs: ReturnType<typeof linkOf>['pairs']): (row: Row) => Expr {
  return (row) =>
    allOf(pairs.map(({ own, other }) => operation('links', 'boolean', [column(row, other), column(owner, own)])))
}

/** The keys that give JavaScript's order of a column on every engine. */
function sortingBy({ column: name, descends }: SortKey, row: Row, machine: Machine): Expr[] {
  const declaration = row.entity.columns.get(name) as Column
  const stored = column(row, name)
  const asNumber = (flag: Expr): Expr => ifThenElse(flag, literal(1), literal(0))
  let key = stored
  if (declaration.declared === 'bigint') key = operation('storedWhole', 'integer', [stored])
  else if (declaration.declared === 'decimal') key = operation('storedNumber', 'number', [stored])
  else if (declaration.type === 'text') key = operation('byCodeUnit', 'text', [stored])
  else if (declaration.type === 'boolean') key = asNumber(stored)
  else if (declaration.type === 'timestamp') key = millisecondsIn(stored, declaration, machine)
  const keys = declaration.nullable ? [asNumber(hasValue(stored)), key] : [key]
  return descends ? keys.map((each) => operation('descending', each.type, [each])) : keys
}
