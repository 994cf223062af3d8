export function isEqual(a: unknown, b: unknown): boolean {
  return a === b || Object.is(a, b) || (a instanceof Date && b instanceof Date && Object.is(a.getTime(), b.getTime()))
}

/** A date can be changed in place, so what is remembered is a copy. */
export function snapshot(value: unknown): unknown {
  return value instanceof Date ? new Date(value.getTime()) : value
}

/** `undefined` where reading throws. */
export function peek(object: object, name: string): unknown {
  try {
    return Reflect.get(object, name)
  } catch {
    return undefined
  }
}
