import Negotiator from 'negotiator'
import { ComputedError } from '../errors.js'
import { likelyScript, parseLocale } from './locale-tag.js'

/**
 * Picks the supported locale that best matches an `Accept-Language` header, or else the first.
 *
 * @example
 * negotiateLocale('fr;q=0.9, de-CH;q=0.8', ['en', 'de']) // 'de'
 */
export function negotiateLocale<const Tag extends string>(
  acceptLanguage: string | readonly string[] | null | undefined,
  supported: readonly Tag[],
): Tag {
  const offers = parseOffers(supported)
  const header = [acceptLanguage].flat().join(',').replaceAll('_', '-')
  // The added wildcard admits every offer that the header does not rule out with q=0.
  const admitted = negotiator(`${header},*;q=0.001`).languages([...offers.keys()])
  const candidates = new Map([...offers].filter(([tag]) => admitted.includes(tag)))

  for (const range of negotiator(header).languages()) {
    const match = range === '*' ? candidates.get(admitted[0] ?? '') : closest(range, candidates)
    if (match !== undefined) return match
  }
  return supported[0] as Tag
}

function negotiator(header: string): Negotiator {
  return new Negotiator({ headers: { 'accept-language': header } })
}

/** A text in the reader's script is better than a nearer tag in another. */
function closest<Tag>(range: string, candidates: ReadonlyMap<string, Tag>): Tag | undefined {
  const locale = parseLocale(range)
  if (!locale) return undefined
  const { fallbacks } = locale
  const tags = [...candidates.keys()]
  const ranked = [
    ...fallbacks.filter((tag) => candidates.has(tag)),
    ...fallbacks.flatMap((prefix) => tags.filter((tag) => tag.startsWith(`${prefix}-`))),
  ]
  const best = ranked.find((tag) => likelyScript(tag) === likelyScript(locale.tag)) ?? ranked[0]
  return best === undefined ? undefined : candidates.get(best)
}

export function parseOffers<Tag extends string>(supported: readonly Tag[]): Map<string, Tag> {
  const refuse = (reason: string): never => {
    throw new ComputedError('invalid-locale', `${reason} List the supported locales, such as ['en', 'de-CH'].`)
  }
  if (supported.length === 0) refuse('No locale is supported.')
  return new Map(supported.map((tag) => [parseLocale(tag)?.tag ?? refuse(`'${tag}' is not a language tag.`), tag]))
}
