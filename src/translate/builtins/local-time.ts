import { processTimeZone, SAMPLE_INSTANTS } from '../../context/time-zone.js'
import { type Expr, isLiteral, literal, operation, same } from '../ir/expr.js'
import { and, compare, not } from '../ir/logic.js'
import { ifThenElse } from '../ir/nulls.js'
import { DAY, HOUR, MINUTE, offsetsOf, SECOND } from '../ir/zones.js'
import type { Machine } from '../machine.js'
import { observe, resultOf } from '../outer/readings.js'
import { unsupported } from '../refusal.js'
import { add, subtract } from '../values/arithmetic.js'
import {
  converted,
  FIELDS,
  looseDate,
  monthStart,
  plus,
  type Range,
  startOf,
  times,
  WIDE_RANGE,
  within,
} from '../values/calendar.js'
import { epochOf, extreme, toInteger, toNumber, ZERO } from '../values/coercion.js'
import {
  type Atom,
  always,
  INVALID_DATE,
  mapAtoms,
  NOT_A_NUMBER,
  scalar,
  UNDEFINED,
  type Value,
} from '../values/value.js'

// Dates that are put together from their fields, in local time or in UTC.

/** The process's zone, as a reading of the running translation. */
export function localZone(): string {
  const zone = observe(processTimeZone)
  const agrees = resultOf(() =>
    SAMPLE_INSTANTS.every((time) => Math.abs(offsetsOf(zone)(time) / MINUTE + new Date(time).getTimezoneOffset()) < 1),
  )
  if (agrees === 'thrown' || !agrees.value)
    unsupported("local time, where the process's time zone has no name,", "Set TZ to a name such as 'Europe/Berlin'.")
  return zone
}

/** Before standard time, offsets had seconds. Some runtimes cut them off. */
const hasWholeOffsets = (): boolean => Number.isInteger(new Date(-5e12).getTimezoneOffset())

export function timezoneOffset(date: Expr, machine: Machine): Value {
  const zone = localZone()
  if (zone === 'UTC') return scalar(ZERO)
  const time = epochOf(date)
  const behind = subtract(time, converted('wallTime', time, zone, machine))
  const minutes = isLiteral(behind)
    ? literal(Number(behind.data) / MINUTE)
    : operation('divide', 'number', [behind, literal(MINUTE)], { min: -1440, max: 1440 })
  if (!observe(hasWholeOffsets)) return scalar(minutes)
  return scalar(isLiteral(minutes) ? literal(Math.trunc(Number(minutes.data)) + 0) : toInteger(minutes))
}

/** Beyond the range the getter counts as having thrown. The number is kept inside it, so that no SQL overflows. */
function limited(n: Expr, { min, max }: Range, machine: Machine): Expr {
  machine.raise(not(and(compare('>=', n, literal(min)), compare('<=', n, literal(max)))))
  const kept = extreme('least', extreme('greatest', n, literal(min)), literal(max))
  return isLiteral(kept) ? literal(Math.trunc(Number(kept.data)) + 0) : toInteger(kept)
}

/** The arguments of `new Date(…)`, in order. */
const NAMES = ['FullYear', 'Month', 'Date', 'Hours', 'Minutes', 'Seconds', 'Milliseconds']
/** The longest that each of them lasts. */
const UNITS = [366 * DAY, 31 * DAY, DAY, HOUR, MINUTE, SECOND, 1]
const FIRST_OF_TIME = NAMES.indexOf('Hours')
const MONTHS: Range = { min: -399 * 12, max: 10_399 * 12 }

type Given = readonly (Expr | undefined)[]

/** Calls `make` where all arguments are finite. The first stands for the field at `from`. */
function withFields(args: readonly Value[], from: number, machine: Machine, make: (fields: Given) => Expr): Value {
  const next = (fields: Given): Value => {
    const arg = args[fields.length - from]
    if (!arg) return scalar(make(fields))
    const max = Math.ceil((WIDE_RANGE.max - WIDE_RANGE.min) / (UNITS[fields.length] as number))
    return machine.each(toNumber(arg), (atom) =>
      atom.kind === 'scalar' ? next([...fields, limited(atom.expr, { min: -max, max }, machine)]) : NOT_A_NUMBER,
    )
  }
  return next(Array.from({ length: from }))
}

const timeOfDay = (fields: Given): Expr =>
  fields.reduce<Expr>((sum, n, i) => (n && i >= FIRST_OF_TIME ? add(sum, times(n, UNITS[i] as number)) : sum), ZERO)

function midnight(year: Expr, month: Expr, day: Expr, machine: Machine): Expr {
  return add(monthStart(limited(add(times(year, 12), month), MONTHS, machine)), times(plus(day, -1), DAY))
}

/** The `n` of `day + n`. */
function daysAfter(target: Expr, day: Expr): Expr | undefined {
  const [a, b] = target.args as [Expr, Expr]
  if (target.op === 'add' && same(a, day)) return b
  return target.op === 'subtract' && same(a, day) ? subtract(ZERO, b) : undefined
}

function changed(wall: Expr, fields: Given, machine: Machine): Expr {
  if (fields.length > FIRST_OF_TIME) {
    const kept = startOf(wall, UNITS[fields.findIndex(Boolean) - 1] as number)
    return add(add(kept, timeOfDay(fields)), within(wall, UNITS[fields.length - 1] as number))
  }
  const [year = FIELDS.FullYear(wall), month = FIELDS.Month(wall), day = FIELDS.Date(wall)] = fields
  const days = fields[0] || fields[1] ? undefined : daysAfter(day, FIELDS.Date(wall))
  return days ? add(wall, times(days, DAY)) : add(midnight(year, month, day, machine), within(wall, DAY))
}

export function instantAt(wall: Expr, zone: string, machine: Machine): Expr {
  return converted('instantAt', limited(wall, WIDE_RANGE, machine), zone, machine)
}

/** The date of a number of milliseconds that is in range, or NaN. */
export function dateOf(time: Value): Value {
  return mapAtoms(time, (atom) =>
    atom.kind === 'scalar' ? scalar(looseDate(atom.expr)) : always({ kind: 'constant', value: INVALID_DATE }),
  )
}

/** The milliseconds of `new Date(year, month, …)` in a zone. */
export function timeOfFields(args: readonly Value[], zone: string, machine: Machine): Value {
  return withFields(args.length > 0 ? args.slice(0, NAMES.length) : [UNDEFINED], 0, machine, (fields) => {
    const [year = ZERO, month = ZERO, day = literal(1)] = fields
    const isShort = and(compare('>=', year, ZERO), compare('<=', year, literal(99)))
    const fullYear = add(year, ifThenElse(isShort, literal(1900), ZERO))
    return instantAt(add(midnight(fullYear, month, day, machine), timeOfDay(fields)), zone, machine)
  })
}

/** The milliseconds that a setter gives a date. `undefined` for any other method. */
export function timeAfterSetter(date: Atom, name: string, args: readonly Value[], machine: Machine): Value | undefined {
  const [, utc, field = ''] = /^set(UTC)?(.*)$/.exec(name) ?? []
  const given = args.length > 0 ? args : [UNDEFINED]
  const from = NAMES.indexOf(field)
  // Only a new year or time makes an invalid date valid.
  if (date.kind !== 'scalar') return from > 0 ? NOT_A_NUMBER : undefined
  if (name === 'setTime')
    return machine.each(toNumber(given[0] as Value), (atom) =>
      atom.kind === 'scalar' ? scalar(limited(atom.expr, WIDE_RANGE, machine)) : NOT_A_NUMBER,
    )
  if (from < 0) return undefined
  const zone = utc ? 'UTC' : localZone()
  const wall = converted('wallTime', epochOf(date.expr), zone, machine)
  const count = (from < FIRST_OF_TIME ? FIRST_OF_TIME : NAMES.length) - from
  return withFields(given.slice(0, count), from, machine, (fields) =>
    instantAt(changed(wall, fields, machine), zone, machine),
  )
}
