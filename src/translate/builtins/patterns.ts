import { type AST, RegExpParser } from '@eslint-community/regexpp'
import { unsupported } from '../refusal.js'
import { WHITESPACE } from './whitespace.js'

// The regular expressions on which every engine agrees with JavaScript, in a form that needs no flags.

/** Inclusive ranges of code points, in order. */
export type Ranges = readonly (readonly [number, number])[]

export type Term =
  | { readonly kind: 'start' | 'end' }
  | { readonly kind: 'set'; readonly ranges: Ranges; readonly min: number; readonly max: number }
  | { readonly kind: 'group'; readonly options: Pattern; readonly min: number; readonly max: number }
export type Pattern = readonly (readonly Term[])[]
type Repeated = Extract<Term, { kind: 'set' }>

const LAST = 0x10ffff
/** PostgreSQL's limit. */
const MAX_COUNT = 255

const rangesOf = (characters: string): Ranges =>
  [...characters.matchAll(/(.)(?:-(.))?/gs)].map(([, low = '', high = low]) => [low.charCodeAt(0), high.charCodeAt(0)])
const CLASSES: Readonly<Record<string, Ranges>> = {
  digit: rangesOf('0-9'),
  word: rangesOf('0-9A-Z_a-z'),
  space: merged(rangesOf(WHITESPACE)),
}
const LINE_ENDS = rangesOf('\n\r\u2028\u2029')

function merged(ranges: Ranges): Ranges {
  const result: [number, number][] = []
  for (const [low, high] of ranges.toSorted((a, b) => a[0] - b[0])) {
    const last = result.at(-1)
    if (last && low <= last[1] + 1) last[1] = Math.max(last[1], high)
    else result.push([low, high])
  }
  return result
}

export function complement(ranges: Ranges): Ranges {
  const bounds = [-1, ...merged(ranges).flat(), LAST + 1]
  return bounds.flatMap((after, i): Ranges => {
    const before = bounds[i + 1] as number
    return i % 2 === 0 && after + 1 < before ? [[after + 1, before - 1]] : []
  })
}

const overlap = (a: Ranges, b: Ranges): boolean =>
  a.some(([low, high]) => b.some(([from, to]) => low <= to && from <= high))
/** It takes every character that is two units to JavaScript. */
export const isOpenEnded = (ranges: Ranges): boolean => ranges.at(-1)?.[1] === LAST

function refusePattern(what: string, fix?: string): never {
  return unsupported(`a regular expression with ${what},`, fix)
}

class Reader {
  constructor(readonly flags: string) {}

  pattern(alternatives: readonly AST.Alternative[]): Pattern {
    return alternatives.map(({ elements }) => elements.map((element) => this.#term(element)))
  }

  #term(node: AST.Element, min = 1, max = 1): Term {
    switch (node.type) {
      case 'Assertion':
        return node.kind === 'start' || node.kind === 'end' ? { kind: node.kind } : refusePattern(`\`${node.raw}\``)
      case 'Quantifier':
        if (
          !node.greedy ||
          node.max === 0 ||
          [node.min, node.max].some((count) => count > MAX_COUNT && count < Infinity)
        )
          refusePattern(`\`${node.raw}\``)
        return this.#term(node.element, node.min, node.max)
      case 'Group':
      case 'CapturingGroup':
        if (node.type === 'Group' && node.modifiers) refusePattern('flags in a group')
        return { kind: 'group', options: this.pattern(node.alternatives), min, max }
    }
    const ranges = this.#ranges(node)
    if (ranges.every(([, high]) => high === 0)) refusePattern(`\`${node.raw}\``)
    return { kind: 'set', ranges, min, max }
  }

  #ranges(node: AST.Node): Ranges {
    switch (node.type) {
      case 'Character':
        return this.#written(node.value, node.value)
      case 'CharacterClassRange':
        return this.#written(node.min.value, node.max.value)
      case 'CharacterClass': {
        const ranges = merged(node.elements.flatMap((element) => this.#ranges(element)))
        return node.negate ? complement(ranges) : ranges
      }
      case 'CharacterSet': {
        if (node.kind === 'any') return complement(this.flags.includes('s') ? [] : LINE_ENDS)
        const ranges = CLASSES[node.kind]
        if (ranges) return node.negate ? complement(ranges) : ranges
      }
    }
    return refusePattern(`\`${node.raw}\``)
  }

  #written(low: number, high: number): Ranges {
    if (low <= 0xdfff && high >= 0xd800) refusePattern('half of a surrogate pair', 'Add the `u` flag.')
    if (!this.flags.includes('i')) return [[low, high]]
    if (high > 0x7f)
      refusePattern('the `i` flag and a character beyond ASCII', 'Write both cases in a class, as in [äÄ].')
    const shifted = (first: number, by: number): Ranges =>
      low <= first + 25 && high >= first ? [[Math.max(low, first) + by, Math.min(high, first + 25) + by]] : []
    return merged([[low, high], ...shifted(65, 32), ...shifted(97, -32)])
  }
}

export function parsePattern({ source, flags }: Pick<RegExp, 'source' | 'flags'>): Pattern {
  const odd = /[myv]/.exec(flags)?.[0] ?? (flags.includes('i') && flags.includes('u') ? 'iu' : undefined)
  if (odd) refusePattern(`the flag \`${odd}\``)
  const { alternatives } = new RegExpParser().parsePattern(source, 0, source.length, { unicode: flags.includes('u') })
  return new Reader(flags).pattern(alternatives)
}

const isWide = (term: Term): boolean =>
  term.kind === 'group' ? term.options.flat().some(isWide) : term.kind === 'set' && isOpenEnded(term.ranges)

/**
 * Without the `u` flag, JavaScript sees an emoji as two characters and SQL as one. That makes no difference to a run of
 * any length, if a character that is no emoji stands between it and the next such run. `isCounted`: it matters how
 * often a lone set matches.
 */
export function checkUnits(pattern: Pattern, flags: string, isCounted: boolean): void {
  const agrees = (terms: readonly Term[]): boolean => {
    let isAfterRun = false
    return terms.every((term) => {
      if (!isWide(term)) {
        if (term.kind === 'set' && term.min > 0) isAfterRun = false
        return true
      }
      const isSafe =
        term.kind === 'set' &&
        !isAfterRun &&
        term.min <= 1 &&
        (term.max === Infinity || (terms.length === 1 && !isCounted))
      isAfterRun = true
      return isSafe
    })
  }
  if (!flags.includes('u') && !pattern.every(agrees))
    refusePattern('a `.` or a negated class that could match half of an emoji', 'Add the `u` flag.')
}

/** JavaScript takes the first match at a position, and PostgreSQL the longest. These patterns have only one. */
export function checkUnambiguous(pattern: Pattern): void {
  const bodies = pattern.map((terms) => terms.filter((term): term is Repeated => term.kind === 'set'))
  /** The characters that can come first. */
  const firstOf = (terms: readonly Repeated[]): Ranges =>
    terms.slice(0, terms.findIndex(({ min }) => min > 0) + 1 || undefined).flatMap(({ ranges }) => ranges)
  const isClear = (body: readonly Repeated[], i: number): boolean =>
    body.some(({ min }) => min > 0) &&
    body.every(({ ranges, min, max }, at) => min === max || !overlap(ranges, firstOf(body.slice(at + 1)))) &&
    bodies
      .slice(0, i)
      .every((other) => !overlap(firstOf(other), firstOf(body)) || JSON.stringify(other) === JSON.stringify(body))
  const hasInnerAnchor = pattern.some((terms) =>
    terms.some(({ kind }, i) => (kind === 'start' && i > 0) || (kind === 'end' && i < terms.length - 1)),
  )
  if (hasInnerAnchor || pattern.flat().some(({ kind }) => kind === 'group') || !bodies.every(isClear))
    refusePattern(
      'a group, or a match that can be empty or of several lengths, in replace()',
      'Split it into simpler replace() calls, or use the `sql` option.',
    )
}
