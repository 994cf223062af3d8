import type { BinaryOperationNode, OperationNode, RawNode } from 'kysely'
import { anyValue, emitLiteral, type FilterHint } from '../../engines/emit.js'
import { binary, reference, valueNode } from '../../engines/nodes.js'
import { bind, type Placement, render, toNode } from '../../engines/render.js'
import { q, node as sqlNode } from '../../engines/sql.js'
import { ComputedError } from '../../errors.js'
import type { Bindable } from '../../translate/arguments.js'
import type { LocaleVariants } from '../../translate/variants.js'
import { callOf, type ExpressionCall, isSameCall } from '../catalog/expression.js'
import type { Form, Formula } from '../catalog/formula.js'
import { CACHE_LIMIT, type Computed, formulaTyping } from '../catalog/table.js'
import { refuseUse } from '../catalog/unpack.js'
import { asWritten, expansion } from '../marks.js'
import { groupingOf, type Position, type Reads, readsOf, refuseUnderRollup } from '../position.js'
import { RESPELLED } from '../scope/names.js'
import type { Resolved, Scope, Source } from '../scope/scope.js'
import { Derivation } from './conditions/derivation.js'
import { nullTestIn } from './packed.js'

export function placementOf(
  source: Source,
  { scope, pass, definition }: Position,
  args: readonly Bindable[] = [],
): Placement {
  return {
    argument: (position) =>
      definition
        ? emitLiteral(args[position] as Bindable, pass.dialect.expressions)
        : bind(args[position], pass.dialect),
    dialect: pass.dialect,
    table: scope.qualifierOf(source),
    schema: source.schema,
    spell: pass.spell,
    clock: () => pass.now.getTime(),
  }
}

function checkUsable(formula: Formula, name: string, source: Source, at: Position): void {
  const label = `${source.table?.model.name}.${name}`
  const { clock, relations, outer, zones } = formula.reads
  if (at.definition === 'index') {
    const obstacle = clock
      ? 'it reads the clock'
      : outer.isBound
        ? 'it reads a value that changes'
        : relations.size > 0 || formula.readsElements
          ? `it reads ${formula.readsElements ? "an array's elements in a subquery" : 'other tables'}`
          : zones.size > 0
            ? `it follows the rules of the time zone ${[...zones].join(' and ')}, which can change`
            : at.pass.dialect.statements.noExpressionIndexes
    if (obstacle) {
      throw new ComputedError(
        'not-indexable',
        `${label} cannot be indexed: ${obstacle}. Index the columns that it reads, or store it in a column; plugin.explain() gives its SQL.`,
      )
    }
  }
  if ((clock || outer.isBound || outer.isGuarded) && at.definition === 'view') {
    throw new ComputedError(
      'clock-in-view',
      `${label} reads ${clock ? 'the clock' : 'a value that changes'}, which a view would freeze. Leave it out of the view, or write it with the \`sql\` option.`,
    )
  }
  at.scope.readsRelations ||= formula.related.size > 0
  for (const entity of formula.related) at.scope.checkNotHidden(entity, source.schema, label)
}

function checkPlace(
  { translation: { packing, deferred } }: Formula,
  name: string,
  isOutput: boolean,
  at: Position,
): void {
  if (!packing && !deferred) return
  if (!isOutput || at.definition) refuseUse(name, { isDeferred: !!deferred })
  at.pass.hasPacked = true
}

function noteReads(formula: Formula, reads: Reads | undefined): void {
  if (!reads) return
  for (const column of formula.reads.columns) reads.computed.add(column)
  for (const column of formula.readsOfOtherRows) reads.inOtherRows.add(column)
}

/** Where the plain form would give a wrong NULL, only an index's key is written in it. Where it would fail, that is at least loud. */
function isCarefulAt({ pass, definition, filtering }: Position): boolean {
  return !!pass.dialect.expressions.careful?.plainGivesNull && (definition !== 'index' || filtering)
}

/** For a column of the result, which no index could serve. */
export function carefulInResult({ scope, grouping, definition }: Position): true | undefined {
  return (scope.parent?.parent === undefined && !grouping && !definition) || undefined
}

/** How a property is mentioned. */
export interface Mention {
  /** Compared with `false`. */
  readonly negated?: boolean
  /** Without a table, in a place where no output alias can capture a column. */
  readonly bare?: boolean
  /** Which of a formula's two forms is wanted, where the position does not say. */
  readonly careful?: boolean
  /** As a column of its query. */
  readonly isOutput?: boolean
}

/** The SQL of a computed property, where it is mentioned. */
export function expandProperty(
  { source, field }: Pick<Resolved, 'source' | 'field'>,
  at: Position,
  { negated = false, bare = false, careful, isOutput = false }: Mention = {},
): RawNode {
  const { variants, expansions } = field.computed as Computed
  const { scope, pass } = at
  const formula = pass.variant(variants)
  checkPlace(formula, field.name, isOutput, at)
  if (at.definition || formula.related.size > 0) checkUsable(formula, field.name, source, at)
  noteReads(formula, readsOf(source, at))

  const { spell } = pass
  const { schema, optional, name } = source
  // Columns go without their table where the caller's name did, and nothing else could be meant.
  const unqualified = bare && !formula.hasSubqueries && scope.sources.length === 1 && scope.sources[0] === source
  const qualifier = unqualified ? undefined : source.qualifier
  const isCareful = formula.hasTwoForms && (careful ?? isCarefulAt(at))
  const form =
    Number(optional) |
    (Number(negated) << 1) |
    (Number(scope.needsSchema(source)) << 2) |
    (Number(isCareful) << 3) |
    (Number(pass.derivesConditions) << 4)
  // A cached expansion brings its conditions with it.
  pass.hasConditions ||= formula.filtersRelation
  const mayReadJoins = scope.relocation !== undefined && formula.related.size > 0
  const cached = expansions.get(name) ?? []
  for (const entry of mayReadJoins ? [] : cached) {
    const isPlacedAlike = entry.qualifier === qualifier && entry.schema === schema && entry.spell === spell
    if (entry.formula === formula && entry.form === form && isPlacedAlike) return entry.node
  }

  const plain = reference(spell(field.name), unqualified ? undefined : scope.qualifierOf(source, name))
  const mark = {
    owner: pass.catalog,
    original: negated ? binary(plain, '=', valueNode(false)) : plain,
    typing: field.typing,
    isCurrent: pass.validityOf(variants),
  }
  const placement = { ...placementOf(source, at), ...(unqualified && { table: undefined }) }
  const node = expansion(
    expandPlaced({ source, formula, args: [] }, at, { negated, careful: isCareful }, placement),
    mark,
  )
  if (!mayReadJoins && !formula.reads.clock && !formula.reads.outer.isBound && at.definition !== 'index') {
    if (expansions.size >= CACHE_LIMIT) expansions.clear()
    expansions.set(name, [...cached.slice(-CACHE_LIMIT), { formula, form, qualifier, schema, spell, node }])
  }
  return node
}

/** A formula's SQL, which reads the joins of its select where that has any. */
export function expandPlaced(
  { source, formula, args }: Pick<Placed, 'source' | 'formula' | 'args'>,
  at: Position,
  form: Pick<Form, 'negated' | 'careful'> = {},
  placement: Placement = placementOf(source, at, args),
): RawNode {
  const relocation = formula.related.size > 0 ? at.scope.relocation?.(source, formula, placement, args) : undefined
  const hint = hintFor(formula, at, placement, args)
  const sql = formula.operand({ ...form, optionalRow: source.optional, hint, relocation })
  return render(sql, relocation?.placement ?? placement)
}

export function derivationAt(
  formula: Formula,
  { pass }: Position,
  placement: Placement,
  args: readonly Bindable[],
  isAlone = false,
): Derivation {
  pass.hasConditions = true
  return new Derivation({ dialect: pass.dialect, formula, placement, args, isAlone, clock: () => pass.now.getTime() })
}

/** The filters of a formula's subqueries get index conditions, wherever it stands. */
function hintFor(
  formula: Formula,
  at: Position,
  placement: Placement,
  args: readonly Bindable[],
): FilterHint | undefined {
  return formula.filtersRelation && at.pass.derivesConditions && !(at.definition && args.length > 0)
    ? derivationAt(formula, at, placement, args).hint
    : undefined
}

/** A formula on one of the query's tables, with the arguments that it is given. */
export interface Placed {
  readonly source: Source
  readonly scope: Scope
  readonly variants: LocaleVariants<Formula>
  readonly formula: Formula
  readonly args: readonly Bindable[]
}

/** `undefined` if the alias belongs to a query further out. */
function placedCall(call: ExpressionCall, { scope, pass }: Position): Placed | undefined {
  const [name = '', schema] = call.alias.split('.').reverse()
  const found = scope.source(name, schema, RESPELLED)
  const table = found?.source.table
  if (!found || !table || !call.definition.accepts(table.model)) return undefined
  const variants = table.expression(call.definition, call.args)
  return { ...found, variants, formula: pass.variant(variants), args: call.args.bound }
}

/** The property or expression that a node names, if the database sees its columns there. */
export function placedFormula(node: OperationNode, at: Position): Placed | undefined {
  const call = callOf(node)
  const resolved = call ? undefined : at.scope.resolve(node)
  const variants = resolved?.field.computed?.variants
  const placed = call
    ? placedCall(call, at)
    : resolved &&
      variants && {
        source: resolved.source,
        scope: resolved.scope,
        variants,
        formula: at.pass.variant(variants),
        args: [],
      }
  return placed && !groupingOf(placed.scope, at) ? placed : undefined
}

/** The SQL of `expression.on(alias, …)`. It stays as it is if the alias belongs to a query further out. */
export function expandCall(call: ExpressionCall, original: RawNode, at: Position, isOutput = false): OperationNode {
  const placed = placedCall(call, at)
  if (!placed) return original
  const { source, scope, formula } = placed
  const { dialect, catalog } = at.pass
  checkPlace(formula, 'expression', isOutput, at)
  checkUsable(formula, 'expression', source, at)
  noteReads(formula, readsOf(source, at))
  const value = expandPlaced(placed, at, { careful: isCarefulAt(at) })
  // Its arguments are bound anew here, so the database would not know it for the one in GROUP BY.
  const isGrouped = groupingOf(scope, at)?.calls.some((grouped) => isSameCall(grouped, call))
  if (isGrouped) refuseUnderRollup(groupingOf(scope, at))
  const node = isGrouped ? toNode(anyValue(sqlNode(value), formula.translation.expr, dialect.expressions)) : value
  return expansion(node, {
    owner: catalog,
    original,
    typing: formulaTyping(formula, dialect),
    isCurrent: at.pass.validityOf(placed.variants),
  })
}

/** `is null` or `is not null` of an array, object or row, which is not built for that. `undefined` for any other comparison. */
export function expandNullTest(node: BinaryOperationNode, at: Position): OperationNode | undefined {
  const isNull = nullTestIn(node)
  const placed = isNull === undefined ? undefined : placedFormula(asWritten(node.leftOperand), at)
  if (!placed?.formula.translation.packing || placed.formula.translation.deferred) return undefined
  const { source, formula, args, variants } = placed
  checkUsable(formula, 'a test for null', source, at)
  noteReads(formula, readsOf(source, at))
  const isThere = formula.presence(source.optional)
  const test = render(isNull ? q`(not ${isThere})` : isThere, placementOf(source, at, args))
  return expansion(test, { owner: at.pass.catalog, original: node, isCurrent: at.pass.validityOf(variants) })
}
