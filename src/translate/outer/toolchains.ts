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

/** A called function as the user wrote it. CommonJS output calls an import as `(0, module.name)()`. */
export function calleeName(node: AnyNode): string | undefined {
  if (node.type === 'SequenceExpression') return calleeName(node.expressions.at(-1) as AnyNode)
  if (node.type === 'Identifier') return node.name
  if (node.type !== 'MemberExpression' || node.computed || node.property.type !== 'Identifier') return undefined
  const path = [...(calleeName(node.object)?.split('.') ?? []), node.property.name]
  // Of a default import, only the module's name is left, if that.
  const named = withoutModule(path).filter((name) => name !== 'default' && !name.startsWith('__vi'))
  return named.join('.').replace(/^(import_|_)(?=[a-z])|_\d+(?=\.|$)/g, '') || undefined
}

export function keepsNames(fn: unknown): boolean {
  return typeof fn === 'function' && /["'`]name["'`],\s*\{\s*value\b/.test(String(fn))
}
