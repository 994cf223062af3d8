import type {
  AliasNode,
  ColumnNode,
  IdentifierNode,
  OperationNode,
  ReferenceNode,
  SelectionNode,
  TableNode,
} from 'kysely'
import { aliased, allColumns, identifier, raw, reference, selection, selectNode } from '../../engines/nodes.js'
import type { Field } from '../catalog/table.js'
import { expansion, markedName, markOf } from '../marks.js'
import type { Pass } from '../pass.js'
import { overshadowed, typeOf } from '../results/output-types.js'
import { type Scope, type Shape, type Source, UNKNOWN_SHAPE } from '../scope/scope.js'
import { isRespelled } from '../scope/spelling.js'
import { type Mutable, withFields } from '../walk.js'
import { expandProperty, qualifierOf } from './expand.js'
import { asWritten, callIn, isOutOfSight } from './grouping.js'

export interface Selected {
  readonly selections: readonly SelectionNode[]
  readonly shape: Shape
}

/** How `*` is treated: with the computed properties, without them, or with them but never split by table. */
export type StarMode = 'all' | 'stored' | 'returning'

export function rewriteSelections(items: readonly SelectionNode[], scope: Scope, pass: Pass, mode: StarMode): Selected {
  const selections: SelectionNode[] = []
  const shape = { fields: [] as Field[], starred: false, open: false }
  let changed = false

  for (const item of items) {
    const content: OperationNode = item.selection
    if (content.kind === 'AliasNode' && markOf((content as AliasNode).alias, pass.catalog)) {
      changed = true
      continue
    }
    const column = content.kind === 'ReferenceNode' ? (content as ReferenceNode).column : content
    if (column.kind === 'SelectAllNode') {
      const sources = starSources(content, scope, pass)
      const expanded = expandStar(item, sources ?? [], scope, pass, mode)
      changed ||= expanded.length > 1 || expanded[0] !== item
      selections.push(...expanded)
      for (const source of sources ?? [undefined]) addStarFields(source, shape)
      continue
    }
    const rewritten =
      column.kind === 'ColumnNode'
        ? selectColumn(content, column as ColumnNode, shape, scope, pass)
        : selectExpression(content, shape, scope, pass)
    changed ||= rewritten !== content
    selections.push(rewritten === content ? item : selection(rewritten))
  }
  return { selections: changed ? selections : items, shape }
}

type GrowingShape = Mutable<Omit<Shape, 'fields'>> & { fields: Field[] }

function selectColumn(
  node: OperationNode,
  { column }: ColumnNode,
  shape: GrowingShape,
  scope: Scope,
  pass: Pass,
): OperationNode {
  const resolved = pass.resolve(node, scope)
  const field = resolved?.field
  const { name } = column
  shape.fields.push(
    field?.name === name
      ? field
      : { name, typing: field?.typing, computed: field?.computed, respelled: pass.maybeRespelled },
  )
  if (resolved?.field.computed && isOutOfSight(resolved, scope, pass)) return aliased(pass.visit(node, scope), column)
  if (resolved?.field.computed)
    return aliased(expandProperty(resolved, scope, pass, { bare: !(node as ReferenceNode).table }), column)
  return resolved?.source.table?.contract ? pass.visit(node, scope) : node
}

function selectExpression(node: OperationNode, shape: GrowingShape, scope: Scope, pass: Pass): OperationNode {
  const alias = node.kind === 'AliasNode' ? (node as AliasNode) : undefined
  const value = pass.visit(alias?.node ?? node, scope)
  const name = alias?.alias.kind === 'IdentifierNode' ? (alias.alias as IdentifierNode).name : ''
  shape.open ||= name === ''
  // An earlier pass has turned a selected property into this.
  const property = value.kind === 'RawNode' ? pass.resolve(asWritten(value), scope)?.field : undefined
  const computed =
    property && (property.name === name || isRespelled(property.name, name)) ? property.computed : undefined
  shape.fields.push({
    name,
    typing: typeOf(value, scope, pass),
    computed,
    call: callIn(value),
    respelled: pass.maybeRespelled,
  })
  return alias ? withFields(alias, { node: value }) : value
}

function addStarFields(source: Source | undefined, shape: GrowingShape): void {
  shape.starred = true
  if (source?.table) {
    shape.fields.push(...source.table.everything)
    return
  }
  const { fields, open } = source?.shape ?? UNKNOWN_SHAPE
  if (open) shape.fields = shape.fields.map(overshadowed)
  shape.open ||= open
  shape.fields.push(...fields.map(({ name, typing, respelled }) => ({ name, typing, respelled })))
}

function starSources(star: OperationNode, scope: Scope, pass: Pass): readonly Source[] | undefined {
  const table = (star as ReferenceNode).table?.table
  if (!table) return scope.sources.filter((source) => !source.qualifiedOnly)
  const found = scope.source(table.identifier.name, table.schema?.name, pass.maybeRespelled)
  return found && [found.source]
}

function computedOf(source: Source, scope: Scope, pass: Pass): OperationNode[] {
  const computed = source.table?.everything.filter((field) => field.computed) ?? []
  return computed.map((field) =>
    aliased(
      expandProperty({ source, field }, scope, pass),
      markedName(pass.spell(field.name), { owner: pass.catalog }),
    ),
  )
}

/** The `*` stays, so that columns which no entity lists still come along. */
function expandStar(
  star: SelectionNode,
  sources: readonly Source[],
  scope: Scope,
  pass: Pass,
  mode: StarMode,
): SelectionNode[] {
  const starOf = (source: Source): SelectionNode => selection(allColumns(qualifierOf(source, scope) as TableNode))
  const [only] = sources
  if (only?.table?.contract && sources.length === 1)
    return [(star.selection as ReferenceNode).table ? starOf(only) : star]
  if (mode === 'stored') return [star]
  const added = sources.map((source) => computedOf(source, scope, pass).map(selection))
  // Of two columns with one name the later wins, so each table's properties go where stored ones would be.
  const splits =
    mode === 'all' && added.slice(0, -1).some((list) => list.length > 0) && sources.every(({ name }) => name)
  return splits ? sources.flatMap((source, i) => [starOf(source), ...(added[i] ?? [])]) : [star, ...added.flat()]
}

/** `to_json(person)`, with the computed properties in it. */
export function wholeRow(argument: OperationNode, scope: Scope, pass: Pass): OperationNode {
  if (argument.kind !== 'TableNode') return argument
  const source = scope.source((argument as TableNode).table.identifier.name, undefined, pass.maybeRespelled)?.source
  const computed = source ? computedOf(source, scope, pass) : []
  if (!source?.table || computed.length === 0) return argument
  const table = qualifierOf(source, scope) as TableNode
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
