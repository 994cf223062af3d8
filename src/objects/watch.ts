import { findMember } from '../model/model.js'
import { isGuard } from './not-loaded.js'

/** A field's storage, which the watcher reads and writes without being told of it. */
export interface Cell {
  get(): unknown
  set(value: unknown): void
}

/** Turns a field into an accessor on the object itself, which hands every assignment to `onSet`. */
export function watch(object: object, name: string, onSet: (value: unknown) => void): Cell {
  const descriptor = findMember(object, name)?.descriptor
  const expose = (get: (() => unknown) | undefined, enumerable: boolean): void =>
    void Object.defineProperty(object, name, { get, set: onSet, enumerable, configurable: true })

  if (descriptor?.get && descriptor.set && !isGuard(descriptor)) {
    const cell = { get: descriptor.get.bind(object), set: descriptor.set.bind(object) }
    expose(cell.get, true)
    return cell
  }
  let stored: unknown = descriptor?.value
  let loaded = !isGuard(descriptor)
  const get = (): unknown => stored
  // A column that was not loaded goes on saying so until it is assigned.
  expose(loaded ? get : descriptor?.get, loaded)
  return {
    get,
    set(value): void {
      stored = value
      if (!loaded) expose(get, true)
      loaded = true
    },
  }
}
