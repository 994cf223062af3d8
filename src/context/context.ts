import { AsyncLocalStorage } from 'node:async_hooks'
import { ComputedError } from '../errors.js'
import { type Locale, parseLocale } from './locale-tag.js'

/**
 * What {@link withContext} sets. A key that is left out or `undefined` is inherited.
 *
 * @example
 * const nightlyJob: Context = { user: null, audit: false }
 */
export interface Context {
  /** A language tag. `null`, or an unknown or malformed tag, selects the default variants. */
  readonly locale?: string | null | undefined
  /** What editor columns are stamped with. `null` is nobody. */
  readonly user?: string | number | bigint | null | undefined
  /** The clock for stamps, and for `Date.now()` and `new Date()` in SQL. */
  readonly now?: (() => Date) | undefined
  /** `false` turns stamping off. */
  readonly audit?: boolean | undefined
}

export interface ActiveContext {
  readonly locale: Locale | undefined
  readonly user: string | number | bigint | null
  readonly now: (() => Date) | undefined
  readonly audit: boolean
}

const OUTSIDE: ActiveContext = { locale: undefined, user: null, now: undefined, audit: true }
const NO_TAGS: readonly string[] = []
const storage = new AsyncLocalStorage<ActiveContext>()

export function activeContext(): ActiveContext {
  return storage.getStore() ?? OUTSIDE
}

export function localeFallbacks(): readonly string[] {
  return activeContext().locale?.fallbacks ?? NO_TAGS
}

export function readClock(): Date {
  const { now } = activeContext()
  if (!now) return new Date()
  const time = now()
  if (time instanceof Date && !Number.isNaN(time.getTime())) return new Date(time.getTime())
  throw new ComputedError('invalid-argument', `The context's now() gave ${String(time)}. Return a valid Date.`)
}

/**
 * Runs `fn`, and all that it awaits, with a locale, user, clock or audit switch. Calls nest and inherit.
 *
 * @example
 * await withContext({ user: 42 }, () => db.updateTable('person').set({ lastName: 'King' }).execute())
 */
export function withContext<T>(context: Context, fn: () => T): T {
  const outer = activeContext()
  const { user = outer.user, now = outer.now, audit = outer.audit } = context
  checkUser(user)
  if (now !== undefined && typeof now !== 'function') {
    throw new ComputedError('invalid-argument', "The context's now is not a function. Write it as () => date.")
  }
  const locale = context.locale === undefined ? outer.locale : parseLocale(context.locale)
  return storage.run({ locale, user, now, audit }, fn)
}

/**
 * Runs `fn` in a locale. Getters and SQL switch together; `de-CH` falls back to `de`, then to the default.
 *
 * @example
 * await withLocale('de-CH', () => db.selectFrom('country').select('name').execute())
 */
export function withLocale<T>(locale: string | null | undefined, fn: () => T): T {
  return withContext({ locale }, fn)
}

/**
 * The locale in force, in its usual spelling, or `undefined` where none is.
 *
 * @example
 * withLocale('de_ch', currentLocale) // 'de-CH'
 */
export function currentLocale(): string | undefined {
  return activeContext().locale?.tag
}

/** Ties `fn` to the context in force now, whoever calls it later. */
export function keepContext<Args extends unknown[], T>(fn: (...args: Args) => T): (...args: Args) => T {
  const context = activeContext()
  return (...args) => storage.run(context, fn, ...args)
}

export function checkUser(user: unknown): Context['user'] {
  if (user === null || ['undefined', 'string', 'number', 'bigint'].includes(typeof user)) return user as Context['user']
  throw new ComputedError('invalid-argument', `The context's user is of type ${typeof user}. Pass its id or name.`)
}
