import type { AliasNode, IdentifierNode, OperationNode, SelectionNode } from 'kysely'
import {
  aliased,
  allColumns,
  identifier,
  is,
  nameOfTable,
  raw,
  reference,
  selection,
  selectNode,
  tableIn,
  tableNode,
} from '../../engines/nodes.js'
import type { Field } from '../catalog/table.js'
import { expansion, markedName } from '../marks.js'
import type { Position } from '../position.js'
import { descend } from '../position.js'
import { either } from '../scope/names.js'
import { Source } from '../scope/scope.js'
import { UNKNOWN_SHAPE, unconfirmed } from '../scope/shape.js'
import { untyped } from '../scope/statement-scope.js'
import { deferredIn } from './deferred.js'
import { carefulInResult, expandProperty } from './expand.js'
import type { Outputs } from './outputs.js'
import { checkIsPlain, isOutermost } from './packed.js'

/** Whether `*` brings the computed properties. */
export type StarMode = 'all' | 'stored'

/**
 * The selections that a `*` comes to. It stays among them, so that columns which no entity lists still come along.
 * `taken` are the names that the query selects by itself, which no added property may hide.
 */
export function selectStar(
  star: SelectionNode,
  outputs: Outputs,
  taken: readonly IdentifierNode[],
  at: Position,
  mode: StarMode,
): SelectionNode[] {
  const { scope } = at
  const { shape } = outputs
  const table = tableIn(star.selection)?.table
  const named = table && scope.source(table.identifier.name, table.schema?.name)?.source
  const unknown = new Source(undefined, undefined, undefined, UNKNOWN_SHAPE)
  const sources = table ? [named ?? unknown] : scope.sources.filter((source) => !source.qualifiedOnly)

  const added = sources.map((source) => {
    outputs.next()
    if (source.hasOthers)
      outputs.addUnknown(
        source.shape === UNKNOWN_SHAPE && !scope.cte(source.node?.table.identifier.name ?? '')
          ? source.node
          : undefined,
      )
    // The first of two stars decides which entity's columns an outer query finds.
    const { table, schema, optional } = source
    // A getter without SQL is left to the outermost query.
    const waits = ({ typing }: Field): boolean => !!typing?.isDeferred && !isOutermost(at)
    at.pass.hasDeferred ||= !!table?.hasDeferred
    if ((mode === 'stored' || (table?.hasDeferred && !table.contract && !isOutermost(at))) && table && !shape.starred)
      shape.entity = { table, schema, optional }
    // A table that is no entity may bring a column with a property's name.
    else if (at.pass.isAdditive && !table && source.hasOthers) shape.entity = undefined
    addStoredFields(source, outputs, at)
    shape.starred = true
    const properties =
      mode === 'stored'
        ? []
        : propertiesOf(source).filter(
            (field) => !scope.names.find(taken, field.name) && !(table?.hasDeferred && waits(field)),
          )
    shape.added = (shape.added ?? 0) + properties.length
    return properties.map((field) => {
      if (field.computed?.run) {
        const name = markedName(at.pass.spell(field.name), { owner: at.pass.catalog })
        return selection(aliased(deferredIn(outputs, at).add({ source, field }, field.name, name), name))
      }
      const node = selectProperty(source, field, at, true)
      outputs.add(field, node.node)
      return selection(node)
    })
  })

  const starOf = (source: Source): SelectionNode => selection(allColumns(scope.qualifierOf(source)))
  if (named?.table?.contract) return [starOf(named)]
  // Of two columns with one name the later wins, so each table's properties go where stored ones would be.
  const splits = added.slice(0, -1).some((list) => list.length > 0) && sources.every(({ name }) => name)
  return splits ? sources.flatMap((source, i) => [starOf(source), ...(added[i] ?? [])]) : [star, ...added.flat()]
}

function addStoredFields(source: Source, outputs: Outputs, { pass }: Position): void {
  const { fields, open, names } = source.shape
  if (source.table && source.shape === UNKNOWN_SHAPE) {
    for (const field of source.table.everything)
      if (!field.computed) outputs.addAfterStars(pass.isAdditive ? untyped(field, source) : field, source)
    return
  }
  outputs.shape.open ||= open
  outputs.shape.names = either(outputs.shape.names, names)
  for (const { name, typing, mayBeHidden } of fields)
    outputs.addAfterStars({ name, typing: mayBeHidden ? unconfirmed(typing) : typing }, source)
}

function propertiesOf({ table, shape }: Source): Field[] {
  return table?.everything.filter(({ name, computed }) => computed && !shape.names.find(shape.fields, name)) ?? []
}

function selectProperty(source: Source, field: Field, at: Position, isOutput = false): AliasNode {
  const { spell, catalog } = at.pass
  return aliased(
    expandProperty({ source, field }, at, { careful: carefulInResult(at), isOutput }),
    markedName(spell(field.name), { owner: catalog }),
  )
}

/** `to_json(person)`, with the computed properties in it. */
export function wholeRow(argument: OperationNode, at: Position): OperationNode {
  if (!is(argument, 'TableNode')) return argument
  const { scope, pass } = at
  const { identifier: name, schema } = nameOfTable(argument)
  const source = scope.source(name.name, schema?.name)?.source
  if (!source) {
    // These functions take any text for a table's name, and `person.fullName` prints just as a column does.
    const column = reference(name.name, schema && tableNode(schema.name))
    return scope.resolve(column)?.field.computed ? descend(column, at) : argument
  }
  checkIsPlain(source.shape.fields.find(({ typing }) => typing?.readers))
  const computed = (pass.isAdditive ? [] : propertiesOf(source)).map((field) => selectProperty(source, field, at))
  if (!source.table || computed.length === 0) return argument
  const table = scope.qualifierOf(source)
  const matched = raw(['', ' is not null'], reference(pass.spell(source.table.model.key[0] as string), table))
  const row = identifier('computed_row')
  const select = raw(
    ['(select ', ' from ', ' as ', ')'],
    row,
    selectNode([allColumns(table), ...computed], undefined, matched),
    row,
  )
  return expansion(select, { owner: pass.catalog, original: argument })
}
