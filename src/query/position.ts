import type { OperationNode } from 'kysely'
import { ComputedError } from '../errors.js'
import type { ExpressionCall } from './catalog/expression.js'
import type { Field } from './catalog/table.js'
import type { Pass } from './pass.js'
import { EXACT } from './scope/names.js'
import { type Resolved, Scope, type Source } from './scope/scope.js'
import { AdditiveScope, StatementScope } from './scope/statement-scope.js'

export interface Grouped extends Resolved {
  /** GROUP BY names the output column that selects it. */
  readonly byAlias?: boolean
}

/** What a grouping query lets its later clauses see, outside any aggregate. */
export interface Grouping {
  readonly scope: Scope
  readonly calls: readonly ExpressionCall[]
  readonly columns: readonly Grouped[]
  /** Set inside a HAVING that sees only aggregates and these selected columns. */
  readonly selected: readonly Field[] | undefined
  /** It adds rows of totals, in which what is grouped by is NULL. */
  readonly hasRollup: boolean
  /** That of a query further out. */
  readonly outer: Grouping | undefined
}

/** What the value of an assignment reads: columns by name, through properties, and in other rows of the table. */
export interface Reads {
  readonly source: Source
  readonly direct: Set<string>
  readonly computed: Set<string>
  readonly inOtherRows: Set<string>
}

/** Where a node stands in its statement. It is passed down and never changed. */
export interface Position {
  readonly pass: Pass
  readonly visitor: (node: OperationNode, at: Position) => OperationNode
  readonly scope: Scope
  /** Inside WHERE or ON. */
  readonly filtering: boolean
  /** Another condition decides the rows, so this one only has to let an index serve them. */
  readonly isSettled?: boolean
  readonly grouping: Grouping | undefined
  /** The kind of schema statement around it, in which nothing can be bound. */
  readonly definition: 'index' | 'view' | 'table' | undefined
  /** A `*` of this query stands for the stored columns only. */
  readonly storedOnly: boolean
  /** Collects what an assignment reads. */
  readonly reads: Reads | undefined
}

const NO_SCOPE = new Scope(undefined, EXACT)

export function start(pass: Pass, visitor: Position['visitor']): Position {
  return {
    pass,
    visitor,
    scope: NO_SCOPE,
    filtering: false,
    grouping: undefined,
    definition: undefined,
    storedOnly: false,
    reads: undefined,
  }
}

/** Inside a statement, which has a scope of its own. */
export function enter(statement: OperationNode, at: Position): Position {
  const { pass, visitor, grouping, definition, reads } = at
  const scope = new (pass.isAdditive ? AdditiveScope : StatementScope)(
    at.scope,
    pass.spelling.namesIn(statement, at.scope.names),
  )
  return { pass, visitor, scope, filtering: false, grouping, definition, storedOnly: false, reads }
}

/** Where this level's tables are out of sight. */
export function outsideSources(at: Position): Position {
  return { ...at, scope: at.scope.withoutSources() }
}

export function descend<T extends OperationNode | undefined>(node: T, at: Position): T {
  return (node && at.visitor(node, at)) as T
}

/** Visits a WHERE or ON. */
export function descendFilter<T extends OperationNode | undefined>(node: T, at: Position): T {
  const { pass, visitor, scope, grouping, definition, storedOnly, reads } = at
  return descend(node, { pass, visitor, scope, filtering: true, grouping, definition, storedOnly, reads })
}

export function groupingOf(scope: Scope, at: Position): Grouping | undefined {
  let { grouping } = at
  while (grouping && grouping.scope !== scope) grouping = grouping.outer
  return grouping
}

export function readsOf(source: Source, { reads }: Position): Reads | undefined {
  return reads?.source === source ? reads : undefined
}

/** Where a grouped value is about to be written as an aggregate, which would give a row of totals the label of one of its groups. */
export function refuseUnderRollup(grouping: Grouping | undefined): void {
  if (grouping?.hasRollup)
    throw new ComputedError(
      'invalid-argument',
      'Under WITH ROLLUP, the database would not recognize this computed value as the one that is grouped by. ' +
        'Select it in a derived table, and group that.',
    )
}
