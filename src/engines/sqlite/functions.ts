import { unitLength } from '../base.js'
import type { ExpressionRules, Operations } from '../engine.js'
import { list, type Operand, q, quoted, type Sql, word } from '../sql.js'
import { instantArgument, ZONE_FUNCTIONS } from './zone-functions.js'

/** What SQLite cannot do by itself. Each build has these as our functions, in plain SQL, or as a refusal. */
export type FunctionOperations = Pick<
  Operations,
  | 'upper'
  | 'lower'
  | 'length'
  | 'units'
  | 'indexOf'
  | 'numberText'
  | 'exponentText'
  | 'reverse'
  | 'matches'
  | 'replaceMatches'
  | 'fixed'
  | 'wallTime'
  | 'instantAt'
>

/** The part of a handle that registers functions. */
export interface FunctionRegistry {
  function(
    name: string,
    options: { deterministic: boolean; varargs: boolean },
    fn: (...args: unknown[]) => unknown,
  ): unknown
}

/** Moves a position that would split a surrogate pair to the pair's end. */
function boundary(text: string, position: number): number {
  return (text.codePointAt(position - 1) ?? 0) > 0xffff ? position + 1 : position
}

function slice(text: string, start: number, count: number): string {
  return text.slice(boundary(text, start), boundary(text, start + count))
}

// Users' indexes call these by name, so neither a name nor a result may ever change.
// Integers are returned as bigints, since SQLite would take a number for a real.
const FUNCTIONS = {
  upper: (text) => String(text).toUpperCase(),
  lower: (text) => String(text).toLowerCase(),
  length: (text) => BigInt(String(text).length),
  slice: (text, start, count = Infinity) => slice(String(text), Number(start), Number(count)),
  index_of: (text, part) => BigInt(String(text).indexOf(String(part))),
  number_text: (number) => String(Number(number)),
  reverse: (text) => [...String(text)].reverse().join(''),
  matches: (text, source, flags) => BigInt(new RegExp(String(source), String(flags)).test(String(text))),
  replace_matches: (text, source, flags, by) =>
    String(text).replace(new RegExp(String(source), String(flags)), () => String(by)),
  to_fixed: (number, digits) => Number(number).toFixed(Number(digits)),
  ...ZONE_FUNCTIONS,
} satisfies Record<string, (...args: unknown[]) => unknown>

const PREFIX = 'kysely_computed_'
const calling =
  (name: keyof typeof FUNCTIONS) =>
  (...operands: Sql[]): Sql =>
    q`${word(PREFIX + name)}(${list(operands)})`

const BY_FUNCTIONS: FunctionOperations = {
  upper: calling('upper'),
  lower: calling('lower'),
  length: (text) => unitLength(text, q`length(cast(${text} as blob))`, calling('length')(text)),
  units: calling('slice'),
  indexOf: calling('index_of'),
  numberText: calling('number_text'),
  exponentText: calling('number_text'),
  reverse: calling('reverse'),
  matches: calling('matches'),
  replaceMatches: calling('replace_matches'),
  fixed: calling('to_fixed'),
  wallTime: (time, zone) => calling('wall_time')(instantArgument(time), zone),
  instantAt: calling('instant_at'),
}

export const printWall: ExpressionRules['printWall'] = ({ operands: [time, zone] }, pattern) =>
  calling('wall_text')(instantArgument(time as Operand), zone as Operand, quoted(pattern))

/** Under SQLite's own names, so that the SQL, and any index on it, is the same as on a build that has them. */
const MATH: Readonly<Record<string, (...numbers: number[]) => number>> = {
  ...{ floor: Math.floor, ceil: Math.ceil, trunc: Math.trunc, sqrt: Math.sqrt },
  ...{ ln: Math.log, log10: Math.log10, exp: Math.exp, power: Math.pow },
  mod: (a = 0, b = 0) => a % b,
}

// node:sqlite would fail on an integer beyond 2⁵³.
const OPTIONS = { deterministic: true, varargs: true, useBigIntArguments: true }

function register(database: FunctionRegistry, name: string, fn: (...args: unknown[]) => unknown): void {
  database.function(name, OPTIONS, (...args) => (args.includes(null) ? null : fn(...args)))
}

export function registerMath(database: FunctionRegistry): void {
  for (const [name, fn] of Object.entries(MATH)) register(database, name, (...args) => fn(...args.map(Number)))
}

export function registerFunctions(database: FunctionRegistry): FunctionOperations {
  for (const [name, fn] of Object.entries(FUNCTIONS)) register(database, PREFIX + name, fn)
  return BY_FUNCTIONS
}
