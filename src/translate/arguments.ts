import { ComputedError } from '../errors.js'
import { dateAt } from './builtins/dates.js'
import { type Expr, type ExprType, operation, TRUE } from './ir/expr.js'
import { type JsonPlace, jsonValue } from './ir/json.js'
import type { Machine } from './machine.js'
import { toInteger } from './values/coercion.js'
import { elementsAs } from './values/json.js'
import { always, constant, DATE_RANGE, isPlainObject, type List, scalar, type Value } from './values/value.js'

export type Bindable = string | number | boolean

/** An expression's arguments, split into what a translation may depend on and what is bound to it. */
export interface Arguments {
  /** Equal for arguments that can share a translation. */
  readonly shape: string
  readonly bound: readonly Bindable[]
  readonly symbolic: () => Value[]
}

/** A shorter list is written out, which lets an index serve each element. */
const LONG_LIST = 16

/** How one value is read from JSON. Equal keys read alike. */
interface Form {
  readonly key: string
  readonly json: unknown
  readonly read: (place: JsonPlace) => Value
}

/** `undefined` for what JSON does not hold, or not on every engine. */
function formOf(value: unknown): Form | undefined {
  const type = isDate(value) ? 'timestamp' : typeof value === 'object' ? undefined : typeOf(value)
  const number = (place: JsonPlace): Expr => jsonValue(place, 'number')
  if (type === 'timestamp') return { key: type, json: Number(value), read: (place) => dateAt(toInteger(number(place))) }
  if (type === 'integer') return { key: type, json: value, read: (place) => scalar(toInteger(number(place))) }
  if (type === 'number' || type === 'boolean' || (type === 'text' && !/[\0\p{Surrogate}]/u.test(String(value))))
    return { key: type, json: value, read: (place) => scalar(jsonValue(place, type)) }
  if (typeof value !== 'object' || value === null || !isPlainObject(value)) return undefined
  const members = Object.entries(value).map(([name, member]) => [name, formOf(member)] as const)
  if (!members.every((member): member is [string, Form] => member[1] !== undefined)) return undefined
  return {
    key: JSON.stringify(members.map(([name, { key }]) => [name, key])),
    json: members.map(([, { json }]) => json),
    read: (place) =>
      always({
        kind: 'fields',
        fields: new Map(members.map(([name, { read }], i) => [name, read({ ...place, path: [...place.path, i] })])),
      }),
  }
}

const isDate = (value: unknown): value is Date =>
  value instanceof Date && value.getTime() >= DATE_RANGE.min && value.getTime() <= DATE_RANGE.max

export function splitArguments(args: readonly unknown[]): Arguments {
  const bound: Bindable[] = []
  const shape: string[] = []

  const bind = (
    type: ExprType,
    value: Bindable,
    facts?: Partial<Pick<Expr, 'min' | 'max' | 'hasPairs'>>,
  ): (() => Expr) => {
    const position = bound.push(value) - 1
    return () => operation('argument', type, [], { data: position, ...facts })
  }
  /** The same list as one JSON parameter, for callbacks that would otherwise be written out for each element. */
  const asRows = (list: readonly unknown[]): List['asRows'] => {
    const forms = list.length >= LONG_LIST ? Array.from(list, formOf) : []
    const form = forms.find((each) => each?.key === 'number') ?? forms[0]
    if (!form || !forms.every((each) => each?.key === form.key || (each?.key === 'integer' && form.key === 'number')))
      return undefined
    const text = bind('text', JSON.stringify(forms.map((each) => each?.json)), { hasPairs: true })
    shape.push('json')
    return (machine) =>
      elementsAs(
        { kind: 'json', document: operation('parseJson', 'json', [text()]), path: [], shape: undefined },
        form.read,
        machine as Machine,
      )
  }
  const split = (value: unknown, ancestors: readonly unknown[]): (() => Value) => {
    const inner = (member: unknown): (() => Value) => split(member, [...ancestors, value])
    if (Array.isArray(value) && !ancestors.includes(value)) {
      shape.push('[')
      const elements = Array.from(value, inner)
      const rows = asRows(value)
      shape.push(']')
      return () =>
        always({ kind: 'list', items: elements.map((element) => ({ when: TRUE, value: element() })), asRows: rows })
    }
    if (typeof value === 'object' && value !== null && isPlainObject(value) && !ancestors.includes(value)) {
      shape.push(JSON.stringify(Object.keys(value)))
      const members = Object.entries(value).map(([name, member]) => [name, inner(member)] as const)
      return () => always({ kind: 'fields', fields: new Map(members.map(([name, member]) => [name, member()])) })
    }
    if (isDate(value)) {
      const time = bind('integer', value.getTime(), DATE_RANGE)
      shape.push('date')
      return () => dateAt(time())
    }
    const type = typeOf(value)
    const hasPairs = typeof value === 'string' && /[\u{10000}-\u{10ffff}]/u.test(value)
    shape.push(hasPairs ? 'pairs' : (type ?? String(value)))
    if (!type) return () => constant(value)
    const argument = bind(type, value as Bindable, { hasPairs })
    return () => scalar(argument())
  }
  const values = args.map((arg) => split(arg, []))
  return { shape: shape.join(), bound, symbolic: () => values.map((value) => value()) }
}

/** `undefined` for what has no SQL value: null, undefined, NaN and the infinities. */
function typeOf(value: unknown): ExprType | undefined {
  if (value === null || value === undefined) return undefined
  if (typeof value === 'string') return 'text'
  if (typeof value === 'boolean') return 'boolean'
  if (typeof value === 'number')
    return Number.isSafeInteger(value) ? 'integer' : Number.isFinite(value) ? 'number' : undefined
  throw new ComputedError(
    'invalid-argument',
    `An expression was given ${value instanceof Date ? 'a date that SQL cannot hold' : `an argument of type ${typeof value}`}. ` +
      'Pass text, numbers, booleans, valid dates, null, or arrays and plain objects of these.',
  )
}
