import type { OperationNode } from 'kysely'
import type { Dialect } from '../../../engines/engine.js'
import { is, narrow, operatorOf, raw } from '../../../engines/nodes.js'
import { bind, render } from '../../../engines/render.js'
import { columnSlot, parenthesized } from '../../../engines/sql.js'
import { declarationBehind, type Expr, type ExprType, same } from '../../../translate/ir/expr.js'
import { TRAITS } from '../../../translate/ir/operations.js'
import { asWritten, expansion } from '../../marks.js'
import { descend, type Position } from '../../position.js'
import { derivationAt, placedFormula, placementOf } from '../expand.js'
import { isDateText } from './calendar.js'
import { Derivation } from './derivation.js'
import { sqlOf } from './implied.js'
import { anyOfNumbers, numbersBy, type Wanted } from './wanted.js'

/** A filter on one property or expression. */
interface Test {
  readonly subject: OperationNode
  readonly operator: string
  readonly values: readonly unknown[]
}

const MIRRORED: Readonly<Record<string, string>> = { '=': '=', '<': '>', '<=': '>=', '>': '<', '>=': '<=' }
const UNDERSTOOD = /^([<>]=?|=|<>|!=|in|between|is|is not)$/

function valuesIn(operand: OperationNode): readonly unknown[] | undefined {
  const node = narrow(asWritten(operand))
  if (node.kind === 'ValueNode') return [node.value]
  if (node.kind === 'PrimitiveValueListNode') return node.values
  const items =
    node.kind === 'AndNode' ? [node.left, node.right] : node.kind === 'ValueListNode' ? node.values : undefined
  const values = items?.map((item) => asWritten(item))
  return values?.every((item) => is(item, 'ValueNode')) ? values.map(({ value }) => value) : undefined
}

function testIn(condition: OperationNode): Test | undefined {
  const node = narrow(asWritten(condition))
  if (node.kind === 'ParensNode') return testIn(node.node)
  if (node.kind === 'UnaryOperationNode') {
    // Only a truth has a plain opposite.
    const inner =
      is(node.operator, 'OperatorNode') && node.operator.operator === 'not' ? testIn(node.operand) : undefined
    const [value] = inner?.values ?? []
    return inner?.operator === '=' && typeof value === 'boolean' ? { ...inner, values: [!value] } : undefined
  }
  if (node.kind !== 'BinaryOperationNode') return { subject: node, operator: '=', values: [true] }
  const operator = operatorOf(node)
  if (!UNDERSTOOD.test(operator)) return undefined
  const values = valuesIn(node.rightOperand)
  if (values) return { subject: asWritten(node.leftOperand), operator, values }
  const [mirrored, left] = [MIRRORED[operator], valuesIn(node.leftOperand)]
  return mirrored && left ? { subject: asWritten(node.rightOperand), operator: mirrored, values: left } : undefined
}

function numberIn(value: unknown, type: ExprType): number {
  if (type === 'timestamp') return value instanceof Date ? value.getTime() : Number.NaN
  return /^-?\d+(\.\d+)?(e[+-]\d+)?$/.test(String(value)) && typeof value !== 'object' ? Number(value) : Number.NaN
}

/** The text columns whose collations a property takes. `undefined` if they are not all in one place. */
function textColumnsOf(root: Expr): Expr[] | undefined {
  const columns: Expr[] = []
  const visit = (expr: Expr): void => {
    if (expr.type !== 'text') return
    if (expr.op === 'column' || expr.op === 'ownSql') {
      if (!columns.some((other) => same(other, expr))) columns.push(expr)
    } else (expr.op === 'lookup' ? [] : expr.args).forEach(visit)
  }
  if (root.size > 200) return undefined
  visit(root)
  return columns.every(({ op, row }) => op === 'column' && row === columns[0]?.row) ? columns : undefined
}

function wantedBy({ operator, values }: Test, expr: Expr, dialect: Dialect): Wanted | undefined {
  const { type } = expr
  const [first, second] = values
  if (first === null && operator.startsWith('is')) return { kind: operator === 'is' ? 'null' : 'not null' }
  if (type === 'boolean') {
    if (typeof first !== 'boolean' || values.length > 1 || !/^(=|is|in|<>|!=)$/.test(operator)) return undefined
    return { kind: 'truth', value: first === !/<>|!=/.test(operator) }
  }
  const isEquality = operator === '=' || operator === 'in'
  const given = values.filter((value) => value !== null)
  if (type === 'text') {
    // Engines that search documents compare their texts exactly.
    const isField = expr.op === 'jsonValue' && !!dialect.conditions.holdsText
    const columns =
      isEquality &&
      (TRAITS[expr.op].isChoice || expr.op === 'scalar' || expr.op === 'column' || isField || isDateText(expr))
        ? textColumnsOf(expr)
        : undefined
    // A converted text is no longer compared by its column's collation.
    if (
      !columns ||
      !given.every((value) => typeof value === 'string') ||
      (columns.length > 0 && expr.op !== 'column' && dialect.expressions.adapt?.(expr))
    )
      return undefined
    const texts = given.map((value) => ({ value, write: (text: string) => bind(text, dialect) }))
    if (isField) return { kind: 'texts', texts, equality: 'exact' }
    return { kind: 'texts', texts, equality: { peers: columns.length > 1 ? columns.map(columnSlot) : [] } }
  }
  // An instant may have digits beyond its milliseconds, unless it is read from text or made from a number.
  const isWhole =
    type === 'integer' || (type === 'timestamp' && (!!dialect.values.compareTimestamp || expr.op === 'fromEpoch'))
  if (isEquality)
    return anyOfNumbers(
      given.map((value) => numberIn(value, type)),
      isWhole,
    )
  if (operator !== 'between') return numbersBy(operator, numberIn(first, type), isWhole)
  const [from, to] = [numbersBy('>=', numberIn(first, type), isWhole), numbersBy('<=', numberIn(second, type), isWhole)]
  const [low, high] = [from?.intervals[0]?.low, to?.intervals[0]?.high]
  return from && low !== undefined && high !== undefined ? { ...from, intervals: [{ low, high }] } : undefined
}

/**
 * For a condition of which only the truth counts: its rewritten form, and before it what it implies of the stored
 * columns. `isAlone`: no other condition stands beside it.
 */
export function withIndexCondition(
  written: OperationNode,
  rewritten: OperationNode,
  at: Position,
  isAlone: boolean,
): OperationNode {
  const test = at.pass.derivesConditions ? testIn(written) : undefined
  const placed = test && placedFormula(test.subject, at)
  if (!test || !placed || placed.formula.translation.packing) return rewritten
  const { source, formula, args } = placed
  const { dialect, catalog } = at.pass
  const { expr } = formula.translation
  const wanted = wantedBy(test, expr, dialect)
  // An outer join's unmatched row has NULL for the property, whatever its columns say.
  if (!wanted || (source.optional && wanted.kind === 'null')) return rewritten
  // A column that is only renamed needs nothing.
  if (expr.op === 'column' && wanted.kind === 'texts' && declarationBehind(expr)?.declared !== 'enum') return rewritten

  const placement = placementOf(source, at, args)
  const derivation = derivationAt(formula, at, placement, args, isAlone)
  let implied = derivation.of(expr, wanted)
  if (implied.helps && !implied.isWhole && formula.related.size > 0)
    implied = new Derivation({ ...derivation.around, keepsTest: true }).of(expr, wanted)
  if (!implied.helps) return rewritten
  const condition = render(parenthesized(sqlOf(implied)), placement)
  // An expression index is used only by the text that it was made with.
  const mayBeIndexed =
    !dialect.statements.noExpressionIndexes &&
    !formula.reads.clock &&
    formula.reads.zones.size === 0 &&
    !formula.reads.outer.isBound &&
    formula.related.size === 0 &&
    args.length === 0
  const isSettled = implied.isWhole && !source.optional
  const exact = (): OperationNode =>
    isSettled && formula.hasTwoForms ? descend(written, { ...at, isSettled }) : rewritten
  const node = isSettled && !mayBeIndexed ? condition : raw(['(', ' and ', ')'], condition, exact())
  return expansion(node, {
    owner: catalog,
    original: asWritten(written),
    isCurrent: at.pass.validityOf(placed.variants),
  })
}
