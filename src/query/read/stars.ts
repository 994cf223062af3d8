import type { OperationNode, SelectionNode } from 'kysely'
import {
  aliased,
  allColumns,
  identifier,
  is,
  raw,
  reference,
  selection,
  selectNode,
  tableIn,
} from '../../engines/nodes.js'
import type { Field } from '../catalog/table.js'
import { expansion, markedName } from '../marks.js'
import type { Position } from '../position.js'
import { overshadowed } from '../results/output-types.js'
import { either } from '../scope/names.js'
import { type Shape, type Source, UNKNOWN_SHAPE } from '../scope/scope.js'
import type { Mutable } from '../walk.js'
import { expandProperty } from './expand.js'

/** How `*` is treated: with the computed properties, without them, or with them but never split by table. */
export type StarMode = 'all' | 'stored' | 'returning'

export type GrowingShape = Mutable<Omit<Shape, 'fields'>> & { fields: Field[] }

export function isStar(node: OperationNode): boolean {
  return (is(node, 'ReferenceNode') ? node.column : node).kind === 'SelectAllNode'
}

/** The selections that a `*` comes to. It stays among them, so that columns which no entity lists still come along. */
export function selectStar(star: SelectionNode, shape: GrowingShape, at: Position, mode: StarMode): SelectionNode[] {
  const { scope } = at
  const table = tableIn(star.selection)?.table
  const named = table && scope.source(table.identifier.name, table.schema?.name)?.source
  const sources = table ? (named ? [named] : []) : scope.sources.filter((source) => !source.qualifiedOnly)
  for (const source of table && !named ? [undefined] : sources) addStarFields(source, shape)

  const starOf = (source: Source): SelectionNode => selection(allColumns(scope.qualifierOf(source)))
  if (named?.table?.contract) return [starOf(named)]
  if (mode === 'stored') return [star]
  const added = sources.map((source) => computedOf(source, at).map(selection))
  // Of two columns with one name the later wins, so each table's properties go where stored ones would be.
  const splits =
    mode === 'all' && added.slice(0, -1).some((list) => list.length > 0) && sources.every(({ name }) => name)
  return splits ? sources.flatMap((source, i) => [starOf(source), ...(added[i] ?? [])]) : [star, ...added.flat()]
}

function addStarFields(source: Source | undefined, shape: GrowingShape): void {
  shape.starred = true
  if (source?.table) {
    shape.fields.push(...source.table.everything)
    return
  }
  const { fields, open, names } = source?.shape ?? UNKNOWN_SHAPE
  if (open) shape.fields = shape.fields.map(overshadowed)
  shape.open ||= open
  shape.names = either(shape.names, names)
  shape.fields.push(...fields.map(({ name, typing }) => ({ name, typing })))
}

function computedOf(source: Source, at: Position): OperationNode[] {
  const { spell, catalog } = at.pass
  const computed = source.table?.everything.filter((field) => field.computed) ?? []
  return computed.map((field) =>
    aliased(expandProperty({ source, field }, at), markedName(spell(field.name), { owner: catalog })),
  )
}

/** `to_json(person)`, with the computed properties in it. */
export function wholeRow(argument: OperationNode, at: Position): OperationNode {
  if (!is(argument, 'TableNode')) return argument
  const { scope, pass } = at
  const source = scope.source(argument.table.identifier.name, undefined)?.source
  const computed = source ? computedOf(source, at) : []
  if (!source?.table || computed.length === 0) return argument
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
