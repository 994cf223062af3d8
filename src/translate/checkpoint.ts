type Growing = unknown[] | Set<unknown> | Map<unknown, unknown>

const isGrowing = (value: unknown): value is Growing =>
  Array.isArray(value) || value instanceof Set || value instanceof Map

/**
 * Gives a function that puts every field of these objects back as it is now. It goes by what the objects have, so that
 * no field can be forgotten. Their arrays, sets and maps may only grow meanwhile.
 */
export function checkpoint(...objects: readonly object[]): () => void {
  const copies = objects.map((object) => ({ ...object }))
  const collections = copies.flatMap(Object.values).filter(isGrowing)
  const sizes = collections.map((each) => (Array.isArray(each) ? each.length : each.size))
  return () => {
    for (const [i, object] of objects.entries()) Object.assign(object, copies[i])
    for (const [i, each] of collections.entries()) {
      const size = sizes[i] as number
      if (Array.isArray(each)) each.length = size
      else if (each.size > size) for (const key of [...each.keys()].slice(size)) each.delete(key)
    }
  }
}
