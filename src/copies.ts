// One process can load this library several times, as Next.js does for its pages and its route handlers. A database
// that is kept on `globalThis` then meets the entities and objects of another copy.

/** Only copies of one version know each other's inner structures. It is that of package.json. */
export const VERSION = '0.3.0'

/** For `Symbol.for`. */
export function sharedName(name: string): string {
  return `kysely-computed@${VERSION}.${name}`
}

/** The one value of that name in this process. */
export function shared<T>(name: string, create: () => T): T {
  const key = Symbol.for(name)
  if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: create() })
  return Reflect.get(globalThis, key)
}

export function sharedWeakMap<Key extends object, Value>(name: string): WeakMap<Key, Value> {
  return shared(sharedName(name), () => new WeakMap())
}

/** Makes `instanceof` true for the errors of that class in any copy. Subclasses keep the usual test. */
export function shareErrorClass(errorClass: abstract new (...args: never[]) => Error, name: string): void {
  const brand = Symbol.for(name)
  Object.defineProperty(errorClass.prototype, brand, { value: true })
  Object.defineProperty(errorClass, Symbol.hasInstance, {
    value(this: unknown, value: unknown): boolean {
      return this === errorClass ? brand in Object(value) : Function.prototype[Symbol.hasInstance].call(this, value)
    },
  })
}
