import {
  complement,
  isOpenEnded,
  type Pattern,
  parsePattern,
  type Ranges,
  type Term,
} from '../translate/builtins/patterns.js'
import type { Operand } from './sql.js'

/** What differs between the engines' regular expressions. */
export interface PatternSyntax {
  readonly end: string
  readonly character: (hex: string) => string
}

/** A checked regular expression in an engine's syntax, with every class and case spelled out. */
export function patternText(source: Operand, flags: Operand, syntax: PatternSyntax): string {
  const character = (code: number): string =>
    /[a-z\d]/i.test(String.fromCodePoint(code)) ? String.fromCodePoint(code) : syntax.character(code.toString(16))
  const listed = (ranges: Ranges): string =>
    ranges.map(([low, high]) => (low === high ? character(low) : `${character(low)}-${character(high)}`)).join('')
  const set = (ranges: Ranges): string => {
    const excluded = isOpenEnded(ranges) ? complement(ranges) : []
    return excluded.length > 0 ? `[^${listed(excluded)}]` : `[${listed(ranges)}]`
  }
  const term = (each: Term): string => {
    if (!('min' in each)) return each.kind === 'start' ? '\\A' : syntax.end
    const { min, max } = each
    const count = min === 1 && max === 1 ? '' : `{${min},${max === Infinity ? '' : max}}`
    return (each.kind === 'set' ? set(each.ranges) : `(${options(each.options)})`) + count
  }
  const options = (pattern: Pattern): string => pattern.map((terms) => terms.map(term).join('')).join('|')
  return options(parsePattern({ source: String(source.expr.data), flags: String(flags.expr.data) }))
}
