import { findMember } from '../model/model.js'
import { peek } from '../model/values.js'
import { isGuard } from './not-loaded.js'

/** A field's storage, which the watcher reads and writes without being told of it. */
export interface Cell {
  get(): unknown
  /** `through` is the object or a proxy of it, whose own observers then hear of the value. */
  set(value: unknown, through: object): void
  isLoaded(): boolean
  /** Catches up with a `delete` or `defineProperty`, which go past the accessor. */
  reattach(): void
}

/**
 * Turns a field into an accessor on the object itself, which hands every assignment to `onSet`. Where an accessor of
 * somebody else's holds the field, as MobX's does, the cell reads and writes through that, and `onSet` hears nothing.
 */
export function watch(object: object, name: string, onSet: (value: unknown, through: object) => void): Cell {
  const own = (): PropertyDescriptor | undefined => Object.getOwnPropertyDescriptor(object, name)
  const descriptor = findMember(object, name)?.descriptor
  const accessor = descriptor?.get && descriptor.set && !isGuard(descriptor) ? descriptor : undefined
  let stored: unknown = descriptor?.value
  let loaded = !isGuard(descriptor)
  let isListed = loaded && descriptor !== undefined
  /** Who is calling the setter, while it runs. */
  let writer: 'caller' | 'cell' | undefined
  /** The latest setter on the object that has proved to lead to ours. */
  let leadsHere: unknown = set

  const get = (): unknown => (accessor ? accessor.get?.call(object) : stored)
  function set(this: object, value: unknown): void {
    leadsHere = own()?.set
    const isFromCell = writer === 'cell'
    writer = isFromCell ? undefined : 'caller'
    try {
      if (isFromCell) store(value)
      else onSet(value, this)
    } finally {
      writer = undefined
    }
  }
  function store(value: unknown): void {
    if (accessor) accessor.set?.call(object, value)
    else stored = value
    loaded = true
    if (isListed) return
    isListed = true
    if (own()?.set === set) expose()
  }
  function setThrough(through: object, value: unknown): void {
    writer = 'cell'
    try {
      Reflect.set(through, name, value)
      // A read-only proxy has passed nothing on.
      if (writer && !isTakenOver()) store(value)
    } finally {
      writer = undefined
    }
  }
  // A field that was not loaded goes on saying so until it is assigned.
  function expose(): void {
    const attributes = { enumerable: isListed, configurable: true }
    Object.defineProperty(object, name, { get: loaded ? get : descriptor?.get, set, ...attributes })
  }
  function isTakenOver(): boolean {
    const current = own()
    return current?.get !== undefined && current.set !== leadsHere
  }

  if (!accessor || own()?.configurable !== false) expose()
  return {
    get: () => (isTakenOver() ? peek(object, name) : get()),
    set(value, through): void {
      if (isTakenOver()) setThrough(object, value)
      // A proxy may read the old value, which throws if there is none.
      else if (writer === 'caller' || !loaded || !own()?.set) store(value)
      else setThrough(through, value)
    },
    isLoaded: () => loaded || isTakenOver(),
    reattach(): void {
      const current = own()
      if (current && !('value' in current)) return
      expose()
      leadsHere = set
      if (current) onSet(current.value, object)
    },
  }
}
