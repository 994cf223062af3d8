import type { CaseNode, OperationNode, SelectQueryNode } from 'kysely'
import type { Dialect, EngineOp } from '../../engines/engine.js'
import { aliased, is, outputName, selection } from '../../engines/nodes.js'
import { asInstant, toNode } from '../../engines/render.js'
import { operandOf, parenthesized, type Sql, node as sqlNode, word } from '../../engines/sql.js'
import { ComputedError } from '../../errors.js'
import type { Column } from '../../model/columns/column-type.js'
import { epochUnit } from '../../model/columns/dates.js'
import type { ExprType } from '../../translate/ir/expr.js'
import { convertedTyping, TYPINGS, type Typing } from '../catalog/typing.js'
import { asWritten, expansion } from '../marks.js'
import type { Pass } from '../pass.js'
import type { Position } from '../position.js'
import { choicesOf, typeOf } from '../results/output-types.js'
import type { Shape } from '../scope/shape.js'
import { mapChildren, mapList, unwrapped, withFields } from '../walk.js'
import { refuseMixedForms, refuseMixedOperands } from './untyped-forms.js'
import { isValues, valuesAs } from './values.js'

// One type can be stored in several forms. Where two of them meet, one is converted.

const INSTANT: Typing = { ...TYPINGS.timestamp, isComputed: true }
const instantOf = ({ column }: Typing): Typing => convertedTyping(INSTANT, column?.conversion)

const unitOf = (typing: Typing | undefined): number | undefined => typing?.column && epochUnit(typing.column)

/** Whether a value that stands in one column with this typing has to be encoded for it. */
const hasOwnForm = (typing: Typing | undefined): boolean => !!unitOf(typing) || !!typing?.column?.conversion

/** Whether timestamps of these typings would be mixed up if they stood in one column. */
export function areInOtherUnits(typings: readonly (Typing | undefined)[]): boolean {
  const timestamps = typings.filter((typing) => typing?.type === 'timestamp')
  return timestamps.some((typing) => unitOf(typing) !== unitOf(timestamps[0]))
}

/** A timestamp in the form that computed ones have. A subquery gives all its rows so. */
export function inInstantForm(value: OperationNode, typing: Typing | undefined, pass: Pass): OperationNode {
  if (typing?.type !== 'timestamp' || typing.isComputed || !typing.column) return value
  if (is(value, 'SelectQueryNode') && !pass.shapeOf(value).starred)
    return withOutputs(value, pass, (output) => inInstantForm(output, typing, pass), [instantOf(typing)])
  const converted = asInstant(value, typing.column, pass.dialect)
  return is(converted, 'RawNode') && converted !== value
    ? expansion(converted, { owner: pass.catalog, original: asWritten(value), typing: instantOf(typing) })
    : value
}

function inEpochForm(value: OperationNode, from: Column, unit: number, dialect: Dialect): OperationNode {
  const apply = (op: EngineOp, type: ExprType, ...operands: Sql[]): Sql =>
    dialect.expressions.operations[op](...operands.map((operand) => operandOf(operand, type)))
  const milliseconds = apply('epoch', 'timestamp', sqlNode(asInstant(value, from, dialect)))
  const whole = apply('floor', 'number', apply('divide', 'number', milliseconds, word(unit)))
  return toNode(parenthesized(unit === 1 ? milliseconds : apply('toInteger', 'number', whole)))
}

/** A property holds a field's value, and a column with `from` what `to` makes of one. SQL cannot run `to` on the property. */
export function refuseFieldBesidePlain(column: Column | undefined, other: Typing | undefined): void {
  if (column?.conversion && other?.isComputed && !other.column?.conversion)
    throw new ComputedError(
      'invalid-argument',
      'A column with `from` and `to` is compared with a computed property, or set to one, and SQL cannot apply `to` to that. ' +
        'Compare the two inside a getter, or load the value and pass it.',
    )
}

/** An expression of typing `from`, as a column of that declaration stores it. */
export function inFormOf(target: Column, value: OperationNode, from: Typing | undefined, pass: Pass): OperationNode {
  refuseFieldBesidePlain(target, from)
  const { dialect, catalog } = pass
  const unit = epochUnit(target)
  const source = from?.type === 'timestamp' && target.type === 'timestamp' ? from.column : undefined
  let converted = value
  if (source && unit !== epochUnit(source))
    converted = unit ? inEpochForm(value, source, unit, dialect) : asInstant(value, source, dialect)
  else if (source?.stored === 'sql' && target.stored !== 'sql') converted = asInstant(value, source, dialect)
  const isArithmetic = is(unwrapped(value), 'BinaryOperationNode')
  const assigned = dialect.values.assigned?.(sqlNode(converted), target, { column: from?.column, isArithmetic })
  if (assigned) converted = toNode(assigned)
  return is(converted, 'RawNode') && converted !== value
    ? expansion(converted, { owner: catalog, original: asWritten(value) })
    : value
}

/** Applies `convert` to each column of a rewritten query without a `*`, in all its branches. */
export function withOutputs(
  query: SelectQueryNode,
  pass: Pass,
  convert: (value: OperationNode, position: number) => OperationNode,
  typings: readonly (Typing | undefined)[] = [],
): SelectQueryNode {
  const inBranch = (branch: OperationNode): OperationNode => {
    if (!is(branch, 'SelectQueryNode')) return is(branch, 'ParensNode') ? mapChildren(branch, inBranch) : branch
    let position = 0
    const selections = mapList(branch.selections ?? [], (item) => {
      const name = outputName(item.selection)
      const value = is(item.selection, 'AliasNode') ? item.selection.node : item.selection
      const converted = convert(value, position++)
      return converted === value ? item : selection(name ? aliased(converted, name) : converted)
    })
    const setOperations =
      branch.setOperations &&
      mapList(branch.setOperations, (each) => withFields(each, { expression: inBranch(each.expression) }))
    return withFields(branch, { selections, setOperations })
  }
  const shape = pass.shapeOf(query)
  const fields = shape.fields.map((field, i) => ({ ...field, typing: typings[i] ?? field.typing }))
  return pass.withShape(inBranch(query) as SelectQueryNode, { ...shape, fields })
}

export function refuseStar(name: string, where: string): never {
  throw new ComputedError(
    'invalid-argument',
    `'${name}' meets a timestamp that is stored in another form, and a * in ${where} cannot convert it. Select the columns by name.`,
  )
}

/** A union and its branches' shapes, with each timestamp in a form that all branches share. */
export function sharingForms(
  union: SelectQueryNode,
  all: readonly Shape[],
  pass: Pass,
): { query: SelectQueryNode; shapes: readonly Shape[] } {
  if (pass.isAdditive) for (const i of all[0]?.fields.keys() ?? []) refuseMixedForms(all.map(({ fields }) => fields[i]))
  if (!all.some(({ fields }) => fields.some(({ typing }) => hasOwnForm(typing)))) return { query: union, shapes: all }
  const shapes = [...all]
  const shared = (branch: OperationNode, i: number): OperationNode => {
    if (!is(branch, 'SelectQueryNode'))
      return is(branch, 'ParensNode') ? mapChildren(branch, (inner) => shared(inner, i)) : branch
    const converted = inSharedForms(branch, all[i] as Shape, all, pass)
    if (converted !== branch) shapes[i] = pass.shapeOf(converted)
    return converted
  }
  const { setOperations = [], ...first } = union
  const others = setOperations.map((each, i) => withFields(each, { expression: shared(each.expression, i + 1) }))
  return { query: { ...(shared(first, 0) as SelectQueryNode), setOperations: others }, shapes }
}

function inSharedForms(branch: SelectQueryNode, shape: Shape, all: readonly Shape[], pass: Pass): SelectQueryNode {
  const isStarred = all.some(({ starred }) => starred)
  const peers = shape.fields.map(({ name }, i) =>
    all.map(({ fields }) => (isStarred ? fields.find((field) => field.name === name) : fields[i])?.typing),
  )
  const mixed = peers.map(areInOtherUnits)
  if (isStarred && mixed.includes(true)) refuseStar(shape.fields[mixed.indexOf(true)]?.name ?? '', 'a union')
  if (isStarred) return branch
  const convert = (value: OperationNode, i: number): OperationNode => {
    const { name = '', typing } = shape.fields[i] ?? {}
    if (!typing?.constants) return mixed[i] ? inInstantForm(value, typing, pass) : value
    const peer = peers[i]?.find(hasOwnForm)
    return valuesAs(peer && mixed[i] ? instantOf(peer) : peer, value, { name }, pass)
  }
  const typings = shape.fields.map(({ typing }, i) =>
    mixed[i] && typing?.type === 'timestamp' ? instantOf(typing) : typing,
  )
  return withOutputs(pass.withShape(branch, shape), pass, convert, typings)
}

/** What stands beside a declared column in a choice, as in `coalesce(seenAt, date)`, takes its form. */
export function inOneForm(node: OperationNode, at: Position): OperationNode {
  const choices = choicesOf(node)
  if (!choices) return node
  refuseMixedOperands(choices, at)
  const convert = (child: OperationNode): OperationNode => {
    if (choices.includes(child)) return inInstantForm(child, typeOf(child, at), at.pass)
    return child.kind === 'WhenNode' ? mapChildren(child, convert) : child
  }
  const aligned = areInOtherUnits(choices.map((choice) => typeOf(choice, at))) ? mapChildren(node, convert) : node
  return valuesAs(typeOf(aligned, at), aligned, { name: 'a choice' }, at.pass)
}

/** The operands of a BETWEEN, an IN list or a comparison of tuples, with the timestamps that meet there in one form. */
export function withListsInOneForm(
  left: OperationNode,
  right: OperationNode,
  at: Position,
): [OperationNode, OperationNode] {
  const isList = (node: OperationNode): boolean => /^(And|ValueList|Tuple)Node$/.test(node.kind)
  if (!isList(right) || at.definition === 'index') return [left, right]
  const mapItems = (node: OperationNode, fn: (item: OperationNode, place: number) => OperationNode): OperationNode => {
    if (is(node, 'TupleNode')) return withFields(node, { values: node.values.map(fn) })
    return isList(node) ? mapChildren(node, (item) => mapItems(item, fn)) : fn(node, 0)
  }
  // By their place in a tuple.
  const timestamps: Typing[][] = []
  for (const side of [left, right])
    mapItems(side, (item, place) => {
      const typing = isValues(item) ? undefined : typeOf(item, at)
      if (typing?.type === 'timestamp') timestamps[place] = [...(timestamps[place] ?? []), typing]
      return item
    })
  const hasSpellings = !!at.pass.dialect.values.compareTimestamp
  const differ = timestamps.map((met) => areInOtherUnits(met) || (hasSpellings && met.length > 1 && !unitOf(met[0])))
  if (!differ.includes(true)) return [left, right]
  const convert = (item: OperationNode, place: number): OperationNode =>
    differ[place] && !isValues(item) ? inInstantForm(item, typeOf(item, at), at.pass) : item
  return [mapItems(left, convert), mapItems(right, convert)]
}

/** In `case subject when label`, each label is compared with the subject. */
export function withComparableLabels(node: CaseNode, at: Position): CaseNode {
  const { value, when } = node
  const typing = value && typeOf(value, at)
  if (!value || !when || !typing?.column) return node
  const isOfInstants =
    areInOtherUnits([typing, ...when.map(({ condition }) => typeOf(condition, at))]) ||
    (typing.plain ?? typing).key === 'timestamp sql'
  const comparable = (operand: OperationNode): OperationNode =>
    isOfInstants
      ? valuesAs(
          typing.plain && instantOf(typing),
          inInstantForm(operand, typeOf(operand, at), at.pass),
          { name: 'a case' },
          at.pass,
        )
      : valuesAs(typing, operand, { name: 'a case' }, at.pass)
  return withFields(node, {
    value: comparable(value),
    when: mapList(when, (branch) => withFields(branch, { condition: comparable(branch.condition) })),
  })
}
