import fc from 'fast-check'

export const pick = (...texts) => fc.constantFrom(...texts)

/** A template of source text whose gaps are arbitraries. */
export const form = (strings, ...parts) => fc.tuple(...parts).map((values) => String.raw({ raw: strings }, ...values))
