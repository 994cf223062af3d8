export interface Locale {
  /** In its usual spelling, such as `de-Latn-AT`. */
  readonly tag: string
  /** The tags to try, best first: `de-Latn-AT`, `de-Latn`, `de-AT`, `de`. A region implies a script: `zh-TW` tries `zh-Hant`. */
  readonly fallbacks: readonly string[]
}

const WELL_FORMED = /^[a-z]{2,3}(-[a-z0-9]{1,8}){0,12}$/i
/** The `.UTF-8` and `@euro` of POSIX locale names. */
const POSIX_SUFFIX = /[.@].*$/s
const SCRIPT = /^[a-z]{4}$/i
const REGION = /^([A-Z]{2}|\d{3})$/

/** Reads a tag as people send it. Gives `undefined` for anything that names no language. */
export function parseLocale(input: unknown): Locale | undefined {
  if (typeof input !== 'string') return undefined
  const text = input.trim().replace(POSIX_SUFFIX, '').replaceAll('_', '-')
  if (!WELL_FORMED.test(text)) return undefined

  const subtags = text.toLowerCase().split('-').map(capitalize)
  const fallbacks = subtags.map((_, dropped) => subtags.slice(0, subtags.length - dropped).join('-'))
  const [language, second = '', third] = subtags
  if (third && SCRIPT.test(second)) fallbacks.splice(-1, 0, `${language}-${third}`)
  const script = REGION.test(second) ? likelyScript(`${language}-${second}`) : undefined
  if (script) fallbacks.splice(-1, 0, `${language}-${script}-${second}`, `${language}-${script}`)
  return { tag: subtags.join('-'), fallbacks }
}

/** Tags come from callers, so the cache starts over at this size. */
const MAX_SCRIPTS = 1000
const scripts = new Map<string, string | undefined>()

/** The script that a tag names or implies: `Hant` for `zh-TW`. */
export function likelyScript(tag: string): string | undefined {
  if (!scripts.has(tag)) {
    if (scripts.size >= MAX_SCRIPTS) scripts.clear()
    const [start] = /^[a-z]+(-[A-Z][a-z]{3}\b|-[A-Z]{2}\b|-\d{3}\b)?/.exec(tag) ?? ['und']
    scripts.set(tag, new Intl.Locale(start).maximize().script)
  }
  return scripts.get(tag)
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
