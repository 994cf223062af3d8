/** How the names in a statement are matched with declared ones, or with those that another part of the query gave. */
export interface Names {
  same(a: string, b: string): boolean
  /** The last item of that name. */
  find<T extends { readonly name: string | undefined }>(items: readonly T[], name: string): T | undefined
  get<T>(declared: ReadonlyMap<string, T>, name: string): T | undefined
}

export const EXACT: Names = {
  same: (a, b) => a === b,
  find(items, name) {
    for (let i = items.length - 1; i >= 0; i--) if (items[i]?.name === name) return items[i]
    return undefined
  },
  get: (declared, name) => declared.get(name),
}

/** Equal for a name in any of the spellings that `CamelCasePlugin` gives it. */
function fold(name: string): string {
  return name.replaceAll('_', '').toLowerCase()
}

/** No name that `CamelCasePlugin` has written is. */
export function isMixedCase(name: string): boolean {
  return /[a-z]/.test(name) && /[A-Z]/.test(name)
}

const foldedNames = new WeakMap<object, ReadonlyMap<string, string>>()

/** For a statement that `CamelCasePlugin` may have been over. */
export const RESPELLED: Names = {
  same: (a, b) => a === b || (!(isMixedCase(a) && isMixedCase(b)) && fold(a) === fold(b)),
  find: (items, name) =>
    EXACT.find(items, name) ?? items.findLast((item) => item.name !== undefined && RESPELLED.same(item.name, name)),
  get(declared, name) {
    const exact = declared.get(name)
    if (exact !== undefined || isMixedCase(name)) return exact
    let folded = foldedNames.get(declared)
    if (!folded) {
      folded = new Map([...declared.keys()].map((key) => [fold(key), key]))
      foldedNames.set(declared, folded)
    }
    const key = folded.get(fold(name))
    return key === undefined ? undefined : declared.get(key)
  },
}

/** For names that come from two statements. */
export function either(a: Names, b: Names): Names {
  return a === EXACT ? b : a
}

/** `CamelCasePlugin` may have respelled the query's names, the rows' keys, or both. */
export function keyIn(row: object, name: string): string | undefined {
  return Object.hasOwn(row, name) ? name : Object.keys(row).find((key) => fold(key) === fold(name))
}
