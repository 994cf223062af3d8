import type { AnyFunction } from '../../model/model.js'
import { isProxy, isStandard } from './globals.js'
import { ask } from './inspector.js'

// Each copy of a function's scopes has all top-level names of its bundle, and V8 does not say which functions share
// them. So start-up drafts its translations with values on loan from one copy. No query relies on that: it reads each
// variable in the function's own scope, and a draft whose values differ is made again. Since a value on loan may be
// the wrong one, no code is run while there is any.

/** From so many names on, copying a scope takes about as long as translating a getter. */
const BUNDLE_SIZE = 200
/** Larger values are not looked through. */
const MAX_MEMBERS = 500

const isBundle = (scope: object): boolean => Object.keys(scope).length >= BUNDLE_SIZE

const PLAIN = new Set<unknown>([null, Object.prototype, Array.prototype, RegExp.prototype, Date.prototype])
const COLLECTIONS = new Set<unknown>([Map.prototype, Set.prototype])

/** Whether looking at it can run none of the application's code. A function still must not be called. */
function isInert(root: unknown): boolean {
  let members = 0
  const isData = (value: unknown): boolean => {
    if (Object(value) !== value) return true
    if (++members > MAX_MEMBERS || isProxy(value)) return false
    const prototype: unknown = Object.getPrototypeOf(value)
    const isFunction = value === root && prototype === Function.prototype
    if (!isFunction && !PLAIN.has(prototype) && !COLLECTIONS.has(prototype)) return false
    const hasOnlyData = Reflect.ownKeys(value as object).every((key) => {
      const member = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor
      return 'value' in member && ((isFunction && key === 'prototype') || isData(member.value))
    })
    return hasOnlyData && (!COLLECTIONS.has(prototype) || [...(value as Iterable<unknown>)].every(isData))
  }
  return isStandard(root) || isData(root)
}

/** The names that one translation has borrowed. */
export class Loan {
  readonly borrowed: (readonly [AnyFunction, string])[] = []
  isOpen = true

  /** Whether one of them means another variable to its function. */
  wasMistaken(): boolean {
    return this.borrowed.some(([fn, name]) => {
      const scopes = ask((connection) => connection.scopesOf(fn)) ?? []
      const home = scopes.find((scope) => Object.hasOwn(scope, name))
      return home ? !isBundle(home) : !scopes.some(isBundle)
    })
  }
}

let startUp: { bundle?: object | undefined; loan?: Loan | undefined } | undefined

export function lending<T>(run: () => T): T {
  const outer = startUp
  startUp = {}
  try {
    return run()
  } finally {
    startUp = outer
  }
}

/** Keeps a bundle's names, if they are among these. */
export function offer(scopes: readonly object[]): void {
  if (startUp) startUp.bundle ??= scopes.find(isBundle)
}

export function withdrawOffer(): void {
  if (startUp) startUp.bundle = undefined
}

/** What `build` gives, and the loan that this rests on. Whatever fails on a loan is tried again without. */
export function onLoan<T>(build: () => T): { readonly built: T; readonly loan?: Loan } {
  const state = startUp
  if (!state?.bundle || state.loan) return { built: build() }
  const loan = new Loan()
  state.loan = loan
  try {
    const built = build()
    return loan.borrowed.length > 0 ? { built, loan } : { built }
  } catch (error) {
    if (loan.borrowed.length === 0) throw error
  } finally {
    state.loan = undefined
  }
  return { built: build() }
}

export const mayBorrow = (): boolean => !!startUp?.loan?.isOpen

/** What the name probably means to the function. `undefined` if its own scopes have to say. */
export function borrow(fn: AnyFunction, name: string): { readonly value: unknown } | undefined {
  const { bundle, loan } = startUp ?? {}
  if (!bundle || !loan?.isOpen) return undefined
  const variable = Object.getOwnPropertyDescriptor(Object.hasOwn(bundle, name) ? bundle : globalThis, name)
  if (!variable || !('value' in variable) || !isInert(variable.value)) return undefined
  loan.borrowed.push([fn, name])
  return { value: variable.value }
}

/** Before the application's code is run. */
export function endLoan(): void {
  const loan = startUp?.loan
  if (loan?.borrowed.length) throw new Error('A translation that runs code has to read its own variables')
  if (loan) loan.isOpen = false
}
