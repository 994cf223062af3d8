import type { Column } from '../../model/columns/column-type.js'
import type { EntityModel, Relation } from '../../model/model.js'
import { linkOf, type Pairs } from '../../model/relation.js'
import { type SortKey, sortKeysOf } from '../../model/row-order.js'
import { column, type Expr, literal, operation, type Row, TRUE } from '../ir/expr.js'
import { allOf, and, not } from '../ir/logic.js'
import { hasValue, ifThenElse, present } from '../ir/nulls.js'
import { joins, resolveHops, withRow } from '../ir/subqueries.js'
import type { Machine } from '../machine.js'
import { truthy } from '../values/coercion.js'
import { instanceOf, millisecondsIn } from '../values/instances.js'
import { always, choose, constant, NULL, type Pass, type Value } from '../values/value.js'

export function readRelation(owner: Row, relation: Relation, machine: Machine): Value {
  const { target, pairs, through } = linkOf(owner.entity, relation, machine.findEntities)
  if (owner === machine.root) {
    machine.reads.relations.add(relation.name)
    for (const { own } of through?.pairs ?? pairs) machine.reads.columns.add(own)
  }
  const path = `${owner.id}.${relation.name}`
  // A pass inside another over the same relation needs a row of its own.
  const rowOf = (entity: EntityModel, role: string): Row =>
    machine.row(`${path}.${role}${machine.nesting}`, (id) => ({ id, entity, nesting: machine.nesting }))

  if (relation.kind !== 'many') {
    const example = relation.where && rowOf(target, 'where')
    const passes = example ? resolveHops(passesWhere(example, owner.entity, relation, machine), example) : TRUE
    const on = linking(owner, pairs, example, passes)
    const row = machine.row(path, (id) => ({ id, entity: target, hop: { from: owner, on } }))
    return machine.narrow(choose(present(row), instanceOf(row, machine), NULL))
  }
  const keys = sortKeysOf(relation, target)
  const open = (): Pass => {
    const row = rowOf(target, '')
    const link = through && rowOf(through.entity, 'link')
    const found = link
      ? and(links(owner, link, through.pairs), joins(row, links(link, row, through.targetPairs), false))
      : links(owner, row, pairs)
    const order = keys.length > 0 ? keys.flatMap((key) => sortingBy(key, row, machine)) : undefined
    const fallbackOrder = (): Expr[] =>
      target.key.flatMap((column) => sortingBy({ column, descends: false }, row, machine))
    const filter = and(found, passesWhere(row, owner.entity, relation, machine))
    return { row: link ?? row, filter, element: instanceOf(row, machine), order, fallbackOrder, isOfRows: true }
  }
  return always({ kind: 'collection', open })
}

/** A row for which `where` throws is left out. */
function passesWhere(row: Row, owner: EntityModel, { name, where }: Relation, machine: Machine): Expr {
  if (!where) return TRUE
  const invocation = {
    name: `the \`where\` of ${name}`,
    uses: owner.uses ?? machine.stack.at(-1)?.uses,
    isDeclared: true,
  }
  const { value, throws } = machine.beside(1, () =>
    machine.isolate(() => machine.call(constant(where), [instanceOf(row, machine)], invocation)),
  )
  return and(not(throws), truthy(value))
}

function links(owner: Row, row: Row, pairs: Pairs): Expr {
  return allOf(pairs.map(({ own, other }) => operation('links', 'boolean', [column(row, other), column(owner, own)])))
}

/** A row keeps this, so it is made where it cannot hold on to the machine. `passes` is a condition on `example`. */
function linking(owner: Row, pairs: Pairs, example: Row | undefined, passes: Expr): (row: Row) => Expr {
  return (row) => and(links(owner, row, pairs), example ? withRow(passes, example, row) : TRUE)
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
