import type { EntityModel } from '../model/model.js'
import { isEqual, peek } from '../model/values.js'

type Members = Record<PropertyKey, unknown>

const isObject = (value: unknown): value is Members => typeof value === 'object' && value !== null

const isPlain = (value: object): boolean =>
  [Object.prototype, Array.prototype, null].includes(Object.getPrototypeOf(value))

const enumerableKeys = (object: object): PropertyKey[] =>
  Reflect.ownKeys(object).filter((key) => Object.prototype.propertyIsEnumerable.call(object, key))

/** Compares what a getter gives with what a query gives. */
export class Comparison {
  readonly #entityOf: (object: object) => EntityModel | undefined
  /** The pairs that are being compared further up, for values that contain themselves. */
  readonly #open: (readonly [object, object])[] = []

  constructor(entityOf: (object: object) => EntityModel | undefined) {
    this.#entityOf = entityOf
  }

  /** What a query must give for a getter's value: an entity as a plain row, and null for what SQL lacks. */
  asResult(given: unknown, copies = new Map<unknown, object>()): unknown {
    if (typeof given === 'number' || given instanceof Date) return Number.isFinite(Number(given)) ? given : null
    const value = this.#asRow(given)
    if (!isObject(value) || !isPlain(value)) return value ?? null
    const known = copies.get(given)
    if (known) return known
    const copy = Array.isArray(value) ? [] : {}
    copies.set(given, copy)
    for (const key of Array.isArray(value) ? value.keys() : Object.keys(value)) {
      // Defined and not assigned, since a key may be `__proto__`.
      const member = this.asResult(value[key], copies)
      Object.defineProperty(copy, key, { value: member, writable: true, enumerable: true, configurable: true })
    }
    return copy
  }

  /** `expected` comes from `asResult`. */
  agree(expected: unknown, found: unknown): boolean {
    return this.#same(expected, isObject(expected) ? this.asResult(found) : found, false)
  }

  #asRow(value: unknown): unknown {
    const entity = isObject(value) && this.#entityOf(value)
    return entity ? Object.fromEntries([...entity.columns.keys()].map((name) => [name, peek(value, name)])) : value
  }

  /** No database has computed the numbers inside a library's object, so there it is `isExact`. */
  #same(a: unknown, b: unknown, isExact: boolean): boolean {
    if (Object.is(a, b)) return true
    if (typeof a === 'number' && typeof b === 'number') return !isExact && areClose(a, b)
    if (!isObject(a) || !isObject(b)) return false
    if (this.#open.some(([first, second]) => first === a && second === b)) return true
    this.#open.push([a, b])
    const isSame = this.#sameObjects(this.#asRow(a) as Members, this.#asRow(b) as Members, isExact)
    this.#open.pop()
    return isSame
  }

  #sameObjects(a: Members, b: Members, isExact: boolean): boolean {
    // Drivers differ in whether bytes are a Buffer.
    if (a instanceof Uint8Array) return isEqual(a, b)
    if (isPlain(a) && isPlain(b))
      return (
        Array.isArray(a) === Array.isArray(b) &&
        (!Array.isArray(a) || a.length === b.length) &&
        this.#sameMembers(a, b, isExact)
      )
    return (
      Object.getPrototypeOf(a) === Object.getPrototypeOf(b) && this.#sameInside(a, b) && this.#sameMembers(a, b, true)
    )
  }

  #sameMembers(a: Members, b: Members, isExact: boolean): boolean {
    const keys = enumerableKeys(a)
    return (
      keys.length === enumerableKeys(b).length &&
      keys.every((key) => Object.hasOwn(b, key) && this.#same(a[key], b[key], isExact))
    )
  }

  /** For two objects of one class: what they hold apart from their enumerable members. */
  #sameInside(a: object, b: object): boolean {
    if (a instanceof WeakMap || a instanceof WeakSet || a instanceof Promise) return false
    if (!(a instanceof Map || a instanceof Set)) return this.#same(contentOf(a), contentOf(b), true)
    const unmatched = new Set<unknown>(b as typeof a)
    const takeMatch = (entry: unknown): boolean => {
      for (const other of unmatched) if (this.#same(entry, other, true)) return unmatched.delete(other)
      return false
    }
    return a.size === unmatched.size && [...a].every(takeMatch)
  }
}

/** A database may add fractions in another order than the getter. */
function areClose(a: number, b: number): boolean {
  if (Number.isSafeInteger(a) && Number.isSafeInteger(b)) return a === b
  return Number.isFinite(a - b) && Math.abs(a - b) <= 1e-9 * Math.max(Math.abs(a), Math.abs(b))
}

function contentOf(object: object): unknown {
  if (object instanceof RegExp) return [String(object), object.lastIndex]
  if (object instanceof URL || object instanceof URLSearchParams) return String(object)
  if (object instanceof Error) return [object.name, object.message, object.cause, Reflect.get(object, 'errors')]
  if (object instanceof ArrayBuffer) return new Uint8Array(object)
  if (ArrayBuffer.isView(object)) return new Uint8Array(object.buffer, object.byteOffset, object.byteLength)
  if (Array.isArray(object)) return object.length
  return [Date, Number, String, Boolean, BigInt, Symbol].some((type) => object instanceof type)
    ? object.valueOf()
    : undefined
}
