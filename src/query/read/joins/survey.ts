import type { OperationNode, SelectQueryNode } from 'kysely'
import { columnIn, is, isStar, operatorOf, outputName, tableIn } from '../../../engines/nodes.js'
import { isTotal } from '../../../translate/ir/sharing.js'
import { contains } from '../../../translate/ir/subqueries.js'
import { callOf } from '../../catalog/expression.js'
import { asWritten, expansionMark } from '../../marks.js'
import type { Position } from '../../position.js'
import type { Source } from '../../scope/scope.js'
import { pushChildren } from '../../walk.js'
import { type Placed, placedFormula } from '../expand.js'

// What a select asks of its relations, read from the query as it was written.

export interface Survey {
  /** The mentions that are worked out for every row, however few the query returns. */
  readonly forAllRows: readonly Placed[]
  /** Those that stand after GROUP BY and are not grouped by. They may see the owner's key, but no joined column. */
  readonly ungrouped: readonly Placed[]
  /** The terms of WHERE that choose rows without a total. `undefined` if the first table's rows are chosen in other ways too. */
  readonly narrowing: readonly OperationNode[] | undefined
}

function termsIn(condition: OperationNode | undefined): OperationNode[] {
  const terms: OperationNode[] = []
  for (const pending = condition ? [condition] : []; pending.length > 0; ) {
    const node = asWritten(pending.pop() as OperationNode)
    if (is(node, 'AndNode')) pending.push(node.right, node.left)
    else if (is(node, 'ParensNode') && is(node.node, 'AndNode')) pending.push(node.node)
    else terms.push(node)
  }
  return terms
}

/** The nodes of an expression, without entering a name, a subquery or a node that `stops`. */
function partsOf(root: OperationNode, stops?: (node: OperationNode) => boolean): OperationNode[] {
  const parts: OperationNode[] = []
  for (const pending = [root]; pending.length > 0; ) {
    const node = asWritten(pending.pop() as OperationNode)
    parts.push(node)
    if (!columnIn(node) && !callOf(node) && !is(node, 'SelectQueryNode') && !stops?.(node)) pushChildren(node, pending)
  }
  return parts
}

const isPlainAggregate = (node: OperationNode): boolean => is(node, 'AggregateFunctionNode') && !node.over
const hasTotal = ({ formula }: Placed): boolean => contains(isTotal)(formula.translation.expr)
const isSameMention = (a: Placed, b: Placed): boolean =>
  a.source === b.source && a.formula === b.formula && a.args.every((arg, i) => arg === b.args[i])

/** Nodes that give the same for a row each time. A function or raw SQL may not. */
const REPEATABLE =
  /^(And|Or|Parens|BinaryOperation|UnaryOperation|Operator|Value|ValueList|PrimitiveValueList|Tuple)Node$/
/** A repeated filter binds its values again. */
const MAX_REPEATED_VALUES = 100

/** `undefined` if the select is better off with subqueries. */
export function survey(query: SelectQueryNode, at: Position): Survey | undefined {
  const { scope } = at
  const selected = query.selections?.map(({ selection }) => selection) ?? []
  const outputFor = (node: OperationNode): OperationNode | undefined => {
    const name = tableIn(node) ? undefined : columnIn(node)?.name
    const output = selected.find((item) => name !== undefined && scope.names.same(outputName(item)?.name ?? '', name))
    return output && asWritten(is(output, 'AliasNode') ? output.node : output)
  }
  const owners = (node: OperationNode): Source[] =>
    scope.sources.filter((source) => source.field(columnIn(node)?.name ?? '', scope.names))
  const placed = (node: OperationNode): Placed[] => {
    // A name that several tables have can only be that of an output column.
    const mention = columnIn(node) && !tableIn(node) && owners(node).length > 1 ? undefined : placedFormula(node, at)
    return mention?.scope === scope && mention.formula.related.size > 0 ? [mention] : []
  }
  const mentionsIn = (root: OperationNode): Placed[] => partsOf(root).flatMap(placed)
  const keyMentions = (key: OperationNode): Placed[] =>
    partsOf(key).flatMap((part) => {
      const output = outputFor(part)
      return output ? mentionsIn(output) : placed(part)
    })

  const terms = termsIn(query.where?.where)
  const sortKeys = query.orderBy && !query.setOperations ? query.orderBy.items.map(({ orderBy }) => orderBy) : []
  const groupKeys = query.groupBy?.items.map(({ groupBy }) => asWritten(groupBy)) ?? []
  const later = [...selected, ...sortKeys, ...(query.having ? [query.having] : []), ...(query.distinctOn ?? [])]
  const aggregates = later.flatMap((node) => partsOf(node)).filter((node) => is(node, 'AggregateFunctionNode'))

  // A page that is sorted by something else can stop early, and its later sort keys only break ties.
  const isPage = !!(query.limit ?? query.fetch) && groupKeys.length === 0 && aggregates.length === 0
  const sorted = (isPage ? sortKeys.slice(0, 1) : sortKeys).flatMap(keyMentions)
  const totalTerms = terms.filter((term) => mentionsIn(term).some(hasTotal))
  const forAllRows = [
    ...sorted,
    ...groupKeys.flatMap(keyMentions),
    ...aggregates.flatMap(mentionsIn),
    ...(isPage && sorted.length === 0 ? [] : totalTerms.flatMap(mentionsIn)),
  ]
  if (forAllRows.length === 0 || isByKey(terms, at)) return undefined

  let ungrouped: Placed[] = []
  if (query.groupBy || query.having) {
    if (selected.some(isStar)) return undefined
    const grouped = groupKeys.flatMap((key) => {
      const output = outputFor(key)
      if (!output || owners(key).length === 0) return placed(output ?? key)
      // It names both an output and a column, and counts only if they are one.
      return placed(key).filter((mention) => placed(output).some((other) => isSameMention(mention, other)))
    })
    ungrouped = later
      .flatMap((node) => partsOf(node, isPlainAggregate))
      .flatMap(placed)
      .filter((mention) => !grouped.some((other) => isSameMention(mention, other)))
  }

  const narrowing = terms.filter((term) => !totalTerms.includes(term))
  const isKnown =
    (query.joins ?? []).every(({ joinType }) => joinType === 'LeftJoin') &&
    !terms.some(hidesOr) &&
    isRepeatable(narrowing, at)
  return { forAllRows, ungrouped, narrowing: isKnown ? narrowing : undefined }
}

/** Raw SQL gets no parentheses, so an OR in it would let rows pass that fail the terms beside it. */
function hidesOr(term: OperationNode): boolean {
  return partsOf(term, (node) => is(node, 'ParensNode')).some(
    (node) => is(node, 'OrNode') || (is(node, 'RawNode') && !callOf(node) && !expansionMark(node)),
  )
}

/** Whether the terms list the keys of the first table's rows. */
function isByKey(terms: readonly OperationNode[], { scope }: Position): boolean {
  const [first] = scope.sources
  const fixed = terms.flatMap((term) => {
    if (!is(term, 'BinaryOperationNode') || !/^(=|in)$/.test(operatorOf(term))) return []
    const resolved = scope.resolve(asWritten(term.leftOperand))
    return resolved && resolved.source === first && /Value/.test(asWritten(term.rightOperand).kind)
      ? resolved.field.name
      : []
  })
  return !!first?.table?.model.key.every((name) => fixed.includes(name))
}

/** Whether the terms choose the same rows in a second select from the first table alone. */
function isRepeatable(terms: readonly OperationNode[], at: Position): boolean {
  const { scope } = at
  const [first] = scope.sources
  const parts = terms.flatMap((term) => partsOf(term))
  const values = parts.flatMap((node) =>
    is(node, 'PrimitiveValueListNode') ? node.values : is(node, 'ValueNode') ? 1 : [],
  )
  const readsFirst = (node: OperationNode): boolean => {
    const mention = placedFormula(node, at)
    if (mention) return mention.source === first && !mention.formula.reads.ownSql
    if (!columnIn(node)) return REPEATABLE.test(node.kind)
    const table = tableIn(node)?.table
    if (table) return scope.source(table.identifier.name, table.schema?.name)?.source === first
    return scope.sources.length === 1 || scope.resolve(node)?.source === first
  }
  return values.length <= MAX_REPEATED_VALUES && parts.every(readsFirst)
}
