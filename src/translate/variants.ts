import { localeFallbacks } from '../context/context.js'
import { parseLocale } from '../context/locale-tag.js'
import type { Dependencies } from './machine.js'

let statement: object | undefined

/** Inside `run`, a value that changes is read once. */
export function asOneStatement<T>(run: () => T): T {
  const outer = statement
  statement = {}
  try {
    return run()
  } finally {
    statement = outer
  }
}

/**
 * Something built once for each locale that makes a difference to it. The cache is keyed by the declared tags that
 * a locale falls back to, so no number of distinct request tags makes it grow. Where the outer values are no longer
 * those of start-up, it is built afresh, and only the latest is kept.
 */
export class LocaleVariants<T extends { readonly reads: Pick<Dependencies, 'locales' | 'outer'> }> {
  readonly fallback: T
  readonly tags = new Set<string>()
  /** Some variant has read a value that can change. */
  mayChange = false
  readonly #build: (locale: readonly string[], isBound: boolean) => T
  readonly #built = new Map<string, T>()
  #latest: { readonly locale: string; readonly variant: T } | undefined
  #settled: { readonly statement: object | undefined; readonly variant: T } | undefined

  /** Builds every declared variant now, so that a faulty one is refused at start-up. */
  constructor(build: (locale: readonly string[], isBound: boolean) => T) {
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
    if (!statement || this.#settled?.statement !== statement) this.#settled = { statement, variant: this.#refreshed() }
    return this.#settled.variant
  }

  all(): T[] {
    return [...this.#built.values()]
  }

  #refreshed(): T {
    const serves = ({ reads: { outer } }: T): boolean => !outer.isFleeting && outer.hold()
    const fallbacks = localeFallbacks()
    const declared = this.declaredFor(fallbacks)
    if (serves(declared)) return declared
    const locale = fallbacks.join()
    if (this.#latest?.locale !== locale || !serves(this.#latest.variant))
      this.#latest = { locale, variant: this.#build(fallbacks, true) }
    return this.#latest.variant
  }

  #variant(fallbacks: readonly string[]): T {
    const variant = this.#build(fallbacks, false)
    for (const tag of variant.reads.locales) this.tags.add(tag)
    this.mayChange ||= variant.reads.outer.mayChange
    this.#built.set(fallbacks.filter((tag) => this.tags.has(tag)).join(), variant)
    return variant
  }
}
