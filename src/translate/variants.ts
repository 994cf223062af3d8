import { parseLocale } from '../context/locale-tag.js'

/**
 * Something built once for each locale that makes a difference to it. The cache is keyed by the declared tags that
 * a locale falls back to, so no number of distinct request tags makes it grow.
 */
export class LocaleVariants<T extends { readonly reads: { readonly locales: ReadonlySet<string> } }> {
  readonly fallback: T
  readonly tags = new Set<string>()
  readonly #build: (locale: readonly string[]) => T
  readonly #built = new Map<string, T>()

  /** Builds every declared variant now, so that a faulty one is refused at start-up. */
  constructor(build: (locale: readonly string[]) => T) {
    this.#build = build
    this.fallback = this.#variant([])
    // A variant can read further localized properties, whose tags then join the set being iterated.
    for (const tag of this.tags) this.#variant(parseLocale(tag)?.fallbacks ?? [])
  }

  for(fallbacks: readonly string[]): T {
    if (this.tags.size === 0) return this.fallback
    const declared = fallbacks.filter((tag) => this.tags.has(tag))
    return this.#built.get(declared.join()) ?? this.#variant(declared)
  }

  all(): T[] {
    return [...this.#built.values()]
  }

  #variant(fallbacks: readonly string[]): T {
    const variant = this.#build(fallbacks)
    for (const tag of variant.reads.locales) this.tags.add(tag)
    this.#built.set(fallbacks.filter((tag) => this.tags.has(tag)).join(), variant)
    return variant
  }
}
