import { type Expr, isLiteral, isLoose, literal, nullOf, operation } from '../ir/expr.js'
import { and, compare, not } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import type { Op } from '../ir/operations.js'
import { type Builtin, type Machine, type Method, type Methods, methods } from '../machine.js'
import { observe } from '../outer/readings.js'
import { unsupported } from '../refusal.js'
import { add, remainder } from '../values/arithmetic.js'
import { converted, FIELDS, type Field, plus, WIDE_RANGE } from '../values/calendar.js'
import { atomToNumber, epochOf, toInteger } from '../values/coercion.js'
import { instantIn, midnightOf, refuseTextAs } from '../values/numerals.js'
import {
  always,
  constant,
  DATE_RANGE,
  INVALID_DATE,
  isNullish,
  isUndefined,
  known,
  type Scalar,
  scalar,
  UNDEFINED,
  type Value,
} from '../values/value.js'
import { formatted, inLocale, LOCALE_METHODS } from './date-formats.js'
import { dateOf, instantAt, localZone, timeOfFields, timezoneOffset } from './local-time.js'

const SECOND = literal(1000)

function part(op: Op, min: number, max: number, offset = 0): Method<Expr> {
  return (date) => scalar(add(operation(op, 'integer', [date], { min, max }), literal(offset)))
}

const time: Method<Expr> = (date) => scalar(epochOf(date))
const isoText: Method<Expr> = (date) => scalar(operation('isoText', 'text', [date], { narrow: true }))

const DATE_METHODS: Methods<Expr> = methods<Expr>({
  getTime: time,
  valueOf: time,
  toISOString: isoText,
  toJSON: isoText,
  getUTCFullYear: part('year', 0, 9999),
  getUTCMonth: part('month', 1, 12, -1),
  getUTCDate: part('day', 1, 31),
  getUTCDay: part('weekday', 0, 6),
  getUTCHours: part('hour', 0, 23),
  getUTCMinutes: part('minute', 0, 59),
  getUTCSeconds: part('second', 0, 59),
  // Before 1970 the first remainder is negative.
  getUTCMilliseconds: (date) => scalar(remainder(add(remainder(epochOf(date), SECOND), SECOND), SECOND)),
})

function checkInRange(time: Expr, machine: Machine): Expr {
  const isInRange = and(compare('>=', time, literal(DATE_RANGE.min)), compare('<=', time, literal(DATE_RANGE.max)))
  machine.raise(not(isInRange))
  return toInteger(ifThenElse(isInRange, time, nullOf(time.type)))
}

const GETTER = /^get(UTC)?(FullYear|Month|Date|Day|Hours|Minutes|Seconds|Milliseconds)$/

/** `date.name(…args)`, for a method that leaves it as it is. */
export function callDate(
  { expr: date, origin }: Scalar,
  name: string,
  args: readonly Value[],
  machine: Machine,
): Value {
  const [, utc, field] = GETTER.exec(name) ?? []
  const format = LOCALE_METHODS.find((method) => method === name)
  // The runtime answers for these itself, and a subclass may have its own idea of local time.
  const isKnown = origin || isLiteral(epochOf(date))
  if (isKnown && !DATE_METHODS.has(name)) unsupported(`${name}() on this date`)
  if (format) return inLocale(format, date, args, machine)
  if (name === 'getTimezoneOffset') return timezoneOffset(date, machine)
  const zone = field && !utc ? localZone() : 'UTC'
  if (field && (zone !== 'UTC' || isLoose(date)))
    return scalar(FIELDS[field as Field](converted('wallTime', epochOf(date), zone, machine)))
  const method = DATE_METHODS.get(field ? `getUTC${field}` : name) ?? unsupported(`${name}() on a date`, INSTEAD)
  const isPrinted = method === isoText && isLoose(date)
  return method(isPrinted ? timestampAt(checkInRange(epochOf(date), machine)) : date, args, machine)
}

const INSTEAD = 'Use toISOString(), toLocaleString() or the getters of its fields.'

export function callInvalidDate(name: string, machine: Machine): Value {
  if (name === 'toISOString') return machine.raise()
  if (LOCALE_METHODS.some((method) => method === name)) return constant('Invalid Date')
  if (!DATE_METHODS.has(name) && !GETTER.test(name) && name !== 'getTimezoneOffset')
    unsupported(`${name}() on a date`, INSTEAD)
  return constant(name === 'toJSON' ? null : Number.NaN)
}

/** `formatter.name(date)`. `undefined` for any method but the standard `format`. */
export function callFormat(
  formatter: Intl.DateTimeFormat,
  name: string,
  date: Value,
  machine: Machine,
): Value | undefined {
  if (name !== 'format' || !observe(hasStandardFormat, formatter)) return undefined
  return machine.each(date, (atom) => {
    const time = isUndefined(atom) ? scalar(now(machine)) : atomToNumber(atom)
    return machine.each(time, (number) => {
      if (number.kind !== 'scalar') return machine.raise()
      if (isLiteral(number.expr) && date.length === 1) unsupported('format() of this constant')
      const isDate = atom.kind === 'scalar' && atom.expr.type === 'timestamp'
      return formatted(formatter, isDate ? atom.expr : timestampAt(checkInRange(number.expr, machine)), machine)
    })
  })
}

const hasStandardFormat = (formatter: object): boolean =>
  Object.getPrototypeOf(formatter) === Intl.DateTimeFormat.prototype && !Object.hasOwn(formatter, 'format')

export function now(machine: Machine): Expr {
  machine.reads.clock = true
  return operation('clock', 'integer', [], DATE_RANGE)
}

const timestampAt = (milliseconds: Expr): Expr => operation('fromEpoch', 'timestamp', [milliseconds])

export function dateAt(milliseconds: Expr): Value {
  return scalar(timestampAt(milliseconds))
}

/** A date alone, or a time with its zone. JavaScript reads every other form in local time. */
const ZONED = /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/
const TIME_OF_DAY = /^T\d\d:\d\d(:\d\d(\.\d{3})?)?(Z?)$/

/** The milliseconds of a column's day or instant, or of a day with a constant time after it. */
function parsed(text: Expr, machine: Machine): Value {
  const [day, rest] = text.op === 'concat' && text.args.length === 2 ? text.args : []
  const [written, , , utc] = (rest && isLiteral(rest) && TIME_OF_DAY.exec(String(rest.data))) || []
  const midnight = written && midnightOf(day as Expr)
  const time = Date.parse(`1970-01-01${written}${utc ? '' : 'Z'}`)
  if (midnight && time >= 0) return scalar(instantAt(plus(midnight, time), utc ? 'UTC' : localZone(), machine))
  return scalar(
    instantIn(text) ??
      refuseTextAs(
        'a date',
        text,
        "a day, declare it as 'date', and if an instant as toISOString() writes it, as 'iso-text'",
      ),
  )
}

/** `new Date(…)` */
export function constructDate(args: readonly Value[], machine: Machine): Value {
  const [from] = args
  if (!from) return dateAt(now(machine))
  const text = known(from)?.value
  // These are left to the runtime.
  if (args.length > 1 ? args.every(known) : typeof text === 'string' && !ZONED.test(text))
    unsupported('this constant date')
  if (args.length > 1) return dateOf(timeOfFields(args, localZone(), machine))
  if (typeof text === 'string') return constant(new Date(text))
  const milliseconds = machine.each(from, (atom) =>
    atom.kind === 'scalar' && atom.expr.type === 'text' ? parsed(atom.expr, machine) : atomToNumber(atom),
  )
  return machine.each(milliseconds, (atom) => {
    if (atom.kind !== 'scalar') return always({ kind: 'constant', value: INVALID_DATE })
    const { type, min, max } = atom.expr
    const isNear = type === 'integer' && min >= WIDE_RANGE.min && max <= WIDE_RANGE.max
    return isNear && atom.expr.usesCalendar ? dateOf(always(atom)) : dateAt(checkInRange(atom.expr, machine))
  })
}

export const DATE_FUNCTIONS: readonly [unknown, Builtin][] = [
  [
    Date.UTC,
    (args, machine) => {
      const fields = args.map((arg) => known(arg)?.value)
      const areKnown = fields.every((field) => typeof field === 'number')
      return areKnown ? constant(Reflect.apply(Date.UTC, Date, fields)) : timeOfFields(args, 'UTC', machine)
    },
  ],
  [
    Date.parse,
    ([text = UNDEFINED], machine) =>
      machine.each(text, (atom) => {
        if (isNullish(atom)) return constant(Number.NaN)
        const isText = atom.kind === 'scalar' && atom.expr.type === 'text' && !isLiteral(atom.expr)
        return isText ? parsed(atom.expr, machine) : unsupported('Date.parse() of anything but a text column')
      }),
  ],
]
