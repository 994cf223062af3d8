import { unitLength } from '../base.js'
import type { Operations, Template } from '../engine.js'
import { list, q, word } from '../sql.js'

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
const FUNCTIONS: Readonly<Record<string, [operations: string[], fn: (...args: unknown[]) => unknown]>> = {
  upper: [['upper'], (text) => String(text).toUpperCase()],
  lower: [['lower'], (text) => String(text).toLowerCase()],
  length: [['length'], (text) => BigInt(String(text).length)],
  slice: [['units'], (text, start, count = Infinity) => slice(String(text), Number(start), Number(count))],
  index_of: [['indexOf'], (text, part) => BigInt(String(text).indexOf(String(part)))],
  number_text: [['numberText', 'exponentText'], (number) => String(Number(number))],
  reverse: [['reverse'], (text) => [...String(text)].reverse().join('')],
  matches: [['matches'], (text, source, flags) => BigInt(new RegExp(String(source), String(flags)).test(String(text)))],
  replace_matches: [
    ['replaceMatches'],
    (text, source, flags, by) => String(text).replace(new RegExp(String(source), String(flags)), () => String(by)),
  ],
  to_fixed: [['fixed'], (number, digits) => Number(number).toFixed(Number(digits))],
}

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

export function registerFunctions(database: FunctionRegistry): Operations {
  const templates = Object.entries(FUNCTIONS).flatMap(([suffix, [operations, fn]]) => {
    const name = `kysely_computed_${suffix}`
    register(database, name, fn)
    const template: Template = (...operands) => q`${word(name)}(${list(operands)})`
    return operations.map((operation) => [operation, template])
  })
  const operations: Operations = Object.fromEntries(templates)
  const length = operations.length as Template
  return { ...operations, length: (text) => unitLength(text, q`length(cast(${text} as blob))`, length(text)) }
}
