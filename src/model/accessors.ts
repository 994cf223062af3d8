import type { AnyFunction } from './model.js'

/** The field that a getter only returns, such as `_name` or `#name`. */
export function plainFieldOf(getter: AnyFunction): string | undefined {
  return /^[^{]*\{\s*return this\.(#?[\w$]+);?\s*\}$/.exec(Function.prototype.toString.call(getter))?.[1]
}
