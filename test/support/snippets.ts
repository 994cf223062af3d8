import { readdirSync, readFileSync } from 'node:fs'

const pagesIn = (folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.md'))
    .map((name) => `${folder}/${name}`)

export const GUIDES = pagesIn('docs/guides')
export const PAGES = ['README.md', ...pagesIn('docs'), ...GUIDES]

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
