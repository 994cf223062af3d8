import type { QueryId } from 'kysely'

export interface QuerySlot<T> {
  get(id: QueryId): T | undefined
  set(id: QueryId, value: T): void
}

/** Its subclasses put their private fields on the object that they are given. */
class Adopting {
  constructor(object: object) {
    // biome-ignore lint/correctness/noConstructorReturn: this is how a private field gets onto a foreign object
    return object
  }
}

/**
 * State that lives as long as a query id, since a query's result may never come. It acts as a WeakMap, but a private
 * field spares every query that map's cost in garbage collection.
 */
export function querySlot<T>(): QuerySlot<T> {
  return class Slot extends Adopting {
    #value: T | undefined

    static get(id: QueryId): T | undefined {
      return #value in id ? id.#value : undefined
    }

    static set(id: QueryId, value: T): void {
      ;(#value in id ? id : new Slot(id)).#value = value
    }
  }
}
