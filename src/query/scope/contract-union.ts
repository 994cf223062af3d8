import type { OperationNode, SelectQueryNode } from 'kysely'
import { emitLiteral } from '../../engines/emit.js'
import type { Dialect } from '../../engines/engine.js'
import { aliased, allColumns, identifier, is, reference, selectNode, tableNode } from '../../engines/nodes.js'
import { asInstant, tableOf, toNode } from '../../engines/render.js'
import { node as sqlNode } from '../../engines/sql.js'
import type { Column } from '../../model/columns/column-type.js'
import { ENTITY_TABLE } from '../../model/contract.js'
import { type ContractModel, type EntityModel, tableName } from '../../model/model.js'
import { inChunks } from '../../model/values.js'
import { descend, type Position } from '../position.js'
import { withFields } from '../walk.js'
import { RESPELLED } from './names.js'

/** A contract's table: one select for each implementer. */
export function unionOver(
  contract: ContractModel,
  model: EntityModel,
  schema: string | undefined,
  at: Position,
): OperationNode {
  const { spell, dialect, catalog } = at.pass
  const selects = catalog.implementersOf(contract).map(({ model: entity, fields }) => {
    at.scope.checkNotHidden(entity, schema, `The contract '${model.name}'`)
    const columns = [...model.columns].map(([name, member]) => {
      if (name === ENTITY_TABLE)
        return aliased(toNode(emitLiteral(tableName(entity), dialect.expressions)), identifier(spell(name)))
      const column = reference(spell(name), tableNode(spell(entity.table)))
      const own = entity.columns.get(name) ?? fields.get(name)?.typing?.column
      const isConverted = own && (entity.columns.has(name) || own.declared !== own.type)
      return aliased(isConverted ? asMember(column, own, member, dialect) : column, identifier(spell(name)))
    })
    return selectNode(columns, tableOf(entity, { schema, spell }))
  })
  const union = unionOf(selects, dialect.statements.maxUnionTerms ?? Infinity)
  // The implementers' properties are expanded like any others.
  at.pass.isInContract = true
  const rewritten = descend(union, { ...at, scope: at.scope.withoutSources(RESPELLED) })
  at.pass.isInContract = false
  return rewritten
}

/** `withSchema` takes a contract's name for a table's, also in a reference to its column. */
export function withoutSchema(column: OperationNode): OperationNode {
  if (!is(column, 'ReferenceNode') || !column.table?.table.schema) return column
  return withFields(column, { table: tableNode(column.table.table.identifier.name) })
}

function unionOf(selects: readonly SelectQueryNode[], maxTerms: number): SelectQueryNode {
  if (selects.length > maxTerms) {
    const parts = inChunks(selects, maxTerms).map((chunk) =>
      selectNode([allColumns(tableNode('part'))], aliased(unionOf(chunk, maxTerms), identifier('part'))),
    )
    return unionOf(parts, maxTerms)
  }
  const [first, ...others] = selects
  const setOperations = others.map(
    (expression) => ({ kind: 'SetOperationNode', operator: 'union', all: true, expression }) as const,
  )
  return { kind: 'SelectQueryNode', ...first, ...(others.length > 0 && { setOperations }) }
}

/** An implementer's column in the form that the contract's table has for all of them. */
function asMember(column: OperationNode, own: Column, member: Column, dialect: Dialect): OperationNode {
  if (own.type === 'timestamp') return asInstant(column, own, dialect)
  if (member.declared === 'json')
    return dialect.values.jsonText ? toNode(dialect.values.jsonText(sqlNode(column))) : column
  const read = member.declared === 'text' ? dialect.expressions.read : undefined
  return read ? toNode(read(sqlNode(column), own.type === 'opaque' ? member : own)) : column
}
