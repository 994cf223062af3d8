import { type Expr, literal, nullOf, operation } from '../ir/expr.js'
import { and, compare, not } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import type { Op } from '../ir/operations.js'
import { type Builtin, type Machine, type Method, type Methods, methods } from '../machine.js'
import { unsupported } from '../refusal.js'
import { add, remainder } from '../values/arithmetic.js'
import { atomToNumber, epochOf, toInteger } from '../values/coercion.js'
import { midnightOf, refuseTextAs } from '../values/numerals.js'
import { always, constant, DATE_RANGE, INVALID_DATE, known, mapAtoms, scalar, type Value } from '../values/value.js'

const SECOND = literal(1000)

function part(op: Op, min: number, max: number, offset = 0): Method<Expr> {
  return (date) => scalar(add(operation(op, 'integer', [date], { min, max }), literal(offset)))
}

const time: Method<Expr> = (date) => scalar(epochOf(date))
const isoText: Method<Expr> = (date) => scalar(operation('isoText', 'text', [date], { narrow: true }))

export const DATE_METHODS: Methods<Expr> = methods<Expr>({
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

export function refuseDateMethod(name: string): never {
  const inUtc = name.replace(/^get/, 'getUTC')
  if (!DATE_METHODS.has(inUtc)) return unsupported(`${name}() on a date`)
  return unsupported(`${name}(), which depends on the process's time zone,`, `Use ${inUtc}().`)
}

export function callInvalidDate(name: string, machine: Machine): Value {
  if (name === 'toISOString') return machine.raise()
  return constant(name === 'toJSON' ? null : Number.NaN)
}

export function now(machine: Machine): Expr {
  machine.reads.clock = true
  return operation('clock', 'integer', [], DATE_RANGE)
}

export function dateAt(milliseconds: Expr): Value {
  return scalar(operation('fromEpoch', 'timestamp', [milliseconds]))
}

/** A date alone, or a time with its zone. JavaScript reads every other form in local time. */
const ZONED = /^\d{4}-\d\d-\d\d(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/

/** `new Date(…)` */
export function constructDate(args: readonly Value[], machine: Machine): Value {
  const [from] = args
  if (!from) return dateAt(now(machine))
  const text = known(from)?.value
  if (args.length > 1 || (typeof text === 'string' && !ZONED.test(text))) {
    unsupported(
      'a date in local time',
      "Write the zone, as in '2024-01-31T08:00:00Z', or use Date.UTC() with constants.",
    )
  }
  if (typeof text === 'string') return constant(new Date(text))
  const milliseconds = mapAtoms(from, (atom) => {
    if (atom.kind !== 'scalar' || atom.expr.type !== 'text') return atomToNumber(atom)
    return scalar(midnightOf(atom.expr) ?? refuseTextAs('a date', atom.expr, "a day, declare it as 'date'"))
  })
  return machine.each(milliseconds, (atom) => {
    if (atom.kind !== 'scalar') return always({ kind: 'constant', value: INVALID_DATE })
    const { expr } = atom
    const isInRange = and(compare('>=', expr, literal(DATE_RANGE.min)), compare('<=', expr, literal(DATE_RANGE.max)))
    machine.raise(not(isInRange))
    return dateAt(toInteger(ifThenElse(isInRange, expr, nullOf(expr.type))))
  })
}

export const DATE_FUNCTIONS: readonly [unknown, Builtin][] = [
  [
    Date.UTC,
    (args) => {
      const fields = args.map((arg) => known(arg)?.value)
      if (!fields.every((field) => typeof field === 'number')) unsupported('Date.UTC() with anything but constants')
      return constant(Reflect.apply(Date.UTC, Date, fields))
    },
  ],
]
