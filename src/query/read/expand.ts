import type { OperationNode, RawNode, TableNode } from 'kysely'
import { anyValue, emitLiteral } from '../../engines/emit.js'
import { reference, tableNode } from '../../engines/nodes.js'
import { bind, type Placement, render } from '../../engines/render.js'
import { ComputedError } from '../../errors.js'
import type { EntityModel } from '../../model/model.js'
import type { Bindable } from '../../translate/arguments.js'
import { type ExpressionCall, isSameCall } from '../catalog/expression.js'
import type { Formula } from '../catalog/formula.js'
import { CACHE_LIMIT, type Computed } from '../catalog/table.js'
import { typingOf } from '../catalog/typing.js'
import { expansion } from '../marks.js'
import type { Pass } from '../pass.js'
import type { Resolved, Scope, Source } from '../scope/scope.js'

/** Two tables of one name, from different schemas, need the schema to be told apart. */
function needsSchema(source: Source, scope: Scope): boolean {
  if (source.schema === undefined || source.name !== source.node?.table.identifier.name) return false
  for (let level: Scope | undefined = scope; level; level = level.parent) {
    if (level.sources.some((other) => other !== source && other.name === source.name)) return true
  }
  return false
}

export function qualifierOf(source: Source, scope: Scope, name = source.qualifier): TableNode | undefined {
  return name === undefined ? undefined : tableNode(name, needsSchema(source, scope) ? source.schema : undefined)
}

function placementOf(source: Source, scope: Scope, pass: Pass): Placement {
  return {
    dialect: pass.dialect,
    table: qualifierOf(source, scope),
    schema: source.schema,
    spell: pass.spell,
    clock: () => pass.now.getTime(),
  }
}

/** A CTE would silently stand in for a table that an expansion reads. */
export function checkNotHidden(entity: EntityModel, schema: string | undefined, scope: Scope, reader: string): void {
  if ((entity.schema ?? schema) !== undefined || !scope.cte(entity.table, true)) return
  throw new ComputedError(
    'ambiguous-name',
    `${reader} reads the table '${entity.table}', which a CTE of that name hides. Rename the CTE.`,
  )
}

function checkUsable(formula: Formula, name: string, source: Source, scope: Scope, pass: Pass): void {
  const label = `${source.table?.model.name}.${name}`
  const { clock, relations } = formula.reads
  if (pass.definition === 'index') {
    const obstacle = clock
      ? 'it reads the clock'
      : relations.size > 0
        ? 'it reads other tables'
        : pass.dialect.noExpressionIndexes
    if (obstacle) {
      throw new ComputedError(
        'not-indexable',
        `${label} cannot be indexed: ${obstacle}. Index the columns that it reads, or store it in a column; plugin.explain() gives its SQL.`,
      )
    }
  }
  if (clock && pass.definition === 'view') {
    throw new ComputedError(
      'clock-in-view',
      `${label} reads the clock, which a view would freeze. Leave it out of the view, or write it with the \`sql\` option.`,
    )
  }
  if (formula.readsOfOtherRows.size > 0)
    source.readsOfOtherRows = new Set([...(source.readsOfOtherRows ?? []), ...formula.readsOfOtherRows])
  for (const entity of formula.related) checkNotHidden(entity, source.schema, scope, label)
}

/** How a property is mentioned. */
export interface Mention {
  /** Compared with `false`. */
  readonly negated?: boolean
  /** Without a table, in a place where no output alias can capture a column. */
  readonly bare?: boolean
}

/** The SQL of a computed property, where `scope` mentions it. */
export function expandProperty(
  { source, field }: Pick<Resolved, 'source' | 'field'>,
  scope: Scope,
  pass: Pass,
  { negated = false, bare = false }: Mention = {},
): RawNode {
  const { variants, expansions } = field.computed as Computed
  const formula = pass.variant(variants)
  if (pass.definition || formula.related.size > 0) checkUsable(formula, field.name, source, scope, pass)
  if (source.reads) for (const column of formula.reads.columns) source.reads.computed.add(column)

  const { spell } = pass
  const { schema, optional, name } = source
  // Columns go without their table where the caller's name did, and nothing else could be meant.
  const unqualified = bare && !formula.hasSubqueries && scope.sources.length === 1 && scope.sources[0] === source
  const qualifier = unqualified ? undefined : source.qualifier
  const form = Number(optional) | (Number(negated) << 1) | (Number(needsSchema(source, scope)) << 2)
  const cached = expansions.get(name) ?? []
  for (const entry of cached) {
    const isPlacedAlike = entry.qualifier === qualifier && entry.schema === schema && entry.spell === spell
    if (entry.formula === formula && entry.form === form && isPlacedAlike) return entry.node
  }

  const plain = reference(spell(field.name), unqualified ? undefined : qualifierOf(source, scope, name))
  const mark = { owner: pass.catalog, original: negated ? negation(plain) : plain, typing: field.typing }
  const placement = { ...placementOf(source, scope, pass), ...(unqualified && { table: undefined }) }
  const node = expansion(render(formula.operand(optional, negated), placement), mark)
  if (!formula.reads.clock && pass.definition !== 'index') {
    if (expansions.size >= CACHE_LIMIT) expansions.clear()
    expansions.set(name, [...cached.slice(-CACHE_LIMIT), { formula, form, qualifier, schema, spell, node }])
  }
  return node
}

function negation(operand: OperationNode): OperationNode {
  const equalsFalse = {
    kind: 'BinaryOperationNode',
    leftOperand: operand,
    operator: { kind: 'OperatorNode', operator: '=' },
    rightOperand: { kind: 'ValueNode', value: false },
  }
  return equalsFalse as OperationNode
}

/** The SQL of `expression.on(alias, …)`. It stays as it is if the alias belongs to a query further out. */
export function expandCall(call: ExpressionCall, original: RawNode, scope: Scope, pass: Pass): OperationNode {
  const [name = '', schema] = call.alias.split('.').reverse()
  const found = scope.source(name, schema, true)
  const source = found?.source
  if (!source?.table || !call.definition.accepts(source.table.model)) return original

  const formula = pass.variant(source.table.expression(call.definition, call.args))
  checkUsable(formula, 'expression', source, scope, pass)
  if (source.reads) for (const column of formula.reads.columns) source.reads.computed.add(column)
  const { dialect } = pass
  const argument: Placement['argument'] = (position) => {
    const value = call.args.bound[position] as Bindable
    return pass.definition ? emitLiteral(value, dialect) : bind(value, dialect)
  }
  const { expr } = formula.translation
  const sql = formula.operand(source.optional)
  // Its arguments are bound anew here, so the database would not know it for the one in GROUP BY.
  const isGrouped = found?.scope.grouping?.calls.some((grouped) => isSameCall(grouped, call))
  const node = render(isGrouped ? anyValue(sql, expr, dialect) : sql, { ...placementOf(source, scope, pass), argument })
  return expansion(node, { owner: pass.catalog, original, typing: typingOf(expr) })
}
