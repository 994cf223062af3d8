import type { BinaryOperationNode, OperationNode, PrimitiveValueListNode } from 'kysely'
import { is, narrow, operatorOf, raw, tableIn, valueNode } from '../../engines/nodes.js'
import { isNumeric } from '../../translate/ir/expr.js'
import { callOf } from '../catalog/expression.js'
import { convertedTyping, type Typing } from '../catalog/typing.js'
import { asWritten, expansion } from '../marks.js'
import { descend, type Position } from '../position.js'
import { typeOf } from '../results/output-types.js'
import type { Resolved } from '../scope/scope.js'
import { AdditiveScope } from '../scope/statement-scope.js'
import { mapChildren, unwrapped, withFields, withOperands } from '../walk.js'
import { withAffinity } from './affinity.js'
import { expandProperty } from './expand.js'
import { isOutOfSight } from './grouping.js'
import { ofOneType } from './one-type.js'
import { withListsInOneForm } from './stored-forms.js'
import { compareTimestamps, withDatesForTexts } from './timestamps.js'
import { isValues, type Use, valuesAs } from './values.js'

const COMPARES = /^([=<>!]=?|<>|(not )?in|between|is( not)?( distinct from)?)$/

const ARITHMETIC = /^[-+*/%]$/
/** Beside those that compare, these have a value of the column's own kind on both sides. */
const TAKES_FIELD = /^([-+]|<=>|between symmetric|@>|<@|&&)$/
/** Their right side is no document. */
const TAKES_KEYS = /^(\?[|&]?|-|[-#]>>?|#-|@[?@])$/

export function visitComparison(node: BinaryOperationNode, at: Position): OperationNode {
  const { scope } = at
  return scope instanceof AdditiveScope && comparesColumnWithProperty(node, at)
    ? scope.withTypes(() => rewriteComparison(node, at))
    : rewriteComparison(node, at)
}

/** The column may be stored in another form than the property has, which only its declaration tells. */
function comparesColumnWithProperty({ leftOperand, rightOperand }: BinaryOperationNode, { scope }: Position): boolean {
  const kinds = [leftOperand, rightOperand].map(asWritten).map((operand) => {
    const field = scope.resolve(operand)?.field
    return callOf(operand) || field?.computed || field?.typing ? 'property' : field && 'column'
  })
  return kinds.includes('property') && kinds.includes('column')
}

function rewriteComparison(node: BinaryOperationNode, at: Position): OperationNode {
  const { leftOperand: left } = node
  const right = narrow(node.rightOperand)
  const column = narrow(unwrapped(left))
  const subject = column.kind === 'ReferenceNode' ? at.scope.resolve(column) : undefined
  const typing = subject?.field.typing
  const isConverted = !!typing?.column?.conversion
  const expandsInPlace = subject?.field.computed !== undefined && !isOutOfSight(subject, at)

  let leftOperand = left
  if (expandsInPlace) {
    const bare = at.filtering && !tableIn(column)
    // `(age >= 18) = true` would hide the comparison from an index on age.
    const wanted =
      typing?.type === 'boolean' && !isConverted && at.filtering ? truthAskedFor(operatorOf(node), right) : undefined
    if (wanted !== undefined) return expandProperty(subject, at, { negated: !wanted, bare })
    leftOperand = expandProperty(subject, at, { bare })
  } else if (
    column.kind !== 'ReferenceNode' ||
    subject?.field.computed ||
    at.reads ||
    subject?.source.table?.contract
  ) {
    // A stored column needs no visit, unless its schema must go or its reads are being watched.
    leftOperand = descend(left, at)
  }

  if (right.kind === 'ValueNode' && (!isConverted || right.value === null)) {
    const { value } = right
    const isPlain =
      typing !== undefined &&
      (typeof value === 'number'
        ? isNumeric(typing.type)
        : typeof value === 'string' && typing.type === 'text' && typing.key === '')
    // `is true` is a keyword, which holds for any number but 0.
    const isKeyword = right.immediate && !subject?.field.computed && /^is( not)?$/.test(operatorOf(node))
    if (isKeyword || (isPlain && !(expandsInPlace && at.pass.catalog.readsTimestamps)))
      return withOperands(node, leftOperand, right)
  }
  const operator = operatorOf(node)
  const dated = COMPARES.test(operator) ? withDatesForTexts(node, at) : node
  if (dated !== node) return rewriteComparison(dated, at)
  const takesOtherType = operator === '' || (TAKES_KEYS.test(operator) && typeOf(leftOperand, at)?.type === 'json')
  const name = subject?.field.name ?? 'a comparison'
  let rightOperand: OperationNode = right
  if (
    right.kind === 'PrimitiveValueListNode' &&
    typing &&
    (typing.type === 'json' || isConverted) &&
    !takesOtherType &&
    !/in$/.test(operator)
  )
    rightOperand = valueNode(arrayIn(right, typing))
  // A column's type settles its values. Beside one that no entity declares, they are left to the driver or another plugin.
  else if (column.kind !== 'ReferenceNode' || !isValues(right))
    rightOperand = descend(right, right.kind === 'SelectQueryNode' ? { ...at, storedOnly: true } : at)

  if (takesOtherType) return withOperands(node, leftOperand, rightOperand)
  const isOfOtherKind = !COMPARES.test(operator) && !TAKES_FIELD.test(operator)
  const purpose = { name, round: ROUNDING[operator], isOperand: ARITHMETIC.test(operator), isOfOtherKind }
  const bound = withOperands(node, ...aligned(...withListsInOneForm(leftOperand, rightOperand, at), purpose, at))
  if (!COMPARES.test(operator)) return bound
  const compared = ofOneType(bound, at)
  const result = compareTimestamps(node, compared, subject, at) ?? withAffinity(compared, at)
  return expandsInPlace && at.filtering ? besideIndexedForm(result, node, compared, subject, at) : result
}

/**
 * Kysely takes an array for a list, whatever the operator, so its users pass an array as a list of one: `[['a']]`.
 * An array column holds no arrays, which tells that from the array itself. A JSON document can be either, and is itself.
 */
function arrayIn({ values }: PrimitiveValueListNode, { column }: Typing): unknown {
  return column?.declared !== 'json' && values.length === 1 && Array.isArray(values[0]) ? values[0] : values
}

/** Comparing whole seconds with 10.5 by `>` is comparing them with 10. */
const ROUNDING: Readonly<Record<string, (units: number) => number>> = {
  '>': Math.floor,
  '<=': Math.floor,
  '>=': Math.ceil,
  '<': Math.ceil,
}

/** Arithmetic on a decimal or a bigint is as exact as they are, and on a converted column it gives that column's kind. */
function typeBeside(operand: OperationNode, at: Position): Typing | undefined {
  const node = narrow(unwrapped(operand))
  if (node.kind === 'ParensNode') return typeBeside(node.node, at)
  if (node.kind !== 'BinaryOperationNode' || !ARITHMETIC.test(operatorOf(node))) return typeOf(operand, at)
  const sides = [node.leftOperand, node.rightOperand].map((side) => typeBeside(side, at))
  // A ratio of two amounts is no amount.
  const isRatio = operatorOf(node) === '/' && !!sides[1]?.column?.conversion
  const converted = isRatio ? undefined : sides.find((typing) => typing?.column?.conversion)
  const exact = sides.find((typing) => /^(decimal|bigint)$/.test(typing?.column?.declared ?? ''))
  return converted ?? (exact && convertedTyping(exact, undefined))
}

/** Each side's values in the other side's type. */
function aligned(
  left: OperationNode,
  right: OperationNode,
  purpose: Use,
  at: Position,
): [OperationNode, OperationNode] {
  if (!is(left, 'TupleNode'))
    return [
      valuesAs(typeBeside(right, at), left, { ...purpose, round: undefined }, at.pass),
      valuesAs(typeBeside(left, at), right, purpose, at.pass),
    ]
  if (is(right, 'ValueListNode')) return [left, mapChildren(right, (tuple) => aligned(left, tuple, purpose, at)[1])]
  if (!is(right, 'TupleNode') || right.values.length !== left.values.length) return [left, right]
  const pairs = left.values.map((value, i) =>
    aligned(value, right.values[i] as OperationNode, { name: purpose.name }, at),
  )
  return [withFields(left, { values: pairs.map(([a]) => a) }), withFields(right, { values: pairs.map(([, b]) => b) })]
}

/** Adds a test of the form that an expression index holds, which is right or else NULL. */
function besideIndexedForm(
  result: OperationNode,
  written: OperationNode,
  compared: BinaryOperationNode,
  subject: Resolved,
  at: Position,
): OperationNode {
  const { pass, definition } = at
  const formula = subject.field.computed && pass.variant(subject.field.computed.variants)
  const isSimple = isValues(compared.rightOperand) || operatorOf(compared) === 'between'
  if (
    !formula?.hasTwoForms ||
    !pass.dialect.expressions.careful?.plainGivesNull ||
    definition ||
    !isSimple ||
    /^is/.test(operatorOf(compared))
  )
    return result
  const indexed = expandProperty(subject, at, { careful: false })
  const test = withAffinity(withOperands(compared, indexed, compared.rightOperand), at)
  const node = at.isSettled
    ? raw(['(', ' or ', ' is null)'], test, indexed)
    : raw(['((', ' or ', ' is null) and ', ')'], test, indexed, result)
  return expansion(node, {
    owner: pass.catalog,
    original: written,
  })
}

function truthAskedFor(operator: string, operand: OperationNode): boolean | undefined {
  if (!is(operand, 'ValueNode') || typeof operand.value !== 'boolean') return undefined
  if (operator === '=') return operand.value
  return operator === '!=' || operator === '<>' ? !operand.value : undefined
}
