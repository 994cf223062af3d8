import { spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { EntityPlugin, entity, postgresEngine } from 'kysely-computed'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { publicApi } from '../support/public-api.js'
import { codeOf, PAGES, withAssertions } from '../support/snippets.js'

const WORK = '.tmp/docs'
const api = publicApi()
const run = (...args) => {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    encoding: 'utf8',
    env: { ...process.env, TSX_TSCONFIG_PATH: join(WORK, 'tsconfig.json') },
  })
  return { status, output: stdout + stderr }
}

const EXAMPLES = `import { openDatabase } from '../../examples/database.js'
import { named, type Person, people } from '../../examples/people.js'
import { customers, orders } from '../../examples/shop.js'
const db = await openDatabase(':memory:')
`
/** What the examples in doc comments take for granted. */
const AMBIENT = `${EXAMPLES}
import Database from 'better-sqlite3'
import { Kysely, SqliteDialect } from 'kysely'
import { ${api.exports.map(({ name, isValue }) => (isValue ? name : `type ${name}`))} } from 'kysely-computed'
const ada = people.hydrate(await db.selectFrom('person').select(people.stored).executeTakeFirstOrThrow())
const plugin = new EntityPlugin({ engine: sqliteEngine(), entities: [people] })
`

const programs = new Map([
  ...PAGES.filter(codeOf).map((page) => [
    page,
    (readFileSync(page, 'utf8').includes('runs on the [example database]') ? EXAMPLES : '') + codeOf(page),
  ]),
  ['doc comments', AMBIENT + api.exports.map(({ example }) => `{\n${example}\n}`).join('\n')],
])
const fileOf = (name) => join(WORK, `${name.replace(/\W/g, '-')}.ts`)

describe('the code in the docs', () => {
  beforeAll(() => {
    mkdirSync(WORK, { recursive: true })
    writeFileSync(
      join(WORK, 'tsconfig.json'),
      JSON.stringify({ extends: '../../tsconfig.json', include: ['.', '../../examples', '../../src'] }),
    )
    for (const [name, code] of programs) writeFileSync(fileOf(name), withAssertions(code))
  })
  afterAll(() => rmSync(WORK, { recursive: true }))

  test('type-checks', () => {
    expect(run('node_modules/typescript/bin/tsc', '-p', WORK)).toEqual({ status: 0, output: '' })
  })

  test.each([...programs.keys()])('%s runs, and gives what it says', (name) => {
    expect(run('--import', 'tsx', fileOf(name))).toEqual({ status: 0, output: '' })
  })
})

test('every link leads to a file, and to a heading in it', () => {
  for (const page of PAGES) {
    for (const [, path, anchor] of readFileSync(page, 'utf8').matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page
      expect(existsSync(target), `${page}: ${path}`).toBe(true)
      const headings =
        anchor &&
        readFileSync(target, 'utf8')
          .match(/(?<=^#+ ).*/gm)
          .map((text) =>
            text
              .toLowerCase()
              .replace(/[^\w ]/g, '')
              .replaceAll(' ', '-'),
          )
      if (anchor) expect(headings, page).toContain(anchor)
    }
  }
})

test("the README's first getter gives the SQL beside it", () => {
  const block = (language) =>
    new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'ms').exec(readFileSync('README.md', 'utf8'))[1]
  class Invoice {}
  const columns = { id: 'integer', customerId: 'integer', amount: 'number', paidAt: 'timestamp?' }
  const customers = entity(new Function(`return ${block('js')}`)(), {
    ...{ table: 'customer', key: 'id', columns: { id: 'integer' }, computed: { owed: 'getter' } },
    relations: { invoices: { many: () => Invoice, by: 'customerId' } },
  })
  const entities = [customers, entity(Invoice, { table: 'invoice', key: 'id', columns })]
  expect(new EntityPlugin({ engine: postgresEngine(), entities }).explain(customers, 'owed').sql).toBe(
    block('sql').replace(/\s+/g, ' ').trim(),
  )
})

test('each recipe for a platform is the code that is tested there', () => {
  const recipes = [...readFileSync('docs/platforms.md', 'utf8').matchAll(/^```tsx? (\S+)\n(.*?)^```/gms)]
  expect(recipes.length).toBeGreaterThan(8)
  for (const [, file, recipe] of recipes)
    expect(readFileSync(file, 'utf8').replace(/^import .*fixture\/shop\.ts'\n/m, '')).toContain(recipe)
})

test('every error code is documented', () => {
  const codes = (text, pattern) => [...text.matchAll(pattern)].map(([, code]) => code).sort()
  expect(codes(readFileSync('docs/errors.md', 'utf8'), /^\| `([a-z-]+)`/gm)).toEqual(
    codes(readFileSync('src/errors.ts', 'utf8'), /^ {2}\| '([a-z-]+)'/gm),
  )
})

describe('the public API', () => {
  test('is as listed', () => expect(api.listing).toMatchFileSnapshot('../public-api.txt'))

  test('is on its page, name for name', () => {
    const firstCells = readFileSync('docs/api.md', 'utf8').match(/^\| `.*? \|/gm)
    expect(firstCells.join('').match(/\w+/g).sort()).toEqual(api.exports.map(({ name }) => name).sort())
  })

  test('has no any', () => {
    expect(api.listing).not.toMatch(/\bany\b/)
  })

  test('has an example for every export', () => {
    expect(api.exports.filter(({ example }) => !example)).toEqual([])
  })
})
