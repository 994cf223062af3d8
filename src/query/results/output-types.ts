import type { OperationNode, RawNode } from 'kysely'
import { narrow, operatorOf } from '../../engines/nodes.js'
import { ALWAYS_NULL, commonTyping, constantTyping, TYPINGS, type Typing } from '../catalog/typing.js'
import { refuseUse } from '../catalog/unpack.js'
import { expansionMark } from '../marks.js'
import type { Position } from '../position.js'
import { RESPELLED } from '../scope/names.js'
import { type Shape, withoutCopies } from '../scope/shape.js'
import { unwrapped } from '../walk.js'
import { membersInJson, rowsInJson } from './json-helpers.js'
import { jsonTyping } from './json-rows.js'

/** Functions whose result is one of their first argument's values. */
const PICKS_FIRST = /^(min|max|any_value|first_value|last_value|nth_value|nullif)$/i
const PICKS_ANY = /^(coalesce|ifnull|greatest|least)$/i

/** The operands of which a node gives one, if it is such a choice. */
export function choicesOf(given: OperationNode): readonly OperationNode[] | undefined {
  const node = narrow(given)
  switch (node.kind) {
    case 'ParensNode':
      return [node.node]
    case 'CaseNode':
      return [...(node.when ?? []).flatMap(({ result }) => result ?? []), ...(node.else ? [node.else] : [])]
    case 'FunctionNode':
    case 'AggregateFunctionNode': {
      const args = node.kind === 'FunctionNode' ? node.arguments : node.aggregated
      if (/^(lag|lead)$/i.test(node.func)) return args.filter((_, i) => i !== 1)
      // With several arguments, min and max choose among them.
      const picksAny = PICKS_ANY.test(node.func) || /^(min|max)$/i.test(node.func)
      return picksAny ? args : PICKS_FIRST.test(node.func) ? args.slice(0, 1) : undefined
    }
  }
  return undefined
}

/** The type of a rewritten expression, where it passes a declared column or computed property on. */
export function typeOf(wrapped: OperationNode, at: Position): Typing | undefined {
  const node = narrow(unwrapped(wrapped))
  switch (node.kind) {
    case 'ReferenceNode':
    case 'ColumnNode':
      return at.scope.resolve(node)?.field.typing
    case 'ValueNode':
      return constantTyping(node.value)
    case 'RawNode':
      return expansionMark(node)?.typing ?? rawConstant(node) ?? jsonTypeOf(node, at)
    case 'SelectQueryNode':
      return at.pass.shapeOf(node).fields[0]?.typing
  }
  const choices = choicesOf(node)
  return choices
    ? commonOf(choices.map((choice) => typeOf(choice, at) ?? standInFor(choice, at)))
    : jsonTypeOf(node, at)
}

function rawConstant({ sqlFragments, parameters }: RawNode): Typing | undefined {
  const text = parameters.length === 0 ? sqlFragments.join('').trim().toLowerCase() : ''
  if (/^(true|false|null|-?(0|[1-9]\d{0,14})(\.\d+)?)$/.test(text)) return constantTyping(JSON.parse(text))
  return /^(current_timestamp(\(\d?\))?|now\(\d?\))$/.test(text) ? constantTyping(new Date(0)) : undefined
}

const A_NUMBER = constantTyping(2)

/** Arithmetic is left as the driver gives it, but is known to be a number where it stands beside one. */
function standInFor(wrapped: OperationNode, at: Position): Typing | undefined {
  const node = narrow(unwrapped(wrapped))
  const ofNumbers = (operands: readonly OperationNode[]): Typing | undefined =>
    commonOf([TYPINGS.number, ...operands.map((operand) => typeOf(operand, at) ?? standInFor(operand, at))]) && A_NUMBER
  switch (node.kind) {
    case 'ParensNode':
      return standInFor(node.node, at)
    case 'BinaryOperationNode':
      return /^[-+*/%]$/.test(operatorOf(node)) ? ofNumbers([node.leftOperand, node.rightOperand]) : undefined
    case 'AggregateFunctionNode':
      return node.func === 'count' ? A_NUMBER : /^(sum|avg)$/.test(node.func) ? ofNumbers(node.aggregated) : undefined
    case 'FunctionNode':
      return /^now$/i.test(node.func) ? constantTyping(new Date(0)) : undefined
  }
  return undefined
}

/** A value is converted only if every place that it can come from has that type. */
function commonOf(typings: readonly (Typing | undefined)[]): Typing | undefined {
  return typings.reduce((a, b) => a && b && commonTyping(a, b), ALWAYS_NULL)
}

/** The columns of a union: named by its first branch, typed by all. */
export function unionShape(first: Shape, other: Shape): Shape {
  const twins = other.starred || first.starred ? undefined : other.fields
  const others = withoutCopies(other)
  const fields = withoutCopies(first).map(({ name, typing }, i) => {
    const twin = (twins ? twins[i] : RESPELLED.find(others, name))?.typing
    const common = commonOf([typing, twin])
    // Its rows could not be read.
    if (!common && (typing?.readers || twin?.readers)) refuseUse(name, (typing?.readers ? typing : twin) as Typing)
    return { name, typing: common, storedOtherwise: first.fields[i]?.storedOtherwise ?? twins?.[i]?.storedOtherwise }
  })
  return { ...first, fields, contested: false, entity: undefined }
}

function jsonTypeOf(node: OperationNode, at: Position): Typing | undefined {
  const query = rowsInJson(node)
  if (query) return jsonTyping(withoutCopies(at.pass.shapeOf(query)))
  const members = membersInJson(node)
  return members && jsonTyping(members.map(({ name, value }) => ({ name, typing: typeOf(value, at) })))
}
