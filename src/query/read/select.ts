import type { OrderByItemNode, SelectQueryNode } from 'kysely'
import { aliasOf, is } from '../../engines/nodes.js'
import { markOf } from '../marks.js'
import { descend, descendFilter, enter, outsideSources, type Position } from '../position.js'
import { unionShape } from '../results/output-types.js'
import { starsOf } from '../scope/copied.js'
import { type Shape, UNKNOWN_SHAPE } from '../scope/shape.js'
import { addCtes, addJoins, addSources } from '../scope/sources.js'
import { type Mutable, mapList, unwrapped, withFields } from '../walk.js'
import { afterGrouping, insideHaving } from './grouping.js'
import { withJoins, withoutJoins } from './joins/plan.js'
import { keepOwnNames } from './own-names.js'
import { checkClauses } from './packed.js'
import { rewriteSelections } from './selections.js'
import { indexedForm, sortKey } from './sorting.js'
import { sharingForms } from './stored-forms.js'

export function rewriteSelect(written: SelectQueryNode, outer: Position): SelectQueryNode {
  const { pass, storedOnly } = outer
  const rows = enter(written, outer)
  const node = written.joins ? withoutJoins(written, outer) : written
  const defers =
    storedOnly ||
    ((node.with || node.joins || node.from?.froms[0]?.kind !== 'TableNode') && aliasesProperty(node, rows))
  const copied = defers ? starsOf(node, rows.scope.names) : undefined
  const query: Mutable<SelectQueryNode> = { ...node }

  if (node.with) query.with = addCtes(node.with, rows, defers ? node : undefined)
  if (node.from) {
    const froms = addSources(node.from.froms, rows, copied)
    if (froms !== node.from.froms) query.from = { kind: 'FromNode', froms }
  }
  if (node.joins) query.joins = addJoins(node.joins, rows, copied)

  const plain = rewriteClauses(node, query, rows, storedOnly)
  if (!plain) return rewriteSelect(written, { ...outer, storedOnly: true })
  const joined =
    rows.scope.readsRelations &&
    withJoins(
      written,
      rows,
      () => (rewriteClauses(node, { ...node, ...tablesOf(query) }, rows, storedOnly) ?? plain).query,
    )
  return pass.withShape(joined || plain.query, plain.shape)
}

const tablesOf = ({ with: ctes, from, joins }: SelectQueryNode): Partial<SelectQueryNode> => ({
  with: ctes,
  from,
  joins,
})

/** The clauses after FROM, written into `started`. `undefined` if a union's branches need `*` to go without properties. */
function rewriteClauses(
  node: SelectQueryNode,
  started: Mutable<SelectQueryNode>,
  rows: Position,
  storedOnly: boolean,
): { query: SelectQueryNode; shape: Shape } | undefined {
  const { pass } = rows
  let query = started
  if (node.where) query.where = descendFilter(node.where, rows)
  if (node.groupBy) query.groupBy = descend(keepOwnNames(node.groupBy, node, rows), rows)

  const at = node.groupBy ? afterGrouping(query, rows) : rows
  let shape = UNKNOWN_SHAPE
  if (node.selections) {
    const selected = rewriteSelections(node.selections, at, storedOnly ? 'stored' : 'all')
    query.selections = selected.selections
    shape = selected.shape
  }
  if (node.having) query.having = descend(keepOwnNames(node.having, node, at), insideHaving(shape, at))
  if (node.distinctOn) query.distinctOn = mapList(node.distinctOn, (item) => sortKey(item, false, shape, at))
  if (node.frontModifiers) query.frontModifiers = mapList(node.frontModifiers, (item) => descend(item, at))
  if (node.endModifiers) query.endModifiers = mapList(node.endModifiers, (item) => descend(item, at))

  // The other branches, and the ORDER BY of the whole, see none of this branch's tables.
  const outside = node.setOperations ? outsideSources(rows) : at
  if (node.setOperations) {
    const branches = [shape]
    query.setOperations = mapList(node.setOperations, (operation) => {
      const expression = descend(operation.expression, { ...outside, storedOnly })
      branches.push(pass.shapeOf(unwrapped(is(expression, 'ParensNode') ? expression.node : expression)))
      return withFields(operation, { expression })
    })
    if (branches.some((branch) => branches.some((other) => outgrows(branch, other)))) return undefined
    if (pass.hasPacked) for (const branch of branches) checkClauses(node, branch, at)
    const shared = sharingForms(query, branches, pass)
    query = { ...shared.query }
    shape = shared.shapes.reduce(unionShape)
  }
  if (node.orderBy) {
    const items = mapList(node.orderBy.items, (item): OrderByItemNode => {
      const isPlain = !node.groupBy && !node.setOperations && !node.distinctOn && !node.frontModifiers?.length
      const orderBy =
        (isPlain && indexedForm(item.orderBy, shape, at)) ||
        sortKey(item.orderBy, item.collation !== undefined, shape, outside)
      return orderBy === item.orderBy ? item : { ...item, orderBy }
    })
    if (items !== node.orderBy.items) query.orderBy = { kind: 'OrderByNode', items }
  }
  if (node.limit && node.limit.limit.kind !== 'ValueNode') query.limit = descend(node.limit, at)
  if (node.offset && node.offset.offset.kind !== 'ValueNode') query.offset = descend(node.offset, at)
  if (pass.hasPacked) checkClauses(node, shape, at)
  return { query, shape }
}

/** A property that a derived table has added would hide such an alias, so it is added by this query or not at all. */
function aliasesProperty({ selections = [] }: SelectQueryNode, { pass, scope }: Position): boolean {
  return selections.some(({ selection }) => {
    const alias = aliasOf(selection)
    return alias && !markOf(alias, pass.catalog) && scope.names.get(pass.catalog.properties, alias.name)
  })
}

/** Whether the properties that one branch's `*` adds leave it with more columns than the other can have. */
function outgrows({ added = 0, fields }: Shape, other: Shape): boolean {
  if (added === 0 || other.open || fields.length <= other.fields.length) return false
  return !other.starred || added > (other.added ?? 0)
}
