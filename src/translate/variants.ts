import { activeContext, localeFallbacks } from '../context/context.js'
import { parseLocale } from '../context/locale-tag.js'
import type { Dependencies } from './machine.js'
import { type Loan, onLoan } from './outer/loans.js'
import type { Readings } from './outer/readings.js'

/** A variant, and the readings by which it serves the running request. */
export interface Settled<T> {
  readonly variant: T
  readonly outer: Readings
}

/** Zones come from requests, so the variants kept for them start over at this number. */
const MAX_ZONES = 64

let isInStatement = false
let settled: Map<object, Settled<unknown>> | undefined

/** Inside `run`, a value that changes is read once. */
export function asOneStatement<T>(run: () => T): T {
  const [wasInStatement, earlier] = [isInStatement, settled]
  isInStatement = true
  settled = undefined
  try {
    return run()
  } finally {
    isInStatement = wasInStatement
    settled = earlier
  }
}

/**
 * Something built once for each locale that makes a difference to it. The cache is keyed by the declared tags that
 * a locale falls back to, so no number of distinct request tags makes it grow. Where the outer values are no longer
 * those of start-up, it is built afresh, and only the latest for each recent time zone is kept.
 */
export class LocaleVariants<T extends { readonly reads: Pick<Dependencies, 'locales' | 'outer'> }> {
  fallback: T
  readonly tags = new Set<string>()
  /** Some variant has read a value that can change. */
  mayChange = false
  /** A variant of start-up has been replaced, since it rested on another function's variable. */
  isCorrected = false
  readonly #build: (locale: readonly string[], isBound: boolean) => T
  readonly #built = new Map<string, T>()
  /** For those that no query has checked yet. */
  readonly #loans = new Map<T, Loan>()
  readonly #areAlike: ((a: T, b: T) => boolean) | undefined
  readonly #latest = new Map<string | undefined, Settled<T> & { readonly locale: string }>()

  /** Builds every declared variant now, so that a faulty one is refused at start-up. */
  constructor(build: (locale: readonly string[], isBound: boolean) => T, areAlike?: (a: T, b: T) => boolean) {
    this.#areAlike = areAlike
    this.#build = build
    this.fallback = this.#variant([])
    // A variant can read further localized properties, whose tags then join the set being iterated.
    for (const tag of this.tags) this.#variant(parseLocale(tag)?.fallbacks ?? [])
  }

  /** As at start-up. */
  declaredFor(fallbacks: readonly string[]): T {
    if (this.tags.size === 0) return this.fallback
    const declared = fallbacks.filter((tag) => this.tags.has(tag))
    return this.#built.get(declared.join()) ?? this.#variant(declared)
  }

  /** For the locale and the outer values in force. */
  current(): T {
    if (!this.mayChange) return this.tags.size === 0 ? this.fallback : this.declaredFor(localeFallbacks())
    return this.settle().variant
  }

  settle(): Settled<T> {
    if (!isInStatement) return this.#refreshed()
    settled ??= new Map()
    const result = (settled.get(this) as Settled<T> | undefined) ?? this.#refreshed()
    settled.set(this, result)
    return result
  }

  all(): T[] {
    return [...this.#built.values()]
  }

  #refreshed(): Settled<T> {
    const fallbacks = localeFallbacks()
    const declared = this.declaredFor(fallbacks)
    const loan = this.#loans.get(declared)
    const holds = declared.reads.outer.hold()
    if (!holds && loan?.wasMistaken()) return this.#corrected(declared, fallbacks)
    if (loan) this.#loans.delete(declared)
    if (holds) return { variant: declared, outer: declared.reads.outer }
    const locale = fallbacks.join()
    const { timeZone } = activeContext()
    const latest = this.#latest.get(timeZone)
    if (latest?.locale === locale && latest.outer.hold()) return latest
    const built = this.#build(fallbacks, true)
    // What has changed may leave no trace in the SQL, and then an index still serves.
    const variant = !declared.reads.outer.isBound && this.#areAlike?.(built, declared) ? declared : built
    const fresh = { locale, variant, outer: built.reads.outer }
    if (this.#latest.size >= MAX_ZONES) this.#latest.clear()
    this.#latest.set(timeZone, fresh)
    return fresh
  }

  #corrected(draft: T, fallbacks: readonly string[]): Settled<T> {
    const declared = fallbacks.filter((tag) => this.tags.has(tag))
    const variant = this.#keep(declared, this.#build(declared, false))
    if (draft === this.fallback) this.fallback = variant
    this.isCorrected = true
    this.#loans.delete(draft)
    return this.#refreshed()
  }

  #variant(fallbacks: readonly string[]): T {
    const { built, loan } = onLoan(() => this.#build(fallbacks, false))
    if (loan) this.#loans.set(built, loan)
    return this.#keep(fallbacks, built)
  }

  #keep(fallbacks: readonly string[], variant: T): T {
    for (const tag of variant.reads.locales) this.tags.add(tag)
    this.mayChange ||= variant.reads.outer.mayChange
    this.#built.set(fallbacks.filter((tag) => this.tags.has(tag)).join(), variant)
    return variant
  }
}
