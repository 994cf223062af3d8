/** Captured at import, so that fake timers make no difference. No module is likely to have names of its own like these. */
export const GLOBALS: ReadonlyMap<string, unknown> = new Map(
  Object.entries({
    ...{ undefined, NaN, Infinity, Math, Number, String, Boolean, Date, Set, Map, Object, Array, JSON, RegExp, Intl },
    ...{ parseInt, parseFloat, isNaN, isFinite, encodeURIComponent, encodeURI, console, globalThis },
    process: globalThis.process,
  }),
)

const STANDARD = new Set(
  [...GLOBALS.values()].filter((value) => value && value !== globalThis && value !== globalThis.process),
)

/** One of JavaScript's own objects and functions, whose members never change. */
export function isStandard(value: unknown): boolean {
  return STANDARD.has(value)
}
