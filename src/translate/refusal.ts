import type { Excerpt, TranslationErrorCode } from '../errors.js'

export const USE_OWN_SQL = 'Rewrite it with what translates, or give the property its own SQL with the `sql` option.'

export const SUBSTITUTE =
  'Give it an equivalent in plain JavaScript, as in `substitutes: [[isBefore, (a, b) => a < b]]`, or use the `sql` option.'

/** On its way out, the evaluator adds where it happened; then it becomes a `TranslationError`. */
export class Refused {
  excerpt: Excerpt | undefined
  /** Making the call for real would be no way out. */
  isFinal = false

  constructor(
    readonly code: TranslationErrorCode,
    readonly reason: string,
    readonly fix: string,
  ) {}
}

export function refuse(code: TranslationErrorCode, reason: string, fix: string = USE_OWN_SQL): never {
  throw new Refused(code, reason, fix)
}

export function unsupported(what: string, fix?: string): never {
  return refuse('unsupported-operation', `${what} has no faithful SQL`, fix)
}

export function refuseFinally(what: string, fix: string): never {
  const refused = new Refused('unsupported-operation', `${what} has no faithful SQL`, fix)
  refused.isFinal = true
  throw refused
}

/** Runs a function of a declaration. */
export function attempt<T>(what: string, run: () => T): T {
  try {
    return run()
  } catch (error) {
    return refuse(
      'invalid-definition',
      `${what} throws ${String(error)}`,
      'It is called when the plugin is constructed, and for each query. It must work outside a request too.',
    )
  }
}
