import { ComputedError } from '../errors.js'

/**
 * The dotted name of a property, checked by the compiler and kept up by renames.
 *
 * @example
 * nameOf<Person>((p) => p.fullName) // 'fullName'
 */
export function nameOf<T>(select: (object: T) => unknown): string {
  const paths = new WeakMap<object, readonly string[]>()
  const refuse = (): never => {
    throw new ComputedError(
      'invalid-argument',
      'nameOf() takes a plain property path, as in (p) => p.supportRep.fullName.',
    )
  }
  let reads = 0
  const recorder = (path: readonly string[]): object => {
    const proxy = new Proxy(() => undefined, {
      get(_, key) {
        reads++
        return typeof key === 'string' ? recorder([...path, key]) : refuse()
      },
      apply: refuse,
    })
    paths.set(proxy, path)
    return proxy
  }
  const path = paths.get(select(recorder([]) as T) as object)
  // More reads than steps mean a choice between paths, such as `p.a && p.b`.
  return path?.length && path.length === reads ? path.join('.') : refuse()
}
