import { sharedName, sharedWeakMap } from '../copies.js'

/** What the library remembers about an object. Unlike a WeakMap, it also finds it through a proxy, such as Vue's. */
export interface ObjectSlot<Value> {
  get(object: object): Value | undefined
  set(object: object, value: Value): void
}

export function objectSlot<Value>(name: string): ObjectSlot<Value> {
  const key = Symbol.for(sharedName(name))
  const ofInextensible = sharedWeakMap<object, Value>(name)
  return {
    get: (object) => (Object.hasOwn(Object(object), key) ? Reflect.get(object, key)() : ofInextensible.get(object)),
    set(object, value): void {
      // Vue does not wrap a function, and MobX leaves a getter unenumerable, so that copies do not get it.
      const read = (): Value => value
      if (!Reflect.defineProperty(object, key, { get: () => read, configurable: true }))
        ofInextensible.set(object, value)
    },
  }
}
