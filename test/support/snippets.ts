import { readdirSync, readFileSync } from 'node:fs'

export const PAGES = ['README.md', ...readdirSync('docs').map((name) => `docs/${name}`)]

export function codeOf(page) {
  return [...readFileSync(page, 'utf8').matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code).join('\n')
}

/** `value // → expected` becomes an assertion, also where the value is logged. */
export function withAssertions(code) {
  const assertions = code.replace(
    /^(?:console\.log\((.*)\)|(.*)) \/\/ → (.*)$/gm,
    (_, logged, value, expected) => `same(${logged ?? value}, ${expected})`,
  )
  return `import { deepStrictEqual } from 'node:assert'\nconst same = (a: unknown, b: unknown) => deepStrictEqual(a, b)\n${assertions}\nexport {}`
}
