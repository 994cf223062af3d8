import { sharedWeakMap, shareErrorClass } from './copies.js'

/**
 * Why a definition was refused. These codes are stable.
 *
 * @example
 * const code: TranslationErrorCode = 'undeclared-field'
 */
export type TranslationErrorCode =
  | 'unsupported-syntax'
  | 'unsupported-operation'
  | 'undeclared-field'
  | 'unknown-name'
  | 'cycle'
  | 'mixed-types'
  | 'source-unavailable'
  | 'too-complex'
  | 'column-clash'
  | 'duplicate-table'
  | 'shadowed-property'
  | 'invalid-definition'
  | 'invalid-locale'
  | 'invalid-relation'
  | 'contract-mismatch'

/**
 * Every code that a {@link ComputedError} can carry. These codes are stable.
 *
 * @example
 * const code: ComputedErrorCode = 'read-only'
 */
export type ComputedErrorCode =
  | TranslationErrorCode
  | 'read-only'
  | 'select-only'
  | 'invalid-write'
  | 'ambiguous-name'
  | 'unplaced-expression'
  | 'invalid-argument'
  | 'not-indexable'
  | 'clock-in-view'
  | 'missing-user'
  | 'invalid-value'
  | 'unsafe-integer'
  | 'not-loaded'
  | 'not-tracked'
  | 'row-gone'
  | 'stale-row'

/**
 * The base of every error that this library throws.
 *
 * @example
 * try {
 *   await saveChanges(db, people.track(ada))
 * } catch (error) {
 *   if (!(error instanceof ComputedError && error.code === 'row-gone')) throw error
 * }
 */
export class ComputedError extends Error {
  override readonly name: string = 'ComputedError'
  readonly code: ComputedErrorCode

  constructor(code: ComputedErrorCode, message: string) {
    super(message)
    this.code = code
  }
}
shareErrorClass(ComputedError, 'kysely-computed.ComputedError')

export interface Excerpt {
  readonly source: string
  readonly start: number
  readonly end: number
}

export interface Refusal {
  readonly entity: string
  readonly property?: string | undefined
  readonly chain?: readonly string[]
  readonly excerpt?: Excerpt | undefined
  readonly reason: string
  readonly fix: string
}

const refusals = sharedWeakMap<TranslationError, Refusal>('refusals')

/**
 * A definition that cannot become faithful SQL. Thrown when the plugin is constructed.
 *
 * @example
 * try {
 *   new EntityPlugin({ engine: postgresEngine(), entities: [people] })
 * } catch (error) {
 *   if (error instanceof TranslationError) console.error(error.code, error.entity, error.property)
 * }
 */
export class TranslationError extends ComputedError {
  override readonly name: string = 'TranslationError'
  declare readonly code: TranslationErrorCode
  /** The name of the entity's class, or of the contract. */
  readonly entity: string
  readonly property: string | undefined
  /** The getters, methods and helpers that led from the property to the fault. */
  readonly chain: readonly string[]

  constructor(code: TranslationErrorCode, refusal: Refusal) {
    super(code, describe(code, refusal))
    this.entity = refusal.entity
    this.property = refusal.property
    this.chain = refusal.chain ?? []
    refusals.set(this, refusal)
  }
}
shareErrorClass(TranslationError, 'kysely-computed.TranslationError')

/** The first error, with the others in its message. */
export function combined(first: TranslationError, others: readonly TranslationError[]): TranslationError {
  const refusal = refusals.get(first)
  if (!refusal || others.length === 0) return first
  const heading =
    others.length === 1 ? 'One more definition is faulty:' : `${others.length} more definitions are faulty:`
  return new TranslationError(first.code, {
    ...refusal,
    fix: [refusal.fix, heading, ...others.map(({ message }) => message)].join('\n\n'),
  })
}

function describe(code: string, { entity, property, chain = [], excerpt, reason, fix }: Refusal): string {
  return [
    `${property === undefined ? entity : `${entity}.${property}`}: ${reason} [${code}]`,
    chain.length > 1 && `Reached through ${chain.join(' → ')}`,
    excerpt && `\n${underline(excerpt)}\n`,
    fix,
  ]
    .filter(Boolean)
    .join('\n')
}

/** Minified code is one long line, so only this much is quoted on either side. */
const CONTEXT = 80

function underline({ source, start, end }: Excerpt): string {
  const lineStart = Math.max(source.lastIndexOf('\n', start - 1) + 1, start - CONTEXT)
  const before = source.slice(lineStart, start).trimStart()
  const [rest = ''] = source.slice(start, start + 2 * CONTEXT).split(/\r?\n/)
  return `    ${before}${rest}\n    ${' '.repeat(before.length)}${'^'.repeat(Math.min(end - start, rest.length))}`
}
