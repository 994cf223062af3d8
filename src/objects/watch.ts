import { findMember } from '../model/model.js'
import { isGuard } from './not-loaded.js'

/** A field's storage, which the watcher reads and writes without being told of it. */
export interface Cell {
  get(): unknown
  set(value: unknown): void
  isLoaded(): boolean
  /** Catches up with a `delete` or `defineProperty`, which go past the accessor. */
  reattach(): void
}

/** Turns a field into an accessor on the object itself, which hands every assignment to `onSet`. */
export function watch(object: object, name: string, onSet: (value: unknown) => void): Cell {
  const descriptor = findMember(object, name)?.descriptor
  const accessor = descriptor?.get && descriptor.set && !isGuard(descriptor) ? descriptor : undefined
  let stored: unknown = descriptor?.value
  let loaded = !isGuard(descriptor)
  const get = (): unknown => (accessor ? accessor.get?.call(object) : stored)
  // A field that was not loaded goes on saying so until it is assigned.
  const expose = (enumerable: boolean): void =>
    void Object.defineProperty(object, name, {
      get: loaded ? get : descriptor?.get,
      set: onSet,
      enumerable,
      configurable: true,
    })

  let isListed = loaded && descriptor !== undefined
  expose(isListed)
  return {
    get,
    set(value): void {
      if (accessor) accessor.set?.call(object, value)
      else stored = value
      loaded = true
      if (!isListed) expose(true)
      isListed = true
    },
    isLoaded: () => loaded,
    reattach(): void {
      const current = Object.getOwnPropertyDescriptor(object, name)
      // An accessor of somebody else's, such as a reactivity library's, hands assignments on.
      if (current && !('value' in current)) return
      expose(isListed)
      if (current) onSet(current.value)
    },
  }
}
