import type { Excerpt, TranslationErrorCode } from '../errors.js'

export const USE_OWN_SQL = 'Rewrite it with what translates, or give the property its own SQL with the `sql` option.'

/** On its way out, the evaluator adds where it happened; then it becomes a `TranslationError`. */
export class Refused {
  excerpt: Excerpt | undefined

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

/** Runs the application's own code, such as the getter of an outer constant. */
export function attempt<T>(what: string, run: () => T): T {
  try {
    return run()
  } catch (error) {
    return refuse(
      'invalid-definition',
      `${what} throws ${String(error)}`,
      'It is read once, when the plugin is constructed, and must work then.',
    )
  }
}
