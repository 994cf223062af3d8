import type { OperationNode, SelectQueryNode } from 'kysely'
import { emitLiteral } from '../../engines/emit.js'
import { aliased, identifier, reference, selectNode, tableNode } from '../../engines/nodes.js'
import { tableOf, toNode } from '../../engines/render.js'
import { node as sqlNode } from '../../engines/sql.js'
import { ENTITY_TABLE } from '../../model/contract.js'
import { type ContractModel, type EntityModel, tableName } from '../../model/model.js'
import { descend, type Position } from '../position.js'
import { RESPELLED } from './names.js'

/** A contract's table: one select for each implementer. */
export function unionOver(
  contract: ContractModel,
  model: EntityModel,
  schema: string | undefined,
  at: Position,
): OperationNode {
  const { spell, dialect, catalog } = at.pass
  const [first, ...others] = catalog.implementersOf(contract).map(({ model: entity }) => {
    at.scope.checkNotHidden(entity, schema, `The contract '${model.name}'`)
    const columns = [...model.columns].map(([name, { type }]) => {
      if (name === ENTITY_TABLE)
        return aliased(toNode(emitLiteral(tableName(entity), dialect)), identifier(spell(name)))
      const column = reference(spell(name), tableNode(spell(entity.table)))
      const value = entity.columns.has(name) && dialect.read ? toNode(dialect.read(sqlNode(column), type)) : column
      return aliased(value, identifier(spell(name)))
    })
    return selectNode(columns, tableOf(entity, { schema, spell }))
  })
  const setOperations = others.map(
    (expression) => ({ kind: 'SetOperationNode', operator: 'union', all: true, expression }) as const,
  )
  const union: SelectQueryNode = { kind: 'SelectQueryNode', ...first, ...(others.length > 0 && { setOperations }) }
  // The implementers' properties are expanded like any others.
  return descend(union, { ...at, scope: at.scope.withoutSources(RESPELLED) })
}
