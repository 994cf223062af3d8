import type { Relation } from '../../model/model.js'
import { linkOf } from '../../model/relation.js'
import { column, type Expr, operation, type Row } from '../ir/expr.js'
import { allOf } from '../ir/logic.js'
import { present } from '../ir/nulls.js'
import type { Machine } from '../machine.js'
import { instanceOf } from '../values/instances.js'
import { always, choose, NULL, type Pass, type Value } from '../values/value.js'

export function readRelation(owner: Row, relation: Relation, machine: Machine): Value {
  const { target, pairs } = linkOf(owner.entity, relation, machine.findEntities)
  if (owner === machine.root) {
    machine.reads.relations.add(relation.name)
    for (const { own } of pairs) machine.reads.columns.add(own)
  }
  const on = (row: Row): Expr =>
    allOf(pairs.map(({ own, other }) => operation('links', 'boolean', [column(row, other), column(owner, own)])))
  const path = `${owner.id}.${relation.name}`

  if (relation.kind === 'one') {
    const row = machine.row(path, (id) => ({ id, entity: target, hop: { from: owner, on } }))
    return machine.narrow(choose(present(row), instanceOf(row, machine), NULL))
  }
  const open = (): Pass => {
    // A pass inside another over the same relation needs a row of its own.
    const row = machine.row(`${path}.${machine.nesting}`, (id) => ({ id, entity: target }))
    return { row, filter: on(row), element: instanceOf(row, machine) }
  }
  return always({ kind: 'collection', open })
}
