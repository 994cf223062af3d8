export interface Locale {
  /** In its usual spelling, such as `de-Latn-AT`. */
  readonly tag: string
  /** The tags to try, best first: `de-Latn-AT`, `de-Latn`, `de-AT`, `de`. */
  readonly fallbacks: readonly string[]
}

const WELL_FORMED = /^[a-z]{2,3}(-[a-z0-9]{1,8}){0,12}$/i
/** The `.UTF-8` and `@euro` of POSIX locale names. */
const POSIX_SUFFIX = /[.@].*$/s
const SCRIPT = /^[a-z]{4}$/i

/** Reads a tag as people send it. Gives `undefined` for anything that names no language. */
export function parseLocale(input: unknown): Locale | undefined {
  if (typeof input !== 'string') return undefined
  const text = input.trim().replace(POSIX_SUFFIX, '').replaceAll('_', '-')
  if (!WELL_FORMED.test(text)) return undefined

  const subtags = text.toLowerCase().split('-').map(capitalize)
  const fallbacks = subtags.map((_, dropped) => subtags.slice(0, subtags.length - dropped).join('-'))
  const [language, script, region] = subtags
  if (script && region && SCRIPT.test(script)) fallbacks.splice(-1, 0, `${language}-${region}`)
  return { tag: subtags.join('-'), fallbacks }
}

function capitalize(subtag: string, position: number): string {
  if (position === 0) return subtag
  if (subtag.length === 2) return subtag.toUpperCase()
  return SCRIPT.test(subtag) ? subtag.charAt(0).toUpperCase() + subtag.slice(1) : subtag
}

/** The entry of the best tag that has one. */
export function lookUp<T>(entries: ReadonlyMap<string, T>, fallbacks: readonly string[]): T | undefined {
  for (const tag of fallbacks) {
    const entry = entries.get(tag)
    if (entry !== undefined) return entry
  }
  return undefined
}
