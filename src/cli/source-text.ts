import { quote } from '../model/columns/column-type.js'

// TypeScript text, laid out as Prettier and Biome would with single quotes and no semicolons.

const WIDTH = 80

/** A class cannot have a field `constructor`, and `__proto__` in an object sets its prototype, unless they are computed. */
export function propertyName(name: string): string {
  if (name === 'constructor' || name === '__proto__') return `[${quote(name)}]`
  return /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(name) ? name : quote(name)
}

/** `order_line` as `OrderLine`. */
export function pascalCase(name: string): string {
  const words = name.split(/[^\p{L}\p{Nd}]+/u).map((word) => (word === word.toUpperCase() ? word.toLowerCase() : word))
  const joined = words.map((word) => word.replace(/^./u, (first) => first.toUpperCase())).join('')
  return /^\p{ID_Start}\p{ID_Continue}*$/u.test(joined) ? joined : `Table${joined.replace(/\P{ID_Continue}/gu, '')}`
}

export function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`)
}

/** On one line if that fits at this depth, and else as `broken`. */
export function fitting(depth: number, line: string, broken: () => string[]): string[] {
  return 2 * depth + line.length <= WIDTH ? [line] : broken()
}

export function listProperty(depth: number, name: string, texts: readonly string[]): string[] {
  const items = texts.map(quote)
  return fitting(depth, `${name}: [${items.join(', ')}],`, () => [
    `${name}: [`,
    ...indent(items.map((item) => `${item},`)),
    '],',
  ])
}

/** A single name stands without a list. Nothing is written for `undefined`. */
export function namesProperty(depth: number, name: string, texts: readonly string[] | undefined): string[] {
  if (!texts) return []
  const [only, second] = texts
  return only !== undefined && second === undefined ? [`${name}: ${quote(only)},`] : listProperty(depth, name, texts)
}

export function objectProperty(name: string, lines: readonly string[]): string[] {
  return [`${propertyName(name)}: {`, ...indent(lines), '},']
}

export function docComment(text: string | undefined): string[] {
  return text ? [`/** ${text.replace(/\s+/g, ' ').replaceAll('*/', '* /').trim()} */`] : []
}
