function isPlain(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false
  return Array.isArray(value) || [Object.prototype, null].includes(Object.getPrototypeOf(value))
}

/** Whether it is an object of some library's or application's class, which neither JSON nor a declared type has. */
export function isInstance(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || isPlain(value)) return false
  return !(value instanceof Date || value instanceof Uint8Array || value instanceof ArrayBuffer)
}

/** Dates, bytes, arrays and plain objects are compared by content. */
export function isEqual(a: unknown, b: unknown, ancestors: readonly object[] = []): boolean {
  if (a === b || Object.is(a, b)) return true
  if (a instanceof Date && b instanceof Date) return Object.is(a.getTime(), b.getTime())
  if (a instanceof Uint8Array && b instanceof Uint8Array)
    return a.length === b.length && a.every((byte, i) => byte === b[i])
  if (!isPlain(a) || !isPlain(b) || Array.isArray(a) !== Array.isArray(b) || ancestors.includes(a)) return false
  const keys = Object.keys(a)
  const path = [...ancestors, a]
  return (
    keys.length === Object.keys(b).length && keys.every((key) => Object.hasOwn(b, key) && isEqual(a[key], b[key], path))
  )
}

/** These can be changed in place, so what is remembered is a copy. */
export function snapshot(value: unknown, ancestors: readonly object[] = []): unknown {
  if (value instanceof Date) return new Date(value.getTime())
  if (value instanceof Uint8Array) return Uint8Array.prototype.slice.call(value)
  if (!isPlain(value) || ancestors.includes(value)) return value
  const path = [...ancestors, value]
  if (Array.isArray(value)) return value.map((element) => snapshot(element, path))
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, snapshot(member, path)]))
}

/** `undefined` where reading throws. */
export function peek(object: object, name: string): unknown {
  try {
    return Reflect.get(object, name)
  } catch {
    return undefined
  }
}

export function inChunks<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, i) => items.slice(i * size, (i + 1) * size))
}
