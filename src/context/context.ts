import { ComputedError } from '../errors.js'
import { parseLocale } from './locale-tag.js'
import { type ActiveContext, contexts, NO_CONTEXT } from './storage.js'
import { parseTimeZone, processTimeZone } from './time-zone.js'

/**
 * What {@link withContext} sets. A key that is left out or `undefined` is inherited.
 *
 * @example
 * const nightlyJob: Context = { user: null, audit: false }
 */
export interface Context {
  /** A language tag. `null`, or an unknown or malformed tag, selects the default variants. */
  readonly locale?: string | null | undefined
  /** What {@link currentTimeZone} gives, such as `'Asia/Tokyo'`. `null` is the process's zone. An unknown one is an error. */
  readonly timeZone?: string | null | undefined
  /** What editor columns are stamped with. `null` is nobody. */
  readonly user?: string | number | bigint | null | undefined
  /** The clock for stamps, and for `Date.now()` and `new Date()` in SQL. */
  readonly now?: (() => Date) | undefined
  /** `false` turns stamping off. */
  readonly audit?: boolean | undefined
}

const NO_TAGS: readonly string[] = []

export function activeContext(): ActiveContext {
  return contexts.storage.getStore() ?? contexts.outside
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
 * Runs `fn`, and all that it awaits, with a locale, time zone, user, clock or audit switch. Calls nest and inherit.
 *
 * @example
 * await withContext({ user: 42 }, () => db.updateTable('person').set({ lastName: 'King' }).execute())
 */
export function withContext<T>(context: Context, fn: () => T): T {
  return contexts.storage.run(inheriting(context, activeContext()), fn)
}

/**
 * Gives a function that runs work in this context. It is for the library's own work, which reads the context before its
 * first `await`, and so may run beside any other.
 */
export function briefly(context: Context): <T>(fn: () => T) => T {
  const { storage } = contexts
  const inner = inheriting(context, activeContext())
  return (fn) => (storage.runBriefly ? storage.runBriefly(inner, fn) : storage.run(inner, fn))
}

/**
 * Sets what holds outside any {@link withContext}, for the whole process or page. It replaces the earlier default,
 * so a key that is left out has none.
 *
 * @example
 * setDefaultContext({ locale: 'de', user: 42 })
 */
export function setDefaultContext(context: Context): void {
  contexts.outside = inheriting(context, NO_CONTEXT)
}

function inheriting(context: Context, outer: ActiveContext): ActiveContext {
  if (typeof context !== 'object' || context === null)
    throw new ComputedError('invalid-argument', `The context is ${context}. Pass an object, such as { locale: 'de' }.`)
  const { user = outer.user, now = outer.now, audit = outer.audit } = context
  checkUser(user)
  if (now !== undefined && typeof now !== 'function') {
    throw new ComputedError('invalid-argument', "The context's now is not a function. Write it as () => date.")
  }
  const locale = context.locale === undefined ? outer.locale : parseLocale(context.locale)
  const zone = context.timeZone
  const timeZone = zone === undefined ? outer.timeZone : zone === null ? undefined : parseTimeZone(zone)
  return { locale, timeZone, user, now, audit }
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

/**
 * The time zone in force, as the runtime names it, or the process's where none is.
 *
 * @example
 * withContext({ timeZone: 'asia/tokyo' }, currentTimeZone) // 'Asia/Tokyo'
 */
export function currentTimeZone(): string {
  return activeContext().timeZone ?? processTimeZone()
}

/** Gives a function that runs work in the context of this moment, with the application's own request stores too. */
export function snapshotContext(): (work: () => void) => void {
  const { storage } = contexts
  const snapshot = (storage.constructor as { snapshot?: () => (work: () => void) => void }).snapshot?.()
  const context = activeContext()
  return snapshot ?? ((work) => (storage.runBriefly ? storage.runBriefly(context, work) : storage.run(context, work)))
}

/** Ties `fn` to the context in force now, whoever calls it later. */
export function keepContext<Args extends unknown[], T>(fn: (...args: Args) => T): (...args: Args) => T {
  const context = activeContext()
  return (...args) => contexts.storage.run(context, () => fn(...args))
}

export function checkUser(user: unknown): Context['user'] {
  if (user === null || ['undefined', 'string', 'number', 'bigint'].includes(typeof user)) return user as Context['user']
  throw new ComputedError('invalid-argument', `The context's user is of type ${typeof user}. Pass its id or name.`)
}
