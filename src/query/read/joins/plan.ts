import type { OperationNode, SelectionNode, SelectQueryNode } from 'kysely'
import { aliasOf, allColumns, columnIn, is, isStar, selection, tableIn } from '../../../engines/nodes.js'
import { markOf } from '../../marks.js'
import { descendFilter, type Position } from '../../position.js'
import type { Source } from '../../scope/scope.js'
import { UNKNOWN_SHAPE } from '../../scope/shape.js'
import { pushChildren, unwrapped } from '../../walk.js'
import { expandPlaced, type Placed } from '../expand.js'
import { Joiner, type Owner } from './joiner.js'
import { conjunction, Level } from './level.js'
import { type Survey, survey } from './survey.js'

/** The select without the joins of an earlier pass. */
export function withoutJoins(query: SelectQueryNode, { pass }: Position): SelectQueryNode {
  const joins = query.joins?.filter(({ table }) => {
    const mark = markOf(aliasOf(table), pass.catalog)
    return !mark || mark.original
  })
  return joins?.length === query.joins?.length ? query : { ...query, joins: joins?.length ? joins : undefined }
}

/**
 * The select with joins in place of subqueries, where it works those out for many rows. `rewrite` visits its clauses
 * again, and the mentions in them then read the joins.
 */
export function withJoins(
  written: SelectQueryNode,
  at: Position,
  rewrite: () => SelectQueryNode,
): SelectQueryNode | undefined {
  const { pass, scope } = at
  if (!pass.derivesConditions || at.definition || !runsOnce(written, pass.root)) return undefined
  const query = withoutJoins(written, at)
  const found = takesJoins(query, at) ? survey(query, at) : undefined
  if (!found || namesSystemColumn(query)) return undefined

  const level = new Level()
  const joiner = new Joiner(pass, query.joins?.length ?? 0)
  const mayGroup = written === pass.root || !pass.dialect.relations.repeatsDerivedTables
  const wanted = mayGroup ? wantedRows(query, found, at) : undefined
  const ownerOf = (source: Source): Owner => {
    const position = scope.sources.indexOf(source)
    return { name: `source ${position}`, level, wanted: position === 0 ? wanted : undefined }
  }
  let addsJoins = true
  scope.relocation = (source, formula, placement, args) => {
    const isUngrouped = found.ungrouped.some((other: Placed) => other.source === source && other.formula === formula)
    if (isUngrouped || !scope.sources.includes(source) || source.table?.contract) return undefined
    return joiner.relocation({ row: formula.translation.row, owner: ownerOf(source), placement, args, addsJoins })
  }
  // All joins are made first, so that two mentions of a property give the same SQL, as GROUP BY and DISTINCT need.
  for (const mention of found.forAllRows) expandPlaced(mention, at)
  addsJoins = false
  if (level.tables.length === 0) return undefined

  const rewritten = rewrite()
  const joins = level.joinsFor([rewritten])
  if (joins.length === 0) return rewritten
  // Like index conditions, joins give way to a build's limits.
  pass.hasConditions = true
  const starsFor = (item: SelectionNode): SelectionNode[] =>
    isStar(item.selection) && !tableIn(item.selection)
      ? scope.sources.map((source) => selection(allColumns(scope.qualifierOf(source))))
      : [item]
  return {
    ...rewritten,
    selections: rewritten.selections?.flatMap(starsFor),
    joins: [...(rewritten.joins ?? []), ...joins],
  }
}

/** Whether a select is the statement, or a table or branch of it. A lock around it would reach its joins. */
function runsOnce(query: SelectQueryNode, given: OperationNode): boolean {
  const around = unwrapped(given)
  if (is(around, 'AliasNode') || is(around, 'ParensNode')) return runsOnce(query, around.node)
  if (!is(around, 'SelectQueryNode') || around.endModifiers?.length) return false
  if (around === query) return true
  return [
    ...(around.with && !around.with.recursive ? around.with.expressions.map(({ expression }) => expression) : []),
    ...(around.from?.froms ?? []),
    ...(around.joins ?? []).flatMap(({ joinType, table }) => (/Lateral|Apply/.test(joinType) ? [] : table)),
    ...(around.setOperations ?? []).map(({ expression }) => expression),
  ].some((inner) => runsOnce(query, inner))
}

const RAW_STAR = /(^|,|\bdistinct|\ball)\s*\*/i

/** Whether a further join can see all tables of the select, and adds nothing to its result. */
function takesJoins(
  { from, joins = [], frontModifiers = [], selections = [] }: SelectQueryNode,
  at: Position,
): boolean {
  const tables = [...(from?.froms ?? []), ...joins.map(({ table }) => table)]
  const isPlainTable = (node: OperationNode): boolean =>
    /^(Table|SelectQuery)Node$/.test(unwrapped(is(node, 'AliasNode') ? node.node : node).kind)
  for (const pending: OperationNode[] = [...selections]; pending.length > 0; ) {
    const node = pending.pop() as OperationNode
    if (is(node, 'RawNode') && node.sqlFragments.some((text, i) => RAW_STAR.test(i > 0 ? `?${text}` : text)))
      return false
    if (!is(node, 'SelectQueryNode')) pushChildren(node, pending)
  }
  return (
    from?.froms.length === 1 &&
    tables.every(isPlainTable) &&
    at.scope.sources.every(({ name }) => name !== undefined) &&
    frontModifiers.every(({ modifier }) => modifier === 'Distinct' && at.pass.dialect.relations.joinsUnderDistinct)
  )
}

const SYSTEM_COLUMN = /(?<![.\w])([xc]m(in|ax)|ctid|tableoid)\b/

/** PostgreSQL's system columns need a qualifier once their table is joined. */
function namesSystemColumn(query: SelectQueryNode): boolean {
  for (const pending: OperationNode[] = [query]; pending.length > 0; ) {
    const node = pending.pop() as OperationNode
    if (tableIn(node)) continue
    if (SYSTEM_COLUMN.test(is(node, 'RawNode') ? node.sqlFragments.join(' ') : (columnIn(node)?.name ?? '')))
      return true
    pushChildren(node, pending)
  }
  return false
}

/** The rows of the first table that a related table has to be grouped for. */
function wantedRows({ from }: SelectQueryNode, { narrowing }: Survey, at: Position): Owner['wanted'] {
  const [first] = at.scope.sources
  if (!narrowing || first?.shape !== UNKNOWN_SHAPE) return undefined
  if (narrowing.length === 0) return 'all'
  return { from, where: descendFilter({ kind: 'WhereNode', where: conjunction(narrowing) } as const, at) }
}
