import { boundedCache, processTimeZone } from '../../context/time-zone.js'
import { type Expr, isNarrow, literal, operation } from '../ir/expr.js'
import type { Machine } from '../machine.js'
import { recipesOf } from '../outer/concrete.js'
import { mayHideKeys } from '../outer/globals.js'
import { observe } from '../outer/readings.js'
import { held, make } from '../outer/recipes.js'
import { unsupported } from '../refusal.js'
import { converted, FIELDS, modulo, plus, quotient } from '../values/calendar.js'
import { concat, epochOf } from '../values/coercion.js'
import { digitsOf, padded, yearOfEra } from '../values/date-texts.js'
import { isPlainObject, scalar, THROWN, UNDEFINED, type Value } from '../values/value.js'
import { fingerprintOf, type Piece, patternOf } from './date-patterns.js'

/** The ways in which formats count a field: as it is, from 1 as months do, and on a clock of 12 hours. */
const COUNTS: readonly (readonly [(n: number) => number, (n: Expr) => Expr])[] = [
  [(n) => n, (n) => n],
  [(n) => n + 1, (n) => plus(n, 1)],
  [(n) => ((n + 11) % 12) + 1, (n) => plus(modulo(plus(n, 11), 12), 1)],
]

function textOf(piece: Piece, wall: Expr, { readings }: Machine): Expr {
  // These are the runtime's words and no caller's, so they need not be bound.
  const word = (text: string): Expr => {
    readings.written.add(text)
    return literal(text)
  }
  if (typeof piece === 'string') return word(piece)
  const value = FIELDS[piece.field](wall)
  if (!('texts' in piece)) {
    const { field, digits } = piece
    if (field === 'Milliseconds') return padded(quotient(value, 10 ** (3 - (digits ?? 3))), digits ?? 3)
    const year = yearOfEra(wall)
    return digits ? padded(modulo(year, 100), 2) : digitsOf(year)
  }
  const { first, texts } = piece
  for (const [count, inSql] of COUNTS) {
    const printsAs = (width: number): boolean =>
      texts.every((text, i) => text === String(count(first + i)).padStart(width, '0'))
    if (printsAs(1)) return digitsOf(inSql(value))
    if (printsAs(2)) return padded(inSql(value), 2)
  }
  const isByHalf = texts.length === 24 && texts.every((text, hour) => text === texts[hour < 12 ? 0 : 12])
  const [key, names] = isByHalf ? [quotient(value, 12), [texts[0], texts[12]] as string[]] : [value, texts]
  const entries = names.flatMap((name, i) => [literal(first + i), word(name)])
  return operation('lookup', 'text', [key, ...entries], { narrow: names.every(isNarrow) })
}

const patterns = boundedCache<{ readonly pieces: readonly Piece[]; readonly zone: string }>()

/** `formatter.format(date)` */
export function formatted(formatter: Intl.DateTimeFormat, date: Expr, machine: Machine): Value {
  const { pieces, zone } = patterns(observe(fingerprintOf, formatter), () => ({
    pieces: patternOf(formatter),
    zone: formatter.resolvedOptions().timeZone,
  }))
  const wall = converted('wallTime', epochOf(date), zone, machine)
  return scalar(concat(...pieces.map((piece) => textOf(piece, wall, machine))))
}

const OF_DAY = ['weekday', 'year', 'month', 'day']
const OF_TIME = ['dayPeriod', 'hour', 'minute', 'second', 'fractionalSecondDigits']
const DAY_DEFAULTS = { year: 'numeric', month: 'numeric', day: 'numeric' }
const TIME_DEFAULTS = { hour: 'numeric', minute: 'numeric', second: 'numeric' }

/** For each method, what it prints unless one of these options is set. */
const DEFAULTS = {
  toLocaleDateString: [DAY_DEFAULTS, OF_DAY],
  toLocaleTimeString: [TIME_DEFAULTS, OF_TIME],
  toLocaleString: [{ ...DAY_DEFAULTS, ...TIME_DEFAULTS }, [...OF_DAY, ...OF_TIME]],
} as const

export type LocaleMethod = keyof typeof DEFAULTS
export const LOCALE_METHODS = Object.keys(DEFAULTS) as LocaleMethod[]

function newFormatter(method: LocaleMethod, locales: string | undefined, options: object = {}): Intl.DateTimeFormat {
  const isSet = (name: string): boolean => Reflect.get(Object(options), name) !== undefined
  // For what it throws, such as for a `timeStyle` in a day.
  if (options === null || isSet('dateStyle') || isSet('timeStyle')) {
    new Date(0)[method](locales, options)
    return new Intl.DateTimeFormat(locales, options)
  }
  const [defaults, names] = DEFAULTS[method]
  const added = names.some(isSet) ? {} : Object.getOwnPropertyDescriptors(defaults)
  return new Intl.DateTimeFormat(locales, Object.create(Object(options), added))
}

const formatters = boundedCache<Intl.DateTimeFormat>()
const isKeyPart = (value: unknown): boolean =>
  /^(undefined|string|boolean)$/.test(typeof value) || Number.isFinite(value)

/** Each query asks for it, and a new one is slow to make. */
function formatterOf(method: LocaleMethod, locales: string | undefined, options: object = {}): Intl.DateTimeFormat {
  const create = (): Intl.DateTimeFormat => newFormatter(method, locales, options)
  if (!options || !isPlainObject(options) || mayHideKeys(options)) return create()
  const parts = [locales, ...Object.getOwnPropertyNames(options).flatMap((name) => [name, Reflect.get(options, name)])]
  return parts.every(isKeyPart) ? formatters(JSON.stringify([method, processTimeZone(), parts]), create) : create()
}

/** `date.toLocaleDateString(locales, options)` and its kin. */
export function inLocale(method: LocaleMethod, date: Expr, args: readonly Value[], machine: Machine): Value {
  if (machine.hasThrown) return THROWN
  const { readings } = machine
  const given =
    recipesOf([args[0] ?? UNDEFINED, args[1] ?? UNDEFINED], readings.clock) ??
    unsupported(
      `${method}() with a column in its locale or options`,
      'Choose between calls whose options are fixed, or use currentTimeZone().',
    )
  const recipes = [held(method), ...given]
  const result = readings.call(
    formatterOf,
    recipes,
    recipes.map((recipe) => make(recipe, readings.clock)),
  )
  return result === 'thrown' ? machine.raise() : formatted(result.value as Intl.DateTimeFormat, date, machine)
}
