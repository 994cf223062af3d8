import type { AnyNode, CallExpression } from 'acorn'

// What compilers and instrumenters add to a function's source.

/** Istanbul's `cov_xyz().s[4]++`. */
export function isCoverageCounter(node: AnyNode): boolean {
  if (node.type !== 'UpdateExpression') return false
  let root: AnyNode = node.argument
  while (root.type === 'MemberExpression') root = root.object
  if (root.type === 'CallExpression') root = root.callee
  return root !== node.argument && root.type === 'Identifier' && root.name.startsWith('cov_')
}

/** esbuild's `__name(fn, "f")`, which minifying renames to a letter or two. The caller rules out other functions. */
export function isNameKeeper({ callee, arguments: args }: CallExpression): boolean {
  const [, name] = args
  return (
    callee.type === 'Identifier' &&
    /^(__name\d*|[\w$]{1,2})$/.test(callee.name) &&
    args.length === 2 &&
    name?.type === 'Literal' &&
    typeof name.value === 'string'
  )
}

/** How tsc, esbuild, Vitest and Babel name a module's exports object. */
const MODULE_OBJECT = /^(exports|\w+_\d+|import_\w+|__vite?_\w+__|_[a-zA-Z]\w*)$/

/** A dotted name without its module object, as the user wrote it. */
export function withoutModule(path: readonly string[]): readonly string[] {
  return path.length > 1 && MODULE_OBJECT.test(path[0] as string) && path[1] !== 'default' ? path.slice(1) : path
}

export function keepsNames(fn: unknown): boolean {
  return typeof fn === 'function' && /["'`]name["'`],\s*\{\s*value\b/.test(String(fn))
}
