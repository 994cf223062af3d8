import type { IdentifierNode, OperationNode, ReferenceNode } from 'kysely'
import { sharedName } from '../../copies.js'
import { columnIn, tableNode } from '../../engines/nodes.js'
import { ComputedError } from '../../errors.js'
import { type EntityModel, tableName } from '../../model/model.js'

const OWNER = Symbol.for(sharedName('ref'))

/** The entity through whose `ref` or `pick` a reference was made. */
export function ownerOfRef(node: OperationNode): EntityModel | undefined {
  return (columnIn(node) as { [OWNER]?: EntityModel } | undefined)?.[OWNER]
}

/** A reference that the plugin reads as it does `alias.name`, and that Kysely cannot print. */
export function propertyRef(model: EntityModel, name: string, alias: string = tableName(model)): ReferenceNode {
  if (!model.properties.has(name)) refuseUnknown(model, name)
  const [, schema, table] = (typeof alias === 'string' && /^(?:([^.]+)\.)?([^.]+)$/.exec(alias)) || []
  if (!table) {
    throw new ComputedError(
      'invalid-argument',
      `'${String(alias)}' is no alias for ${model.name}.${name}. Pass the name that the query gives the table, as in 'p'.`,
    )
  }
  // Only the compiler reads an operator's text, and only then is it certain that no plugin and no outer query knew the name.
  const leaf = Object.defineProperty({ kind: 'OperatorNode', name, [OWNER]: model }, 'operator', {
    get(): never {
      throw new ComputedError(
        'unplaced-expression',
        `${model.name}.${name} is used on '${alias}', but no EntityPlugin knows that as a table of ${model.name}. ` +
          "Install the plugin and list the entity in its `entities`, and pass the table's alias if the query gives it one.",
      )
    },
  })
  const column = { kind: 'ColumnNode', column: leaf as unknown as IdentifierNode } as const
  return { kind: 'ReferenceNode', table: tableNode(table, schema), column }
}

export function refuseUnknown(model: EntityModel, name: unknown): never {
  const known = [...model.properties.keys()].join(', ') || 'none'
  throw new ComputedError(
    'invalid-argument',
    `'${String(name)}' is not a computed property of ${model.name}. It has: ${known}.`,
  )
}
