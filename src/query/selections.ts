import type {
  AliasNode,
  ColumnNode,
  IdentifierNode,
  OperationNode,
  ReferenceNode,
  SelectionNode,
  TableNode,
} from 'kysely'
import { aliased, allColumns, identifier, raw, reference, selection, selectNode } from '../engines/nodes.js'
import { expandProperty, qualifierOf } from './expand.js'
import { callIn } from './grouping.js'
import { expansion, markedName, markOf } from './marks.js'
import { overshadowed, typeOf } from './output-types.js'
import type { Pass } from './pass.js'
import type { Scope, Shape, Source } from './scope.js'
import type { Field } from './table.js'

export interface Selected {
  readonly selections: readonly SelectionNode[]
  readonly shape: Shape
}

/** How `*` is treated: with the computed properties, without them, or with them but never split by table. */
export type StarMode = 'all' | 'stored' | 'returning'

export function rewriteSelections(items: readonly SelectionNode[], scope: Scope, pass: Pass, mode: StarMode): Selected {
  const { maybeRespelled: respelled } = pass
  const selections: SelectionNode[] = []
  let fields: Field[] = []
  let changed = false
  let starred = false
  let open = false

  for (const item of items) {
    const content: OperationNode = item.selection
    const aliasNode = content.kind === 'AliasNode' ? (content as AliasNode).alias : undefined
    if (aliasNode && markOf(aliasNode, pass.catalog)) {
      changed = true
      continue
    }
    const column = content.kind === 'ReferenceNode' ? (content as ReferenceNode).column : content

    if (column.kind === 'SelectAllNode') {
      const sources = starSources(content, scope, pass)
      const expanded = expandStar(item, sources ?? [], scope, pass, mode)
      changed ||= expanded.length > 1 || expanded[0] !== item
      selections.push(...expanded)
      starred = true
      for (const source of sources ?? [undefined]) {
        const isOpen = !source?.table && (source?.shape.open ?? true)
        open ||= isOpen
        if (isOpen) fields = fields.map(overshadowed)
        fields.push(
          ...(source?.table?.everything ??
            source?.shape.fields.map((field) => ({ ...field, computed: undefined, call: undefined })) ??
            []),
        )
      }
      continue
    }

    let rewritten: OperationNode
    if (column.kind === 'ColumnNode') {
      const name = (column as ColumnNode).column
      const resolved = pass.resolve(content, scope)
      if (resolved?.field.computed)
        rewritten = aliased(expandProperty(resolved, scope, pass, { bare: !(content as ReferenceNode).table }), name)
      else rewritten = resolved?.source.table?.contract ? pass.visit(content, scope) : content
      const field = resolved?.field
      fields.push(
        field?.name === name.name
          ? field
          : { name: name.name, typing: field?.typing, computed: field?.computed, respelled },
      )
    } else {
      const value = pass.visit(aliasNode ? (content as AliasNode).node : content, scope)
      const name = aliasNode?.kind === 'IdentifierNode' ? (aliasNode as IdentifierNode).name : ''
      const isSame = value === (aliasNode ? (content as AliasNode).node : content)
      rewritten = isSame ? content : aliasNode ? aliased(value, aliasNode as IdentifierNode) : value
      open ||= name === ''
      fields.push({ name, typing: typeOf(value, scope, pass), call: callIn(value), respelled })
    }
    changed ||= rewritten !== content
    selections.push(rewritten === content ? item : selection(rewritten))
  }
  return { selections: changed ? selections : items, shape: { fields, starred, open } }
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
