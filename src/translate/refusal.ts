import type { Excerpt, TranslationErrorCode } from '../errors.js'

export const USE_OWN_SQL = 'Rewrite it with what translates, or give the property its own SQL with the `sql` option.'

export const SUBSTITUTE =
  'Give it an equivalent in plain JavaScript, as in `substitutes: [[theFunction, (value) => …]]`, or use the `sql` option.'

const ABOUT_SQL: readonly TranslationErrorCode[] = [
  'unsupported-syntax',
  'unsupported-operation',
  'mixed-types',
  'too-complex',
  'source-unavailable',
  'unknown-name',
  'cycle',
]

export const RUN_THE_GETTER =
  'If you only select it, declare it as { sql: false }, and the getter itself runs on each row. To filter or sort by it:'

/** On its way out, the evaluator adds where it happened; then it becomes a `TranslationError`. */
export class Refused {
  excerpt: Excerpt | undefined
  /** Making the call for real would be no way out. */
  isFinal = false
  /** Only its SQL is lacking, so the getter itself could run on the rows. */
  needsOnlySql: boolean

  constructor(
    readonly code: TranslationErrorCode,
    readonly reason: string,
    readonly fix: string,
  ) {
    this.needsOnlySql = ABOUT_SQL.includes(code)
  }
}

export function refuse(code: TranslationErrorCode, reason: string, fix: string = USE_OWN_SQL): never {
  throw new Refused(code, reason, fix)
}

export function unsupported(what: string, fix?: string): never {
  return refuse('unsupported-operation', `${what} has no faithful SQL`, fix)
}

/** The declaration does not say what a stored value is. */
export function refuseUntyped(reason: string, fix: string): never {
  throw Object.assign(new Refused('undeclared-field', reason, fix), { needsOnlySql: true })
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
