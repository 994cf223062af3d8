import { isNative } from '../syntax/source.js'

/** As they were at import. */
export const LANGUAGE = {
  ...{ Math, Number, String, Boolean, Date, Set, Map, Object, Array, JSON, RegExp, Intl },
  ...{ parseInt, parseFloat, isNaN, isFinite, encodeURIComponent, encodeURI },
}
const STANDARD = new Set<unknown>(Object.values(LANGUAGE))

/** The globals that need no place in `uses`. */
export const WELL_KNOWN: ReadonlySet<string> = new Set([...Object.keys(LANGUAGE), 'console', 'globalThis', 'process'])

/** Fake timers put a class of their own in its place, which the context's clock then reads too. */
export function isDateClass(value: unknown): boolean {
  return value === LANGUAGE.Date || value === Date
}

/** One of JavaScript's own objects and functions. */
export function isStandard(value: unknown): boolean {
  return STANDARD.has(value) || value === Date
}

// biome-ignore lint/complexity/useDateNow: that may be a stub
export const realTime = (): number => Number(new Date())

const NATIVE_NOW = isNative(Date.now) ? Date.now : undefined

/** Whether a function is a `Date.now` that tells the time of `new Date()`. A stub of it alone does not. */
export function isClock(fn: unknown): boolean {
  if (fn !== Date.now) return false
  if (fn === NATIVE_NOW && Date === LANGUAGE.Date) return true
  const [before, time, after] = [realTime(), Date.now(), realTime()]
  return before <= time && time <= after
}

/** Not imported, so that bundlers do not see it. `undefined` where the runtime has none. */
export function nodeModule<T>(name: string): T | undefined {
  try {
    return globalThis.process?.getBuiltinModule?.(`node:${name}`) as T | undefined
  } catch {
    return undefined
  }
}

/** Only Node can tell. */
export function isProxy(value: unknown): boolean {
  return !!nodeModule<typeof import('node:util')>('util')?.types?.isProxy?.(value)
}

/** A proxy may answer for keys that it does not list. Where one cannot be told, it is asked for an odd key. */
export function mayHideKeys(object: object): boolean {
  return isProxy(object) || Reflect.get(object, 'kysely-computed probe') !== undefined
}

let unrepeatable: ReadonlySet<unknown> | undefined

/** No single result of such a function can stand for all rows, or it would end the process. */
export function isUnrepeatable(fn: unknown): boolean {
  if (fn === Math.random) return true
  if (unrepeatable) return unrepeatable.has(fn)
  const { crypto, performance, process } = globalThis
  const node = nodeModule<typeof import('node:crypto')>('crypto')
  unrepeatable = new Set([
    ...[crypto?.randomUUID, crypto?.getRandomValues, performance?.now],
    ...[node?.randomUUID, node?.randomInt, node?.randomBytes, node?.randomFillSync, node?.getRandomValues],
    ...[process?.hrtime, process?.hrtime?.bigint, process?.exit, process?.abort, process?.kill],
  ])
  return unrepeatable.has(fn)
}
