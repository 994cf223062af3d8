import { shared } from '../copies.js'
import { ComputedError } from '../errors.js'
import type { Locale } from './locale-tag.js'

/** Every version of the library shares it, so fields may be added, and never changed. */
export interface ActiveContext {
  readonly locale: Locale | undefined
  readonly user: string | number | bigint | null
  readonly now: (() => Date) | undefined
  readonly audit: boolean
  readonly timeZone?: string | undefined
}

export interface Storage {
  getStore(): ActiveContext | undefined
  run<T>(context: ActiveContext, fn: () => T): T
  /** Where `run` can be refused: a way to hold a context only until `fn` returns, which cannot. */
  runBriefly?<T>(context: ActiveContext, fn: () => T): T
}
type StorageClass = new () => Storage

export const NO_CONTEXT: ActiveContext = { locale: undefined, user: null, now: undefined, audit: true }

const isSame = (a: ActiveContext, b: ActiveContext): boolean =>
  a.locale?.tag === b.locale?.tag &&
  a.user === b.user &&
  a.now === b.now &&
  a.audit === b.audit &&
  a.timeZone === b.timeZone

function refuseSecond(what: string): never {
  throw new ComputedError(
    'invalid-argument',
    `${what}, and this runtime has no AsyncLocalStorage to keep the two apart. Await the first before you start another, ` +
      'and set all keys in one withContext(). In a browser, use setDefaultContext(). On Workers, turn on nodejs_compat.',
  )
}

/** Without `AsyncLocalStorage`, code that resumes after an `await` cannot say whose it is. So one context waits at a time. */
export class OneAtATime implements Storage {
  #running: ActiveContext | undefined
  /** By the promise that `run` has returned. */
  readonly #waiting = new Map<unknown, ActiveContext>()

  getStore(): ActiveContext | undefined {
    if (this.#running || this.#waiting.size === 0) return this.#running
    const [first] = this.#waiting.values()
    // An inner context can start before it is known that the outer one will wait too.
    if (first && this.#waitsBeside(first)) refuseSecond('A context and a different one inside it are both waiting')
    return first
  }

  #waitsBeside(context: ActiveContext): boolean {
    return [...this.#waiting.values()].some((other) => !isSame(other, context))
  }

  run<T>(context: ActiveContext, fn: () => T): T {
    if (this.#waitsBeside(context)) refuseSecond('A context was started while a different one was waiting')
    const result = this.runBriefly(context, fn)
    // A callback that only hands on an inner context's promise has nothing left to run.
    if (typeof Object(result).then !== 'function' || this.#waiting.has(result)) return result
    const settled: Promise<unknown> = Promise.resolve(result).finally(() => this.#waiting.delete(settled))
    this.#waiting.set(settled, context)
    return settled as T
  }

  runBriefly<T>(context: ActiveContext, fn: () => T): T {
    const outer = this.#running
    this.#running = context
    try {
      return fn()
    } finally {
      this.#running = outer
    }
  }
}

/** Not imported, so that bundlers do not see it. */
function findStorageClass(): StorageClass | undefined {
  try {
    return (
      Reflect.get(globalThis, 'AsyncLocalStorage') ??
      globalThis.process?.getBuiltinModule?.('node:async_hooks')?.AsyncLocalStorage
    )
  } catch {
    return undefined
  }
}

export const contexts: { storage: Storage; outside: ActiveContext } = shared('kysely-computed.contexts', () => ({
  storage: new (findStorageClass() ?? OneAtATime)(),
  outside: NO_CONTEXT,
}))

/** For a runtime whose class can only be imported. */
export function offerStorage(AsyncStorage: StorageClass): void {
  if (contexts.storage.runBriefly) contexts.storage = new AsyncStorage()
}
